package recon_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

// Samples that the exact covariance whitens test its off-diagonal entries too.
func TestSamplesHaveTheDenseCovariance(t *testing.T) {
	const samples = 500
	for name, problem := range models() {
		t.Run(name, func(t *testing.T) {
			result := must(recon.Solve(t.Context(), problem, recon.Settings{}))
			_, covariance := newDense(problem).posterior(firstTheta(result))
			centre := slices.Concat(result.X...)
			n := len(centre)
			moments := mat.NewSymDense(n, nil)
			err := recon.Sample(t.Context(), problem, result, recon.SampleSettings{Samples: samples}, func(x [][]float64) error {
				moments.SymRankOne(moments, 1.0/samples, mat.NewVecDense(n, floats.SubTo(make([]float64, n), slices.Concat(x...), centre)))
				return nil
			})
			if err != nil {
				t.Fatal(err)
			}
			white := product(inverse(covariance), moments)
			if mean := mat.Trace(white) / float64(n); math.Abs(mean-1) > 4*math.Sqrt(2/float64(n*samples)) {
				t.Errorf("the whitened variance is %.3f", mean)
			}
			white.Sub(white, eye(n, 1))
			// For exact samples this has the mean n(n+1)/samples, and a relative deviation of about 2/n.
			if excess := mat.Trace(product(white, white)) * samples / float64(n*(n+1)); excess > 1+8/float64(n) {
				t.Errorf("the whitened covariance is %.2f times as far from the identity as it should be", excess)
			}
		})
	}
}

func TestSummaryMatchesTheExactStandardDeviations(t *testing.T) {
	problem := stepProblem(rand.New(rand.NewPCG(2, 1)), 1)
	problem.Sharing = recon.Separate
	result := must(recon.Solve(t.Context(), problem, tight))
	posterior := must(recon.Summarize(t.Context(), problem, result, recon.SampleSettings{Samples: 2000}))
	for l := range problem.Measurements {
		one := problem
		one.Measurements = problem.Measurements[l : l+1]
		mean, covariance := newDense(one).posterior(result.Theta[l])
		std := make([]float64, len(mean))
		for i := range std {
			std[i] = math.Sqrt(covariance.At(i, i))
		}
		expectClose(t, "the standard deviation", posterior.Std[l], std, 0.04)
		expectClose(t, "the mean", posterior.Mean[l], mean, 0.01)
	}
}

func TestIntervalsCoverDataDrawnFromTheModel(t *testing.T) {
	const n, measurements, trials = 40, 25, 100
	random := rand.New(rand.NewPCG(2, 2))
	covered := 0
	for trial := range uint64(trials) {
		theta, x, y := floats.LogSpan(make([]float64, n), 1e-3, 10), normals(random, n), make([]float64, measurements)
		for k := range x {
			x[k] *= math.Sqrt(theta[k])
		}
		forward := must(operator.NewDCT[float64](n, random.Perm(n)[:measurements]))
		forward.Apply(y, x)
		floats.AddScaled(y, 0.1, normals(random, measurements))
		problem := recon.Problem[float64]{
			Measurements: []recon.Measurement[float64]{{Forward: forward, Data: y, NoiseVariance: 0.01}},
			Prior:        recon.Gaussian{}, StartTheta: theta,
		}
		result := must(recon.Solve(t.Context(), problem, recon.Settings{}))
		lower, upper, err := must(recon.Summarize(t.Context(), problem, result, recon.SampleSettings{Seed: trial})).Interval(0.95)
		if err != nil {
			t.Fatal(err)
		}
		for k, v := range x {
			if lower[0][k] < v && v < upper[0][k] {
				covered++
			}
		}
	}
	if share := float64(covered) / (n * trials); share < 0.93 || share > 0.97 {
		t.Errorf("95%% intervals cover %.3f", share)
	}
}

func TestSamplingStops(t *testing.T) {
	problem := stepProblem(rand.New(rand.NewPCG(2, 3)), 1)
	result := must(recon.Solve(t.Context(), problem, recon.Settings{}))
	enough, visits := errors.New("enough"), 0
	visit := func([][]float64) error { visits++; return enough }
	short := *result
	short.Weights = [][]float64{{1}}
	for _, c := range []struct {
		result   *recon.Result[float64]
		settings recon.SampleSettings
		want     error
	}{
		{result, recon.SampleSettings{}, enough},
		{result, recon.SampleSettings{MaxCGSteps: 2}, recon.ErrNotConverged},
		{result, recon.SampleSettings{Samples: -1}, recon.ErrInvalid},
		{nil, recon.SampleSettings{}, recon.ErrInvalid},
		{&short, recon.SampleSettings{}, recon.ErrInvalid},
	} {
		if err := recon.Sample(t.Context(), problem, c.result, c.settings, visit); !errors.Is(err, c.want) {
			t.Errorf("got %v, want %v", err, c.want)
		}
	}
	if visits != 1 {
		t.Errorf("%d visits", visits)
	}
}
