package recon

import (
	"context"
	"math"

	"github.com/jointmri/jointmri/operator"
)

// Posterior summarises samples of x given θ. Its slices are like Result.X.
type Posterior[T operator.Float] struct {
	// Mean and Std are the sample mean and standard deviation of each entry.
	// The relative error of Std is about 1/√(2·Samples).
	Mean, Std [][]T
	Samples   int
}

// Summarize runs [Sample], and accumulates the samples in memory that does not grow with their number.
func Summarize[T operator.Float](ctx context.Context, problem Problem[T], result *Result[T], settings SampleSettings) (*Posterior[T], error) {
	if settings.Samples == 1 {
		return nil, invalid("a standard deviation needs at least 2 samples")
	}
	// Moments about result.X, which is the true mean, do not cancel.
	type moments struct{ sum, squares float64 }
	var all [][]moments
	p := &Posterior[T]{}
	err := Sample(ctx, problem, result, settings, func(x [][]T) error {
		for l, vector := range x {
			if p.Samples == 0 {
				all = append(all, make([]moments, len(vector)))
			}
			own, centre := all[l], result.X[l]
			for i, v := range vector {
				deviation := float64(v - centre[i])
				own[i].sum += deviation
				own[i].squares += deviation * deviation
			}
		}
		p.Samples++
		return nil
	})
	if err != nil {
		return nil, err
	}
	n := float64(p.Samples)
	for l, own := range all {
		mean, std := make([]T, len(own)), make([]T, len(own))
		for i, m := range own {
			mean[i] = result.X[l][i] + T(m.sum/n)
			std[i] = T(math.Sqrt(max(m.squares-m.sum*m.sum/n, 0) / (n - 1)))
		}
		p.Mean, p.Std = append(p.Mean, mean), append(p.Std, std)
	}
	return p, nil
}

// Interval returns the central credible interval of each entry, at a level such
// as 0.95. The posterior is Gaussian, so even a level of 0.999 needs no more
// samples than Std does.
func (p *Posterior[T]) Interval(level float64) (lower, upper [][]T, err error) {
	if !(level > 0 && level < 1) {
		return nil, nil, invalid("a credible level must lie between 0 and 1, not %g", level)
	}
	z := T(math.Sqrt2 * math.Erfinv(level))
	for l, mean := range p.Mean {
		low, high := make([]T, len(mean)), make([]T, len(mean))
		for i, v := range mean {
			low[i], high[i] = v-z*p.Std[l][i], v+z*p.Std[l][i]
		}
		lower, upper = append(lower, low), append(upper, high)
	}
	return lower, upper, nil
}
