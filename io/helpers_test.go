package io_test

import (
	"bytes"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/cfl"
	"github.com/jointmri/jointmri/io/mat"
	"github.com/jointmri/jointmri/io/npy"
	"github.com/jointmri/jointmri/kspace"
)

const fixtures = "../testdata/arrays/"

// tensor is a row-major array with a letter for each axis. The letter 1 is an unused axis.
type tensor struct {
	axes   string
	shape  []int
	values []complex64
	isReal bool
}

func newTensor(axes string, shape []int, value func(index []int) complex64) tensor {
	t := tensor{axes: axes, shape: shape}
	index := make([]int, len(shape))
	for index[0] < shape[0] {
		t.values = append(t.values, value(index))
		k := len(shape) - 1
		for index[k]++; k > 0 && index[k] == shape[k]; index[k]++ {
			index[k] = 0
			k--
		}
	}
	return t
}

func noise(axes string, shape ...int) tensor {
	rng := rand.New(rand.NewPCG(uint64(len(axes)), uint64(shape[0])))
	return newTensor(axes, shape, func([]int) complex64 { return complex(float32(rng.NormFloat64()), float32(rng.NormFloat64())) })
}

func (t tensor) at(index ...int) complex64 {
	flat := 0
	for k, i := range index {
		flat = flat*t.shape[k] + i
	}
	return t.values[flat]
}

// as returns the tensor with its axes in the given order. Letters that it lacks become axes of length one.
func (t tensor) as(axes string) tensor {
	shape, from := slices.Repeat([]int{1}, len(axes)), make([]int, len(t.shape))
	for k := range axes {
		if i := strings.IndexByte(t.axes, axes[k]); i >= 0 {
			shape[k] = t.shape[i]
		}
	}
	out := newTensor(axes, shape, func(index []int) complex64 {
		for k := range axes {
			if i := strings.IndexByte(t.axes, axes[k]); i >= 0 {
				from[i] = index[k]
			}
		}
		return t.at(from...)
	})
	out.isReal = t.isReal
	return out
}

func (t tensor) realPart() tensor {
	out := newTensor(t.axes, t.shape, func(index []int) complex64 { return complex(real(t.at(index...)), 0) })
	out.isReal = true
	return out
}

func (t tensor) source(name string, columnMajor bool) array.Source {
	header := array.Header{Name: name, Shape: t.shape, ColumnMajor: columnMajor, Kind: array.Complex}
	if t.isReal {
		header.Kind = array.Real
	}
	if !columnMajor {
		return array.FromSlice(header, t.values)
	}
	reversed := []byte(t.axes)
	slices.Reverse(reversed)
	return array.FromSlice(header, t.as(string(reversed)).values)
}

// save writes the tensor as it stands to the current folder, and returns the name.
func (t tensor) save(tb testing.TB, name string) string {
	tb.Helper()
	var header, data bytes.Buffer
	switch filepath.Ext(name) {
	case ".cfl":
		check(tb, cfl.Write(&header, &data, t.source("", true)))
		check(tb, os.WriteFile(strings.TrimSuffix(name, ".cfl")+".hdr", header.Bytes(), 0o666))
	case ".mat":
		check(tb, mat.Write(&data, t.source("v", true)))
	default:
		check(tb, npy.Write(&data, t.source("", strings.HasPrefix(name, "fortran"))))
	}
	check(tb, os.WriteFile(name, data.Bytes(), 0o666))
	return name
}

func saveArchive(tb testing.TB, name string, variables map[string]tensor) string {
	tb.Helper()
	var sources []array.Source
	for variable, t := range variables {
		sources = append(sources, t.source(variable, false))
	}
	var data bytes.Buffer
	check(tb, npy.WriteArchive(&data, sources...))
	check(tb, os.WriteFile(name, data.Bytes(), 0o666))
	return name
}

// wantSameFile checks that an output is, byte for byte, the tensor saved as it stands.
func wantSameFile(tb testing.TB, name string, want tensor) {
	tb.Helper()
	for i, file := range mriio.OutputFiles(want.save(tb, "want"+filepath.Ext(name))) {
		got := must(os.ReadFile(mriio.OutputFiles(name)[i]))(tb)
		if expected := must(os.ReadFile(file))(tb); !bytes.Equal(got, expected) {
			tb.Errorf("%s is not %s of shape %v; it begins %.90q", name, want.axes, want.shape, got)
		}
	}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		check(tb, err)
		return value
	}
}

func open(tb testing.TB, path string, opts mriio.Options) *mriio.Study {
	tb.Helper()
	study := must(mriio.Open(path, opts))(tb)
	tb.Cleanup(func() { check(tb, study.Close()) })
	return study
}

func scans(tb testing.TB, study *mriio.Study) (all []*kspace.Scan, data []complex64) {
	tb.Helper()
	for i := range study.Len() {
		scan := must(study.Scan(i))(tb)
		all, data = append(all, scan), append(data, scan.Data...)
	}
	return all, data
}

// failure returns the first error in opening and reading a study.
func failure(path string, opts mriio.Options) error {
	study, err := mriio.Open(path, opts)
	if err != nil {
		return err
	}
	for i := 0; i < study.Len() && err == nil; i++ {
		if _, err = study.Scan(i); err == nil {
			_, err = study.Maps(i)
		}
	}
	_ = study.Close()
	return err
}

func wantError(tb testing.TB, err error, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			tb.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func wantNote(tb testing.TB, notes []string, part string) {
	tb.Helper()
	if !strings.Contains(strings.Join(notes, "\n"), part) {
		tb.Errorf("got notes %q, want one with %q", notes, part)
	}
}

func wantClose(tb testing.TB, what string, got, want []complex64, tolerance float64) {
	tb.Helper()
	if len(got) != len(want) {
		tb.Fatalf("%s: got %d values, want %d", what, len(got), len(want))
	}
	for i := range got {
		if !(cmplx.Abs(complex128(got[i]-want[i])) <= tolerance) {
			tb.Fatalf("%s: element %d is %v, want %v", what, i, got[i], want[i])
		}
	}
}

// writeFirstCoils stands in for a reconstruction: each slice's image is its first coil.
func writeFirstCoils(tb testing.TB, study *mriio.Study, path string) *mriio.Writer {
	tb.Helper()
	w := must(mriio.Create(path, study.Layout(), mriio.ContrastFrames))(tb)
	all, _ := scans(tb, study)
	for _, scan := range all {
		image := &kspace.Image{Height: scan.Height, Width: scan.Width, Pixels: make([]complex64, scan.NumContrasts()*scan.Height*scan.Width)}
		for e := range scan.NumContrasts() {
			copy(image.Frame(e), scan.Coil(e, 0))
		}
		check(tb, w.Write(image))
	}
	check(tb, w.Commit(tb.Context()))
	return w
}
