package pulseq

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// The writer's sequences have this field of view, in metres, and so this step in k-space.
const (
	fov    = 0.25
	dk     = 1 / fov
	matrix = 16
)

// A writer writes a sequence, and notes where its author means each sample to lie. The data that it makes
// are those positions: the first coil holds kx + i·ky in steps, and the second a tag + i·kz.
type writer struct {
	minor       int
	definitions string
	blocks      []string
	tables      map[string][]string
	ids         map[string]int
	shapes      []string
	data        [][]complex64
	// These are for the events to come, in radians.
	rfPhase, adcPhase float64
}

func newWriter(minor int) *writer {
	return &writer{minor: minor, definitions: "FOV 0.25 0.25 0.005\n", tables: map[string][]string{}, ids: map[string]int{}}
}

// An event is a row of a table, and how long it lasts in microseconds.
type event struct{ id, duration int }

type events struct {
	rf, x, y, z, adc event
	extension, wait  int
}

func (w *writer) add(table string, values ...any) int {
	row := strings.TrimSpace(fmt.Sprintln(values...))
	if w.ids[table+row] == 0 {
		id := len(w.tables[table]) + 1
		if table == "[TRAP]" || table == "[GRADIENTS]" {
			id = len(w.tables["[TRAP]"]) + len(w.tables["[GRADIENTS]"]) + 1
		}
		w.ids[table+row], w.tables[table] = id, append(w.tables[table], fmt.Sprint(id, " ", row))
	}
	return w.ids[table+row]
}

// shape compresses the samples, unless that is no shorter and the version allows them plain.
func (w *writer) shape(samples []float64) int {
	var packed []float64
	fromZero := slices.Concat([]float64{0}, samples)
	difference := func(i int) float64 { return math.Round((fromZero[i+1]-fromZero[i])*1e9) / 1e9 }
	for i := 0; i < len(samples); {
		run := 1
		for i+run < len(samples) && difference(i+run) == difference(i) {
			run++
		}
		if packed = append(packed, difference(i)); run > 1 {
			packed = append(packed, difference(i), float64(run-2))
		}
		i += run
	}
	if w.minor >= 4 && len(packed) >= len(samples) {
		packed = samples
	}
	text := fmt.Sprintf("num_samples %d\n%s\n", len(samples), strings.ReplaceAll(strings.Trim(fmt.Sprint(packed), "[]"), " ", "\n"))
	if !slices.Contains(w.shapes, text) {
		w.shapes = append(w.shapes, text)
	}
	return slices.Index(w.shapes, text) + 1
}

func sampled(n int, f func(i float64) float64) []float64 {
	samples := make([]float64, n)
	for i := range samples {
		samples[i] = f(float64(i))
	}
	return samples
}

// trap has ramps of 100 µs, and an area in steps of k-space.
func (w *writer) trap(steps float64, flat int) event {
	if steps == 0 {
		return event{}
	}
	return event{w.add("[TRAP]", fmt.Sprintf("%.6g", steps*dk/(float64(flat+100)*1e-6)), 100, flat, 100, 0), flat + 200}
}

// arbitrary takes a waveform in Hz/m. Its times, if any, are in steps of the raster.
func (w *writer) arbitrary(values, times []float64) event {
	peak := max(slices.Max(values), -slices.Min(values))
	shape, timeShape, duration := w.shape(sampled(len(values), func(i float64) float64 { return values[int(i)] / peak })), 0, 10*len(values)
	if times != nil {
		timeShape, duration = w.shape(times), 10*int(times[len(times)-1])
	}
	row := map[int][]any{2: {peak, shape, 0}, 3: {peak, shape, 0}, 4: {peak, shape, timeShape, 0}, 5: {peak, 0, 0, shape, timeShape, 0}}
	return event{w.add("[GRADIENTS]", row[w.minor]...), duration}
}

// pulseLength is in microseconds. A pulse starts after a ramp.
const pulseLength = 400

// pulse is a windowed sinc with a bandwidth of 10 kHz, times a modulation that may be nil.
func (w *writer) pulse(degrees, frequency float64, use string, modulation func(t float64) float64) event {
	key := fmt.Sprint(degrees, frequency, use, modulation == nil, w.rfPhase)
	return event{cached(w.ids, key, func() int { return w.newPulse(degrees, frequency, use, modulation) }), pulseLength + 100}
}

func (w *writer) newPulse(degrees, frequency float64, use string, modulation func(t float64) float64) int {
	values, area := sampled(pulseLength, func(i float64) float64 {
		t := (i + 0.5 - pulseLength/2) / pulseLength
		return math.Sin(4*math.Pi*t) / (4 * math.Pi * t) * (0.5 + 0.5*math.Cos(2*math.Pi*t))
	}), 0.0
	for i := range values {
		if area += values[i] * 1e-6; modulation != nil {
			values[i] *= modulation((float64(i) + 0.5 - pulseLength/2) * 1e-6)
		}
	}
	magnitude := w.shape(sampled(pulseLength, func(i float64) float64 { return math.Abs(values[int(i)]) }))
	phase := w.shape(sampled(pulseLength, func(i float64) float64 { return 0.25 - math.Copysign(0.25, values[int(i)]) }))
	amplitude := degrees / 360 / area
	old := []any{amplitude, magnitude, phase, 100, frequency, w.rfPhase}
	row := map[int][]any{
		2: old, 3: old, 4: {amplitude, magnitude, phase, 0, 100, frequency, w.rfPhase},
		5: {amplitude, magnitude, phase, 0, pulseLength / 2, 100, 0, 0, frequency, w.rfPhase, use},
	}
	return w.add("[RF]", row[w.minor]...)
}

