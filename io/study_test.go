package io_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

func TestSameScanFromEveryWriter(t *testing.T) {
	want := newTensor("cyx", []int{3, 16, 18}, func(index []int) complex64 {
		i := (index[0]*16+index[1])*18 + index[2]
		return complex(float32((1-2*((index[0]+index[1]+index[2])%2))*(i+1)), float32(i%7-3))
	})
	names := slices.DeleteFunc(must(filepath.Glob(fixtures+"*"))(t), func(name string) bool { return strings.HasSuffix(name, ".py") })
	if len(names) < 20 {
		t.Fatalf("found only %v", names)
	}
	for _, name := range append(names, fixtures+"bart", fixtures+"compressed.npz:scan", fixtures+"h5py.h5:/group/scan") {
		scan, values := must(mriio.ReadScan(name))(t), want.values
		if strings.Contains(name, "real-") {
			values = want.realPart().values
		}
		if scan.Coils != 3 || scan.Height != 16 || scan.Width != 18 {
			t.Errorf("%s: %d coils of %d×%d", name, scan.Coils, scan.Height, scan.Width)
		}
		wantClose(t, name, scan.Data, values, 0)
	}
}

func TestAxes(t *testing.T) {
	t.Chdir(t.TempDir())
	stack, echoes := noise("scyx", 5, 3, 16, 18), noise("tsecyx", 2, 4, 5, 3, 16, 18)
	for _, c := range []struct {
		data               tensor
		stored, name, axes string
	}{
		{stack, "scyx", "k.npy", ""},
		{stack, "scyx", "fortran.npy", ""},
		{stack, "yxcs", "k.mat", ""},
		{stack, "yxsc", "k.mat", "y,x,slice,coil"},
		{stack, "xycs", "k.npy", "XYCS"},
		{stack, "c1sxy", "k.npy", "(coil, slice, kx, ky)"},
		{stack, "yx1c111111111s", "k.cfl", ""},
		{stack, "y1xc111111111s", "k.cfl", ""},
		{stack, "syxc", "k.cfl", "syxc"},
		{noise("scyx", 5, 1, 16, 18), "scyx", "k.npy", ""},
		{noise("cyx", 3, 16, 18), "ycx", "k.npy", ""},
		{noise("cyx", 4, 12, 8), "yxc", "k.npy", ""},
		{noise("cyx", 3, 16, 18), "yx1c", "k.mat", ""},
		{noise("cyx", 3, 16, 18), "cyx", "k.mat", ""},
		{noise("cyx", 64, 70, 66), "yxc", "k.npy", ""},
		{noise("cyx", 1, 16, 18), "yx", "k.mat", "yxc"},
		{echoes, "yx1c1e1111t11s", "k.cfl", ""},
		{echoes, "etcsyx", "k.npy", "echo,time,coil,slice,y,x"},
	} {
		study := open(t, c.data.as(c.stored).save(t, c.name), mriio.Options{Axes: c.axes})
		all, data := scans(t, study)
		last := len(c.data.shape) - 1
		if got := []int{all[0].Coils, all[0].Height, all[0].Width}; !slices.Equal(got, c.data.shape[last-2:]) {
			t.Errorf("%s in %s: slices are %v", c.stored, c.name, got)
		}
		wantClose(t, c.stored+" in "+c.name, data, c.data.values, 0)
	}
	wantNote(t, open(t, noise("yxc", 16, 18, 3).save(t, "k.npy"), mriio.Options{}).Notes(), "y,x,coil")

	parts := noise("2cyx", 2, 3, 16, 18).realPart()
	_, data := scans(t, open(t, parts.save(t, "k.npy"), mriio.Options{Axes: "complex,coil,y,x"}))
	wantClose(t, "parts", data, newTensor("cyx", parts.shape[1:], func(i []int) complex64 {
		return parts.at(0, i[0], i[1], i[2]) + 1i*parts.at(1, i[0], i[1], i[2])
	}).values, 0)
}

