package paper

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

// family is a hyper-prior, whose β may depend on the number of vectors that share θ.
type family struct {
	name            string
	separate, joint recon.HyperPrior
}

func inverseGamma(name string, vartheta float64) family {
	prior := recon.IAS{R: -1, Beta: 1, Vartheta: vartheta}
	return family{name, prior, prior}
}

func gsbl() family {
	prior := recon.GSBL{Beta: 1, Vartheta: 1e3}
	return family{"GSBL", prior, prior}
}

func (f family) prior(sharing recon.Sharing) recon.HyperPrior {
	if sharing == recon.Joint {
		return f.joint
	}
	return f.separate
}

func sharingName(sharing recon.Sharing) string {
	return [...]string{recon.Joint: "joint", recon.Separate: "separate", recon.Sequential: "sequential"}[sharing]
}

// measure returns noisy measurements of the signals.
func measure(forward operator.Operator[float64], signals [][]float64, variance float64, random *rand.Rand) []recon.Measurement[float64] {
	var measurements []recon.Measurement[float64]
	rows, _ := forward.Dims()
	for _, x := range signals {
		y := make([]float64, rows)
		forward.Apply(y, x)
		for i := range y {
			y[i] += math.Sqrt(variance) * random.NormFloat64()
		}
		measurements = append(measurements, recon.Measurement[float64]{Forward: forward, Data: y, NoiseVariance: variance})
	}
	return measurements
}

// relativeError is the paper's normalised error over several signals.
func relativeError(estimates, signals [][]float64) float64 {
	truth := slices.Concat(signals...)
	return floats.Distance(slices.Concat(estimates...), truth, 2) / floats.Norm(truth, 2)
}

// collect runs n trials on all cores, and returns their results in order.
func collect[R any](n int, trial func(i int) (R, error)) ([]R, error) {
	results, errs := make([]R, n), make([]error, n)
	parallel.For(n, func(i int) { results[i], errs[i] = trial(i) })
	for _, err := range errs {
		if err != nil {
			return nil, err
		}
	}
	return results, nil
}

func mean[R any](trials []R, value func(R) float64) float64 {
	var sum float64
	for _, t := range trials {
		sum += value(t)
	}
	return sum / float64(len(trials))
}

func indicator(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// band is the credible intervals of several signals.
type band struct{ lower, upper [][]float64 }

// coverage returns the share of the signals' entries that lie in their intervals.
func (b band) coverage(signals [][]float64) float64 {
	lower, upper, truth := slices.Concat(b.lower...), slices.Concat(b.upper...), slices.Concat(signals...)
	var inside float64
	for i, v := range truth {
		inside += indicator(lower[i] <= v && v <= upper[i])
	}
	return inside / float64(len(truth))
}

func (b band) width() float64 {
	lower := slices.Concat(b.lower...)
	return floats.Distance(slices.Concat(b.upper...), lower, 1) / float64(len(lower))
}
