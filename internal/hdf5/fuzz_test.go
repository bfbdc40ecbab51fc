package hdf5

import (
	"errors"
	"path/filepath"
	"testing"
)

// readEverything touches the start of every array and each small value, and returns the errors.
func readEverything(data []byte) error {
	f, err := open(data)
	if err != nil {
		return err
	}
	sources, err := f.Arrays()
	errs := []error{err}
	for _, s := range sources {
		n := 1
		for _, length := range s.Header().Shape {
			n *= length
		}
		errs = append(errs, s.ReadAt(make([]complex64, min(n, 300)), 0))
	}
	names, err := f.Root().Members()
	for _, name := range names {
		object, err := f.Lookup(name)
		if err != nil {
			continue
		}
		if d, err := object.Dataset(); err == nil && d.Len() < 100 {
			_, _ = d.Strings()
		}
		for _, name := range []string{"text", "huge", "number-3"} {
			if d, err := object.Attribute(name); err == nil {
				_, _ = d.Strings()
				_, _ = d.Floats()
			}
		}
	}
	return errors.Join(append(errs, err)...)
}

// FuzzRead edits sample files, rather than mutating them whole: short inputs keep
// the fuzzer fast. Checksums are ignored, or they would shield the newer structures.
func FuzzRead(f *testing.F) {
	var files [][]byte
	for i, path := range must(filepath.Glob(filepath.Join(testdata, "*.h5"))) {
		files = append(files, load(path))
		f.Add(uint8(i), []byte{})
		f.Add(uint8(i), []byte{0, 1, 0xff, 40, 2, 1, 90, 0, 0x80})
	}
	// Most of a file is zero padding, so edits count from the bytes that are not.
	targets := make([][]int, len(files))
	for i, data := range files {
		for at := 1; at < len(data); at++ {
			if data[at] != 0 || data[at-1] != 0 {
				targets[i] = append(targets[i], at)
			}
		}
	}
	ignoreChecksums = true
	f.Cleanup(func() { ignoreChecksums = false })
	f.Fuzz(func(_ *testing.T, which uint8, edits []byte) {
		i := int(which) % len(files)
		data := append([]byte(nil), files[i]...)
		for ; len(edits) >= 3; edits = edits[3:] {
			data[targets[i][int(littleEndian(edits[:2]))%len(targets[i])]] = edits[2]
		}
		_ = readEverything(data)
	})
}
