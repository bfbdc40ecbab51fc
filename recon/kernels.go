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

// sumOfLogs returns Σ log x, for at most a chunk of x, as the log of a product.
// It is NaN if x holds zero, Inf or NaN.
func sumOfLogs[T operator.Float](x []T) float64 {
	product := wideProduct{fraction: 1}
	if single[T]() { // whose sixth power is within the range of double precision
		for ; len(x) >= 6; x = x[6:] {
			product = product.times(float64(x[0]) * float64(x[1]) * (float64(x[2]) * float64(x[3])) * (float64(x[4]) * float64(x[5])))
		}
	}
	for _, v := range x {
		if product = product.times(float64(v)); product.fraction > 0x1p1000 {
			product.fraction, product.exponent = product.fraction*0x1p-1000, product.exponent+1000
		}
	}
	return math.Log(product.fraction) + float64(product.exponent)*math.Ln2
}

// wideProduct is fraction·2^exponent.
type wideProduct struct {
	fraction float64
	exponent int
}

// times multiplies the fraction by less than two.
func (p wideProduct) times(factor float64) wideProduct {
	const fraction, one = 1<<52 - 1, 1023 << 52
	bits := math.Float64bits(factor)
	if bits>>52-1 >= 2046 {
		return wideProduct{fraction: math.NaN()}
	}
	return wideProduct{p.fraction * math.Float64frombits(bits&fraction|one), p.exponent + int(bits>>52) - 1023}
}

func fill[T operator.Float](x []T, value T) {
	if len(x) > 0 {
		x[0] = value
	}
	for done := 1; done < len(x); done *= 2 {
		copy(x[done:], x[:done])
	}
}

// inTurns renumbers the chunks of two arrays that lie end to end. If they are as
// long as each other they take turns, so that a worker gets the same stretch of both.
func inTurns(i, first, second int) int {
	if first != second {
		return i
	}
	return i%2*first + i/2
}
