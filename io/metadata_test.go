package io_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"reflect"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/kspace"
)

// measured is an oblique stack of two echoes, of which everything is known.
func measured() mriio.Layout {
	return mriio.Layout{
		Slices: 3, Contrasts: 2,
		Geometry: &array.Geometry{
			StepX: [3]float64{1. / 3, 2. / 3, 2. / 3}, StepY: [3]float64{1, 0.5, -1}, StepSlice: [3]float64{-2, 2, -1}, Origin: [3]float64{-110, 20, 7}, Thickness: 2,
		},
		Metadata: &array.Metadata{
			EchoTimes: []float64{0.00246, 0.00738}, InversionTimes: []float64{0.9}, RepetitionTime: 2.3, FlipAngle: 9,
			FieldStrength: 2.89, DwellTime: 7.8e-6, Acceleration: 3, PartitionAcceleration: 2,
		},
	}
}

// writeRamps writes images whose voxels all differ, and are as small as those of a Siemens scan.
func writeRamps(t *testing.T, layout mriio.Layout, frames mriio.Frames, count int, paths ...string) (notes []string) {
	for _, path := range paths {
		w := must(mriio.Create(path, layout, frames))(t)
		for slice := range layout.Len() {
			image := &kspace.Image{Height: 12, Width: 16, Pixels: make([]complex64, count*12*16), Real: true}
			for i := range image.Pixels {
				image.Pixels[i] = complex(1e-8*float32(i*layout.Len()+slice), 0)
			}
			check(t, w.Write(image))
		}
		check(t, w.Commit(t.Context()))
		check(t, w.Close())
		notes = append(notes, w.Notes()...)
	}
	return notes
}

func TestDcm2niixAgreesWithOurSidecarAndNIfTI(t *testing.T) {
	python, dcm2niix, validator := testenv.Python(t, "nibabel"), testenv.Tool(t, "dcm2niix"), testenv.Tool(t, "dciodvfy")
	const script = `import glob, json, sys, nibabel, numpy as np
ours, sidecar = nibabel.load('o.nii.gz'), json.load(open('o.json'))
assert json.loads(ours.header.extensions[0].get_content()) == sidecar
assert np.allclose(ours.affine, json.loads(sys.argv[1]), atol=1e-5)
echoes = sorted(glob.glob('peer*.json'))
assert len(echoes) == 2, echoes
for echo, name in enumerate(echoes):
    theirs, image = json.load(open(name)), nibabel.load(name[:-4] + 'nii')
    assert np.isclose(theirs['EchoTime'], sidecar['EchoTime'][echo]) and np.isclose(theirs['EchoTime'], [0.00246, 0.00738][echo])
    for key in 'RepetitionTime InversionTime FlipAngle MagneticFieldStrength ParallelReductionFactorInPlane'.split():
        assert np.isclose(theirs[key], sidecar[key]), key
    # Each of its voxels lies on one of ours that has the same value.
    index = np.indices(image.shape).reshape(3, -1).T
    there = nibabel.affines.apply_affine(np.linalg.inv(ours.affine) @ image.affine, index)
    assert image.shape == ours.shape[:3] and abs(there - there.round()).max() < 1e-3 and there.min() > -0.5
    assert np.allclose(image.get_fdata()[tuple(index.T)], 1e8 * ours.get_fdata()[..., echo][tuple(there.round().astype(int).T)], atol=0.1)`
	for _, direction := range []float64{1, -1} {
		t.Chdir(t.TempDir())
		layout := measured()
		for i := range layout.Geometry.StepSlice {
			layout.Geometry.StepSlice[i] *= direction
		}
		wantNote(t, writeRamps(t, layout, mriio.ContrastFrames, 2, "o.dcm", "o.nii.gz", "o.json"), "multiplied by 1e+08")
		testenv.Run(t, dcm2niix, "-g", "i", "-z", "n", "-f", "peer", "-o", ".", "o.dcm")
		testenv.Run(t, python, "-c", script, string(must(json.Marshal(layout.Affine()))(t)))
		for _, file := range mriio.InputFiles("o.dcm") {
			out, err := exec.CommandContext(t.Context(), validator, file).CombinedOutput()
			if err != nil || bytes.Contains(out, []byte("Error")) || !bytes.Contains(out, []byte("MRImage")) {
				t.Fatalf("%s: %v\n%s", file, err, out)
			}
		}
	}
}

