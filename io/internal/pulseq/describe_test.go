package pulseq

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/kspace"
)

func scanOf(t *testing.T, a *raw.Assembly, repetition, slice int) *kspace.Scan {
	t.Helper()
	s, err := a.Scan(repetition, slice)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// checkGrid checks that each contrast has some lines, with its tag, and every sample where it was meant to lie.
func checkGrid(t *testing.T, s *kspace.Scan, lines int, tags ...float32) {
	t.Helper()
	if s.Trajectory != nil || s.Height != matrix || s.Width != matrix || s.NumContrasts() != len(tags) {
		t.Fatalf("got %d contrasts of %d×%d with %d points of trajectory", s.NumContrasts(), s.Height, s.Width, len(s.Trajectory))
	}
	for contrast, tag := range tags {
		measured := 0
		for i, got := range s.Coil(contrast, 0) {
			if !s.Measured(2*contrast*matrix*matrix + i) {
				continue
			}
			measured++
			want := complex(float32(i%matrix-matrix/2)+0.5, float32(i/matrix-matrix/2))
			if other := real(s.Coil(contrast, 1)[i]); got != want || other != tag {
				t.Fatalf("contrast %d has the sample of %v with tag %v at %v", contrast, got, other, want)
			}
		}
		if measured != lines*matrix {
			t.Errorf("contrast %d has %d samples, want %d lines", contrast, measured, lines)
		}
	}
}

func checkTrajectory(t *testing.T, s *kspace.Scan, samples int, tags ...float32) {
	t.Helper()
	if s.Trajectory == nil || s.Samples() != samples || s.NumContrasts() != len(tags) {
		t.Fatalf("got %d contrasts of %d samples with %d points of trajectory", s.NumContrasts(), s.Samples(), len(s.Trajectory))
	}
	for contrast, tag := range tags {
		for i, want := range s.Coil(contrast, 0) {
			got := s.Trajectory[(contrast*samples+i)%len(s.Trajectory)]
			if cmplx.Abs(complex128(complex(got.X, got.Y)-want)) > 0.01 || real(s.Coil(contrast, 1)[i]) != tag {
				t.Fatalf("sample %d of contrast %d is at %v, want %v", i, contrast, got, want)
			}
		}
	}
}

func TestEveryVersion(t *testing.T) {
	for minor := 2; minor <= 5; minor++ {
		w := cartesian(minor)
		if minor == 2 {
			w.definitions = "FOV 250 250 5\n"
		}
		a := raw.Assemble(w.describe(t))
		checkGrid(t, scanOf(t, a, 0, 0), matrix, 1)
		if g := a.Geometry(); math.Abs(g.StepX[0]-250.0/matrix) > 1e-3 || math.Abs(g.StepY[1]-250.0/matrix) > 1e-3 || g.Thickness != 5 {
			t.Errorf("1.%d: geometry %+v", minor, g)
		}
	}
}

func TestInterleavedSlicesOfBipolarEchoes(t *testing.T) {
	w := newWriter(4)
	for ky := -8.0; ky < 8; ky++ {
		for _, slice := range []float32{0, 2, 1} {
			w.excite(15, 0.01*float64(slice-1))
			w.move(-lineSteps/2, ky, 0)
			for echo, sign := range []float64{1, -1, 1} {
				w.block(w.line(sign, ky, 0, 10*slice+float32(echo)))
			}
		}
	}
	a := raw.Assemble(w.describe(t))
	for slice := range 3 {
		tag := 10 * float32(slice)
		checkGrid(t, scanOf(t, a, 0, slice), matrix, tag, tag+1, tag+2)
	}
	if g := a.Geometry(); a.Slices() != 3 || math.Abs(g.Origin[2]+10) > 0.01 || math.Abs(g.StepSlice[2]-10) > 0.01 {
		t.Errorf("%d slices with geometry %+v", a.Slices(), g)
	}
}

// turboSpinEcho has crushers about its refocusing pulses. Each train reads the lines that choose gives it.
func turboSpinEcho(minor, shots int, flips []float64, choose func(shot, echo int) (ky float64, tag float32)) *writer {
	w := newWriter(minor)
	for shot := range shots {
		w.block(events{rf: w.pulse(180, 0, "i", nil)})
		w.move(0, 0, 500)
		w.rfPhase = math.Pi / 2 // as CPMG has it, so that all echoes have one phase
		w.block(events{rf: w.pulse(90, 0, "e", nil), z: w.trap(sliceSteps, pulseLength)})
		w.rfPhase = 0
		w.block(events{x: w.trap(lineSteps/2, 80), z: w.trap(-sliceSteps/2+40, 80)})
		for echo, flip := range flips {
			ky, tag := choose(shot, echo)
			w.block(events{rf: w.pulse(flip, 0, "r", nil), z: w.trap(sliceSteps, pulseLength)})
			w.move(0, ky, 40)
			w.block(w.line(1, ky, 0, tag))
			w.move(0, -ky, 40)
		}
	}
	return w
}

func TestTurboSpinEcho(t *testing.T) {
	oneImage := func(shot, echo int) (float64, float32) { return float64(2*echo + shot - 8), 1 }
	for _, minor := range []int{3, 4, 5} {
		flips := []float64{160, 120, 80, 50, 50, 60, 90, 120}
		checkGrid(t, scanOf(t, raw.Assemble(turboSpinEcho(minor, 2, flips, oneImage).describe(t)), 0, 0), matrix, 1)
	}
	// Only the stated use tells that these refocus.
	checkGrid(t, scanOf(t, raw.Assemble(turboSpinEcho(5, 2, slices.Repeat([]float64{60}, 8), oneImage).describe(t)), 0, 0), matrix, 1)

	twoImages := func(shot, echo int) (float64, float32) { return float64(4*(echo%4) + shot - 8), float32(echo / 4) }
	checkGrid(t, scanOf(t, raw.Assemble(turboSpinEcho(4, 4, slices.Repeat([]float64{180}, 8), twoImages).describe(t)), 0, 0), matrix, 0, 1)
}

func TestUndersamplingKeepsTheFieldOfView(t *testing.T) {
	for lines, kys := range map[int][]float64{8: {-8, -6, -4, -2, 0, 2, 4, 6}, 10: {-2, -1, 0, 1, 2, 3, 4, 5, 6, 7}} {
		w := newWriter(4)
		for _, ky := range kys {
			w.gradientEcho(0, ky, 0, 1, 0)
		}
		checkGrid(t, scanOf(t, raw.Assemble(w.describe(t)), 0, 0), lines, 1)
	}
}

func TestFieldOfViewCropsOrIsFound(t *testing.T) {
	w := cartesian(4)
	w.definitions = "FOV 0.125 0.125 0.005\n"
	if h, x := scanOf(t, raw.Assemble(w.describe(t)), 0, 0).ImageSize(); h != matrix/2 || x != matrix/2 {
		t.Errorf("the oversampled image is %d×%d", h, x)
	}
	w.definitions = ""
	a := raw.Assemble(w.describe(t))
	checkGrid(t, scanOf(t, a, 0, 0), matrix, 1)
	if g := a.Geometry(); math.Abs(g.StepY[1]-250.0/matrix) > 1e-3 || math.Abs(g.Thickness-5) > 0.25 {
		t.Errorf("geometry %+v", g)
	}
}

func TestRepeats(t *testing.T) {
	inTurn, atOnce := newWriter(4), newWriter(4)
	for i := range 2 * matrix {
		inTurn.gradientEcho(0, float64(i%matrix-8), 0, float32(i/matrix), 0)
		atOnce.gradientEcho(0, float64(i/2-8), 0, float32(i%2), 0)
	}
	checkGrid(t, scanOf(t, raw.Assemble(inTurn.describe(t)), 1, 0), matrix, 1)
	checkGrid(t, scanOf(t, raw.Assemble(atOnce.describe(t)), 0, 0), matrix, 0.5)
}

func TestLabels(t *testing.T) {
	w := newWriter(4)
	nowhere := func(float64) vector { return vector{1, 2, 3} }
	w.block(events{adc: w.adc(64, 0, 9, nowhere)})
	w.gradientEcho(0, 0, 0, 9, w.extend(w.extend(0, "TRIGGERS", 1, 1, 0, 10), labelSet, 1, "NAV"))
	w.block(events{extension: w.extend(w.extend(0, labelSet, 0, "NAV"), labelSet, 1, "REF")})
	for ky := -2.0; ky < 2; ky++ {
		w.gradientEcho(0, ky, 0, 7, 0)
	}
	w.block(events{extension: w.extend(0, labelSet, 0, "REF")})
	for image := range 4 {
		// A setting comes before an increment, whatever their order in the list.
		w.block(events{extension: w.extend(w.extend(w.extend(0, labelSet, image%2, "AVG"), labelSet, 5, "ECO"), labelIncrement, image/2, "ECO")})
		for ky := -8.0; ky < 8; ky += 2 {
			w.gradientEcho(0, ky, 0, float32(image), 0)
		}
	}
	s := scanOf(t, raw.Assemble(w.describe(t)), 0, 0)
	checkGrid(t, s, matrix/2, 0.5, 2.5)
	if len(s.Noise) != 2*64 || s.Calibration == nil || s.Calibration[(matrix+9)*matrix] != 7 {
		t.Errorf("%d samples of noise, and a calibration scan of %d", len(s.Noise), len(s.Calibration))
	}
}

func TestLabelledImageRunsWithItsCounters(t *testing.T) {
	w := newWriter(4)
	for line := range matrix {
		w.gradientEcho(0, float64(8-line), 0, 1, w.extend(w.extend(0, labelSet, 1, "REV"), labelSet, line, "LIN"))
	}
	a := raw.Assemble(w.describe(t))
	if s, g := scanOf(t, a, 0, 0), a.Geometry(); s.Height != matrix || s.Data[0] != complex(7.5, 8) || g.StepX[0] > 0 || g.StepY[1] > 0 {
		t.Errorf("%d lines start at %v, with geometry %+v", s.Height, s.Data[0], g)
	}
}

func TestUnlabelledNavigatorIsLeftOut(t *testing.T) {
	w := newWriter(4)
	for ky := -8.0; ky < 8; ky++ {
		w.excite(15, 0)
		w.move(lineSteps/2, 0, 0)
		w.block(w.line(-1, 0, 0, 9))
		w.move(0, ky, 0)
		w.block(w.line(1, ky, 0, 1))
	}
	checkGrid(t, scanOf(t, raw.Assemble(w.describe(t)), 0, 0), matrix, 1)
}

func TestPartitions(t *testing.T) {
	w := newWriter(4)
	w.definitions = "FOV 0.25 0.25 0.005\n"
	for i := range 4 * matrix {
		w.gradientEcho(0, float64(i/4-8), float64(i%4-2)*fov/0.005, 1, 0)
	}
	m := w.describe(t)
	e := m.Encodings[0]
	if z := e.Axes[2].Encoded; z.Size != 4 || math.Abs(z.FieldOfView-5) > 1e-3 || !raw.Assemble(m).IsVolume() {
		t.Fatalf("encoding %+v, refusal %v", e, m.Refusal)
	}
	for i, r := range m.Readouts {
		if r.Line != [2]int{e.Centre[1] + i/4 - 8, e.Centre[2] + i%4 - 2} {
			t.Fatalf("readout %d has line %v about %v", i, r.Line, e.Centre)
		}
	}
}

func TestReadoutAlongY(t *testing.T) {
	w := newWriter(4)
	for kx := -8.0; kx < 8; kx++ {
		w.excite(15, 0)
		w.move(kx+0.5, -lineSteps/2-0.5, 0)
		w.block(events{y: w.trap(lineSteps, 10*matrix), adc: w.adc(matrix, 100, 1, func(i float64) vector { return vector{kx + 0.5, i - 8} })})
	}
	checkGrid(t, scanOf(t, raw.Assemble(w.describe(t)), 0, 0), matrix, 1)
}

func TestRotatedSpokesOfTwoEchoes(t *testing.T) {
	const spokes = 12
	w := newWriter(5)
	for spoke := range spokes {
		angle := 2 * math.Pi * float64(spoke) / spokes
		turn := w.extend(0, rotations, math.Cos(angle/2), 0, 0, math.Sin(angle/2))
		w.excite(15, 0)
		w.block(events{x: w.trap(-lineSteps/2, 200), extension: turn})
		for echo, sign := range []float64{1, -1} {
			k := func(i float64) vector { return vector{math.Cos(angle), math.Sin(angle)}.times(sign * (i - 7.5)) }
			w.block(events{x: w.trap(sign*lineSteps, 10*matrix), adc: w.adc(matrix, 100, float32(echo), k), extension: turn})
		}
	}
	a := raw.Assemble(w.describe(t))
	s := scanOf(t, a, 0, 0)
	checkTrajectory(t, s, spokes*matrix, 0, 1)
	if a.Repetitions() != 1 || s.Height != matrix || s.Width != matrix {
		t.Errorf("%d repetitions of %d×%d", a.Repetitions(), s.Height, s.Width)
	}
}

// The scanner stores a long ADC event in parts.
func TestSpiralInSegments(t *testing.T) {
	const samples, arms = 600, 2
	for minor := 2; minor <= 5; minor++ {
		w := newWriter(minor)
		for arm := range arms {
			k := func(t float64) vector {
				z := cmplx.Rect(8*t*t/samples/samples, 2*math.Pi*(3*t/samples+float64(arm)/arms))
				return vector{real(z), imag(z)}
			}
			slope := func(axis int) event {
				return w.arbitrary(sampled(samples, func(i float64) float64 { return (k(i + 1)[axis] - k(i)[axis]) * dk / 10e-6 }), nil)
			}
			w.excite(15, 0)
			w.block(events{x: slope(0), y: slope(1), adc: w.adc(samples, 0, 1, func(i float64) vector { return k(i + 0.5) })})
		}
		var parts [][]complex64
		for _, values := range w.data {
			for first := 0; first < samples; first += 200 {
				parts = append(parts, slices.Concat(values[first:][:200], values[samples+first:][:200]))
			}
		}
		w.data = parts
		checkTrajectory(t, scanOf(t, raw.Assemble(w.describe(t)), 0, 0), arms*samples, 1)
	}
}

func TestSamplesOnRamps(t *testing.T) {
	const top = dk / 10e-6
	for name, triangle := range map[string]func(*writer) event{
		"time shape": func(w *writer) event { return w.arbitrary([]float64{0, top, 0}, []float64{0, 16, 32}) },
		"oversampled": func(w *writer) event {
			shape := w.shape(sampled(63, func(i float64) float64 { return 1 - math.Abs(i-31)/32 }))
			return event{w.add("[GRADIENTS]", top, 0, 0, shape, oversampled, 0), 320}
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWriter(5)
			for ky := -8.0; ky < 8; ky++ {
				w.excite(15, 0)
				w.move(-8, ky, 0)
				w.block(events{x: triangle(w), adc: w.adc(32, 0, 1, func(i float64) vector {
					fromMiddle := i + 0.5 - 16
					return vector{fromMiddle - fromMiddle*math.Abs(fromMiddle)/32, ky}
				})})
			}
			checkTrajectory(t, scanOf(t, raw.Assemble(w.describe(t)), 0, 0), 32*matrix, 1)
		})
	}
}

