package mri

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon"
)

// jointContrasts returns how many contrasts of the SENSE model share θ with derived weights.
func (p *pipeline) jointContrasts() int {
	if o := p.options; p.sensitivities == nil || o.literal() || o.Method.sharing() != recon.Joint {
		return 1
	}
	return len(p.unknowns)
}

// window is the side of the neighbourhood that shares θ. Three contrasts tell
// an edge from noise by themselves, and place it more sharply without neighbours.
func (p *pipeline) window() int {
	if p.jointContrasts() >= 3 {
		return 1
	}
	return 3
}

// correlateContrasts learns from a short first run how the edges of the
// contrasts rise and fall together, and makes that the paper's group covariance C.
// A sample that one contrast measured then informs the others. It returns the problem, to go on from that run.
func (p *pipeline) correlateContrasts(ctx context.Context, settings recon.Settings) (recon.Problem[float32], error) {
	// The share of the identity in C leaves room for what only one contrast shows.
	const iterations, independence = 3, 0.2
	count := p.jointContrasts()
	if count < 2 || p.problem.Transform == nil {
		return p.problem, nil
	}
	settings.MaxIterations, p.problem.GroupCovariances = iterations, nil
	first, err := recon.Solve(ctx, p.problem, settings)
	if err != nil {
		return p.problem, err
	}
	p.summary.CGSteps += first.CGSteps

	rows, n := p.problem.Transform.Dims()
	covariance, coefficients, weighted := mat.NewSymDense(count, nil), make([]float32, count*rows), make([]float32, rows)
	for part := range p.problem.Parts {
		for a, x := range first.X {
			own := coefficients[a*rows:][:rows]
			p.problem.Transform.Apply(own, x[part*n:][:n])
			vec.Mul(weighted, own, first.Weights[0])
			for b := range a + 1 {
				covariance.SetSym(a, b, covariance.At(a, b)+vec.Dot(weighted, coefficients[b*rows:]))
			}
		}
	}
	if covariance.Trace() == 0 { // flat images
		return p.problem, nil
	}
	covariance.ScaleSym((1-independence)*float64(count)/covariance.Trace(), covariance)
	p.problem.GroupCovariances = []mat.Symmetric{covariance}
	onwards := p.problem
	onwards.Measurements = slices.Clone(onwards.Measurements)
	for a, x := range first.X {
		covariance.SetSym(a, a, covariance.At(a, a)+independence)
		onwards.Measurements[a].Start = x
	}
	return onwards, nil
}
