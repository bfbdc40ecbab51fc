package recon_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

// imageProblem has complex images of a disc, each sampled by its own mask.
func imageProblem[T operator.Float](side, vectors int) recon.Problem[T] {
	random, n := rand.New(rand.NewPCG(5, 6)), side*side
	p := recon.Problem[T]{
		Parts: 2, Transform: must(operator.NewHaar[T](side, side)), Pooling: must(operator.NewWindowMean[T](3, side, side, 3)),
		Prior: recon.IAS{R: -1, Vartheta: 1e-4},
	}
	for range vectors {
		x, mask := make([]T, 2*n), make([]bool, n)
		for i := range mask {
			radius := math.Hypot(float64(i/side-side/2), float64(i%side-side/2)) / float64(side)
			if mask[i] = radius < 0.06 || random.Float64() < 0.25; radius < 0.4 {
				x[i], x[n+i] = 1, T(radius)
			}
		}
		forward := must(operator.NewFourier[T](side, side, mask))
		rows, _ := forward.Dims()
		y := make([]T, rows)
		forward.Apply(y, x)
		for i := range y {
			y[i] += T(0.01 * random.NormFloat64())
		}
		p.Measurements = append(p.Measurements, recon.Measurement[T]{Forward: forward, Data: y, NoiseVariance: 1e-4})
	}
	return p
}

func withPairs[T operator.Float](p recon.Problem[T], side int) recon.Problem[T] {
	p.Pairs, p.Pooling, p.PartWeights = side*side, must(operator.NewWindowMean[T](4, side, side, 3)), []float64{1, 4}
	return p
}

func widen(vectors [][]float32) (wide []float64) {
	for _, v := range slices.Concat(vectors...) {
		wide = append(wide, float64(v))
	}
	return wide
}

var brief = recon.Settings{MaxIterations: 8, MaxCGSteps: 6, Tolerance: 1e-9}

func TestSinglePrecisionFollowsDouble(t *testing.T) {
	const side = 70
	for _, pairs := range []bool{false, true} {
		for _, prior := range []recon.HyperPrior{recon.IAS{R: -1, Vartheta: 1e-4}, recon.IAS{R: 1, Beta: 3.1, Vartheta: 1e-3}} {
			double, single := imageProblem[float64](side, 2), imageProblem[float32](side, 2)
			if double.Prior, single.Prior = prior, prior; pairs {
				double, single = withPairs(imageProblem[float64](side, 2), side), withPairs(imageProblem[float32](side, 2), side)
			}
			want := must(recon.Solve(t.Context(), double, brief))
			for range simd.Each {
				got := must(recon.Solve(t.Context(), single, brief))
				expectClose(t, "x", widen(got.X), slices.Concat(want.X...), 1e-4)
				expectClose(t, "the objective", got.Objective, want.Objective, 1e-4)
				expectFalling(t, got.Objective, 0)
			}
		}
	}
}

func TestCarriedMisfitDoesNotDrift(t *testing.T) {
	problem := imageProblem[float32](48, 1)
	long := must(recon.Solve(t.Context(), problem, recon.Settings{MaxIterations: 300, MaxCGSteps: 6, Tolerance: 1e-12}))
	expectFalling(t, long.Objective, 1e-6)
	problem.Measurements[0].Start = long.X[0]
	fresh := must(recon.Solve(t.Context(), problem, recon.Settings{MaxIterations: 1, ThetaFromStart: true}))
	expectClose(t, "x", widen(long.X), widen(fresh.X), 1e-4)
	expectClose(t, "the objective", long.Objective[long.Iterations-1:], fresh.Objective, 1e-4)
}

