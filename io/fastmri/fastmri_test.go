package fastmri

import (
	"bytes"
	"testing"

	"github.com/jointmri/jointmri/io/array"
	. "github.com/jointmri/jointmri/io/internal/hdf5/hdf5test"
)

const testdata = "../../testdata/fastmri"

func TestScans(t *testing.T) {
	for _, c := range []struct {
		name                 string
		coils, height, width int
		keeps                func(y, x int) bool // nil without a mask
	}{
		{"multi-coil", 2, 4, 5, func(_, x int) bool { return x == 2 || x == 3 }},
		{"single-coil", 1, 6, 6, nil},
		{"bare", 2, 8, 6, nil},
		{"row-mask", 2, 8, 6, func(y, _ int) bool { return y%2 == 0 }},
		{"plane-mask", 2, 8, 6, func(y, x int) bool { return y == x }},
	} {
		f := Must(Open(Load(testdata, c.name+".h5")))
		s := Must(f.Scan(2))
		if height, width := s.ImageSize(); f.Slices() != 3 || s.Coils != c.coils || height != c.height || width != c.width || (s.Mask == nil) != (c.keeps == nil) {
			t.Fatalf("%s: %d slices of %d coils and %d×%d, mask %v", c.name, f.Slices(), s.Coils, height, width, s.Mask)
		}
		for i, got := range s.Data {
			y, x := i/6%8, i%6
			measured := x > 0 && x < 5 && (c.keeps == nil || c.keeps(y, x))
			var want complex64
			if measured {
				want = complex(float32(2*len(s.Data)+i+1), -1)
			}
			if got != want || s.Mask != nil && s.Mask[i%48] != measured {
				t.Fatalf("%s: element %d is %v, want %v, or its mask is wrong", c.name, i, got, want)
			}
		}
		_, err := f.Scan(3)
		WantError(t, err, "no slice 3")
	}
}

// fastMRI's center_crop starts at (N − n) // 2.
func TestCrop(t *testing.T) {
	for name, want := range map[string][4]int{"multi-coil": {2, 0, 4, 5}, "single-coil": {1, 0, 6, 6}, "own-image": {1, 1, 5, 3}, "bare": {0, 0, 8, 6}} {
		s := Must(Must(Open(Load(testdata, name+".h5"))).Scan(0))
		height, width := s.ImageSize()
		if top, left := s.CropCorner(height, width); [4]int{top, left, height, width} != want {
			t.Errorf("%s: %d×%d pixels from (%d, %d) on, want top, left, height and width %v", name, height, width, top, left, want)
		}
	}
}

func TestGeometry(t *testing.T) {
	want := array.Geometry{Origin: [3]float64{-6, -4, -3}, StepX: [3]float64{3, 0, 0}, StepY: [3]float64{0, 2, 0}, StepSlice: [3]float64{0, 0, 3}, Space: array.UnknownSpace}
	if got := Must(Open(Load(testdata, "multi-coil.h5"))).Geometry(); *got != want {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := Must(Open(Load(testdata, "bare.h5"))).Geometry(); got != nil {
		t.Errorf("without a header, got %v", got)
	}
}

func TestDetect(t *testing.T) {
	for name, want := range map[string]bool{
		"multi-coil.h5": true, "single-coil.h5": true, "bare.h5": true, "wrong-header.h5": true,
		"bare-three-axes.h5": false, "../ismrmrd/scanner.h5": false, "generate.py": false,
	} {
		if Detect(Load(testdata, name)) != want {
			t.Errorf("Detect(%s) is not %v", name, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for name, want := range map[string]string{"wrong-mask.h5": "does not fit k-space of 8×6", "wrong-header.h5": "header cannot be parsed"} {
		_, err := Open(Load(testdata, name))
		WantError(t, err, want)
	}
}

func FuzzOpen(f *testing.F) {
	FuzzEdits(f, testdata, func(r *bytes.Reader, size int64) {
		Detect(r, size)
		if file, err := Open(r, size); err == nil {
			_, _ = file.Scan(file.Slices() - 1)
		}
	})
}
