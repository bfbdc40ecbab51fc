package repair

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
)

// dot returns conj(a)·b.
func dot(a, b complex64) complex128 { return complex128(complex(real(a), -imag(a))) * complex128(b) }

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

// largest is slices.Max for powers, without its costly care for NaN.
func largest(values []float64) (peak float64) {
	for _, v := range values {
		if v > peak {
			peak = v
		}
	}
	return peak
}

func abs(i int) int { return max(i, -i) }

// wrap returns i modulo n, from 0 to n−1.
func wrap(i, n int) int {
	if i >= 0 && i < n {
		return i
	}
	return (i%n + n) % n
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// evenlySpaced returns up to most of the items, evenly spaced.
func evenlySpaced[T any](items []T, most int) []T {
	out := make([]T, min(len(items), most))
	for i := range out {
		out[i] = items[i*len(items)/len(out)]
	}
	return out
}

// scattered returns up to most of the indices, at irregular intervals that do not line up with the readouts. It reorders its argument.
func scattered(indices []int, most int) []int {
	slices.SortFunc(indices, func(a, b int) int { return int(uint32(a)*2654435761>>1) - int(uint32(b)*2654435761>>1) })
	return indices[:min(len(indices), most)]
}

func energy(values []complex64) (total float64) {
	for _, v := range values {
		total += vec.Power(v)
	}
	return total
}

// times returns a copy of the values, multiplied by a factor.
func times(values []complex64, factor complex64) []complex64 {
	out := slices.Clone(values)
	for i := range out {
		out[i] *= factor
	}
	return out
}
