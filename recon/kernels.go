package recon

import (
	"math"
	"unsafe"

	"github.com/jointmri/jointmri/operator"
)

// The element-wise loops that have vector forms are in internal/vec/loops_solver.go.

// chunk is the length of the pieces into which element-wise work is cut. It does
// not depend on the number of threads, and so neither does the order of any sum.
const chunk = 4096

func chunks(n int) int { return (n + chunk - 1) / chunk }

// piece returns chunk i of x.
func piece[T operator.Float](x []T, i int) []T { return x[i*chunk : min((i+1)*chunk, len(x))] }

func single[T operator.Float]() bool { return unsafe.Sizeof(T(0)) == 4 }

func epsilon[T operator.Float]() float64 {
	if single[T]() {
		return 0x1p-23
	}
	return 0x1p-52
}

// sumOfLogs returns Σ log x as the log of a product whose exponent is kept apart.
// It is NaN unless all of x is positive and finite.
func sumOfLogs[T operator.Float](x []T) float64 {
	const fraction, one = 1<<52 - 1, 1023 << 52
	product, exponent := 1.0, 0
	for len(x) > 0 {
		// Six numbers of single precision cannot overflow one of double.
		if single[T]() && len(x) >= 6 {
			product *= float64(x[0]) * float64(x[1]) * (float64(x[2]) * float64(x[3])) * (float64(x[4]) * float64(x[5]))
			x = x[6:]
		} else {
			product *= float64(x[0])
			x = x[1:]
		}
		bits := math.Float64bits(product)
		if bits>>52-1 >= 2046 {
			return math.NaN()
		}
		exponent += int(bits>>52) - 1023
		product = math.Float64frombits(bits&fraction | one)
	}
	return math.Log(product) + float64(exponent)*math.Ln2
}

func fill[T operator.Float](x []T, value T) {
	if len(x) > 0 {
		x[0] = value
	}
	for done := 1; done < len(x); done *= 2 {
		copy(x[done:], x[:done])
	}
}
