package ismrmrd

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/io/internal/hdf5"
	. "github.com/jointmri/jointmri/io/internal/hdf5/hdf5test"
	"github.com/jointmri/jointmri/kspace"
)

const testdata = "../../testdata/ismrmrd"

func open(name string) *File { return Must(Open(Load(testdata, name+".h5"))) }

func readArray(h *hdf5.File, name string) ([]complex64, []int) {
	d := Must(h.Dataset(name))
	values := make([]complex64, d.Len())
	if err := Must(d.Source()).ReadAt(values, 0); err != nil {
		panic(err)
	}
	return values, d.Shape
}

// coilImages transforms k-space on a scan's grid, and crops it as the scan asks.
func coilImages(s *kspace.Scan, data []complex64) (cropped []complex64) {
	images := slices.Clone(data)
	if err := fft.Inverse(images, []int{len(data) / (s.Height * s.Width), s.Height, s.Width}, 1, 2); err != nil {
		panic(err)
	}
	height, width := s.ImageSize()
	for image := range slices.Chunk(images, s.Height*s.Width) {
		for y := range height {
			cropped = append(cropped, image[(y+s.Height/2-height/2)*s.Width+s.Width/2-width/2:][:width]...)
		}
	}
	return cropped
}

func power(values []complex64) (mean float64) {
	for _, v := range values {
		mean += math.Pow(cmplx.Abs(complex128(v)), 2) / float64(len(values))
	}
	return mean
}

func relativeError(got, want []complex64) float64 {
	if len(got) != len(want) {
		return math.Inf(1)
	}
	difference := slices.Clone(got)
	for i := range difference {
		difference[i] -= want[i]
	}
	return math.Sqrt(power(difference) / power(want))
}

type vector = [3]float64

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*max(a, b) }

func wantNote(t *testing.T, f *File, text string) {
	t.Helper()
	if !strings.Contains(strings.Join(f.Notes(), "\n"), text) {
		t.Errorf("no note has %q: %q", text, f.Notes())
	}
}

func TestImagesAndGeometryMatchTheTruth(t *testing.T) {
	for name, note := range map[string]string{
		"scanner":               "navigator acquisitions are left out: 1",
		"asymmetric-echo":       "11 samples in an encoded matrix of 16",
		"stack":                 "order of their positions",
		"separate-calibration":  "nearest earlier one",
		"embedded-calibration":  "",
		"second-encoding":       "only encoding 0 is read",
		"integer-zero":          "",
		"volume":                "3-D encoded",
		"finer":                 "phase axis is zero-padded from 6 to 12",
		"coarser":               "cut from 6 to its central 3",
		"unstated-oversampling": "oversampled 2 times",
		"removed-oversampling":  "already removed",
		"unset-centres":         "",
	} {
		t.Run(name, func(t *testing.T) {
			f, h := open(name), Must(hdf5.Open(Load(testdata, name+".h5")))
			if wantNote(t, f, note); note == "" && f.Notes() != nil {
				t.Errorf("an ordinary file has the notes %q", f.Notes())
			}
			truth, shape := readArray(h, "truth")
			var got []complex64
			for i := range f.Repetitions() * f.Slices() {
				s := Must(f.Scan(i/f.Slices(), i%f.Slices()))
				height, width := s.ImageSize()
				if size := []int{f.Repetitions(), f.Slices(), s.Contrasts, s.Coils, height, width}; !slices.Equal(size, shape) {
					t.Fatalf("the shape is %v, want %v", size, shape)
				}
				for j, v := range s.Data {
					if measured := s.Mask[j%len(s.Mask)]; measured != (v != 0) && name != "integer-zero" {
						t.Fatalf("sample %d is %v, but its mask is %v", j, v, measured)
					}
				}
				got = append(got, coilImages(s, s.Data)...)
			}
			if e := relativeError(got, truth); !(e < 1e-5) {
				t.Errorf("the images are off by %g", e)
			}
			g, corners := f.Geometry(), Must(Must(h.Dataset("corners")).Floats())
			for i, step := range []vector{{}, g.StepX, g.StepY, g.StepSlice} {
				for j, want := range corners[3*i:][:3] {
					if at := g.Origin[j] + float64([]int{1, shape[5], shape[4], shape[1]}[i]-1)*step[j]; !(math.Abs(at-want) < 5e-4) {
						t.Errorf("coordinate %d of corner %d is %v, want %v", j, i, at, want)
					}
				}
			}
		})
	}
}

