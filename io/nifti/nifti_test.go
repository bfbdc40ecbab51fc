package nifti

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/imagetest"
	"github.com/jointmri/jointmri/io/internal/patient"
)

const fixtures = "../../testdata/images/nifti"

// read gives the real part of a complex file.
var read imagetest.Reader = func(r io.ReaderAt, size int64) (*array.Volume, error) {
	f, err := Open(r, size)
	if err != nil {
		return nil, err
	}
	if !f.Header().Kind.IsComplex() {
		return f.Volume()
	}
	v, voxels := f.Shape(), make([]complex64, f.count)
	err = f.ReadAt(voxels, 0)
	for _, z := range voxels {
		v.Pixels = append(v.Pixels, real(z))
	}
	return &v, err
}

func TestFixtures(t *testing.T) { read.CheckFixtures(t, fixtures, Sniff) }

func TestReadAt(t *testing.T) {
	all := imagetest.Fixtures(t, fixtures)
	for name, kind := range map[string]array.Kind{"c8.nii.gz": array.Complex, "c16-big-endian.nii.gz": array.Complex, "u1.nii": array.Integer, "scaled.nii": array.Real} {
		data, want := imagetest.Load(t, fixtures, name), all[name]
		f, err := Open(bytes.NewReader(data), int64(len(data)))
		imagetest.Check(t, err)
		if h := f.Header(); h.Kind != kind || !h.ColumnMajor || [4]int(h.Shape) != [4]int{7, 5, 3, 2} {
			t.Errorf("%s: header %+v", name, h)
		}
		got := make([]complex64, 10)
		for _, offset := range []int{200, 3, 100} {
			imagetest.Check(t, f.ReadAt(got, int64(offset)))
			for i, z := range got {
				if p := float64(imagetest.Pattern(offset + i)); complex128(z) != complex(want.Gain*p+want.Offset, want.Imaginary*p) {
					t.Fatalf("%s: voxel %d is %v", name, offset+i, z)
				}
			}
		}
		imagetest.WantError(t, f.ReadAt(got, 201), "outside")
	}
}

// nibabelView is what nibabel makes of a file, with geometry in DICOM's coordinates.
type nibabelView struct {
	Pixels        []float64
	Affine, Qform [4][3]float64
}

func askNibabel(t *testing.T, paths ...string) (views []nibabelView) {
	const script = `import sys, json, nibabel
lps = lambda affine: (affine[:3].T * [-1, -1, 1]).tolist()
print(json.dumps([{"pixels": m.get_fdata().ravel("F").tolist(), "affine": lps(m.affine), "qform": lps(m.get_qform())}
                  for m in map(nibabel.load, sys.argv[1:])]))`
	out := testenv.Run(t, testenv.Python(t, "nibabel"), append([]string{"-c", script}, paths...)...)
	imagetest.Check(t, json.Unmarshal([]byte(out), &views))
	return views
}

func compare(t *testing.T, path string, want nibabelView) {
	t.Helper()
	v, err := read.Bytes(imagetest.Load(t, path))
	imagetest.Check(t, err)
	if len(v.Pixels) != len(want.Pixels) || imagetest.Distance(v.Geometry, want.Affine) > 1e-4 {
		t.Fatalf("%s: %d pixels at %+v, want %d at %v", path, len(v.Pixels), v.Geometry, len(want.Pixels), want.Affine)
	}
	for i, got := range v.Pixels {
		if math.Abs(float64(got)-want.Pixels[i]) > 1e-7*math.Abs(want.Pixels[i]) {
			t.Fatalf("%s: pixel %d is %g, want %g", path, i, got, want.Pixels[i])
		}
	}
}

func TestPublicFilesMatchNibabel(t *testing.T) {
	paths, _ := filepath.Glob(testenv.Data(t, "nifti", "*"))
	if len(paths) == 0 {
		t.Fatal("no files")
	}
	for i, view := range askNibabel(t, paths...) {
		compare(t, paths[i], view)
	}
}

type writer func(io.Writer, array.Volume, func(int, int, []float32) error) error

func written(t *testing.T, write writer, shape array.Volume, gain float64) []byte {
	var file bytes.Buffer
	ramp, calls := imagetest.Ramp(gain), 0
	imagetest.Check(t, write(&file, shape, func(frame, slice int, dst []float32) error {
		if frame*shape.Slices+slice != calls {
			t.Errorf("call %d is for frame %d, slice %d", calls, frame, slice)
		}
		calls++
		ramp(dst)
		return nil
	}))
	return file.Bytes()
}

