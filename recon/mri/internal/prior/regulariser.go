// Package prior gives a system its sparsifying transform R, its hyper-prior and their weights.
package prior

import (
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Regulariser is a transform R, the way in which its coefficients share θ, and their weights.
type Regulariser struct {
	// HoldsMean says that R has a hold on the mean of an image, so that the data need not.
	HoldsMean bool
	// SmoothPhase says that R profits from vectors that are nearly real.
	SmoothPhase bool
	// Bands returns the images of θ that lie within the planes, each on the whole grid. An off-diagonal band is left out.
	Bands func(theta []float32, grid acquisition.Shape) [][]float32
	// attach sets the problem's transform, and what shares θ.
	attach func(p *recon.Problem[float32], l layout) error
	// multiples returns λ and ε for one vector, over the noise variance.
	multiples func(l layout, level model.Level) (lambda, epsilon float64)
}

// layout is what a regulariser needs to know of a problem.
type layout struct {
	acquisition.Shape
	model.Traits
	// matrixTheta says that the hyper-prior allows θ to be a matrix.
	matrixTheta bool
}

// Identity suits images that are sparse themselves.
var Identity = Regulariser{
	HoldsMean: true,
	Bands:     bandsAt(0),
	attach:    func(*recon.Problem[float32], layout) error { return nil },
	multiples: plainMultiples,
}

// bandsAt returns the Bands of a θ that consists of whole images.
func bandsAt(images ...int) func([]float32, acquisition.Shape) [][]float32 {
	return func(theta []float32, grid acquisition.Shape) (bands [][]float32) {
		for _, i := range images {
			bands = append(bands, theta[i*grid.Voxels():][:grid.Voxels()])
		}
		return bands
	}
}

// Gradient is the paper's anisotropic gradient.
var Gradient = Regulariser{
	Bands: gradientBands,
	attach: func(p *recon.Problem[float32], l layout) (err error) {
		p.Transform, err = operator.NewGradient[float32](l.Height, l.Width)
		return err
	},
	multiples: plainMultiples,
}

// gradientBands leaves zeros in the last row of each plane, which has no difference along y, and likewise in the last column.
func gradientBands(theta []float32, grid acquisition.Shape) [][]float32 {
	down, across := make([]float32, grid.Voxels()), make([]float32, grid.Voxels())
	for plane := range slices.Chunk(down, grid.Pixels()) {
		theta = theta[copy(plane[:len(plane)-grid.Width], theta):]
	}
	for row := range slices.Chunk(across, grid.Width) {
		theta = theta[copy(row[:len(row)-1], theta):]
	}
	return [][]float32{down, across}
}

func plainMultiples(layout, model.Level) (lambda, epsilon float64) {
	return tuning.PlainLambda, tuning.PlainEpsilon
}
