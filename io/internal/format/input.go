package format

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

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

func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func Exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func FolderFiles(path string) []string {
	var files []string
	// What cannot be listed cannot be read as input either.
	entries, _ := os.ReadDir(path)
	for _, entry := range entries {
		if !entry.IsDir() {
			files = append(files, filepath.Join(path, entry.Name()))
		}
	}
	return files
}

// Extension returns the end of a name in lower case.
func Extension(path string) string {
	name := strings.ToLower(TrimSeparators(path))
	if strings.HasSuffix(name, ".nii.gz") {
		return ".nii.gz"
	}
	return filepath.Ext(name)
}

// TrimSeparators drops the slash that shells add to the name of a folder.
func TrimSeparators(path string) string {
	for len(path) > 1 && os.IsPathSeparator(path[len(path)-1]) {
		path = path[:len(path)-1]
	}
	return path
}
