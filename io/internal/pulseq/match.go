package pulseq

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// A readout is an ADC event with its data.
type readout struct {
	raw.Readout
	*acquisition
	*course
	// parts hold the samples: scanners store a long event in several.
	parts []*raw.Readout
	plane *plane
	// backwards says that the samples are turned round, to run along the grid.
	backwards bool
	// place is the same for readouts of the same part of k-space.
	place [9]int32
	// pass counts the times that the interpreter played the sequence before.
	pass int
	// demodulation multiplies the samples, unless it is zero.
	demodulation complex64
}

// A MismatchError says that a sequence is not the one that measured the data.
type MismatchError struct {
	Events, EventSamples, Readouts, Samples int
}

func (e *MismatchError) Error() string {
	return fmt.Sprintf("the sequence does not fit the data: it has %d ADC events with %d samples in all, but the data has %d readouts with %d",
		e.Events, e.EventSamples, e.Readouts, e.Samples)
}

// match pairs ADC events with the data's readouts. Noise scans from another measurement are passed on as they are.
func (s *Sequence) match(m *raw.Measurement) (matched []*readout, noise []*raw.Readout, played passes, err error) {
	var data []*raw.Readout
	mismatch := &MismatchError{}
	labelsNoise := slices.ContainsFunc(s.acquisitions, func(a acquisition) bool { return a.labels[noiseLabel] != 0 })
	for _, r := range m.Readouts {
		if r.Adjustment || r.Flags&raw.Noise != 0 && !labelsNoise {
			noise = append(noise, r)
			continue
		}
		data = append(data, r)
		mismatch.Samples += r.Samples
	}
	mismatch.Readouts = len(data)
	mismatch.Events, mismatch.EventSamples = s.counts()
	played = s.countPasses(data, m.Repetitions)
	for i := range played.count * len(s.acquisitions) {
		a, pass := &s.acquisitions[i%len(s.acquisitions)], i/len(s.acquisitions)
		if !a.isPlayed(pass, played.count) {
			continue
		}
		parts, samples := 0, 0
		for ; parts < len(data) && samples < a.adc.samples && data[parts].Coils == data[0].Coils; parts++ {
			samples += data[parts].Samples
		}
		if samples != a.adc.samples {
			return nil, nil, played, mismatch
		}
		r := &readout{acquisition: a, parts: data[:parts], pass: pass}
		r.Samples, r.Coils, r.Place = samples, data[0].Coils, int64(len(matched))
		r.Dwell = float32(a.adc.dwell * 1e6)
		for _, part := range r.parts {
			if part.Fault != nil {
				r.Fault = part.Fault
			}
		}
		matched, data = append(matched, r), data[parts:]
	}
	if len(data) > 0 || len(matched) == 0 {
		return nil, nil, played, mismatch
	}
	return matched, noise, played, nil
}

// read fills (coil, sample).
func (r *readout) read(dst []complex64, readPart func([]complex64, *raw.Readout) error) error {
	first := 0
	for _, part := range r.parts {
		values := dst
		if len(r.parts) > 1 {
			values = make([]complex64, part.Coils*part.Samples)
		}
		if err := readPart(values, part); err != nil {
			return err
		}
		for coil := 0; coil < r.Coils && len(r.parts) > 1; coil++ {
			copy(dst[coil*r.Samples+first:], values[coil*part.Samples:][:part.Samples])
		}
		first += part.Samples
	}
	for coil := 0; coil < r.Coils && r.backwards; coil++ {
		slices.Reverse(dst[coil*r.Samples:][:r.Samples])
	}
	for i := 0; i < len(dst) && r.demodulation != 0; i++ {
		dst[i] *= r.demodulation
	}
	return nil
}
