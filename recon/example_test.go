package recon_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

// Eight signals of 100 values have their 20 non-zeros in the same places.
// Recovering them jointly finds those places from 40 DCT coefficients of each.
func ExampleSolve() {
	random := rand.New(rand.NewPCG(1, 2))
	forward, err := operator.NewDCT[float64](100, random.Perm(100)[:40])
	if err != nil {
		log.Fatal(err)
	}
	problem := recon.Problem[float64]{Prior: recon.IAS{R: -1, Vartheta: 1e-4}}
	for range 8 {
		x, y := make([]float64, 100), make([]float64, 40)
		for k := 0; k < 100; k += 5 {
			x[k] = random.NormFloat64()
		}
		forward.Apply(y, x)
		problem.Measurements = append(problem.Measurements, recon.Measurement[float64]{Forward: forward, Data: y, NoiseVariance: 1e-6})
	}

	result, err := recon.Solve(context.Background(), problem, recon.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	var support []int
	for k, variance := range result.Theta[0] {
		if variance > 1e-3 {
			support = append(support, k)
		}
	}
	fmt.Println(result.Stop, support)
	// Output: converged [0 5 10 15 20 25 30 35 40 45 50 55 60 65 70 75 80 85 90 95]
}

// runningTotal is an operator of the user's: it sums a signal up to each position.
type runningTotal struct{ n int }

func (r runningTotal) Dims() (rows, cols int) { return r.n, r.n }

func (r runningTotal) Apply(dst, x []float64) {
	sum := 0.0
	for i, v := range x {
		sum += v
		dst[i] = sum
	}
}

func (r runningTotal) Adjoint(dst, y []float64) {
	sum := 0.0
	for i := r.n - 1; i >= 0; i-- {
		sum += y[i]
		dst[i] = sum
	}
}

// A piecewise constant rate is recovered from noisy readings of its running total.
func Example_ownOperator() {
	readings := []float64{1.1, 1.9, 3.0, 4.1, 4.9, 9.1, 12.9, 17.0, 21.1, 24.9}
	forward := runningTotal{len(readings)}
	if err := operator.Check(forward); err != nil {
		log.Fatal(err)
	}
	differences, err := operator.NewDifference[float64](len(readings), 1)
	if err != nil {
		log.Fatal(err)
	}
	result, err := recon.Solve(context.Background(), recon.Problem[float64]{
		Measurements: []recon.Measurement[float64]{{Forward: forward, Data: readings, NoiseVariance: 0.01}},
		Transform:    differences,
		Prior:        recon.IAS{R: -1, Vartheta: 1e-4},
	}, recon.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", result.X[0])
	// Output: [1.0 1.0 1.0 1.0 1.0 4.0 4.0 4.0 4.0 4.0]
}

// Entries that the prior takes for zero have narrow intervals, and the others are as wide as the noise.
func ExampleSummarize() {
	identity, err := operator.NewIdentity[float64](3)
	if err != nil {
		log.Fatal(err)
	}
	problem := recon.Problem[float64]{
		Measurements: []recon.Measurement[float64]{{Forward: identity, Data: []float64{5, 0.05, -3}, NoiseVariance: 0.01}},
		Prior:        recon.IAS{R: -1, Vartheta: 1e-4},
	}
	ctx := context.Background()
	result, err := recon.Solve(ctx, problem, recon.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	posterior, err := recon.Summarize(ctx, problem, result, recon.SampleSettings{Samples: 2000})
	if err != nil {
		log.Fatal(err)
	}
	lower, upper, err := posterior.Interval(0.95)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n%.1f\n", lower[0], upper[0])
	// Output:
	// [4.8 -0.0 -3.2]
	// [5.2 0.0 -2.8]
}
