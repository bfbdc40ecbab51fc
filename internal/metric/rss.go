package metric

import "math"

// RootSumOfSquares combines the planes of n pixels that lie end to end in images.
func RootSumOfSquares(images []complex64, n int) []float32 {
	sums, out := make([]float64, n), make([]float32, n)
	for i, v := range images {
		re, im := float64(real(v)), float64(imag(v))
		sums[i%n] += re*re + im*im
	}
	for i, sum := range sums {
		out[i] = float32(math.Sqrt(sum))
	}
	return out
}