func TestMetadataSurvivesConversions(t *testing.T) {
	t.Chdir(t.TempDir())
	writeRamps(t, measured(), mriio.ContrastFrames, 2, "0.dcm", "want.json")
	names := []string{"0.dcm", "1.nii", "2.nii.gz", "3.dcm"}
	for i, name := range names {
		if got := must(mriio.ReadStack(name, mriio.Options{}))(t).Layout.Metadata; !reflect.DeepEqual(got, measured().Metadata) {
			t.Errorf("%s has %+v", name, got)
		}
		must(mriio.Convert(t.Context(), name, append(names, "got.json")[i+1], mriio.Options{}))(t)
	}
	if got, want := must(os.ReadFile("got.json"))(t), must(os.ReadFile("want.json"))(t); !bytes.Equal(got, want) {
		t.Errorf("got %s, want %s", got, want)
	}
	wantNote(t, must(mriio.Convert(t.Context(), "0.dcm", "o.npy", mriio.Options{}))(t), "echo time")
}

func TestEachFrameHasTheEchoTimeOfItsContrast(t *testing.T) {
	t.Chdir(t.TempDir())
	layout := measured()
	layout.Repetitions, layout.Metadata.EchoTimes = 2, []float64{1, 2}
	for _, c := range []struct {
		frames mriio.Frames
		count  int
		want   string
	}{
		{mriio.ContrastFrames, 2, "[1 2 1 2]"},
		{mriio.CoilFrames, 4, "[1 1 2 2 1 1 2 2]"},
		{mriio.BandFrames, 2, "[]"},
	} {
		writeRamps(t, layout, c.frames, c.count, "o.dcm", "o.nii")
		for _, name := range []string{"o.dcm", "o.nii"} {
			if m := must(mriio.ReadStack(name, mriio.Options{}))(t).Layout.Metadata; fmt.Sprint(m.EchoTimes) != c.want || m.FlipAngle != 9 {
				t.Errorf("frames of kind %d in %s: got %+v, want echo times %s", c.frames, name, m, c.want)
			}
		}
	}
}

func TestMetadataOfPublicDICOMFilesIsPydicoms(t *testing.T) {
	const script = `import sys, pydicom
d = pydicom.dcmread(sys.argv[1])
print(*(f'{float(d.get(key) or 0):.6g}' for key in 'EchoTime RepetitionTime FlipAngle MagneticFieldStrength'.split()))`
	for _, name := range []string{"MR_small_implicit.dcm", "MR_small_bigendian.dcm", "MR2_UNCR.dcm"} {
		path := testenv.Data(t, "dicom", name)
		m := must(mriio.ReadStack(path, mriio.Options{}))(t).Layout.Metadata
		got := fmt.Sprintf("%.6g %.6g %.6g %.6g\n", 1e3*m.EchoTimes[0], 1e3*m.RepetitionTime, m.FlipAngle, m.FieldStrength)
		if want := testenv.Run(t, testenv.Python(t, "pydicom"), "-c", script, path); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestMetadataAsScannersStoreIt(t *testing.T) {
	t.Chdir(t.TempDir())
	writeRamps(t, mriio.Layout{}, mriio.ContrastFrames, 1, "plain.dcm")
	testenv.Run(t, testenv.Python(t, "pydicom"), "-c", `
import pydicom
def item(**values):
    d = pydicom.Dataset()
    d.update(values)
    return [d]
def start():
    d = pydicom.dcmread('plain.dcm')
    d.Manufacturer, d.PatientName, d.ImageComments = 'Other', 'Secret^Name', 'long ' * 1000
    return d
d = start()
d.SharedFunctionalGroupsSequence = item(
    MRTimingAndRelatedParametersSequence=item(RepetitionTime=2300, FlipAngle=9),
    MRModifierSequence=item(InversionTimes=900., ParallelReductionFactorInPlane=3., ParallelReductionFactorOutOfPlane=2.))
d.PerFrameFunctionalGroupsSequence = item(MREchoSequence=item(EffectiveEchoTime=2.46))
d.save_as('enhanced.dcm')
for creator in 'SIEMENS MR HEADER', 'GEMS_ACQU_01':
    d = start()
    d.MagneticFieldStrength, d.InversionTime = 15000, 0
    d.private_block(0x19, creator, create=True).add_new(0x18, 'IS', 7800)
    d.save_as(creator[:2] + '.dcm')`)
	for name, want := range map[string]*array.Metadata{
		"plain.dcm":    nil,
		"enhanced.dcm": {EchoTimes: []float64{0.00246}, InversionTimes: []float64{0.9}, RepetitionTime: 2.3, FlipAngle: 9, Acceleration: 3, PartitionAcceleration: 2},
		"SI.dcm":       {FieldStrength: 1.5, DwellTime: 7.8e-6},
		"GE.dcm":       {FieldStrength: 1.5},
	} {
		if got := must(mriio.ReadStack(name, mriio.Options{}))(t).Layout.Metadata; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
		for _, out := range []string{"o.dcm", "o.nii", "o.json"} {
			if must(mriio.Convert(t.Context(), name, out, mriio.Options{}))(t); strings.Contains(string(must(os.ReadFile(out))(t)), "Secret") {
				t.Errorf("%s names the patient of %s", out, name)
			}
		}
	}
}
