package io_test

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
)

func TestPeersReadOurOutput(t *testing.T) {
	python, bart, octave := testenv.Python(t, "numpy", "scipy", "nibabel", "pydicom"), testenv.Tool(t, "bart"), testenv.Tool(t, "octave-cli")
	t.Chdir(t.TempDir())
	data := noise("scyx", 5, 2, 16, 18)
	data.values[((3*2)*16+4)*18+7] = 9 - 2i
	study := open(t, data.save(t, "k.npy"), mriio.Options{})
	for _, name := range outputNames() {
		writeFirstCoils(t, study, name)
	}
	testenv.Run(t, python, "-c", `
import glob, nibabel, numpy as np, pydicom, scipy.io
want = np.load('k.npy')[:, 0]
assert np.array_equal(np.load('o.npy'), want) and np.array_equal(np.load('o.npz')['image'], want)
assert np.array_equal(scipy.io.loadmat('o.mat')['image'], want.transpose(1, 2, 0))
assert np.allclose(nibabel.load('o.nii.gz').get_fdata(), abs(want).T)
series = [pydicom.dcmread(name) for name in sorted(glob.glob('o.dcm/*'))]
assert np.allclose([d.pixel_array * d.RealWorldValueMappingSequence[0].RealWorldValueSlope for d in series], abs(want), atol=1e-3)`)
	testenv.Run(t, octave, "--eval", "load o.mat; assert(image(5, 8, 4) == 9 - 2i)")
	testenv.Run(t, bart, "slice", "0", "4", "1", "7", "13", "3", "o", "pixel")
	if got := testenv.Run(t, bart, "show", "pixel"); !strings.HasPrefix(got, "+9.000000e+00-2.000000e+00i") {
		t.Errorf("BART shows %q", got)
	}
}

// The samples that BART computes for a point have the phases that our reading of its trajectory predicts.
func TestBARTsTrajectoryAxes(t *testing.T) {
	bart := testenv.Tool(t, "bart")
	t.Chdir(t.TempDir())
	const size, y, x = 32, 19, 9
	newTensor("yx", []int{size, size}, func(i []int) complex64 {
		if i[0] == y && i[1] == x {
			return 1
		}
		return 0
	}).save(t, "point.cfl")
	testenv.Run(t, bart, "traj", "-r", "-x", "32", "-y", "7", "t")
	testenv.Run(t, bart, "nufft", "t", "point", "k")
	study := open(t, "k", mriio.Options{Trajectory: "t"})
	scan := must(study.Scan(0))(t)
	if scan.Height != size || scan.Width != size {
		t.Fatalf("the grid is %d×%d", scan.Height, scan.Width)
	}
	for i, p := range scan.Trajectory {
		phase := -2 * math.Pi * float64(p.Y*(y-size/2)+p.X*(x-size/2)) / size
		if off := cmplx.Phase(complex128(scan.Data[i]) * cmplx.Rect(1, -phase)); math.Abs(off) > 0.4 {
			t.Fatalf("sample %d at %v is off by %.2f radians", i, p, off)
		}
	}
	writeFirstCoils(t, study, "o.cfl")
	if shape := must(mriio.ReadStack("o", mriio.Options{}))(t).Info.Shape; !slices.Equal(shape, []int{size, size}) {
		t.Errorf("the output's dimensions are %v", shape)
	}
}

func TestISMRMRD(t *testing.T) {
	generate := testenv.Tool(t, "ismrmrd_generate_cartesian_shepp_logan")
	t.Chdir(t.TempDir())
	testenv.Run(t, generate, "-m", "32", "-c", "2", "-r", "2", "-C", "-o", "k.h5")
	study := open(t, "k.h5", mriio.Options{})
	all, want := scans(t, study)
	if layout := study.Layout(); layout.Repetitions != 2 || study.Info().Format != mriio.ISMRMRD {
		t.Fatalf("got %+v", layout)
	}
	wantNote(t, must(mriio.Convert(t.Context(), "k.h5", "k.cfl", mriio.Options{}))(t), "noise scan")
	_, got := scans(t, open(t, "k.cfl", mriio.Options{}))
	wantClose(t, "converted", got, want, 0)

	lines := marks("y", all[0].Height)
	_, got = scans(t, open(t, "k.h5", mriio.Options{Mask: lines.as("yx").save(t, "m.npy")}))
	wantClose(t, "masked", got, masked(tensor{axes: "tcyx", shape: []int{2, 2, all[0].Height, all[0].Width}, values: want}, lines).values, 0)
	if _, err := mriio.ReadStack("k.h5", mriio.Options{}); !errors.Is(err, mriio.ErrNotImage) {
		t.Errorf("got %v", err)
	}
}

// Without a header, nothing says that an array called kspace has fastMRI's axes, or is k-space.
func TestBareKSpaceDatasetIsChecked(t *testing.T) {
	python := testenv.Python(t, "numpy", "h5py")
	t.Chdir(t.TempDir())
	k := peaked("scyx", 3, 4, 32, 24)
	k.save(t, "k.npy")
	testenv.Run(t, python, "-c", `
import h5py, numpy as np
k, image = np.load('k.npy'), np.zeros((3, 4, 32, 24), 'c8')
image[..., 2:14, 2:22] = 1j
for name, data in dict(usual=k, last=k.transpose(0, 2, 3, 1), image=image).items():
    with h5py.File(name + '.h5', 'w') as f:
        f['kspace'] = data`)
	check(t, failure("usual.h5", mriio.Options{}))
	wantError(t, failure("last.h5", mriio.Options{}), "Options.Axes")
	wantError(t, failure("image.h5", mriio.Options{}), "not k-space")
	_, got := scans(t, open(t, "last.h5", mriio.Options{Axes: "syxc"}))
	wantClose(t, "coils last", got, k.values, 0)
}