func TestSingularLeastSquaresGivesTheZeroFilledImage(t *testing.T) {
	problem := imageProblem[float32](48, 1)
	problem.Prior = nil
	m, want := &problem.Measurements[0], make([]float32, 2*48*48)
	m.Forward.Adjoint(want, m.Data)
	for _, m.Start = range [][]float32{nil, want} {
		got := must(recon.Solve(t.Context(), problem, recon.Settings{Tolerance: 1e-12, CGTolerance: 1e-12}))
		expectClose(t, "x", widen(got.X), widen([][]float32{want}), 1e-5)
		if got.Stop != recon.Converged || got.Theta != nil {
			t.Errorf("stopped by %v with θ = %v", got.Stop, got.Theta)
		}
	}
}

// scratchy is the identity by way of scratch space, and yields in between.
type scratchy struct{ scratch []float32 }

func (s *scratchy) Dims() (rows, cols int)   { return len(s.scratch), len(s.scratch) }
func (s *scratchy) Adjoint(dst, y []float32) { s.Apply(dst, y) }
func (s *scratchy) Apply(dst, x []float32) {
	copy(s.scratch, x)
	runtime.Gosched()
	copy(dst, s.scratch)
}

func TestThreadsDoNotChangeABit(t *testing.T) {
	const side = 70
	shared, separate := imageProblem[float32](side, 3), imageProblem[float32](side, 3)
	separate.Sharing = recon.Separate
	unsafe := &scratchy{make([]float32, 2*side*side)}
	for l, m := range shared.Measurements {
		shared.Measurements[l].Forward = must(operator.Compose(m.Forward, unsafe))
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for i, problem := range []recon.Problem[float32]{withPairs(imageProblem[float32](side, 1), side), separate, shared} {
		var want []any
		for _, threads := range []int{1, 2, 5} {
			runtime.GOMAXPROCS(threads)
			result := must(recon.Solve(t.Context(), problem, brief))
			got := []any{result, must(recon.Summarize(t.Context(), problem, result, recon.SampleSettings{Samples: 2, Tolerance: 0.01}))}
			if want == nil {
				want = got
			} else if !reflect.DeepEqual(got, want) {
				t.Errorf("problem %d differs on %d threads", i, threads)
			}
		}
	}
}

func TestTheLoopDoesNotAllocate(t *testing.T) {
	for i, problem := range []recon.Problem[float32]{imageProblem[float32](70, 2), withPairs(imageProblem[float32](70, 1), 70)} {
		allocations := func(iterations int) float64 {
			settings := brief
			settings.MaxIterations = iterations
			return testing.AllocsPerRun(3, func() { must(recon.Solve(t.Context(), problem, settings)) })
		}
		// One allocation in each iteration would add six. Idle workers that go to sleep may add one or two.
		if few, many := allocations(2), allocations(8); many >= few+6 {
			t.Errorf("problem %d: %g allocations for 2 iterations, and %g for 8", i, few, many)
		}
	}
}

func BenchmarkSolve(b *testing.B) {
	for name, problem := range map[string]recon.Problem[float32]{"window": imageProblem[float32](256, 1), "pairs": withPairs(imageProblem[float32](256, 1), 256)} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(recon.Solve(b.Context(), problem, brief))
			}
		})
	}
}

// A seed gives the same perturbation in either precision, so a tight solve in double is the exact sample.
func TestSampleErrorFollowsTheTolerance(t *testing.T) {
	const side = 32
	exact := firstDeviation(t, withPairs(imageProblem[float64](side, 1), side), 1e-10)
	for _, tolerance := range []float64{1e-2, 1e-4} {
		got := firstDeviation(t, withPairs(imageProblem[float32](side, 1), side), tolerance)
		expectClose(t, "the sample", got, exact, 10*tolerance)
	}
}

func firstDeviation[T operator.Float](t *testing.T, problem recon.Problem[T], tolerance float64) (deviation []float64) {
	t.Helper()
	result := must(recon.Solve(t.Context(), problem, brief))
	err := recon.Sample(t.Context(), problem, result, recon.SampleSettings{Samples: 1, Tolerance: tolerance}, func(x [][]T) error {
		for i, v := range x[0] {
			deviation = append(deviation, float64(v-result.X[0][i]))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return deviation
}
