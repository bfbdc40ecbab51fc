package coil

import (
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/jointmri/jointmri/internal/parallel"
)

// The polynomials take the place of ESPIRiT's first set as its second eigenvalue rises from borderFrom to borderTo.
const borderFrom, borderTo = 0.5, 0.7

// Unwrapped returns the maps for an object that reaches the border without wrapping, or nil unless the slab has two sets by its own choice.
//
// ESPIRiT's maps are periodic, and true sensitivities are not. So at the border its sets mix those of both sides, which costs an
// unknown and smears whatever folds onto the border. Here the first set alone is right up to the border. The second is orthogonal to it,
// and sees signal only if the object wraps after all, which the calibration region is too small to tell. The channels are the slab's first.
func (s *Slab) Unwrapped() *Slab {
	if s.Sets < 2 || s.maps.setsAsked {
		return nil
	}
	out := *s
	if out.slices = slices.Clone(s.slices); s.compact && s.maps.mixing == nil {
		out.Mixing = s.Mixing.strongest(compactCount(s.Mixing.energies, s.maps.noise.Variance))
	}
	parallel.For(len(out.slices), func(i int) {
		if own := &out.slices[i]; own.unwrapped != nil {
			own.sets = own.unwrapped()
		}
	})
	return &out
}

// unwrap returns two sets whose first turns towards the polynomials where the second has weight. Each vector keeps its length.
// low is the image whose phase the first set has.
func unwrap(sets []mapSet, polynomials, low field) []mapSet {
	out := slices.Clone(sets)
	for i := range out {
		out[i].vectors.values = sets[i].vectors.values.Clone()
	}
	for node, eigenvalue := range sets[1].eigenvalues {
		share := float64(min((eigenvalue-borderFrom)/(borderTo-borderFrom), 1))
		if !(share > 0) {
			continue
		}
		u, v, first := sets[0].vectors.at(node), sets[1].vectors.at(node), polynomials.at(node)
		lengths := [2]float64{normalise(u), normalise(v)}
		normalise(first)
		cmplxs.Scale(complex(share, 0)*phasor(cmplxs.Dot(first, u)), first)
		cmplxs.AddScaled(first, complex(1-share, 0), u)
		cmplxs.Scale(phasor(cmplxs.Dot(first, low.at(node))), first)
		// This is the one direction in the plane of both old sets that is orthogonal to the new first.
		second := make([]complex128, len(first))
		cmplxs.AddScaled(second, cmplxs.Dot(first, u), v)
		cmplxs.AddScaled(second, -cmplxs.Dot(first, v), u)
		for i, vector := range [2][]complex128{first, second} {
			normalise(vector)
			cmplxs.ScaleReal(lengths[i], vector)
			out[i].vectors.set(node, vector)
		}
	}
	return out
}

// normalise scales a vector to a length of one, unless it is zero, and returns the length that it had.
func normalise(v []complex128) float64 {
	length := cmplxs.Norm(v, 2)
	cmplxs.ScaleReal(1/(length+tiny), v)
	return length
}
