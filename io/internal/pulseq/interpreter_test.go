package pulseq

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/kspace"
)

func TestRequiredExtensions(t *testing.T) {
	for names, isRefused := range map[string]bool{"ROTATIONS": false, "LABELSET RF_SHIMS": false, "WARPS": true, "ROTATIONS WARPS": true} {
		w := cartesian(5)
		w.definitions += "RequiredExtensions " + names + "\n"
		if _, err := Parse([]byte(w.text())); strings.Contains(fmt.Sprint(err), "WARPS") != isRefused || (err != nil) != isRefused {
			t.Errorf("%s: %v", names, err)
		}
	}
}

func TestPassesOfTheInterpreter(t *testing.T) {
	w := newWriter(4)
	w.gradientEcho(0, 0, 0, 9, w.extend(w.extend(0, labelSet, firstPassOnly, "ONCE"), labelSet, 1, "NAV"))
	w.block(events{extension: w.extend(w.extend(0, labelSet, 0, "ONCE"), labelSet, 0, "NAV")})
	for ky := -8.0; ky < 8; ky++ {
		w.gradientEcho(0, ky, 0, 0, 0)
	}
	w.gradientEcho(0, 0, 0, 9, w.extend(w.extend(0, labelSet, lastPassOnly, "ONCE"), labelSet, 1, "NAV"))
	data := w.data[:1:1]
	for i := range 4 * matrix {
		line := slices.Clone(w.data[1+i%matrix])
		for x := range matrix {
			line[matrix+x] = complex(float32(i/matrix), 0)
		}
		data = append(data, line)
	}
	data = append(data, w.data[1+matrix])
	for name, c := range map[string]struct {
		stated, averages int
		tags             []float32
	}{"counted": {0, 1, []float32{0, 1, 2, 3}}, "stated": {4, 0, []float32{0, 1, 2, 3}}, "averaged": {2, 2, []float32{0.5, 2.5}}} {
		m := measurementOf(data)
		m.Repetitions = c.stated
		for i, r := range m.Readouts {
			if pass := min(max(i-1, 0)/matrix, 3); c.averages > 0 {
				r.Repetition, r.Average = pass/c.averages, pass%c.averages
			}
		}
		described, err := w.sequence(t).Describe(m)
		a := raw.Assemble(described)
		if err != nil || a.Repetitions() != len(c.tags) {
			t.Fatalf("%s: %d repetitions, error %v", name, a.Repetitions(), err)
		}
		for i, tag := range c.tags {
			checkGrid(t, scanOf(t, a, i, 0), matrix, tag)
		}
	}
}

func TestAMismatchNamesACut(t *testing.T) {
	w := cartesian(4)
	m := measurementOf(w.data[:9])
	m.Warnings = []kspace.Warning{{Message: "cut short"}}
	if _, err := w.sequence(t).Describe(m); !errors.As(err, new(*MismatchError)) || !strings.Contains(err.Error(), "cut short") {
		t.Errorf("got %v", err)
	}
}

func TestPhaseThatTheADCDoesNotFollow(t *testing.T) {
	spoiling := func(i float64) float64 { return math.Mod(117*math.Pi/180*i*(i+1)/2, 2*math.Pi) }
	none := func(float64) float64 { return 0 }
	shift := func(i float64) float64 { return 0.7 * i }
	for name, c := range map[string]struct{ rf, adc, stored, left func(float64) float64 }{
		"followed":     {spoiling, spoiling, none, none},
		"spoiled":      {spoiling, none, spoiling, none},
		"alternating":  {func(i float64) float64 { return math.Pi * i }, none, func(i float64) float64 { return math.Pi * i }, none},
		"opposed":      {spoiling, func(i float64) float64 { return -spoiling(i) }, func(i float64) float64 { return 2 * spoiling(i) }, none},
		"conjugate":    {spoiling, none, func(i float64) float64 { return -spoiling(i) }, none},
		"taken out":    {spoiling, none, none, none},
		"moved by ADC": {spoiling, func(i float64) float64 { return spoiling(i) - shift(i) }, shift, shift},
	} {
		w := newWriter(4)
		for i := range matrix {
			w.rfPhase, w.adcPhase = c.rf(float64(i)), c.adc(float64(i))
			w.gradientEcho(0, float64(i-8), 0, 1, 0)
			w.data[i] = slices.Repeat([]complex64{complex64(cmplx.Rect(1, c.stored(float64(i))))}, 2*matrix)
		}
		for i, got := range scanOf(t, raw.Assemble(w.describe(t)), 0, 0).Coil(0, 0) {
			if want := cmplx.Rect(1, c.left(float64(i/matrix))); cmplx.Abs(complex128(got)-want) > 1e-3 {
				t.Fatalf("%s: sample %d is %v, want %v", name, i, got, want)
			}
		}
	}
}

// In a Carr-Purcell train, whose pulses all have one phase, the echoes alternate in sign.
func TestPhaseOfRefocusedEchoes(t *testing.T) {
	w := newWriter(5)
	w.block(events{rf: w.pulse(90, 0, "e", nil)})
	w.move(lineSteps/2, 0, 0)
	for i := range matrix {
		w.block(events{rf: w.pulse(180, 0, "r", nil)})
		w.move(0, float64(i-8), 0)
		w.block(w.line(1, 0, 0, 1))
		w.move(0, float64(8-i), 0)
		w.data[i] = slices.Repeat([]complex64{complex(float32(2*(i%2)-1), 0)}, 2*matrix)
	}
	for i, got := range scanOf(t, raw.Assemble(w.describe(t)), 0, 0).Data {
		if cmplx.Abs(complex128(got)-1) > 1e-3 {
			t.Fatalf("sample %d is %v", i, got)
		}
	}
}

func TestMetadata(t *testing.T) {
	// From the centre of the pulse: 300 µs of its block, 400 to rephase, 400 to move, and half of a readout of 360.
	const firstEcho, readout, shot = 1280e-6, 360e-6, 2120e-6
	for _, inverts := range []bool{false, true} {
		w := newWriter(5)
		for _, ky := range []float64{-8, -5, -2, -1, 0, 1, 4, 7} {
			if inverts {
				w.block(events{rf: w.pulse(180, 0, "i", nil), wait: 50000})
			}
			for slice := range 2 {
				w.excite(15, 0.01*float64(slice))
				w.move(-lineSteps/2, ky, 0)
				w.block(w.line(1, ky, 0, 0))
				w.block(w.line(-1, ky, 0, 1))
			}
		}
		want := array.Metadata{EchoTimes: []float64{firstEcho, firstEcho + readout}, RepetitionTime: 2 * shot, FlipAngle: 15, DwellTime: 1e-5, Acceleration: 3}
		if inverts {
			want.InversionTimes, want.RepetitionTime = []float64{0.05}, 0.05+2*shot
		}
		if got := raw.Assemble(w.describe(t)).Metadata().Checked(2); !reflect.DeepEqual(got, want.Checked(2)) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