// positions returns half turns, which strain a quaternion, and then random frames of either hand.
func positions() (all [][4][3]float64) {
	random := rand.New(rand.NewPCG(1, 2))
	turns := []r3.Rotation{r3.NewRotation(0, r3.Vec{X: 1})}
	for _, axis := range []r3.Vec{{X: 1}, {Y: 1}, {Z: 1}, {X: 1, Y: 1}} {
		turns = append(turns, r3.NewRotation(math.Pi, axis))
	}
	for range 20 {
		turns = append(turns, r3.NewRotation(7*random.Float64(), r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}))
	}
	for i, turn := range turns {
		step := func(v r3.Vec) [3]float64 { return patient.Coordinates(turn.Rotate(v)) }
		all = append(all, [4][3]float64{step(r3.Vec{X: 0.5}), step(r3.Vec{Y: 0.75}), step(r3.Vec{Z: float64(3 - i%2*6)}), {10, -20, 30}})
	}
	return all
}

func placed(g [4][3]float64) array.Volume {
	return array.Volume{Frames: 2, Slices: 3, Height: 5, Width: 7, Geometry: &array.Geometry{StepX: g[0], StepY: g[1], StepSlice: g[2], Origin: g[3]}}
}

func TestRoundTripThroughEitherForm(t *testing.T) {
	for _, g := range positions() {
		file := written(t, Write, placed(g), -1e18)
		for _, form := range []string{"sform", "qform"} {
			v, err := read.Bytes(file)
			imagetest.Check(t, err)
			if d := (imagetest.Expected{Shape: [4]int{2, 3, 5, 7}, Gain: -1e18, Geometry: &g}).Compare(v); d != "" {
				t.Errorf("%s: %s", form, d)
			}
			file[254] = 0 // sform_code
		}
	}
}

func TestNibabelReadsOutput(t *testing.T) {
	var paths []string
	for _, g := range positions() {
		paths = append(paths, imagetest.Save(t, "a.nii.gz", written(t, WriteGzip, placed(g), 1e-9)))
	}
	for i, view := range askNibabel(t, paths...) {
		compare(t, paths[i], view)
		// nibabel does not round a quaternion near a half turn.
		if g := placed(positions()[i]).Geometry; imagetest.Distance(g, view.Affine) > 1e-5 || imagetest.Distance(g, view.Qform) > 2e-3 {
			t.Errorf("wrote %+v, and nibabel has sform %v and qform %v", g, view.Affine, view.Qform)
		}
	}
}

func TestShearHasNoQform(t *testing.T) {
	h, _, err := parseHeader(written(t, Write, placed([4][3]float64{{1, 0, 0}, {0, 1, 0}, {0, 1, 2}}), 1))
	if err != nil || h.QformCode != 0 || h.SformCode != 1 {
		t.Errorf("qform_code %d, sform_code %d, error %v", h.QformCode, h.SformCode, err)
	}
}

func TestWriteErrors(t *testing.T) {
	imagetest.WantError(t, Write(io.Discard, placed([4][3]float64{{1, 0, 0}, {2, 0, 0}, {0, 0, 1}}), nil), "geometry")
	imagetest.WantError(t, Write(io.Discard, array.Volume{Frames: 1, Slices: 40000, Height: 1, Width: 1}, nil), "32767")
	imagetest.WantError(t, Write(io.Discard, array.Volume{}, nil), "empty")
}

func gzipped(t *testing.T, data []byte) []byte {
	var file bytes.Buffer
	stream, _ := gzip.NewWriterLevel(&file, gzip.NoCompression)
	_, err := stream.Write(data)
	imagetest.Check(t, err)
	imagetest.Check(t, stream.Close())
	return file.Bytes()
}

func TestBadFilesAreRefused(t *testing.T) {
	huge, err := encodeHeader(array.Volume{Frames: 1, Slices: 1024, Height: 512, Width: 512})
	imagetest.Check(t, err)
	read.Refuses(t, huge, "cut short")
	read.Refuses(t, gzipped(t, huge), "cut short")
	// A gibibyte of zeros deflates to this much.
	read.Refuses(t, append(gzipped(t, huge), make([]byte, 1<<20)...), "gunzip")

	sound := imagetest.Load(t, fixtures, "u1.nii")
	flipped := gzipped(t, sound)
	flipped[len(flipped)-30] ^= 1
	read.Refuses(t, flipped, "checksum")
	for _, c := range []struct {
		at    int
		value uint16
		part  string
	}{{40, 9, "9 axes"}, {42, 0, "empty"}, {42, 0xffff, "negative"}, {70, 1536, "datatype 1536"}, {110, 0x7fc0, "cut short"}, {118, 0x7fc0, "scl_inter"}} {
		data := bytes.Clone(sound)
		binary.LittleEndian.PutUint16(data[c.at:], c.value)
		read.Refuses(t, data, c.part)
	}
}

func FuzzRead(f *testing.F) {
	var extended bytes.Buffer
	shape := array.Volume{Frames: 2, Slices: 1, Height: 2, Width: 2, Metadata: &array.Metadata{EchoTimes: []float64{0.01, 0.02}}}
	imagetest.Check(f, Write(&extended, shape, func(int, int, []float32) error { return nil }))
	f.Add(extended.Bytes())
	read.Fuzz(f, fixtures+"/*.nii*")
}