// sliceSteps is the area of the gradient that selects 5 mm: 2 MHz/m for 500 µs.
const sliceSteps = 2e6 * 500e-6 / dk

// excite selects a slice along z at a position in metres, and rephases it.
func (w *writer) excite(degrees, position float64) {
	w.block(events{rf: w.pulse(degrees, 2e6*position, "e", nil), z: w.trap(sliceSteps, pulseLength)})
	w.block(events{z: w.trap(-sliceSteps/2, 200)})
}

// adc has a dwell time of 10 µs. Sample i is meant to lie at k(i), in steps.
func (w *writer) adc(samples, delay int, tag float32, k func(i float64) vector) event {
	values := make([]complex64, 2*samples)
	for i := range samples {
		at := k(float64(i))
		values[i], values[samples+i] = complex(float32(at[0]), float32(at[1])), complex(tag, float32(at[2]))
	}
	w.data = append(w.data, values)
	row := []any{samples, 10000, delay, 0, w.adcPhase}
	if w.minor == 5 {
		row = []any{samples, 10000, delay, 0, 0, 0, w.adcPhase, 0}
	}
	return event{w.add("[ADC]", row...), delay + 10*samples}
}

// lineSteps is the area of a readout gradient, of which the ramps have 10.
const lineSteps = matrix + 10

// line reads from one edge of k-space to the other, in the direction of sign.
func (w *writer) line(sign, ky, kz float64, tag float32) events {
	k := func(i float64) vector { return vector{sign * (i + 0.5 - matrix/2), ky, kz} }
	return events{x: w.trap(sign*lineSteps, 10*matrix), adc: w.adc(matrix, 100, tag, k)}
}

func (w *writer) move(x, y, z float64) {
	w.block(events{x: w.trap(x, 200), y: w.trap(y, 200), z: w.trap(z, 200), wait: 400})
}

// gradientEcho is a whole repetition time, which ends with a spoiler.
func (w *writer) gradientEcho(position, ky, kz float64, tag float32, extension int) {
	w.excite(15, position)
	w.move(-lineSteps/2, ky, kz)
	read := w.line(1, ky, kz, tag)
	read.extension = extension
	w.block(read)
	w.move(77, 0, 191)
}

var extensionKinds = []string{"TRIGGERS", labelIncrement, rotations, labelSet}

// extend puts an extension before the list that starts at next.
func (w *writer) extend(next int, kind string, values ...any) int {
	return w.add("[EXTENSIONS]", slices.Index(extensionKinds, kind)+1, w.add(kind, values...), next)
}

func (w *writer) block(e events) {
	timing := (max(e.rf.duration, e.x.duration, e.y.duration, e.z.duration, e.adc.duration, e.wait) + 9) / 10
	if w.minor < 4 {
		if timing = 0; e.wait > 0 {
			timing = w.add("[DELAYS]", e.wait)
		}
	}
	row := []any{len(w.blocks) + 1, timing, e.rf.id, e.x.id, e.y.id, e.z.id, e.adc.id, e.extension}
	if w.minor == 2 {
		row = row[:7]
	}
	w.blocks = append(w.blocks, fmt.Sprintln(row...))
}

func (w *writer) text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "# Pulseq sequence file\n\n[VERSION]\nmajor 1\nminor %d\nrevision 1\n\n[DEFINITIONS]\n%sName µ-test\n\n", w.minor, w.definitions)
	fmt.Fprintf(&b, "[BLOCKS]\n%s\n", strings.Join(w.blocks, ""))
	for _, table := range slices.Concat(strings.Fields("[RF] [GRADIENTS] [TRAP] [ADC] [DELAYS] [EXTENSIONS]"), extensionKinds) {
		heading := table
		if i := slices.Index(extensionKinds, table); i >= 0 {
			heading = fmt.Sprintf("extension %s %d", table, i+1)
		}
		if rows := w.tables[table]; rows != nil {
			fmt.Fprintf(&b, "# a comment\n%s\n%s\n\n", heading, strings.Join(rows, "\n"))
		}
	}
	b.WriteString("[SHAPES]\n\n")
	for i, shape := range w.shapes {
		fmt.Fprintf(&b, "shape_id %d\n%s\n", i+1, shape)
	}
	return b.String()
}

func measurementOf(data [][]complex64) raw.Measurement {
	m := raw.Measurement{ReadSamples: func(dst []complex64, r *raw.Readout) error {
		copy(dst, data[r.Place])
		return nil
	}}
	for i, values := range data {
		m.Readouts = append(m.Readouts, &raw.Readout{Samples: len(values) / 2, Coils: 2, Place: int64(i)})
	}
	return m
}

func (w *writer) sequence(t *testing.T) *Sequence {
	t.Helper()
	s, err := Parse([]byte(w.text()))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (w *writer) describe(t *testing.T) raw.Measurement {
	t.Helper()
	m, err := w.sequence(t).Describe(measurementOf(w.data))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// cartesian is the plainest of sequences.
func cartesian(minor int) *writer {
	w := newWriter(minor)
	for ky := range matrix {
		w.gradientEcho(0, float64(ky-matrix/2), 0, 1, 0)
	}
	return w
}
