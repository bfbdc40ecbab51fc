package io

import (
	"path/filepath"
	"slices"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
)

// OutputFiles returns what an output of that name consists of: both files of a
// BART pair, or else the name itself, which for a DICOM series is a folder.
func OutputFiles(path string) []string {
	if row, err := outputRow(path); err == nil {
		return row.FilesOf(path)
	}
	return []string{format.TrimSeparators(path)}
}

// CheckOutputs reports, before any work is done, why an output could not be
// written: an unknown extension, a folder that is missing or closed, or a file
// that is an input or another output, under any name. Its errors are [ErrUsage].
func CheckOutputs(outputs, inputs []string) error {
	var read, written []string
	for _, name := range inputs {
		read = append(read, InputFiles(name)...)
	}
	for _, path := range outputs {
		row, err := outputRow(path)
		if err != nil {
			return err
		}
		for _, file := range OutputFiles(path) {
			replaced := []string{file}
			if format.IsFolder(file) {
				replaced = InputFiles(format.TrimSeparators(file) + string(filepath.Separator))
			}
			for _, old := range replaced {
				if i := slices.IndexFunc(read, func(in string) bool { return format.SameFile(in, old) }); i >= 0 {
					return message.Usagef("cannot write %s: that would overwrite the input %s", path, read[i])
				}
			}
			if slices.ContainsFunc(written, func(other string) bool { return sameTarget(other, file) }) {
				return message.Usagef("cannot write %s: two outputs have that file in common", path)
			}
			if err := format.CheckWritable(file, row.OwnsFolder); err != nil {
				return err
			}
			written = append(written, file)
		}
	}
	return nil
}

// sameTarget reports whether two names lead to one file, which need not exist yet.
func sameTarget(a, b string) bool {
	folderA, nameA := filepath.Split(atomicfile.Target(a))
	folderB, nameB := filepath.Split(atomicfile.Target(b))
	return format.SameFile(a, b) || nameA == nameB && format.SameFile(folderA+".", folderB+".")
}

func newOutput(path string, p axes.Purpose) (*format.Output, error) {
	row, err := outputRow(path)
	if err != nil {
		return nil, err
	}
	if p == axes.ForKSpace && row.IsPicture() {
		return nil, message.Usagef("cannot write k-space to %s: use %s, or reconstruct it to get an image", path, extensions(format.HoldsKSpace))
	}
	if p == axes.ForMaps && !row.Can(format.HoldsPhase) {
		return nil, message.Usagef("cannot write coil maps to %s, which has no place for their phase: use %s", path, extensions(format.HoldsPhase))
	}
	return &format.Output{Path: format.TrimSeparators(path), Row: row, Purpose: p}, CheckOutputs([]string{path}, nil)
}
