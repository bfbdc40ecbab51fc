package raw

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/io/array"
)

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
	if f.source.IsDiffusion && f.refusal == nil {
		m.Diffusion = f.weightings()
	}
	if e, ok := f.sampling.(*echoPlanar); ok {
		e.describeTrains(&m)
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

// describeTrains adds what the correction of an EPI's distortion and slice timing needs.
func (e *echoPlanar) describeTrains(m *array.Metadata) {
	m.MultibandFactor = float64(e.encoding.Multiband.Bands)
	readouts := e.imaging[cell{e.frames[0], e.counterOf(0)}]
	if e.encoding.Trajectory != EPI || len(readouts) == 0 {
		return
	}
	trains := trainsOf(readouts)
	t := trains[0]
	differs := func(other train) bool { return other.step()*t.step() <= 0 }
	if step := t.step(); step != 0 && max(step, -step) <= len(t) && !slices.ContainsFunc(trains, differs) {
		spacing, y := e.encoding.EchoSpacing, e.grid[phase]
		if t[0].Shot != 0 {
			spacing = math.Round(1e8*float64(t[len(t)-1].Time-t[0].Time)/float64(len(t)-1)) / 1e8
		}
		m.EffectiveEchoSpacing = spacing / math.Abs(float64(step)) * float64(y.grid) / float64(y.kept)
		m.TotalReadoutTime = m.EffectiveEchoSpacing * float64(y.kept-1)
		// A higher frequency moves the signal the way that the blips' gradient points, and Siemens' images run against their gradients.
		if o := e.source.Orientation; !o.UnknownPolarity {
			m.PhaseEncodingDirection = array.PhaseAlongY
			if e.isTransposed(e.poses[e.slices[0]]) {
				m.PhaseEncodingDirection = array.PhaseAlongX
			}
			if step < 0 != (o.Convention == Siemens) {
				m.PhaseEncodingDirection = m.PhaseEncodingDirection.Reversed()
			}
		}
	}
	if len(averagesOf(trains, t[0].Contrast)[0]) == 1 {
		m.SliceTimes = e.sliceTimes()
	}
}

// sliceTimes returns when each slice of the first image was read, from the earliest. It is nil if the file's clock does not tell the groups apart.
func (f *Assembly) sliceTimes() []float64 {
	times, positions := make([]float64, len(f.slices)), cmp.Or(len(f.groups), len(f.slices))
	for position := range positions {
		readouts := f.imaging[cell{f.frames[0], f.counterOf(position)}]
		if len(readouts) == 0 {
			return nil
		}
		places := []int{position}
		if f.groups != nil {
			places = f.groups[position].members
		}
		for _, place := range places {
			times[place] = float64(readouts[0].Clock)
		}
	}
	first := slices.Min(times)
	for i := range times {
		times[i] = math.Round(1e5*(times[i]-first)) / 1e5
	}
	if len(slices.Compact(slices.Sorted(slices.Values(times)))) < max(positions, 2) {
		return nil
	}
	return times
}

// A Ticker turns Siemens' time stamps, which count from midnight, into a Readout's Clock.
type Ticker struct {
	first   int64
	started bool
}

// Seconds returns the time since the first stamp that it was given.
func (t *Ticker) Seconds(stamp uint32) float32 {
	const tick, day = 2.5e-3, 24 * 60 * 60 * 400
	if !t.started {
		t.first, t.started = int64(stamp), true
	}
	return float32(tick * float64(((int64(stamp)-t.first)%day+day)%day))
}
