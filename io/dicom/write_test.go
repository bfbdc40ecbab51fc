package dicom

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/imagetest"
	"github.com/jointmri/jointmri/io/nifti"
)

func oblique(frames, slices int) array.Volume {
	return array.Volume{Frames: frames, Slices: slices, Height: 5, Width: 7, Geometry: &array.Geometry{
		StepX: [3]float64{1. / 3, 2. / 3, 2. / 3}, StepY: [3]float64{1, 0.5, -1}, StepSlice: [3]float64{-2, 2, -1},
		Origin: [3]float64{-110.123456789, 20, 1e-17}, Thickness: 2,
	}}
}

// writtenSeries holds the pattern times gain, with a peak that stores it exactly.
func writtenSeries(t *testing.T, shape array.Volume, gain float64) fstest.MapFS {
	s, err := NewSeries(shape, float32(gain*255))
	imagetest.Check(t, err)
	files, ramp, pixels := fstest.MapFS{}, imagetest.Ramp(gain), make([]float32, shape.Height*shape.Width)
	for frame := range shape.Frames {
		for slice := range shape.Slices {
			var file bytes.Buffer
			ramp(pixels)
			imagetest.Check(t, s.Write(&file, frame, slice, pixels))
			files[fmt.Sprintf("%d-%d.dcm", frame, slice)] = &fstest.MapFile{Data: file.Bytes()}
		}
	}
	return files
}

var gains = []float64{0, 1e-9 / 255, 1, 1e18 / 255}

func TestRoundTripAtAnyScale(t *testing.T) {
	shape := oblique(2, 3)
	g := shape.Geometry
	for _, gain := range gains {
		// Every other volume runs against its normal.
		g.StepSlice = [3]float64{-g.StepSlice[0], -g.StepSlice[1], -g.StepSlice[2]}
		folder, err := ReadSeries(writtenSeries(t, shape, gain))
		imagetest.Check(t, err)
		want := imagetest.Expected{Shape: [4]int{2, 3, 5, 7}, Gain: gain, Geometry: &[4][3]float64{g.StepX, g.StepY, g.StepSlice, g.Origin}}
		if d := want.Compare(folder.Volume); d != "" || folder.Volume.Geometry.Thickness != 2 {
			t.Errorf("gain %g: %s; thickness %g", gain, d, folder.Volume.Geometry.Thickness)
		}
	}
}

func TestUIDsAreNew(t *testing.T) {
	seen := map[string]int{}
	for range 2 {
		for _, file := range writtenSeries(t, oblique(1, 3), 1) {
			f, err := parse(bytes.NewReader(file.Data), int64(len(file.Data)))
			imagetest.Check(t, err)
			seen[f.top[tagSeriesUID]]++
			seen[f.top[tagInstanceUID]]++
		}
	}
	if len(seen) != 2+6 {
		t.Errorf("got %v, want 2 series and 6 images", seen)
	}
}

func TestValidatorsAcceptOutput(t *testing.T) {
	for i, gain := range gains {
		shape := oblique(4, 2)
		shape.Annotation = array.Annotation{Repetitions: 1 + i%2, Echoes: 1 + i/2, FrameStep: 2, FrameUnit: array.Seconds}
		folder := t.TempDir()
		imagetest.Check(t, os.CopyFS(folder, writtenSeries(t, shape, gain)))
		paths, _ := filepath.Glob(filepath.Join(folder, "*"))
		for tool, files := range map[string][]string{"dciodvfy": paths[7:], "dcentvfy": paths} {
			out, err := exec.CommandContext(t.Context(), testenv.Tool(t, tool), files...).CombinedOutput()
			if err != nil || bytes.Contains(out, []byte("Error")) || tool == "dciodvfy" && !bytes.Contains(out, []byte("MRImage")) {
				t.Errorf("gain %g: %s: %v\n%s", gain, tool, err, out)
			}
		}
	}
}