// trains reads k-space in shots of gradient echoes, which are some lines apart.
func trains(echoes, apart int) *writer {
	w := newWriter(4)
	for shot := range matrix / echoes {
		ky, sign := float64(shot%apart+shot/apart*apart*echoes-8), 1.0
		w.excite(15, 0)
		w.move(-lineSteps/2, ky, 0)
		for range echoes {
			w.block(w.line(sign, ky, 0, 1))
			w.move(0, float64(apart), 0)
			ky, sign = ky+float64(apart), -sign
		}
	}
	return w
}

func TestTrainsAreOneImageWithTimes(t *testing.T) {
	for _, c := range []struct{ echoes, apart int }{{4, 4}, {16, 1}, {2, 1}, {8, 2}} {
		s := scanOf(t, raw.Assemble(trains(c.echoes, c.apart).describe(t)), 0, 0)
		checkGrid(t, s, matrix, 1)
		for y := range matrix {
			echo, times := y/c.apart%c.echoes, s.Times[y*matrix:]
			if backward := times[1] < times[0]; backward != (echo%2 == 1) || math.Abs(math.Abs(float64(times[1]-times[0]))-10e-6) > 1e-8 {
				t.Fatalf("%v: line %d has the times %v", c, y, times[:2])
			}
			if before := (y - c.apart) * matrix; echo > 0 && (s.Shots[before] != s.Shots[y*matrix] || s.Times[before+matrix/2] >= times[matrix/2]) {
				t.Fatalf("%v: line %d does not follow the one before it in its train", c, y)
			}
		}
		if shots := int(slices.Max(s.Shots)) + 1; shots != matrix/c.echoes {
			t.Errorf("%v: %d shots", c, shots)
		}
	}
}

