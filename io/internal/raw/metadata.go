package raw

import "github.com/jointmri/jointmri/io/array"

// ProtonFrequency is the resonance frequency of hydrogen, in hertz per tesla.
const ProtonFrequency = 42.577478e6

// Metadata returns that of the measurement, with the times of the contrasts that are delivered.
func (f *Assembly) Metadata() array.Metadata {
	m := f.source.Metadata
	m.EchoTimes = f.ofContrasts(m.EchoTimes)
	if len(m.InversionTimes) > 1 {
		// Inversion times that go with sets or repetitions have no place among the contrasts.
		if m.InversionTimes = f.ofContrasts(m.InversionTimes); len(f.contrasts) == 1 {
			m.InversionTimes = nil
		}
	}
	return m
}

// ofContrasts picks values by the contrasts' counters. It returns nil if one has none.
func (f *Assembly) ofContrasts(values []float64) (picked []float64) {
	for _, contrast := range f.contrasts {
		if contrast >= len(values) {
			return nil
		}
		picked = append(picked, values[contrast])
	}
	return picked
}
