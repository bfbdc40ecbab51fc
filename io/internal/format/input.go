package format

import (
	"errors"
	"os"
	"slices"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/message"
)

// headBytes is how much of a file's start the formats are known by.
const headBytes = 4096

// Input is an open file, set of files or folder.
type Input struct {
	// Path is as the user gave it, without the variable.
	Path, Variable string
	Row            *Row
	// Sequence is the Pulseq file that measured the data, if any.
	Sequence string
	// Files lists all that is read.
	Files []string
	// File is nil for a folder, and the data of a format with members. head is its start.
	File *os.File
	Size int64
	Head []byte
	// These come from listing the arrays. Unkept names what the file says of them that no output keeps.
	Geometry      *array.Geometry
	Annotation    array.Annotation
	Metadata      *array.Metadata
	Notes, Unkept []string
	// Mended grows as values are read, with notes on those that were replaced.
	Mended message.Notes

	opened []*os.File
	// octave holds the variables of an HDF5 file that turned out to be Octave's, and so has the row MAT.
	octave []array.Source
}

// Open makes path the input's main file.
func (in *Input) Open(path string) (err error) {
	if in.File, in.Size, err = in.OpenCompanion(path); err != nil {
		return err
	}
	in.Head = make([]byte, min(in.Size, headBytes))
	_, err = in.File.ReadAt(in.Head, 0)
	return err
}

// OpenCompanion opens a file that belongs to the input. It is closed with it, and no output may replace it.
func (in *Input) OpenCompanion(path string) (*os.File, int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, 0, err
	}
	// Opening a pipe would wait for ever.
	if !info.Mode().IsRegular() {
		return nil, 0, errors.New("this is not an ordinary file: save the data to one first")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	if in.opened = append(in.opened, file); !slices.Contains(in.Files, path) {
		in.Files = append(in.Files, path)
	}
	return file, info.Size(), nil
}

// Close closes every file. Nothing was written, so nothing can be lost.
func (in *Input) Close() {
	for _, file := range in.opened {
		_ = file.Close()
	}
}

// IsFile reports whether path is the input's own file.
func (in *Input) IsFile(path string) bool { return SameFile(in.Path, path) }

// byHead recognises a format by the start of a file.
func byHead(sniff func(head []byte) bool) func(*Input) bool {
	return func(in *Input) bool { return sniff(in.Head) }
}
