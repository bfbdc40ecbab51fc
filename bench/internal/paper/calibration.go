package paper

import (
	"context"
	"math"

	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

// calibration is how often 95% intervals hold signals that are drawn from the model itself.
type calibration struct {
	// KnownTheta conditions on the θ that made the signals, and EstimatedTheta on MMV-IAS's estimate.
	KnownTheta     float64 `json:"known_theta"`
	EstimatedTheta float64 `json:"estimated_theta"`
}

func (s *study) calibration(ctx context.Context) error {
	const vectors, measurements, vartheta, variance = 4, 70, 1e-2, 1e-3
	trials, err := collect(2*s.Effort.Trials, func(i int) (c calibration, err error) {
		random := s.random(1, i)
		theta, signals := make([]float64, sparseLength), make([][]float64, vectors)
		for k := range theta {
			theta[k] = vartheta / random.ExpFloat64() // r = −1 and β = 1
			for l := range signals {
				signals[l] = append(signals[l], math.Sqrt(theta[k])*random.NormFloat64())
			}
		}
		forward, err := operator.NewDCT[float64](sparseLength, random.Perm(sparseLength)[:measurements])
		if err != nil {
			return c, err
		}
		data := measure(forward, signals, variance, random)
		coverage := func(problem recon.Problem[float64]) (float64, error) {
			result, err := recon.Solve(ctx, problem, recon.Settings{})
			if err != nil {
				return 0, err
			}
			b, err := intervals(ctx, problem, result, 0.95, random.Uint64())
			if err != nil {
				return 0, err
			}
			return b.coverage(signals), nil
		}
		if c.KnownTheta, err = coverage(recon.Problem[float64]{Measurements: data, Prior: recon.Gaussian{}, StartTheta: theta}); err != nil {
			return c, err
		}
		c.EstimatedTheta, err = coverage(recon.Problem[float64]{Measurements: data, Prior: recon.IAS{R: -1, Beta: 1, Vartheta: vartheta}})
		return c, err
	})
	if err != nil {
		return err
	}
	s.Calibration = &calibration{
		KnownTheta:     mean(trials, func(c calibration) float64 { return c.KnownTheta }),
		EstimatedTheta: mean(trials, func(c calibration) float64 { return c.EstimatedTheta }),
	}
	return nil
}
