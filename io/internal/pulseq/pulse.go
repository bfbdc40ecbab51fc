package pulseq

import (
	"math"
	"math/cmplx"
	"slices"
	"sort"

	"github.com/jointmri/jointmri/fft"
)

// An envelope is the shape of an RF pulse, which events of many amplitudes, phases and frequencies share.
type envelope struct {
	duration, centre float64
	area             float64
	// phase is that of the peak, in radians.
	phase float64
	// bands counts the separate parts of the spectrum. The middle and width, in hertz, are those of the last.
	bands             int
	middle, bandwidth float64
}

// A use is what a pulse does to the position in k-space.
type use int

const (
	unstated   use = iota
	excitation     // starts at k = 0
	refocusing     // turns k into -k
	preparing      // leaves k alone
	inversion      // does so too
)

var uses = map[string]use{"e": excitation, "r": refocusing, "i": inversion, "s": preparing, "p": preparing, "o": preparing}

// A pulse is an RF event.
type pulse struct {
	*envelope
	use                    use
	delay, centreInBlock   float64
	flipDegrees, frequency float64
	// phaseAtCentre is in radians.
	phaseAtCentre float64
}

func (l *library) pulse(id int) *pulse {
	return cached(l.pulses, id, func() *pulse {
		r := l.record("[RF]", id)
		shapes := [3]int{r.integer("shape"), r.integer("phaseShape"), r.integer("timeShape")}
		e := cached(l.envelopes, shapes, func() *envelope { return l.envelope(shapes[0], shapes[1], shapes[2]) })
		centre := e.centre
		if r.has("centre") {
			centre = r.seconds("centre")
		}
		return &pulse{
			envelope: e, use: uses[r.word], delay: r.seconds("delay"), centreInBlock: r.seconds("delay") + centre,
			flipDegrees: 360 * math.Abs(r.number("amplitude")) * e.area, frequency: r.number("frequency") + e.middle,
			phaseAtCentre: r.number("phase") + e.phase + 2*math.Pi*r.number("frequency")*centre + math.Atan2(0, r.number("amplitude")),
		}
	})
}

// envelopeSamples is how finely a pulse is sampled for its area and spectrum.
const envelopeSamples = 1024

func (l *library) envelope(shape, phaseShape, timeShape int) *envelope {
	magnitudes, raster := l.shape(shape), l.definition("RadiofrequencyRasterTime", 1e-6)
	n := len(magnitudes)
	turns := make([]float64, n)
	if phaseShape != 0 {
		turns = l.shape(phaseShape)
	}
	var times []float64
	if timeShape != 0 {
		times = l.times(timeShape, n, raster)
	}
	if len(turns) != n {
		l.failf(l.line, "a pulse has %d magnitudes and %d phases", n, len(turns))
	}
	if !l.spend(n + envelopeSamples) {
		return &envelope{}
	}
	e := &envelope{duration: float64(n) * raster}
	timeOf := func(i int) float64 { return (float64(i) + 0.5) * raster }
	indexAt := func(t float64) int { return min(int(t/raster), n-1) }
	start := 0.0
	if times != nil {
		start, e.duration = times[0], times[n-1]
		timeOf = func(i int) float64 { return times[i] }
		indexAt = func(t float64) int { return min(sort.SearchFloat64s(times, t), n-1) }
	}
	// The centre is the middle of the peak, which for a block pulse is all of it.
	peak := max(slices.Max(magnitudes), -slices.Min(magnitudes))
	isPeak := func(v float64) bool { return math.Abs(v) >= 0.99999*peak }
	first, last := slices.IndexFunc(magnitudes, isPeak), n-1
	for !isPeak(magnitudes[last]) {
		last--
	}
	e.centre = (timeOf(first) + timeOf(last)) / 2
	e.phase = cmplx.Phase(cmplx.Rect(magnitudes[first], 2*math.Pi*turns[first]) + cmplx.Rect(magnitudes[last], 2*math.Pi*turns[last]))

	samples, step := make([]complex64, envelopeSamples), (e.duration-start)/envelopeSamples
	for i := range samples {
		j := indexAt(start + (float64(i)+0.5)*step)
		samples[i] = complex64(cmplx.Rect(magnitudes[j]/max(peak, 1), 2*math.Pi*turns[j]))
	}
	if step > 0 {
		e.measureSpectrum(samples, step)
	}
	return e
}

// measureSpectrum finds the bands that a pulse excites, as it would at a small flip angle.
func (e *envelope) measureSpectrum(samples []complex64, step float64) {
	const padding = 16
	spectrum := make([]complex64, padding*len(samples))
	copy(spectrum, samples)
	_ = fft.Forward(spectrum, []int{len(spectrum)}) // it fails only on a shape that is not the data's
	heights := make([]float64, len(spectrum))
	for i, v := range spectrum {
		heights[i] = cmplx.Abs(complex128(v))
	}
	peak, resolution := slices.Max(heights), 1/(step*float64(len(spectrum)))
	var first, last int
	apart := true
	for i, height := range heights {
		switch {
		case height > peak/2 && apart:
			e.bands, first, last, apart = e.bands+1, i, i, false
		case height > peak/2:
			last = i
		case height < peak/10:
			apart = true
		}
	}
	e.bandwidth = float64(last-first+1) * resolution
	// An offset that is lost in the band's own width is rounding.
	if middle := float64(first+last-len(spectrum)) / 2 * resolution; math.Abs(middle) > e.bandwidth/8 {
		e.middle = middle
	}
	onResonance := heights[len(spectrum)/2+int(e.middle/resolution)]
	e.area = onResonance * math.Sqrt(float64(len(spectrum))) * step
}