func TestRefusals(t *testing.T) {
	spectrum, profile, multiband := newWriter(4), newWriter(4), newWriter(4)
	anywhere := func(float64) vector { return vector{} }
	spectrum.excite(90, 0)
	spectrum.block(events{adc: spectrum.adc(64, 0, 1, anywhere)})
	profile.gradientEcho(0, 0, 0, 1, 0)
	twoBands := multiband.pulse(15, 0, "e", func(t float64) float64 { return math.Cos(2 * math.Pi * 30e3 * t) })
	multiband.block(events{rf: twoBands, z: multiband.trap(sliceSteps, pulseLength)})
	multiband.block(multiband.line(1, 0, 0, 1))
	for _, c := range []struct {
		want string
		w    *writer
	}{{"spectroscopy", spectrum}, {"single line", profile}, {"multiband", multiband}} {
		if _, err := raw.Assemble(c.w.describe(t)).Scan(0, 0); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want a refusal of %s", err, c.want)
		}
	}
}

func TestMismatchGivesBothCounts(t *testing.T) {
	w := cartesian(4)
	for _, data := range [][][]complex64{w.data[1:], slices.Concat(w.data, w.data), {slices.Concat(w.data...)}, nil} {
		_, err := w.sequence(t).Describe(measurementOf(data))
		if mismatch := (*MismatchError)(nil); !errors.As(err, &mismatch) ||
			!strings.Contains(err.Error(), "16 ADC events") || !strings.Contains(err.Error(), fmt.Sprint(len(data), " readouts")) {
			t.Errorf("%d readouts: %v", len(data), err)
		}
	}
}

