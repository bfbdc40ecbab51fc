// Package rounding recognises k-space whose gaps hold rounding error in place of zeros,
// as they do after an FFT and its inverse.
package rounding

import "github.com/jointmri/jointmri/internal/vec"

// Share is the power of rounding error over that of the peak. It is above what
// a single-precision FFT leaves in a gap, and far below thermal noise.
const Share = 1e-13

// margin is the factor above the level that must be nearly free of samples.
// The spectrum of a smooth, noise-free object passes through that range, and so is not taken for gaps.
const margin = 100

// Level returns the power at or below which the samples of one coil's
// dense k-space are rounding error, or zero if its gaps hold none.
func Level(samples []complex64) float64 {
	level := Share * Peak(samples)
	if found, _ := FillsGaps(samples, level); found {
		return level
	}
	return 0
}

// FillsGaps reports whether many of a coil's samples are at or below a level of power, and hardly any just above it.
// A coil without signal cannot tell. It looks at a few thousand samples.
func FillsGaps(samples []complex64, level float64) (found, hasSignal bool) {
	var below, near, above int
	for i, stride := 0, Stride(len(samples)); i < len(samples); i += stride {
		switch p := vec.Power(samples[i]); {
		case p > margin*level:
			above++
		case p > level:
			near++
		case p > 0:
			below++
		}
	}
	// A line or two that the scanner left empty do no harm.
	return 25*below > above && 50*near < min(above, below), above > 0
}

// Clear zeroes the samples whose power is at or below a level, and returns how many it changed.
func Clear(samples []complex64, level float64) (cleared int) {
	for i, v := range samples {
		if v != 0 && vec.Power(v) <= level {
			samples[i] = 0
			cleared++
		}
	}
	return cleared
}

// Peak returns the largest power of the samples.
func Peak(samples []complex64) (peak float64) {
	for _, v := range samples {
		if p := vec.Power(v); p > peak {
			peak = p
		}
	}
	return peak
}

// Stride returns a step that picks a few thousand of n samples or more.
// It is a prime that does not divide n, so that the picks do not line up with the rows of a grid.
func Stride(n int) int {
	for _, prime := range []int{101, 53, 23, 11, 5} {
		if n/prime >= 2000 && n%prime != 0 {
			return prime
		}
	}
	return 1
}