// Each voxel's DICOM position must lead, through NIfTI's affine, to a voxel of the same value.
func TestSameVoxelsAsNIfTI(t *testing.T) {
	const script = `import sys, glob, numpy as np, nibabel, pydicom
image = nibabel.load(sys.argv[1])
volume, to_index, matched = image.get_fdata(), np.linalg.inv(image.get_sform()), 0
for d in map(pydicom.dcmread, glob.glob(sys.argv[2] + "/*.dcm")):
    assert d.ImageType[0] == "DERIVED" and "NOT FOR DIAGNOSIS" in d.ImageComments
    values = d.pixel_array * d.RealWorldValueMappingSequence[0].RealWorldValueSlope
    along_row, along_column = np.reshape(d.ImageOrientationPatient, (2, 3))
    for (y, x), value in np.ndenumerate(values):
        lps = np.array(d.ImagePositionPatient) + x * d.PixelSpacing[1] * along_row + y * d.PixelSpacing[0] * along_column
        index = (to_index @ [-lps[0], -lps[1], lps[2], 1])[:3]
        assert abs(index - index.round()).max() < 1e-3 and index.min() > -0.5
        matched += abs(value - volume[(*index.round().astype(int), d.EchoNumbers - 1)]) < 1e-6 * volume.max()
print(matched)`
	python := testenv.Python(t, "nibabel", "pydicom")
	leftHanded, unplaced := oblique(2, 3), oblique(2, 3)
	leftHanded.Geometry.StepSlice, unplaced.Geometry = [3]float64{2, -2, 1}, nil
	for i, shape := range []array.Volume{oblique(2, 3), leftHanded, unplaced} {
		folder, gain := t.TempDir(), gains[i+1]
		imagetest.Check(t, os.CopyFS(folder, writtenSeries(t, shape, gain)))
		var volume bytes.Buffer
		ramp := imagetest.Ramp(gain)
		imagetest.Check(t, nifti.Write(&volume, shape, func(_, _ int, dst []float32) error { ramp(dst); return nil }))
		if got := testenv.Run(t, python, "-c", script, imagetest.Save(t, "a.nii", volume.Bytes()), folder); strings.TrimSpace(got) != "210" {
			t.Errorf("shape %d: %s of 210 voxels match", i, got)
		}
	}
}

func TestWriteErrors(t *testing.T) {
	_, err := NewSeries(oblique(1, 1), float32(math.NaN()))
	imagetest.WantError(t, err, "finite")
	sheared := oblique(1, 1)
	sheared.Geometry.StepY[0] = 2
	_, err = NewSeries(sheared, 1)
	imagetest.WantError(t, err, "right angles")
	s, err := NewSeries(oblique(1, 1), 1)
	imagetest.Check(t, err)
	imagetest.WantError(t, s.Write(io.Discard, 0, 1, make([]float32, 35)), "not in a series")
	imagetest.WantError(t, s.Write(io.Discard, 0, 0, make([]float32, 34)), "34 pixels")
}

func TestDCMTKShowsAnImageOfAnyScale(t *testing.T) {
	tool := testenv.Tool(t, "dcm2pnm")
	const side = 16
	for _, peak := range []float32{1e-30, 6e-6, 1, 254, 255, 4000, 1e9, 3e9, 1e30} {
		s, err := NewSeries(array.Volume{Frames: 1, Slices: 1, Height: side, Width: side}, peak)
		imagetest.Check(t, err)
		ramp := make([]float32, side*side)
		for i := range ramp {
			ramp[i] = peak * float32(i) / 255
		}
		var file bytes.Buffer
		imagetest.Check(t, s.Write(&file, 0, 0, ramp))
		path := imagetest.Save(t, "a.dcm", file.Bytes())
		for _, window := range [][]string{{"+Wm"}, {"+Wi", "1"}} {
			picture := testenv.Run(t, tool, append(window, "+op", path)...)
			for i, grey := range []byte(picture[len(picture)-len(ramp):]) {
				if off := int(grey) - i; off < -2 || off > 2 {
					t.Fatalf("peak %g with %v: pixel %d is %d", peak, window, i, grey)
				}
			}
		}
		f, err := parse(bytes.NewReader(file.Bytes()), int64(file.Len()))
		imagetest.Check(t, err)
		if shown := decimal(f.top[tagSlope]) * math.MaxUint16; peak >= 255 && peak <= 1e9 && math.Abs(shown/float64(peak)-1) > 1e-6 {
			t.Errorf("a peak of %g needs no other scale, and became %g", peak, shown)
		}
	}
}
