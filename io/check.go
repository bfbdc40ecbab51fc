package io

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/atomicfile"
)

// OutputFiles returns what an output of that name consists of: both files of a
// BART pair, or else the name itself, which for a DICOM series is a folder.
func OutputFiles(path string) []string {
	if format, _ := outputFormat(path); format == CFL {
		data, header := cflPair(path)
		return []string{data, header}
	}
	return []string{trimSeparators(path)}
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
		format, err := outputFormat(path)
		if err != nil {
			return err
		}
		for _, file := range OutputFiles(path) {
			replaced := []string{file}
			if isFolder(file) {
				replaced = InputFiles(trimSeparators(file) + string(filepath.Separator))
			}
			for _, old := range replaced {
				if i := slices.IndexFunc(read, func(in string) bool { return sameFile(in, old) }); i >= 0 {
					return usagef("cannot write %s: that would overwrite the input %s", path, read[i])
				}
			}
			if slices.ContainsFunc(written, func(other string) bool { return sameTarget(other, file) }) {
				return usagef("cannot write %s: two outputs have that file in common", path)
			}
			if err := checkWritable(file, format); err != nil {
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
	return sameFile(a, b) || nameA == nameB && sameFile(folderA+".", folderB+".")
}

func checkWritable(file string, format Format) error {
	folder, _ := filepath.Split(atomicfile.Target(file))
	if !isFolder(folder + ".") {
		return usagef("cannot write %s: the folder %s does not exist", file, trimSeparators(folder))
	}
	info, err := os.Stat(file)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return usagef("cannot write %v", inFile(file, err))
	case info.IsDir() && (format != DICOM || !isSeries(file)):
		return usagef("cannot write %s: it is a folder with other things in it", file)
	case !info.IsDir() && !info.Mode().IsRegular():
		return usagef("cannot write %s: it is not an ordinary file", file)
	case info.Mode().Perm()&0o200 == 0:
		return usagef("cannot write %s: it is read-only", file)
	}
	// Only trying tells: permissions, quotas and mounts all have a say.
	probe, err := atomicfile.Scratch(file)
	if err != nil {
		return usageError(err.Error())
	}
	return probe.Close()
}

// isSeries reports whether a folder holds nothing but files named as those of a series that was written here.
func isSeries(folder string) bool {
	entries, err := os.ReadDir(folder)
	return err == nil && !slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		number, isDICOM := strings.CutSuffix(entry.Name(), ".dcm")
		ours := isDICOM && len(number) >= seriesDigits && strings.Trim(number, "0123456789") == ""
		return !entry.Type().IsRegular() || !ours && entry.Name() != ".DS_Store"
	})
}
