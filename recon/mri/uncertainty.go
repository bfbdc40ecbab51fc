package mri

import (
	"context"
	"math"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon"
)

// posteriorStd returns the standard deviation of the output over samples of the
// posterior given θ. For a complex pixel that is √(var Re + var Im).
func (p *pipeline) posteriorStd(ctx context.Context, solution *recon.Result[float32], out *composer) (*kspace.Image, error) {
	o := p.options
	settings := recon.SampleSettings{Samples: o.Samples, Seed: o.Seed}
	if p.pixels() > smallProblem {
		settings.Tolerance = 1e-3
	}
	std := p.newImage(p.scan.NumContrasts(), true)
	// Welford's update keeps memory constant, and loses no digits to the mean.
	mean, squares, count := make([]complex128, len(std.Pixels)), make([]float64, len(std.Pixels)), 0
	o.report(StageSample, 0, o.Samples)
	err := recon.Sample(ctx, p.problem, solution, settings, func(x [][]float32) error {
		// The solver weighs the prior by scaling the noise variance, which scales the covariance by as much.
		for i, u := range p.unknowns {
			widen := math.Sqrt(p.levels[u.contrast].noise / 2 / p.problem.Measurements[i].NoiseVariance)
			vec.AddScaled(x[i], x[i], -1, solution.X[i])
			vec.AddScaled(x[i], solution.X[i], float32(widen), x[i])
		}
		count++
		for i, v := range out.compose(x, false, nil).Pixels {
			step := complex128(v) - mean[i]
			mean[i] += step * complex(1/float64(count), 0)
			squares[i] += (real(step)*real(step) + imag(step)*imag(step)) * float64(count-1) / float64(count)
		}
		o.report(StageSample, count, o.Samples)
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i, sum := range squares {
		std.Pixels[i] = complex(float32(math.Sqrt(sum/float64(count-1))), 0)
	}
	return std, checkFinite(std)
}