func TestAZeroIsStillMeasured(t *testing.T) {
	if s := Must(open("integer-zero").Scan(0, 0)); !s.Mask[5*16] || s.Data[5*16] != 0 || s.Mask[4*16] {
		t.Errorf("the mask is %v", s.Mask)
	}
}

func TestNoiseIsOnTheScaleOfTheData(t *testing.T) {
	// Both noise scans have a variance of 2.
	for name, want := range map[string]float64{
		"scanner": 2 * 4 / 2,     // a quarter of the dwell time, and two averages
		"volume":  2 * 12 / 16.0, // an asymmetric echo, spread over the whole readout
	} {
		if got := power(Must(open(name).Scan(0, 0)).Noise); !near(got, want, 0.12) {
			t.Errorf("%s: the variance is %.3g, want %.3g", name, got, want)
		}
	}
}

func TestSeparateCalibrationIsCentredAndShared(t *testing.T) {
	f := open("separate-calibration")
	for repetition := range 2 {
		s := Must(f.Scan(repetition, 0))
		for i, got := range s.Calibration {
			var want complex64
			if y, x := i/16%6, i%16; y >= 2 && y <= 4 && x >= 4 && x < 12 {
				want = complex(float32(y-1), 0)
			}
			if got != want {
				t.Fatalf("sample %d is %v, want %v", i, got, want)
			}
		}
		if len(s.Calibration) != len(s.Data) {
			t.Errorf("repetition %d has %d calibration samples", repetition, len(s.Calibration))
		}
	}
	if s := Must(open("embedded-calibration").Scan(0, 0)); s.Calibration != nil {
		t.Error("embedded lines became a separate scan")
	}
}

func TestSlabsWithAReferenceEncoding(t *testing.T) {
	f := open("reference-encoding")
	if wantNote(t, f, "2 slabs"); f.Slices() != 16 {
		t.Fatalf("%d slices", f.Slices())
	}
	for _, slice := range []int{0, 15, 7, 8} {
		// Each readout is a spike at its centre, and so is constant along x.
		s, level := Must(f.Scan(0, slice)), float32(1+slice/8)
		data, calibration := make([]complex64, 24), make([]complex64, 24)
		for row := range 4 {
			data[6*row+2], calibration[6*row+3] = complex(0, level), complex(level, 0)
		}
		if e := relativeError(s.Data, data) + relativeError(s.Calibration, calibration); !(e < 1e-5) {
			t.Errorf("slice %d is off by %g", slice, e)
		}
	}
}

func TestAnUnevenStackKeepsOnlyItsVoxelSize(t *testing.T) {
	f := open("uneven-stack")
	wantNote(t, f, "not one evenly spaced stack")
	if g := f.Geometry(); g.StepX != (vector{10, 0, 0}) || g.StepY != (vector{0, 8, 0}) || g.StepSlice != (vector{0, 0, 5}) {
		t.Errorf("the geometry is %v", g)
	}
}