func TestStackOfStars(t *testing.T) {
	w := newWriter(4)
	w.definitions = "FOV 0.25 0.25 0.0625\n"
	for i := range 4 * 8 {
		sin, cos := math.Sincos(math.Pi * float64(i/4) / 8)
		kz := float64(i%4 - 2)
		w.block(events{rf: w.pulse(15, 0, "e", nil)})
		w.move(-cos*lineSteps/2, -sin*lineSteps/2, 4*kz)
		k := func(i float64) vector { return vector{cos * (i - 7.5), sin * (i - 7.5), kz} }
		w.block(events{x: w.trap(cos*lineSteps, 10*matrix), y: w.trap(sin*lineSteps, 10*matrix), adc: w.adc(matrix, 100, 1, k)})
	}
	v, err := raw.Assemble(w.describe(t)).Volume(0, 0)
	if err != nil {
		t.Fatal(err)
	}
	if v.Depth != 4 || v.Height != matrix || len(v.Trajectory) != 32*matrix {
		t.Fatalf("%d×%d×%d with %d points", v.Depth, v.Height, v.Width, len(v.Trajectory))
	}
	for i, p := range v.Trajectory {
		if cmplx.Abs(complex128(complex(p.X, p.Y)-v.Data[i])) > 0.01 || math.Abs(float64(p.Z-imag(v.Data[len(v.Trajectory)+i]))) > 0.01 {
			t.Fatalf("sample %d of %v is at %v", i, v.Data[i], p)
		}
	}
}
