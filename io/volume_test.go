package io_test

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	mriio "github.com/jointmri/jointmri/io"
)

// inverseAlong returns the centred, unitary inverse DFT along one axis, summed directly.
func inverseAlong(t tensor, letter string) tensor {
	axis := strings.Index(t.axes, letter)
	n := t.shape[axis]
	return newTensor(t.axes, t.shape, func(index []int) complex64 {
		var sum complex128
		from := slices.Clone(index)
		for k := range n {
			from[axis] = k
			sum += complex128(t.at(from...)) * cmplx.Rect(1/math.Sqrt(float64(n)), 2*math.Pi*float64((k-n/2)*(index[axis]-n/2))/float64(n))
		}
		return complex64(sum)
	})
}

func TestVolumeIsSplitAlongItsReadout(t *testing.T) {
	t.Chdir(t.TempDir())
	full := noise("eczyx", 2, 3, 9, 12, 14)
	for readout, mask := range map[string]tensor{"z": marks("yx", 12, 14), "y": marks("zx", 9, 14), "x": marks("zy", 9, 12)} {
		data := masked(full, mask)
		want := inverseAlong(data, readout)
		for _, c := range []struct {
			path string
			opts mriio.Options
		}{
			{data.as("zyxc1e").save(t, "k.cfl"), mriio.Options{}},
			{data.save(t, "k.npy"), mriio.Options{Axes: "eczyx"}},
			{data.as("yxzce").save(t, "k.mat"), mriio.Options{Axes: "yxzce"}},
			{full.save(t, "full.npy"), mriio.Options{Axes: "eczyx", Mask: mask.save(t, "m.npy")}},
		} {
			all, got := scans(t, open(t, c.path, c.opts))
			wantClose(t, c.path+" along "+readout, got, want.as(readout+"ec"+mask.axes).values, 1e-5)
			for i, v := range all[1].Data {
				if k := i % len(mask.values); all[1].Mask[k] != (mask.values[k] != 0) || all[1].Mask[k] != (v != 0) {
					t.Fatalf("%s: sample %d is %v, and its mask %v", c.path, i, v, all[1].Mask[k])
				}
			}
		}
	}
	wantError(t, failure(masked(full, marks("zyx", 9, 12, 14)).as("zyxc").save(t, "k.cfl"), mriio.Options{}), "cannot be read a slice at a time")
}

func TestVolumeKeepsItsAxisOrder(t *testing.T) {
	t.Chdir(t.TempDir())
	// The readout is the second axis, and its first samples are missing.
	early := newTensor("y", []int{12}, func(i []int) complex64 { return complex(float32(min(i[0]/3, 1)), 0) })
	data := masked(masked(noise("czyx", 2, 9, 12, 14), marks("zx", 9, 14)), early)
	want := inverseAlong(data, "y")
	for _, c := range []struct{ path, axes, order string }{
		{data.as("zyxc").save(t, "k.cfl"), "", "zyx"},
		{data.as("cxzy").save(t, "k.npy"), "cxzy", "xzy"},
		{data.as("yxzc").save(t, "k.mat"), "yxzc", "yxz"},
	} {
		study := open(t, c.path, mriio.Options{Axes: c.axes})
		wantNote(t, study.Notes(), "12 slices lie across")
		for out, axes := range map[string]string{"out.cfl": c.order, "out.npy": c.order, "out.mat": c.order, "out.nii": ""} {
			writeFirstCoils(t, study, out)
			stack := must(mriio.ReadStack(out, mriio.Options{Axes: axes}))(t)
			expected := want.as("zyx").values
			var got []complex64
			for _, image := range stack.Images {
				got = append(got, image.Pixels...)
			}
			if out == "out.nii" {
				expected = magnitudes(expected)
			}
			wantClose(t, c.path+" to "+out, got, expected, 1e-5)
		}
	}
}

func TestCoilsInADimensionOfSpace(t *testing.T) {
	t.Chdir(t.TempDir())
	data := newTensor("yxcs", []int{16, 18, 8, 2}, func(i []int) complex64 { return 1i / complex(float32(i[0]-8), float32(i[1])-8.9) })
	wantError(t, failure(data.as("yxc").save(t, "k.cfl"), mriio.Options{}), "dimension 2", "Options.Axes")
	check(t, failure("k.cfl", mriio.Options{Axes: "yxc"}))
	wantNote(t, open(t, data.save(t, "k.cfl"), mriio.Options{}).Notes(), "dimension 2, of length 8")
}

func magnitudes(values []complex64) []complex64 {
	out := make([]complex64, len(values))
	for i, v := range values {
		out[i] = complex(float32(cmplx.Abs(complex128(v))), 0)
	}
	return out
}