func TestTrajectoryUnits(t *testing.T) {
	for name, unit := range map[string]string{
		"cycles": "cycles per field of view", "normalised": "cycles per pixel", "radians": "radians per pixel", "per-metre": "cycles per metre",
	} {
		f := open("radial-" + name)
		wantNote(t, f, "is read as "+unit)
		s := Must(f.Scan(0, 0))
		if s.Height != 8 || s.Width != 16 || s.CropWidth != 8 || s.Samples() != 60 {
			t.Fatalf("%s: %d samples for %d×%d, cropped to a width of %d", name, s.Samples(), s.Height, s.Width, s.CropWidth)
		}
		for i, p := range s.Trajectory {
			spoke, sample := i/15, i%15
			want := cmplx.Rect(float64(sample-8)/16, float64(spoke)*math.Pi/4)
			if cmplx.Abs(complex(float64(p.X)/16, float64(p.Y)/8)-want) > 1e-6 || s.Coil(0, 1)[i] != complex(float32(16*spoke+sample), 100) {
				t.Fatalf("%s: sample %d is %v at %v", name, i, s.Coil(0, 1)[i], p)
			}
		}
	}
}

func TestRefusedFilesStillOpen(t *testing.T) {
	for name, want := range map[string]string{
		"units": "no known units", "kooshball": "3-D non-Cartesian", "coils": "2 coils and others 3",
		"count": "says 12 complex samples", "lines": "span 41", "vast": "more than 128 times",
	} {
		f := open("refused-" + name)
		_, err := f.Scan(0, 0)
		if WantError(t, err, want); f.Summary().Coils != 2 {
			t.Errorf("%s: the summary is %v", name, f.Summary())
		}
	}
	_, err := open("stack").Scan(4, 0)
	WantError(t, err, "no repetition 4")
	_, err = open("stack").Scan(0, -1)
	WantError(t, err, "no slice -1")
}

func TestSummary(t *testing.T) {
	f := open("scanner")
	want := Summary{
		Trajectory: "cartesian", Encoded: Space{Matrix: [3]int{16, 9, 1}, FieldOfView: [3]float64{160, 72, 5}}, Recon: Space{Matrix: [3]int{8, 6, 1}, FieldOfView: [3]float64{80, 48, 5}},
		Encodings: 1, Acquisitions: 21, NoiseAcquisitions: 4, SkippedAcquisitions: 3, Coils: 2, Samples: 19,
		Slices: 1, Contrasts: 1, Averages: 2, Repetitions: 1, Phases: 1, Sets: 1,
	}
	if f.Summary() != want {
		t.Errorf("got\n%v\nwant\n%v", f.Summary(), want)
	}
	if got, want := f.Summary().String(), f.assembly.Summary().String(); got != want {
		t.Errorf("got\n%v\nwant\n%v", got, want)
	}
	if text := fmt.Sprint(f.Summary(), f.Notes(), string(Must(json.Marshal(f.Summary())))); strings.Contains(text, "Phant") {
		t.Errorf("the patient's name is in %s", text)
	}
	if got := open("stack").RepetitionName(2); got != "repetition 1, set 0" {
		t.Errorf("the third repetition is named %q", got)
	}
}

func TestDetect(t *testing.T) {
	for name, want := range map[string]bool{"scanner.h5": true, "../fastmri/multi-coil.h5": false, "../hdf5/groups-latest.h5": false, "generate.py": false} {
		if Detect(Load(testdata, name)) != want {
			t.Errorf("Detect(%s) is not %v", name, want)
		}
	}
}

func TestFilesOfOtherWriters(t *testing.T) {
	koma := Must(Open(Load(testenv.Data(t, "ismrmrd", "Koma_signal.mrd"))))
	_, err := koma.Scan(0, 0)
	if WantError(t, err, "28457×498×1"); koma.Summary().Acquisitions != 2345 || koma.Summary().Samples != 100 {
		t.Errorf("the summary is %v", koma.Summary())
	}
	spiral := Must(Open(Load(testenv.Data(t, "ismrmrd", "signals_spiralout_clean_slc30.h5"))))
	wantNote(t, spiral, "cycles per field of view")
	if s := Must(spiral.Scan(0, 0)); s.Samples() != 15*4940 || s.Width != 220 || s.Trajectory[4939] != (kspace.Point{X: 101.399445, Y: 42.46227}) {
		t.Errorf("%d samples for a width of %d; the first arm ends at %v", s.Samples(), s.Width, s.Trajectory[4939])
	}
}
