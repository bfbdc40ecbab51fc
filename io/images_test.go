package io_test

import (
	"encoding/binary"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/internal/imagetest"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

const (
	imageFixtures = "../testdata/images/"
	registered    = imageFixtures + "nifti/registered.nii"
)

func convertImage(t *testing.T, in, name string) (out string, notes []string) {
	out = filepath.Join(t.TempDir(), name)
	return out, must(mriio.Convert(t.Context(), in, out, mriio.Options{}))(t)
}

func TestNIfTIKeepsItsSpacesAndTiming(t *testing.T) {
	out, notes := convertImage(t, registered, "out.nii")
	wantNote(t, notes, "intent code 5")
	wantNote(t, notes, "NaN")
	got, want := imagetest.Load(t, out), imagetest.Load(t, registered)
	for field, at := range map[string][2]int{"pixdim[1:5]": {80, 96}, "xyzt_units": {123, 124}, "toffset": {136, 140}, "codes": {252, 256}, "sform": {280, 328}} {
		if string(got[at[0]:at[1]]) != string(want[at[0]:at[1]]) {
			t.Errorf("%s is %x, want %x", field, got[at[0]:at[1]], want[at[0]:at[1]])
		}
	}
	_, notes = convertImage(t, registered, "out.dcm")
	wantNote(t, notes, "MNI")
	const script = `import sys, nibabel, numpy as np
a, b = map(nibabel.load, sys.argv[1:])
assert np.allclose(a.get_qform(), b.get_qform(), atol=1e-5) and np.array_equal(np.nan_to_num(a.get_fdata()), b.get_fdata())`
	testenv.Run(t, testenv.Python(t, "nibabel"), "-c", script, registered, out)
}

func TestNaNOutsideAMaskIsZero(t *testing.T) {
	stack := must(mriio.ReadStack(registered, mriio.Options{}))(t)
	wantNote(t, stack.Notes, "NaN")
	for i, got := range stack.Images[0].Frame(0) {
		if p := imagetest.Pattern(i); got != complex(float32(p%2*p), 0) {
			t.Fatalf("pixel %d is %v", i, got)
		}
	}
	// An infinity is no way to mark a background.
	data := imagetest.Load(t, registered)
	binary.LittleEndian.PutUint32(data[len(data)-4:], math.Float32bits(float32(math.Inf(1))))
	_, err := mriio.ReadStack(imagetest.Save(t, "infinite.nii", data), mriio.Options{})
	wantError(t, err, "Inf")

	data = imagetest.Load(t, registered)
	data[40] = 2 // only its first plane
	study := open(t, noise("cyx", 2, 5, 7).save(t, filepath.Join(t.TempDir(), "k.npy")), mriio.Options{Mask: imagetest.Save(t, "mask.nii", data)})
	for i, measured := range must(study.Scan(0))(t).Mask {
		if measured && imagetest.Pattern(i%35)%2 == 0 {
			t.Errorf("sample %d is measured where the mask is NaN", i)
		}
	}
	wantNote(t, study.Notes(), "NaN")
}

func TestLostGeometryIsNotMadeUp(t *testing.T) {
	for in, c := range map[string]struct {
		note string
		size [3]float32
	}{
		"dicom/enhanced-gap.dcm": {"not evenly spaced", [3]float32{0.5, 0.75, 3}},
		"dicom/mosaic.dcm":       {"mosaic", [3]float32{0.5, 0.75, 3}},
		"dicom/bare":             {"no position", [3]float32{1, 1, 1}},
		"nifti/no-affine.nii":    {"no position", [3]float32{2, 3, 1}},
	} {
		out, notes := convertImage(t, imageFixtures+in, "out.nii")
		wantNote(t, notes, c.note)
		header := imagetest.Load(t, out)
		var size [3]float32
		must(binary.Decode(header[80:], binary.LittleEndian, &size))(t)
		if codes := header[252:256]; string(codes) != "\x00\x00\x00\x00" || size != c.size {
			t.Errorf("%s: codes %v and voxel size %v, want zeros and %v", in, codes, size, c.size)
		}
		_, notes = convertImage(t, imageFixtures+in, "out.dcm")
		wantNote(t, notes, "made up")
	}
}

func TestDICOMNumbersTimePointsAndEchoes(t *testing.T) {
	python := testenv.Python(t, "pydicom")
	written := filepath.Join(t.TempDir(), "out.dcm")
	w := must(mriio.Create(written, mriio.Layout{Repetitions: 2, Contrasts: 2}, mriio.CoilFrames))(t)
	for range 2 {
		check(t, w.Write(&kspace.Image{Height: 2, Width: 2, Pixels: make([]complex64, 2*2*4)}))
	}
	check(t, w.Commit(t.Context()))
	check(t, w.Close())
	fromNIfTI, _ := convertImage(t, registered, "out.dcm")
	fromDICOM, _ := convertImage(t, imageFixtures+"dicom/enhanced-times.dcm", "out.dcm")
	const script = `import sys, glob, pydicom
for folder in sys.argv[1:]:
    print(*(f"{d.TemporalPositionIdentifier}{d.EchoNumbers}" for d in map(pydicom.dcmread, sorted(glob.glob(folder + "/*")))))`
	want := "11 11 12 12 21 21 22 22\n11 11 11 21 21 21\n11 11 11 12 12 12 21 21 21 22 22 22"
	if got := strings.TrimSpace(testenv.Run(t, python, "-c", script, written, fromNIfTI, fromDICOM)); got != want {
		t.Errorf("time points and echoes are\n%s\nwant\n%s", got, want)
	}
}

func TestAnotherGridKeepsOnlyTheVoxelSize(t *testing.T) {
	const radial = "../testdata/ismrmrd/radial-cycles.h5"
	header := func(opts mriio.Options) (size [2]float32, code byte) {
		out := filepath.Join(t.TempDir(), "out.nii")
		writeFirstCoils(t, open(t, radial, opts), out)
		raw := imagetest.Load(t, out)
		must(binary.Decode(raw[80:], binary.LittleEndian, &size))(t)
		return size, raw[254]
	}
	scan := must(open(t, radial, mriio.Options{}).Scan(0))(t)
	own, _ := header(mriio.Options{})
	if got, code := header(mriio.Options{Height: 4 * scan.Height, Width: 2 * scan.Width}); got != [2]float32{own[0] / 2, own[1] / 4} || code != 0 {
		t.Errorf("pixels of %v became %v, with sform_code %d", own, got, code)
	}
}

func TestFastMRIImageIsTheFilesOwn(t *testing.T) {
	const file = "../testdata/fastmri/own-image.h5"
	want := must(mriio.ReadStack(file, mriio.Options{Variable: "reconstruction_rss"}))(t).Images[1]
	scan := must(open(t, file, mriio.Options{}).Scan(1))(t)
	got := must(mri.Reconstruct(t.Context(), scan, mri.Options{Model: mri.ModelCoils, Method: mri.LeastSquares}))(t).Image
	for i, v := range got.Magnitude() {
		got.Pixels[i] = complex(v, 0)
	}
	wantClose(t, "the zero-filled image", got.Pixels, want.Pixels, 1e-3)
}
