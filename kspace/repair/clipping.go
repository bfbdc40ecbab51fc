package repair

import (
	"math"
	"slices"
)

const clippedEcho = "the strongest samples all stop at one value, so the receiver was probably overdriven: " +
	"that darkens the object and lights a halo around it, and calls for a scan with less gain"

// warnOfClipping makes no repair, as what was cut off is not known.
func (m *mender) warnOfClipping() string {
	for contrast := 0; contrast < len(m.power) && m.role != replaying; contrast++ {
		samples := m.strongSamples(contrast)
		coils := make([][]complex64, m.scan.Coils)
		for c := range coils {
			coils[c] = make([]complex64, len(samples))
			for k, i := range samples {
				coils[c][k] = m.at(contrast, c, i)
			}
		}
		if isClipped(coils) {
			m.warn(clippedEcho)
		}
	}
	return ""
}

// strongSamples lists those that would be clipped first.
func (m *mender) strongSamples(contrast int) (samples []int) {
	const reach, most = 3, 256
	if m.scan.Trajectory == nil {
		for o := range m.box(-reach, reach) {
			samples = append(samples, m.index(o))
		}
		return samples
	}
	level := largest(m.power[contrast]) / 4
	for i, p := range m.power[contrast] {
		if p > level {
			samples = append(samples, i)
		}
	}
	return evenlySpaced(samples, most)
}

// isClipped reports whether the largest real or imaginary part of a coil recurs, there or in other coils, beside three different other parts.
// The samples that symmetry or repetition makes equal are equal in both parts.
func isClipped(coils [][]complex64) bool {
	// The tolerance allows for the rounding of a transform and its inverse.
	const tolerance, distinct, enough = 2e-6, 0.05, 3
	parts := func(v complex64) (larger, smaller float64) {
		if larger, smaller = math.Abs(float64(real(v))), math.Abs(float64(imag(v))); larger < smaller {
			return smaller, larger
		}
		return larger, smaller
	}
	type rail struct {
		level  float64
		others []float64
	}
	var rails []rail
	for _, coil := range coils {
		var top float64
		for _, v := range coil {
			if larger, _ := parts(v); larger > top {
				top = larger
			}
		}
		k := slices.IndexFunc(rails, func(r rail) bool { return math.Abs(r.level-top) <= tolerance*top })
		if k < 0 {
			k, rails = len(rails), append(rails, rail{level: top})
		}
		r := &rails[k]
		for _, v := range coil {
			if larger, other := parts(v); larger > top*(1-tolerance) &&
				!slices.ContainsFunc(r.others, func(known float64) bool { return math.Abs(known-other) < distinct*top }) {
				r.others = append(r.others, other)
			}
		}
		if len(r.others) >= enough {
			return true
		}
	}
	return false
}
