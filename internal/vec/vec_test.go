package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/internal/simd"
)

// TestEveryPathMatchesTheGoLoop runs each kernel on every length around the
// vector widths and the summing block, and compares the values beyond the end too.
func TestEveryPathMatchesTheGoLoop(t *testing.T) {
	lengths := []int{sumBlock - 1, sumBlock, 2*sumBlock + 5}
	for n := range 50 {
		lengths = append(lengths, n)
	}
	for name, kernel := range everyKernel {
		for _, n := range lengths {
			var want []float64
			for level := range simd.Each {
				got := outcome(kernel, n)
				if level == simd.Portable {
					want = got
				} else if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-5*(1+math.Abs(b)) }) {
					t.Errorf("%s, %v, length %d: differs from the Go loop", name, level, n)
				}
			}
		}
	}
}

// outcome returns a kernel's sums, then all its arguments with their margins.
func outcome(kernel func(slice func() []float32, scalar func() float32) []float64, n int) []float64 {
	const margin = 17
	rng := rand.New(rand.NewPCG(1, uint64(n)))
	scalar := func() float32 { return 0.5 + rng.Float32() }
	var arguments [][]float32
	values := kernel(func() []float32 {
		x := make([]float32, n+2*margin)
		for i := range x {
			x[i] = scalar()
		}
		arguments = append(arguments, x)
		return x[margin : margin+n]
	}, scalar)
	for i := range values {
		values[i] /= float64(max(n, 1))
	}
	for _, v := range slices.Concat(arguments...) {
		values = append(values, float64(v))
	}
	return values
}

func TestLongSumsDoNotDrift(t *testing.T) {
	x := slices.Repeat([]float32{0.1}, 1<<22)
	want := float64(len(x)) * float64(x[0]) * float64(x[0])
	for level := range simd.Each {
		if got := Dot(x, x); math.Abs(got/want-1) > 5e-6 {
			t.Errorf("%v: %v, want %v", level, got, want)
		}
	}
}

func TestShortArgumentPanics(t *testing.T) {
	defer func() {
		if recover() != tooShort {
			t.Error("no panic")
		}
	}()
	Mul(make([]float32, 20), make([]float32, 20), make([]float32, 19))
}
