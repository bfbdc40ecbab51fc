package io_test

import (
	"encoding/binary"
	"errors"
	"math"
	"os"
	"testing"

	mriio "github.com/jointmri/jointmri/io"
)

// placement returns the voxel size in a NIfTI file, and its qform and sform codes.
func placement(t *testing.T, path string) (size [3]float32, codes [2]int16) {
	header := must(os.ReadFile(path))(t)
	must(binary.Decode(header[80:], binary.LittleEndian, &size))(t)
	must(binary.Decode(header[252:], binary.LittleEndian, &codes))(t)
	return size, codes
}

func TestAnArrayHasNoLeftAndRight(t *testing.T) {
	t.Chdir(t.TempDir())
	slice, volume := noise("cyx", 2, 16, 18).save(t, "k.npy"), noise("xczy", 10, 2, 12, 16).save(t, "v.npy")
	for _, c := range []struct {
		path string
		opts mriio.Options
		want [3]float32
	}{
		{slice, mriio.Options{}, [3]float32{1, 1, 1}},
		{slice, mriio.Options{VoxelSize: [3]float64{0, 0.75, 0.5}}, [3]float32{0.5, 0.75, 1}},
		{volume, mriio.Options{VoxelSize: [3]float64{3, 0.75, 0.5}, Axes: "xczy"}, [3]float32{0.5, 0.75, 3}},
	} {
		study := open(t, c.path, c.opts)
		if study.Layout().Affine() != nil {
			t.Errorf("%s has an affine", c.path)
		}
		wantNote(t, writeFirstCoils(t, study, "o.nii").Notes(), "left and right are not known")
		check(t, os.RemoveAll("o.dcm"))
		wantNote(t, writeFirstCoils(t, study, "o.dcm").Notes(), "left and right are not known")
		// DICOM has to state a position, which must not come back as a true one.
		must(mriio.Convert(t.Context(), "o.dcm", "again.nii", mriio.Options{}))(t)
		for _, name := range []string{"o.nii", "again.nii"} {
			if size, codes := placement(t, name); size != c.want || codes != [2]int16{} {
				t.Errorf("%s of %s: voxels of %v and codes %v, want %v and zeros", name, c.path, size, codes, c.want)
			}
		}
	}
}

func TestVoxelSizeYieldsToAFilesOwnGeometry(t *testing.T) {
	t.Chdir(t.TempDir())
	opts := mriio.Options{VoxelSize: [3]float64{7, 6, 5}}
	writeRamps(t, measured(), mriio.ContrastFrames, 2, "placed.nii")
	writeRamps(t, mriio.Layout{}, mriio.ContrastFrames, 1, "unplaced.nii", "unplaced.npy")
	wantNote(t, must(mriio.Convert(t.Context(), "placed.nii", "o.nii", opts))(t), "Options.VoxelSize was ignored")
	if size, codes := placement(t, "o.nii"); size != [3]float32{1, 1.5, 3} || codes != [2]int16{1, 1} {
		t.Errorf("got voxels of %v and codes %v", size, codes)
	}
	for _, name := range []string{"unplaced.nii", "unplaced.npy"} {
		must(mriio.Convert(t.Context(), name, "o.nii", opts))(t)
		if size, _ := placement(t, "o.nii"); size != [3]float32{5, 6, 7} {
			t.Errorf("%s: got voxels of %v", name, size)
		}
	}
	for _, bad := range [][3]float64{{1, 0, 1}, {-1, 1, 1}, {1, 1, math.NaN()}, {1, 1e30, 1}} {
		if err := (mriio.Options{VoxelSize: bad}).Validate(); !errors.Is(err, mriio.ErrUsage) {
			t.Errorf("%v: got %v", bad, err)
		}
	}
}
