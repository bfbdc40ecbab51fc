package npy_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/npy"
)

// file returns a .npy file with the given header and little-endian values.
func file(header string, values any) []byte {
	out := binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header)))
	out, _ = binary.Append(append(out, header...), binary.LittleEndian, values)
	return out
}

func header(descr, shape string) string {
	return "{'descr': " + descr + ", 'fortran_order': False, 'shape': " + shape + ", }\n"
}

func read(content []byte) ([]complex64, error) {
	src, err := npy.Open(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, err
	}
	return array.ReadAll(src)
}

func TestValues(t *testing.T) {
	inf := float32(math.Inf(1))
	for name, c := range map[string]struct {
		content []byte
		want    []complex64
	}{
		"half":     {file(header("'<f2'", "(5,)"), []uint16{0x3c00, 0xc100, 0x0001, 0x7bff, 0x7c00}), []complex64{1, -2.5, 0x1p-24, 65504, complex(inf, 0)}},
		"int8":     {file(header("'|i1'", "(2,)"), []int8{-128, 127}), []complex64{-128, 127}},
		"uint64":   {file(header("'<u8'", "(1,)"), []uint64{1 << 63}), []complex64{1 << 63}},
		"bool":     {file(header("'|b1'", "(2,)"), []bool{true, false}), []complex64{1, 0}},
		"scalar":   {file(header("'<f4'", "()"), float32(7)), []complex64{7}},
		"python 2": {file(`{"shape":(2L,1L),"fortran_order":False,"descr":"<i2"}`, []int16{-1, 2}), []complex64{-1, 2}},
		"tails":    {file(header("'<f8'", "(3,)"), []float64{-1e-300, 0, 1}), []complex64{-0x1p-126, 0, 1}},
	} {
		if got, err := read(c.content); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, content := range map[string][]byte{
		"cut short within":  file(header("'<c8'", "(2,)"), []byte{})[:30],
		"promises 16 bytes": file(header("'<c8'", "(2,)"), []byte{1}),
		"exceeds the limit": file(header("'<c8'", "(99999999, 99999999)"), []byte{}),
		"negative":          file(header("'<c8'", "(-1,)"), []byte{}),
		"pickled":           file(header("'|O'", "(1,)"), []byte{}),
		"not numeric":       file(header("'<U3'", "(1,)"), []byte{}),
		"records":           file(header("[('a', '<f4'), ('b', '<f4')]", "(1,)"), []float32{1, 2}),
		"extended":          file(header("'<c32'", "(1,)"), []byte{}),
		"too large":         file(header("'<c16'", "(1,)"), []float64{1, 1e39}),
		"too small":         file(header("'<f8'", "(2,)"), []float64{1e-50, 1e-40}),
		"damaged":           file(strings.Repeat("(", 1000), []byte{}),
		"header of":         []byte("\x93NUMPY\x02\x00\xff\xff\xff\xff"),
		"version 9":         []byte("\x93NUMPY\x09\x00\x00\x00"),
	} {
		if _, err := read(content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAnotherReaderAgrees(t *testing.T) {
	want := []complex64{1, 2i, 3, 4, 5, -6i}
	for _, shape := range [][]int{{6}, {2, 3}} {
		var out bytes.Buffer
		if err := npy.Write(&out, array.FromSlice(array.Header{Shape: shape, Kind: array.Complex}, want)); err != nil {
			t.Fatal(err)
		}
		r, err := npyio.NewReader(&out)
		if err != nil {
			t.Fatal(err)
		}
		var got []complex64
		if err := r.Read(&got); err != nil || !slices.Equal(got, want) || !slices.Equal(r.Header.Descr.Shape, shape) {
			t.Errorf("got %v of shape %v, %v", got, r.Header.Descr.Shape, err)
		}
	}
}

func TestArchiveChecksum(t *testing.T) {
	var out bytes.Buffer
	if err := npy.WriteArchive(&out, array.FromSlice(array.Header{Name: "k", Shape: []int{100}}, make([]complex64, 100))); err != nil {
		t.Fatal(err)
	}
	content := out.Bytes()
	for _, damaged := range []bool{false, true} {
		if damaged {
			content[300] ^= 1
		}
		sources, err := npy.OpenArchive(bytes.NewReader(content), int64(len(content)))
		if err != nil || len(sources) != 1 || sources[0].Header().Name != "k" {
			t.Fatal(sources, err)
		}
		if _, err := array.ReadAll(sources[0]); (err != nil) != damaged {
			t.Errorf("damaged: %v, but got %v", damaged, err)
		}
	}
}

func FuzzOpen(f *testing.F) {
	names, _ := filepath.Glob("../../testdata/arrays/*.npz")
	for _, name := range names {
		content, err := os.ReadFile(name)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(content)
	}
	f.Add(file(header("'<c16'", "(2, 1)"), []float64{1, 2, 1e-60, 4}))
	f.Add(file(header("[('re', '>i2'), ('im', '>i2')]", "(1,)"), []int16{1, 2}))
	f.Fuzz(func(t *testing.T, content []byte) {
		sources, _ := npy.OpenArchive(bytes.NewReader(content), int64(len(content)))
		for _, src := range sources {
			_, _ = array.ReadAll(src)
		}
		if values, err := read(content); err == nil && len(values) > len(content) {
			t.Errorf("%d values from %d bytes", len(values), len(content))
		}
	})
}
