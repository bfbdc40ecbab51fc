package io_test

import (
	"os"
	"path/filepath"
	"testing"

	mriio "github.com/jointmri/jointmri/io"
)

// FuzzShapes opens arrays of any shape with any axes, beside a mask, maps or a
// trajectory of any shape. What is accepted must be read and written whole.
func FuzzShapes(f *testing.F) {
	f.Add([]byte{1, 3, 4}, []byte{3, 4}, "", uint16(0x010))
	f.Add([]byte{3, 4, 2, 1}, []byte{3, 4, 2, 1, 1}, "", uint16(0x125))
	f.Add([]byte{2, 3, 4}, []byte{3, 4, 1}, "coil,spoke,sample", uint16(0x2b0))
	f.Add([]byte{2, 3, 4, 5, 1}, []byte{3}, "zsyx2", uint16(0x358))
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, shape, sideShape []byte, axes string, choice uint16) {
		save := func(stem string, lengths []byte, format uint16, isReal bool) string {
			n, dims := 1, []int{}
			for _, length := range lengths {
				if dims = append(dims, 1+int(length%6)); len(dims) > 14 || n > 500 {
					break
				}
				n *= dims[len(dims)-1]
			}
			for len(dims) < 1 || len(dims) < 2 && format%4 == 2 {
				dims = append(dims, 1)
			}
			values := noise("abcdefghijklmnop"[:len(dims)], dims...)
			if isReal {
				values = values.realPart()
			}
			return values.save(t, filepath.Join(folder, stem+[]string{".npy", ".cfl", ".mat", ".npy"}[format%4]))
		}
		path, side := save("k", shape, choice, choice&0x40 != 0), save("side", sideShape, choice>>2, choice&0x80 != 0)
		opts := []mriio.Options{{}, {Mask: side}, {Maps: side}, {Trajectory: side, Height: 12, Width: 12}}[choice>>4%4]
		opts.Axes = axes
		out := filepath.Join(folder, outputNames()[int(choice>>8)%len(outputNames())])
		check(t, os.RemoveAll(out))
		_, _ = mriio.ReadStack(path, opts)
		_, _ = mriio.Convert(t.Context(), path, out, mriio.Options{Axes: axes})
		if failure(path, opts) != nil {
			return
		}
		study := open(t, path, opts)
		writeFirstCoils(t, study, out)
		if _, data := scans(t, study); len(data)*2 < elements(study.Info().Shape) || len(data) > elements(study.Info().Shape) {
			t.Errorf("read %d values of %+v", len(data), study.Info())
		}
	})
}

func elements(shape []int) int {
	n := 1
	for _, length := range shape {
		n *= length
	}
	return n
}
