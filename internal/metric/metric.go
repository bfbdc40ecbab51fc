// Package metric measures how far an image is from a reference.
//
// Each measure takes two slices of the same length, and rescales neither.
package metric

import (
	"math"
	"slices"
)

// Relative returns ‖x−reference‖/‖reference‖.
func Relative(x, reference []complex64) float64 {
	var distance, norm float64
	for i, r := range reference {
		distance += squared(complex128(x[i]) - complex128(r))
		norm += squared(complex128(r))
	}
	return math.Sqrt(distance / norm)
}

// Object returns the relative error of magnitudes over the object: the pixels where
// the reference exceeds a tenth of its 99th percentile.
func Object(x, reference []float32) float64 {
	return errorAbove(x, reference, 0.1*Percentile(reference, 99))
}

func errorAbove(x, reference []float32, threshold float64) float64 {
	var distance, norm float64
	for i, r := range reference {
		if r := float64(r); r > threshold {
			distance += (float64(x[i]) - r) * (float64(x[i]) - r)
			norm += r * r
		}
	}
	return math.Sqrt(distance / norm)
}

// PSNR returns the peak signal-to-noise ratio of magnitudes in decibels. The peak is the reference's.
func PSNR(x, reference []float32) float64 {
	var distance float64
	for i, r := range reference {
		d := float64(x[i]) - float64(r)
		distance += d * d
	}
	top := peak(reference)
	return 10 * math.Log10(top*top*float64(len(reference))/distance)
}

// Percentile interpolates linearly between the sorted values, as NumPy does. It is NaN for no values.
func Percentile(values []float32, percent float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	whole, part := math.Modf(percent / 100 * float64(len(sorted)-1))
	low, high := float64(sorted[int(whole)]), float64(sorted[min(int(whole)+1, len(sorted)-1)])
	return low + part*(high-low)
}

func peak(values []float32) float64 {
	var top float32
	for _, v := range values {
		top = max(top, v)
	}
	return float64(top)
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
