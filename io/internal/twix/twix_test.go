package twix

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/fft"
	. "github.com/jointmri/jointmri/internal/twixtest"
	. "github.com/jointmri/jointmri/io/internal/hdf5/hdf5test"
	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/kspace"
)

// image returns the magnitude of a plane of k-space, cropped as its scan asks.
func image(s *kspace.Scan, plane []complex64) (pixels []float64, width int) {
	plane = slices.Clone(plane)
	Must(0, fft.Inverse(plane, []int{s.Height, s.Width}, 0, 1))
	height, width := s.ImageSize()
	for i := range height * width {
		pixels = append(pixels, cmplx.Abs(complex128(plane[(i/width+s.Height/2-height/2)*s.Width+i%width+s.Width/2-width/2])))
	}
	return pixels, width
}

// brightest returns the patient coordinates of a slice's brightest pixel, and its value.
func brightest(a *raw.Assembly, slice int, s *kspace.Scan, plane []complex64) (at raw.Vector, value float64) {
	pixels, width := image(s, plane)
	i, g := slices.Index(pixels, slices.Max(pixels)), a.SliceGeometry(slice)
	for j := range at {
		at[j] = g.Origin[j] + float64(i%width)*g.StepX[j] + float64(i/width)*g.StepY[j]
	}
	return at, pixels[i]
}

func wantAt(t *testing.T, got, want raw.Vector) {
	t.Helper()
	if !(math.Abs(got[0]-want[0])+math.Abs(got[1]-want[1])+math.Abs(got[2]-want[2]) < 0.01) {
		t.Errorf("the point is at %v, want %v", got, want)
	}
}

func wantValue(t *testing.T, got, want float64) {
	t.Helper()
	if !(math.Abs(got/want-1) < 1e-4) {
		t.Errorf("got %g, want %g", got, want)
	}
}

func TestThePointIsFoundWhereItIs(t *testing.T) {
	const whole = 2 * base * base
	for name, c := range map[string]struct {
		settings       []string
		measure        func(e *experiment)
		measured, grid float64
	}{
		"plain":                     {nil, func(e *experiment) { e.fill(Counters{}) }, whole, whole},
		"reflected":                 {nil, func(e *experiment) { e.fill(Counters{Mask: Reflect}) }, whole, whole},
		"averages":                  {nil, func(e *experiment) { e.fill(Counters{}).fill(Counters{Average: 1, Mask: SignReversed}) }, whole, whole},
		"asymmetric echo":           {nil, func(e *experiment) { e.first = 10; e.fill(Counters{}) }, 22 * base, whole},
		"reflected asymmetric echo": {nil, func(e *experiment) { e.first = 10; e.fill(Counters{Mask: Reflect}) }, 22 * base, whole},
		"partial Fourier":           {nil, func(e *experiment) { e.centre = 4; e.Packets = e.fill(Counters{}).Packets[:12] }, 2 * base * 12, whole},
		"phase oversampling": {
			[]string{"sKSpace.dPhaseOversamplingForDialog=0.25"}, func(e *experiment) { e.lines, e.centre = 20, 10; e.fill(Counters{}) }, 2 * base * 20, 2 * base * 20,
		},
		"the scanner's transform, interpolated": {[]string{"sKSpace.uc2DInterpolation=0x1"}, func(e *experiment) {
			e.lines, e.centre, e.Derived = 18, 9, "<ParamLong.\"iPEFTLength\"> \n{\n <Visible> \"true\" 36 }"
			e.fill(Counters{})
		}, 2 * base * 18, 2 * base * 18},
		"narrow field of view": {
			[]string{"sSliceArray.asSlice[0].dPhaseFOV=120"}, func(e *experiment) { e.lines, e.centre = 12, 6; e.fill(Counters{}) }, 2 * base * 12, 2 * base * 12,
		},
		"other packets": {nil, func(e *experiment) {
			e.add(Counters{Mask: Feedback, Line: 8, Slice: 3})
			e.add(Counters{Mask: PhaseCorrection, Line: 8, Echo: 1})
			e.Packets = append(e.Packets, Packet{Counters: Counters{Mask: Sync}, Data: make([]complex64, 7)})
			e.fill(Counters{})
		}, whole, whole},
	} {
		for _, vb := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " VB ", vb), func(t *testing.T) {
				e := newExperiment(c.settings...)
				e.position = [3]float32{-10, 10, 10}
				c.measure(e)
				a := assemble(encode(vb, e.Measurement))
				s := Must(a.Scan(0, 0))
				at, value := brightest(a, 0, s, s.Coil(0, 1))
				wantAt(t, at, point)
				wantValue(t, value, 2*c.measured/math.Sqrt(c.grid))
				if a.Slices() != 1 || s.Contrasts != 1 || a.Warnings() != nil {
					t.Errorf("%d slices of %d contrasts, with warnings %v", a.Slices(), s.Contrasts, a.Warnings())
				}
			})
		}
	}
}

