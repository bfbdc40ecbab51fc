package mri

import (
	"context"
	"math"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/compose"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// uncertainty returns the standard deviation of each pixel of the image. For a complex pixel that is √(var Re + var Im).
func uncertainty(ctx context.Context, r *Result, p plan, solution solution, out *compose.Composer, o Options) (*kspace.Image, error) {
	settings := recon.SampleSettings{Samples: o.Samples, Seed: o.Seed}
	switch {
	case solution.verdict != nil:
		settings.Tolerance = tuning.SampleTolerance
	case out.Voxels() > tuning.SmallProblem:
		settings.Tolerance = 1e-3
	}
	image, restored := r.Image, r.Summary.PutBack > 0.5
	variances := make([]float64, len(image.Pixels))
	if !restored || !out.Complete() {
		if err := posteriorVariances(ctx, variances, solution, out, settings, o); err != nil {
			return nil, err
		}
	}
	if p.checks {
		solution.verdict.Calibrate(out.System, variances, image, r.Summary.PutBack)
	}
	std := out.NewImage(len(out.Contrasts), true)
	for i, v := range variances {
		std.Pixels[i] = complex(float32(math.Sqrt(v)), 0)
	}
	return std, compose.CheckFinite(std)
}

// posteriorVariances sets those of the output over samples of the posterior given θ.
func posteriorVariances(ctx context.Context, squares []float64, solution solution, out *compose.Composer, settings recon.SampleSettings, o Options) error {
	// Welford's update keeps memory constant, and loses no digits to the mean.
	mean, count := make([]complex128, len(squares)), 0
	o.report(StageSample, 0, o.Samples)
	err := recon.Sample(ctx, solution.Problem, solution.Result, settings, func(x [][]float32) error {
		// The solver weighs the prior by scaling the noise variance, which scales the covariance by as much.
		for i, u := range out.Vectors {
			widen := math.Sqrt(out.Levels[u.Contrast].Noise / 2 / solution.Measurements[i].NoiseVariance)
			vec.AddScaled(x[i], x[i], -1, solution.X[i])
			vec.AddScaled(x[i], solution.X[i], float32(widen), x[i])
		}
		count++
		for i, v := range out.Image(x, 0, nil).Pixels {
			step := complex128(v) - mean[i]
			mean[i] += step * complex(1/float64(count), 0)
			squares[i] += (real(step)*real(step) + imag(step)*imag(step)) * float64(count-1) / float64(count)
		}
		o.report(StageSample, count, o.Samples)
		return nil
	})
	for i := range squares {
		squares[i] /= float64(count - 1)
	}
	return err
}
