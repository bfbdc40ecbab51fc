package check

import (
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Wraps reports whether a second set of maps sees something in what a rough image x leaves unexplained. Tissue that has wrapped lies along
// the border, and shows as a stretch of a row or a column that stands out from the residual. x is to explain the mean of the vectors.
func Wraps(s *model.System, vectors []model.Vector, x, second []float32) bool {
	n, width := s.Voxels(), s.Grid.Width
	seen, residual := make([]float32, 2*n), 0.0
	for _, v := range vectors {
		image, energy := v.Unexplained(x, second)
		vec.AddScaled(seen, seen, 1/float32(len(vectors)), image)
		residual += energy / float64(len(vectors)*len(vectors))
	}
	// excess is positive where the power is more than noise and the errors of the maps explain.
	excess := make([]float32, n)
	vec.AddSquares(excess, x, x[n:])
	vec.Scale(excess, -tuning.WrapRatio*tuning.BorderError*tuning.BorderError, excess)
	vec.AddConstant(excess, -tuning.WrapRatio*float32(residual/float64(n*s.Traits().Channels)))
	vec.AddSquares(excess, seen, seen[n:])
	for _, stride := range []int{1, width} {
		stretches := make([]float32, max(n-(tuning.WrapStretch-1)*stride, 0))
		for i := 0; len(stretches) > 0 && i < tuning.WrapStretch; i++ {
			vec.AddScaled(stretches, stretches, 1, excess[i*stride:])
		}
		if slices.ContainsFunc(stretches, func(sum float32) bool { return sum > 0 }) {
			return true
		}
	}
	return false
}
