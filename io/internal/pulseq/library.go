package pulseq

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// The extensions that bear on where samples lie.
const (
	labelSet       = "LABELSET"
	labelIncrement = "LABELINC"
	rotations      = "ROTATIONS"
)

// columns names the numbers after the ID in each table, from a minor version on.
var columns = []struct {
	table string
	since int
	names []string
}{
	{"[BLOCKS]", 4, strings.Fields("duration rf x y z adc extension")},
	{"[BLOCKS]", 3, strings.Fields("delay rf x y z adc extension")},
	{"[BLOCKS]", 2, strings.Fields("delay rf x y z adc")},
	{"[RF]", 5, strings.Fields("amplitude shape phaseShape timeShape centre delay frequencyPPM phasePPM frequency phase")},
	{"[RF]", 4, strings.Fields("amplitude shape phaseShape timeShape delay frequency phase")},
	{"[RF]", 2, strings.Fields("amplitude shape phaseShape delay frequency phase")},
	{"[GRADIENTS]", 5, strings.Fields("amplitude first last shape timeShape delay")},
	{"[GRADIENTS]", 4, strings.Fields("amplitude shape timeShape delay")},
	{"[GRADIENTS]", 2, strings.Fields("amplitude shape delay")},
	{"[TRAP]", 2, strings.Fields("amplitude rise flat fall delay")},
	{"[ADC]", 5, strings.Fields("samples dwell delay frequencyPPM phasePPM frequency phase phaseShape")},
	{"[ADC]", 2, strings.Fields("samples dwell delay frequency phase")},
	{"[DELAYS]", 2, []string{"delay"}},
	{"[EXTENSIONS]", 2, strings.Fields("kind event next")},
	{labelSet, 2, []string{"value"}},
	{labelIncrement, 2, []string{"value"}},
}

// A record is a row with the names of its columns. One that its version lacks reads as zero.
type record struct {
	row
	names []string
}

func (r record) has(name string) bool { return slices.Contains(r.names, name) }

func (r record) number(name string) float64 {
	if i := slices.Index(r.names, name); i >= 0 {
		return r.numbers[i]
	}
	return 0
}

func (r record) integer(name string) int {
	return int(min(max(r.number(name), math.MinInt32), math.MaxInt32))
}

// seconds reads a column of microseconds.
func (r record) seconds(name string) float64 { return r.number(name) * 1e-6 }

// A library makes each event of a file when a block first uses it. After a fault it returns empty events.
type library struct {
	*file
	minor      int
	err        error
	line       int // of the block that is being played
	budget     int // of samples in shapes
	expanded   map[int][]float64
	waveforms  map[waveformKey]*waveform
	gradients  map[int]*gradient
	envelopes  map[[3]int]*envelope
	pulses     map[int]*pulse
	adcs       map[int]*adc
	turns      map[int]*basis
	extensions map[int]*extension
}

func newLibrary(f *file) *library {
	return &library{
		file: f, minor: f.version["minor"], budget: maxShapeSamples, expanded: map[int][]float64{}, waveforms: map[waveformKey]*waveform{},
		gradients: map[int]*gradient{}, envelopes: map[[3]int]*envelope{}, pulses: map[int]*pulse{}, adcs: map[int]*adc{},
		turns: map[int]*basis{}, extensions: map[int]*extension{},
	}
}

// cached returns what build makes of a key, and builds it once.
func cached[K comparable, V any](cache map[K]V, key K, build func() V) V {
	v, found := cache[key]
	if !found {
		v = build()
		cache[key] = v
	}
	return v
}

func (l *library) failf(line int, format string, args ...any) {
	if l.err == nil {
		l.err = fmt.Errorf("line %d: %s", line, fmt.Sprintf(format, args...))
	}
}

func (l *library) name(table string, r row) record {
	for _, c := range columns {
		if c.table != table || c.since > l.minor {
			continue
		}
		if len(r.numbers) == len(c.names) {
			return record{r, c.names}
		}
		l.failf(r.line, "a row of %s has %d numbers in Pulseq 1.%d, but this has %d", table, len(c.names)+1, l.minor, len(r.numbers)+1)
		break
	}
	return record{}
}

func (l *library) row(table string, id int) (row, bool) {
	r, found := l.tables[table][id]
	if !found {
		l.failf(l.line, "the block uses event %d of %s, which the file lacks: is it cut short?", id, table)
	}
	return r, found
}

func (l *library) record(table string, id int) record {
	if r, found := l.row(table, id); found {
		return l.name(table, r)
	}
	return record{}
}

// spend counts samples against the limit, and reports whether they are within it.
func (l *library) spend(samples int) bool {
	if l.budget -= samples; l.budget < 0 {
		l.failf(l.line, "the shapes exceed the limit of %d samples", maxShapeSamples)
	}
	return l.err == nil
}

func (l *library) shape(id int) []float64 {
	return cached(l.expanded, id, func() []float64 {
		stored := l.shapes[id]
		if stored == nil || stored.samples == 0 {
			l.failf(l.line, "the block uses shape %d, which the file lacks: is it cut short?", id)
			return nil
		}
		if !l.spend(stored.samples) {
			return nil
		}
		samples, err := stored.expand(l.minor >= 4)
		l.err = cmp.Or(l.err, err)
		return samples
	})
}

// times returns a time shape in seconds, or nil if it does not suit n samples.
func (l *library) times(id, n int, raster float64) []float64 {
	times := slices.Clone(l.shape(id))
	if len(times) != n || n < 2 || times[0] < 0 || !slices.IsSorted(times) {
		l.failf(l.line, "time shape %d does not give rising times for %d samples", id, n)
		return nil
	}
	for i := range times {
		times[i] *= raster
	}
	return times
}

// An adc is a window of samples, each taken at the middle of its dwell time.
type adc struct {
	samples      int
	dwell, delay float64
	// The receiver has taken these out of the samples. The phase is in radians.
	frequency, phase float64
	isModulated      bool
}

func (a *adc) time(sample int) float64 { return a.delay + (float64(sample)+0.5)*a.dwell }
func (a *adc) end() float64            { return a.delay + float64(a.samples)*a.dwell }

func (l *library) adc(id int) *adc {
	return cached(l.adcs, id, func() *adc {
		r := l.record("[ADC]", id)
		a := &adc{samples: r.integer("samples"), dwell: r.number("dwell") * 1e-9, delay: r.seconds("delay")}
		a.frequency, a.phase, a.isModulated = r.number("frequency"), r.number("phase"), r.integer("phaseShape") != 0
		if a.samples < 1 || a.samples > maxADCSamples || a.dwell <= 0 {
			l.failf(r.line, "an ADC event needs a dwell time, and from 1 to %d samples", maxADCSamples)
		}
		return a
	})
}
