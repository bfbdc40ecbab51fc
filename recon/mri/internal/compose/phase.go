package compose

import (
	"slices"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
)

// weights say how the coils' images y are summed into the image that gives the output its phase.
//
// The virtual coil u alone would give uᴴy, which has the noise of one coil. With maps m the sum is Σ (uᴴm)(mᴴy) over their sets.
// That has the same phase but for the noise, which is that of the matched filter, and does not depend on the phase of the maps.
type weights struct {
	// sets is the number of sets of maps that take part.
	sets int
	// virtual is u. It is nil if the maps' own phase is wanted.
	virtual []complex64
	// seen has uᴴm for each set.
	seen []float32
}

func (c *Composer) newWeights() weights {
	switch {
	case c.Mean:
		return weights{virtual: slices.Repeat([]complex64{complex(1/float32(len(c.Noise.Live)), 0)}, c.Coils)}
	case c.Traits().OwnPhase:
		return weights{sets: 1}
	}
	n := c.Voxels()
	w := weights{sets: c.Traits().Sets, virtual: c.Reference, seen: simd.Make[float32](2 * c.Traits().Sets * n)}
	c.eachChunk(func(from, to int) {
		for i := range w.sets * c.Coils {
			sum, m, u := model.Image(w.seen, i/c.Coils, n), model.Image(c.maps, i, n).From(from), w.virtual[i%c.Coils]
			vec.ComplexAddScaled(sum.Re[from:to], sum.Im[from:], real(u), -imag(u), m.Re, m.Im)
		}
	})
	return w
}

// addWeighted adds some voxels of a coil's image, which begins with the first of them, to the sums.
func (c *Composer) addWeighted(image tile.Block[float32], coil, from, to int) {
	for set, sum := range c.sums[:c.weights.sets] {
		m := model.Image(c.maps, set*c.Coils+coil, c.Voxels()).From(from)
		vec.ComplexAddConjMul(sum.Re[from:to], sum.Im[from:], m.Re, m.Im, image.Re, image.Im)
	}
	if sum := c.sums[c.weights.sets]; c.weights.virtual != nil {
		u := c.weights.virtual[coil]
		vec.ComplexAddScaled(sum.Re[from:to], sum.Im[from:], real(u), -imag(u), image.Re, image.Im)
	}
}

// joinSums leaves the whole sum in the first.
func (c *Composer) joinSums(from, to int) {
	if c.weights.sets == 0 || c.weights.virtual == nil {
		return
	}
	// A little of the virtual coil's own image gives a phase to what lies outside the maps.
	const outside = 1e-3
	re, im := c.sums[0].Re[from:to], c.sums[0].Im[from:to]
	for set := range c.weights.sets {
		own, seen := c.sums[set].From(from), model.Image(c.weights.seen, set, c.Voxels()).From(from)
		if set == 0 {
			vec.ComplexMul(re, im, own.Re, own.Im, seen.Re, seen.Im)
		} else {
			vec.ComplexAddMul(re, im, own.Re, own.Im, seen.Re, seen.Im)
		}
	}
	plain := c.sums[c.weights.sets].From(from)
	vec.ComplexAddScaled(re, im, outside, 0, plain.Re, plain.Im)
}
