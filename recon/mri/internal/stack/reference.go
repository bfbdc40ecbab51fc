package stack

import (
	"cmp"
	"context"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// PhaseReference returns the virtual coil that sees most of some slices or volumes: the first principal
// component of the coils at the centre of k-space, as a unit vector. It is nil if they hold no signal.
func PhaseReference(ctx context.Context, all ...*Layers) ([]complex64, error) {
	const mostPlanes = 8
	coils := all[0].Coils
	var covariance []complex128
	for _, l := range all {
		live := l.LiveContrasts()
		if live == nil || l.Coils != coils {
			continue
		}
		if covariance == nil {
			covariance = make([]complex128, coils*coils)
		}
		sides := l.Layer().Sides()
		for axis := range sides {
			sides[axis] = min(sides[axis], tuning.GriddedCentre)
		}
		central, _ := l.Contrasts[live[0]].Samples.Within(acquisition.ShapeOf(sides))
		count := min(l.Layers(), mostPlanes)
		for i := range count {
			z := (2*i + 1) * l.Layers() / (2 * count)
			layer, err := l.Read(ctx, z, z+1)
			if err != nil {
				return nil, err
			}
			addCovariance(covariance, layer.Contrasts[live[0]].Select(central))
		}
	}
	if covariance == nil {
		return nil, nil
	}
	_, components := hermitian.Eigen(covariance, coils)
	// An eigenvector's phase is arbitrary: make its largest entry real.
	largest := slices.MaxFunc(components[0], func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a), cmplx.Abs(b)) })
	reference := make([]complex64, coils)
	for i, v := range components[0] {
		reference[i] = complex64(v * cmplx.Rect(1, -cmplx.Phase(largest)))
	}
	return reference, nil
}

func addCovariance(sum []complex128, c *acquisition.Contrast) {
	// The peak keeps the products within single precision.
	samples, peak := hermitian.NewMatrix(len(c.Measured), c.Samples.Len()), float64(c.Peak)
	for coil, list := range c.Measured {
		values := c.Coil(0, coil)
		for _, j := range list {
			samples.Set(coil, int(j), complex128(values[j])*complex(1/peak, 0))
		}
	}
	for i, v := range samples.Gram().Dense() {
		sum[i] += v * complex(peak*peak, 0)
	}
}