func TestUsageFaults(t *testing.T) {
	t.Chdir(t.TempDir())
	plain := noise("cyx", 3, 16, 18)
	plain.save(t, "k.npy")
	encoded := newTensor("czyx", []int{2, 16, 20, 20}, func(i []int) complex64 {
		return complex(float32(math.Exp(-math.Abs(float64(i[1]-8))-math.Abs(float64(i[2]-10))-math.Abs(float64(i[3]-10)))), 0)
	})
	for _, c := range []struct {
		path string
		opts mriio.Options
		want string
	}{
		{noise("abc", 16, 16, 16).save(t, "cube.npy"), mriio.Options{}, "Options.Axes"},
		{noise("abc", 8, 64, 8).save(t, "two-short.npy"), mriio.Options{}, "Options.Axes"},
		{noise("yxsc", 16, 18, 5, 3).save(t, "four.npy"), mriio.Options{}, "Options.Axes"},
		{noise("escyx", 2, 2, 2, 16, 18).save(t, "five.npy"), mriio.Options{}, "Options.Axes"},
		{encoded.save(t, "volume.npy"), mriio.Options{}, "z marks a 3-D scan"},
		{noise("yxm", 16, 18, 2).as("yx11m").save(t, "sets.cfl"), mriio.Options{}, "dimension 4"},
		{noise("yxm", 16, 18, 2).as("yx111111111m").save(t, "unknown.cfl"), mriio.Options{}, "dimension 11"},
		{"k.npy", mriio.Options{Axes: "yx"}, "names 2 axes"},
		{"k.npy", mriio.Options{Axes: "cyy"}, "twice"},
		{"k.npy", mriio.Options{Axes: "coil,y,q"}, `"q" is unknown`},
		{"k.npy", mriio.Options{Axes: "cys"}, "y and x"},
		{"k.npy", mriio.Options{Axes: "1yx"}, "length 3"},
		{"k.npy", mriio.Options{Axes: "coil,spoke,sample"}, "Options.Trajectory"},
		{"k.npy", mriio.Options{Height: 8, Width: 8}, "Options.Trajectory"},
		{"k.npy", mriio.Options{Height: -8, Width: 8}, "Options.Height/Width"},
		{"k.npy", mriio.Options{Variable: "k"}, "holds one array"},
		{saveArchive(t, "two.npz", map[string]tensor{"kspace": plain, "kspace_full": plain}), mriio.Options{}, `"kspace_full" (3×16×18 complex)`},
		{"two.npz", mriio.Options{Variable: "other"}, `"kspace"`},
		{".", mriio.Options{}, "folder"},
	} {
		err := failure(c.path, c.opts)
		if wantError(t, err, c.want); !errors.Is(err, mriio.ErrUsage) {
			t.Errorf("%v is not a usage fault", err)
		}
	}
}

func TestBadFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	plain := noise("cyx", 3, 16, 18)
	whole := must(os.ReadFile(plain.save(t, "k.npy")))(t)
	for name, content := range map[string]string{
		"empty.npy": "", "text.npy": "1 2 3\n", "cut.npy": string(whole[:999]), "cut.npz": "PK\x03\x04",
		"lone.cfl": "12345678", "only.hdr": "# Dimensions\n2 2\n",
	} {
		check(t, os.WriteFile(name, []byte(content), 0o666))
	}
	plain.values[40] = complex(0, float32(math.NaN()))
	for path, want := range map[string]string{
		"empty.npy": "empty", "text.npy": "not recognised", "cut.npy": "cut short", "cut.npz": "cut short",
		"lone.cfl": "lone.hdr is missing", "lone": "lone.hdr is missing", "only.hdr": "only.cfl is missing",
		plain.save(t, "nan.npy"):                    "NaN",
		noise("x", 40).save(t, "line.npy"):          "two axes",
		tensor{shape: []int{0, 4}}.save(t, "0.npy"): "empty",
	} {
		wantError(t, failure(path, mriio.Options{}), path+": ", want)
	}
	if err := failure("missing.npy", mriio.Options{}); !errors.Is(err, os.ErrNotExist) || strings.Count(err.Error(), "missing.npy") != 1 {
		t.Errorf("got %v", err)
	}
}