func TestTheThreePlanesOfALocalizerCross(t *testing.T) {
	e := newExperiment()
	for i, position := range [][3]float32{{0, 10, 10}, {20, 0, -20}, {-10, -30, 40}} {
		e.orientation, e.position = []orientation{axial, sagittal, coronal}[i], position
		e.fill(Counters{Slice: uint16(i)})
	}
	a := e.assemble()
	for slice := range 3 {
		s := Must(a.Scan(0, slice))
		at, _ := brightest(a, slice, s, s.Coil(0, 0))
		wantAt(t, at, point)
	}
}

func TestCountersBecomeAxes(t *testing.T) {
	e := newExperiment()
	places := []uint16{0, 2, 1} // of the slices, which are counted as they were excited
	for i := range uint16(24) {
		c := Counters{Echo: i % 2, Slice: i / 2 % 3, Phase: i / 6 % 2, Repetition: i / 12}
		e.position[2] = 6 * float32(places[c.Slice])
		e.fill(c)
	}
	a := e.assemble()
	if a.Repetitions() != 4 || a.Slices() != 3 {
		t.Fatalf("%d repetitions of %d slices", a.Repetitions(), a.Slices())
	}
	wantAt(t, a.Geometry().StepSlice, raw.Vector{0, 0, 6})
	for i := range uint16(24) {
		c := Counters{Echo: i % 2, Slice: i / 2 % 3, Phase: i / 6 % 2, Repetition: i / 12}
		s := Must(a.Scan(int(i/6), int(places[c.Slice])))
		at, value := brightest(a, int(places[c.Slice]), s, s.Coil(int(c.Echo), 0))
		wantAt(t, at, raw.Vector{point[0], point[1], 6 * float64(places[c.Slice])})
		wantValue(t, value, strength(c, 0)*base*math.Sqrt2)
	}
}

func TestFreeCountersAreNotAveraged(t *testing.T) {
	a := newExperiment().fill(Counters{}).fill(Counters{Free: [5]uint16{1: 1}}).assemble()
	s := Must(a.Scan(1, 0))
	_, value := brightest(a, 0, s, s.Coil(0, 0))
	wantValue(t, value, 33*base*math.Sqrt2)
	labelled := newExperiment()
	for line := range uint16(base) {
		labelled.add(Counters{Line: line, Free: [5]uint16{line % 4}})
	}
	if n := labelled.assemble().Repetitions(); n != 1 {
		t.Errorf("labels of lines made %d repetitions", n)
	}
}

func volume() *experiment {
	e := newExperiment("sKSpace.ucDimension=4", "sKSpace.lImagesPerSlab=8", "sKSpace.dSliceOversamplingForDialog=0.25", "sSliceArray.asSlice[0].dThickness=80")
	e.depth, e.orientation = 10, sagittal
	return e.fill(Counters{})
}

func TestAVolume(t *testing.T) {
	a := volume().assemble()
	var best raw.Vector
	most := 0.0
	for slice := range a.Slices() {
		s := Must(a.Scan(0, slice))
		if height, width := s.ImageSize(); height != 8 || width != base {
			t.Fatalf("a plane is %d×%d", height, width)
		}
		if at, value := brightest(a, slice, s, s.Coil(0, 0)); value > most {
			best, most = at, value
		}
	}
	wantAt(t, best, point)
	wantValue(t, most, math.Sqrt(2*base*base*10))
}

// accelerated has every other line, and the central six for reference.
func accelerated() *experiment {
	e := newExperiment("sPat.ucRefScanMode=0x2")
	for line := range uint16(base) {
		switch central := line >= 5 && line < 11; {
		case central && line%2 == 0:
			e.add(Counters{Line: line, Mask: Reference | ReferenceAndImage})
		case central:
			e.add(Counters{Line: line, Mask: Reference})
		case line%2 == 0:
			e.add(Counters{Line: line})
		}
	}
	return e
}

func rows(s *kspace.Scan, plane []complex64) (measured []int) {
	for y := range s.Height {
		if plane[y*s.Width+s.Width/2] != 0 {
			measured = append(measured, y)
		}
	}
	return measured
}

func TestReferenceLines(t *testing.T) {
	s := Must(accelerated().assemble().Scan(0, 0))
	if got := rows(s, s.Data); !slices.Equal(got, []int{0, 2, 4, 5, 6, 7, 8, 9, 10, 12, 14}) || s.Calibration != nil {
		t.Errorf("integrated: the rows are %v", got)
	}
	// A separate scan with its own centre, which leaves the middle of its lines off k = 0.
	e := newExperiment("sPat.ucRefScanMode=4")
	e.centre = 3
	for line := range uint16(8) {
		e.add(Counters{Line: line, Mask: Reference})
	}
	e.centre = base / 2
	for line := range uint16(base / 2) {
		e.add(Counters{Line: 2 * line})
	}
	s = Must(e.assemble().Scan(0, 0))
	if got, reference := rows(s, s.Data), rows(s, s.Calibration); len(got) != 8 || !slices.Equal(reference, []int{5, 6, 7, 8, 9, 10, 11, 12}) {
		t.Errorf("separate: the rows are %v, and the reference's %v", got, reference)
	}
	if i := 6*s.Width + 3; s.Calibration[i] != s.Data[i] {
		t.Errorf("the reference has %v where the image has %v", s.Calibration[i], s.Data[i])
	}
}