func TestImagesAreToldFromKSpace(t *testing.T) {
	t.Chdir(t.TempDir())
	phantom := kspace.Phantom(64, 64)
	phantom.Real = true
	for _, name := range []string{"m.npy", "m.npz", "m.cfl", "m.mat", "m.png", "m.tif", "m.nii.gz", "m.dcm"} {
		check(t, mriio.WriteImage(name, phantom))
		if err := failure(name, mriio.Options{}); !errors.Is(err, mriio.ErrNotKSpace) {
			t.Errorf("%s: got %v", name, err)
		}
		if got := must(mriio.Identify(name, mriio.Options{}))(t); got != mriio.ImageContent {
			t.Errorf("%s is not seen as an image", name)
		}
	}
	phantom.Real = false
	for i := range phantom.Pixels {
		phantom.Pixels[i] = 1i * complex(float32(min(i/64/20%2, i%64/20%2)*(i%64)), 0)
	}
	check(t, mriio.WriteImage("complex.npy", phantom))
	if err := failure("complex.npy", mriio.Options{}); !errors.Is(err, mriio.ErrNotKSpace) {
		t.Errorf("a complex image: got %v", err)
	}
	wantNote(t, open(t, "complex.npy", mriio.Options{Axes: "yx"}).Notes(), "looks like an image")
	spot := newTensor("yx", []int{64, 64}, func([]int) complex64 { return 0 })
	copy(spot.values[32*64+30:], []complex64{1, 1, 1, 1})
	if err := failure(spot.realPart().save(t, "spot.npy"), mriio.Options{}); !errors.Is(err, mriio.ErrNotKSpace) {
		t.Errorf("a small object: got %v", err)
	}
	peak := newTensor("yx", []int{64, 64}, func(i []int) complex64 { return complex(1/float32(1+(i[0]-32)*(i[0]-32)+(i[1]-32)*(i[1]-32)), 0) })
	name := peak.realPart().save(t, "k.npy")
	check(t, failure(name, mriio.Options{}))
	if got := must(mriio.Identify(name, mriio.Options{}))(t); got != mriio.KSpaceContent {
		t.Error("real k-space is not seen as such")
	}
}

func TestPublicFiles(t *testing.T) {
	for name, want := range map[string][3]int{
		"files/cartesian_ksp.npy": {8, 230, 180}, "files/preScanRefData.npy": {16, 64, 64}, "files/se_t1_sag_data.mat": {1, 256, 256},
		"paper/kspace.npy": {4, 256, 256}, "cases/t2-4ch-noisy.npy": {4, 256, 256},
	} {
		study := open(t, testenv.Data(t, name), mriio.Options{})
		scan := must(study.Scan(0))(t)
		if got := [3]int{scan.Coils, scan.Height, scan.Width}; got != want || len(study.Notes()) > 0 {
			t.Errorf("%s: got %v and notes %q", name, got, study.Notes())
		}
	}
	heart := testenv.Data(t, "files/radial_cardiac_25_projections.mat")
	for _, trajectory := range []string{"", heart, heart + ":k"} {
		study := open(t, heart, mriio.Options{Trajectory: trajectory})
		scan := must(study.Scan(0))(t)
		if scan.Coils != 12 || len(scan.Trajectory) != 256*25 || scan.Height != 256 || len(study.Warnings()) > 0 {
			t.Errorf("%d coils, %d points, notes %q", scan.Coils, len(scan.Trajectory), study.Notes())
		}
	}
	if err := failure(testenv.Data(t, "paper/truth.npy"), mriio.Options{}); !errors.Is(err, mriio.ErrNotKSpace) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkReadScan(b *testing.B) {
	b.Chdir(b.TempDir())
	k := newTensor("cyx", []int{7, 256, 216}, func(i []int) complex64 { return complex(1, 1) / complex(float32(i[1]-128), float32(i[2])-107.5) })
	for name, axes := range map[string]string{"k.npy": "cyx", "fortran.npy": "cyx", "k.cfl": "yx1c", "k.mat": "yxc"} {
		k.as(axes).save(b, name)
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(8 * len(k.values)))
			for b.Loop() {
				must(mriio.ReadScan(name))(b)
			}
		})
	}
}