func noise(channels int, deviation float32) (packets []Packet) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 16 {
		p := Packet{Counters: Counters{Mask: Noise, Samples: 512, Coils: uint16(channels)}}
		for range 512 * channels {
			p.Data = append(p.Data, complex(deviation*float32(random.NormFloat64()), 0))
		}
		packets = append(packets, p)
	}
	return packets
}

func TestNoiseIsFoundAndScaled(t *testing.T) {
	adjustment := newExperiment(`tSequenceFileName="%AdjustSeq%/AdjCoilSens"`)
	adjustment.Packets = slices.Concat(noise(3, 100), noise(coils, 2))
	adjustment.fill(Counters{Slice: 5})
	own := newExperiment()
	own.Packets = noise(coils, 1)
	for want, e := range map[float64]*experiment{4 * 5.0 / 10: newExperiment(), 7680.0 / 512 / 10: own} {
		a := assemble(encode(false, adjustment.Measurement, newExperiment().Measurement, e.fill(Counters{}).Measurement))
		s, got := Must(a.Scan(0, 0)), 0.0
		for _, v := range s.Noise {
			got += math.Pow(cmplx.Abs(complex128(v)), 2) / float64(len(s.Noise))
		}
		if !(math.Abs(got/want-1) < 0.06) || a.Slices() != 1 {
			t.Errorf("%d slices, with a variance of %.3g, want %.3g", a.Slices(), got, want)
		}
	}
}

func TestRefusalsNameTheScan(t *testing.T) {
	for setting, want := range map[string]string{
		"sSpecPara.lVectorSize=16": "spectroscopy", "sSliceAcceleration.lMultiBandFactor=2": "multiband",
		"sKSpace.ucTrajectory=0x2": "radial", "sKSpace.lBaseResolution=99999": "limits",
	} {
		_, err := newExperiment(setting).fill(Counters{}).assemble().Scan(0, 0)
		WantError(t, err, want)
	}
	e := newExperiment(`tSequenceFileName="%CustomerSeq%\pulseq"`)
	e.centre = 0
	if _, err := e.fill(Counters{}).assemble().Scan(0, 0); !errors.Is(err, ErrNeedsSequence) {
		t.Errorf("a Pulseq scan without counters: %v", err)
	}
}

func TestATruncatedFileGivesWhatIsWholeOrAnError(t *testing.T) {
	e := newExperiment().fill(Counters{}).fill(Counters{Repetition: 1})
	for _, vb := range []bool{false, true} {
		file := encode(vb, e.Measurement)
		whole := Must(assemble(file).Scan(0, 0))
		for size := 0; size < len(file)-352; size += 997 {
			f, err := Parse(bytes.NewReader(file[:size]), int64(size))
			if err != nil {
				continue
			}
			wantText(t, f.Warnings, "cut short")
			if a := raw.Assemble(f.Measurement); len(f.Readouts) >= base && !slices.Equal(Must(a.Scan(0, 0)).Data, whole.Data) {
				t.Errorf("%d bytes: the first repetition changed", size)
			}
		}
	}
	file := encode(false, newExperiment().fill(Counters{}).Measurement, e.Measurement)
	_, err := Parse(bytes.NewReader(file[:30000]), 30000) // within the adjustment, which must not pass for the image
	WantError(t, err, "ends within the protocol")
}

func TestNothingNamesThePatient(t *testing.T) {
	a := accelerated().assemble()
	if text := fmt.Sprint(a.Summary(), a.Notes(), a.Warnings()); strings.Contains(text, "Phantom") {
		t.Errorf("the patient's name is in %s", text)
	}
}

// The fuzzer's input is a list of edits, which it mutates far faster than a file.
func FuzzParse(f *testing.F) {
	adjustment := Measurement{Settings: newExperiment().Settings, Packets: noise(coils, 1)[:1]}
	files := [][]byte{encode(true, accelerated().Measurement), encode(false, adjustment, accelerated().Measurement), encode(false, volume().Measurement)}
	places := make([][]int, len(files)) // in and after the bytes that are not padding
	for i, file := range files {
		for at := 1; at < min(len(file), 1<<16); at++ {
			if file[at] != 0 || file[at-1] != 0 {
				places[i] = append(places[i], at)
			}
		}
		f.Add(uint8(i), []byte{})
		f.Add(uint8(i), []byte{0, 1, '9', 40, 2, 1, 90, 0, 0x80})
	}
	f.Fuzz(func(_ *testing.T, which uint8, edits []byte) {
		i := int(which) % len(files)
		file := bytes.Clone(files[i])
		for ; len(edits) >= 3; edits = edits[3:] {
			file[places[i][int(le.Uint16(edits))%len(places[i])]] = edits[2]
		}
		if parsed, err := Parse(bytes.NewReader(file), int64(len(file))); err == nil {
			a := raw.Assemble(parsed.Measurement)
			_, _ = a.Scan(0, 0)
			_, _ = a.Scan(a.Repetitions()-1, a.Slices()-1)
		}
	})
}
