// Package format has a [Row] for each file format, and the inputs and outputs that rows work on.
package format

import (
	"context"
	"io"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
)

// Row is all that the front door knows of a format. Fields that do not apply are left out.
type Row struct {
	Name string
	// Extensions are those that pick it for an output. Messages list them, and not the aliases.
	Extensions, Aliases []string
	// A search for scans takes files with those, if it holds k-space, or with ScanExtensions. One with
	// SharedExtension, which other kinds of file have too, it takes only if it recognises it.
	ScanExtensions  []string
	SharedExtension string
	Holds           Holds
	// Axes is how its arrays order their axes.
	Axes axes.Convention

	// Recognise tells a file by its content, and RecogniseFolder a folder.
	Recognise, RecogniseFolder func(*Input) bool
	// Members lists the files behind a name, the data first, if there are always several. MadeOf says so in words.
	Members func(path string) []string
	MadeOf  string

	// Refusal says what the file is and what to do, for a format that is recognised but not read.
	Refusal string

	// Arrays lists the numeric arrays in an input. A picture is one array.
	Arrays func(*Input) ([]array.Source, error)
	// Skipped names the variables that arrays left out.
	Skipped func(r io.ReaderAt, size int64) ([]string, error)
	// Compressed says that arrays may be far larger than the file, and slow to read twice.
	Compressed bool

	// Scans opens raw data, which describes its own sampling.
	Scans func(*Input) (*Scans, error)
	// Readouts returns the samples of raw data as (coil, readout, sample), in the order of their acquisition, and notes.
	Readouts func(*Input) (array.Source, []string, error)
	// Container reads a raw file as plain arrays when a variable is named or, with TakesAxes, the axes are.
	Container *Row
	TakesAxes bool
	// TakesSequence says that a Pulseq file may describe its readouts.
	TakesSequence bool
	// IsCollection says that it is a folder of scans, which can only be listed.
	IsCollection bool
	// ImageHint ends the message that raw data is no image.
	ImageHint string

	// Create writes an output. CheckSize reports beforehand an array that is too large for it.
	Create    func(context.Context, *Output, axes.View) error
	CheckSize func(array.Header) error
	// CheckInput reports beforehand an input that lacks what the output is to hold.
	CheckInput func(*Output) error
	// IsSidecar says that the output describes an image, and holds none of its values.
	IsSidecar bool
	// OwnsFolder reports whether a folder is an earlier output, which may be replaced.
	OwnsFolder func(folder string) bool
}

// Holds is a set of things that a format has a place for.
type Holds int

// The members of holds. Without HoldsScale, values are stretched to fill the format's range.
const (
	HoldsKSpace Holds = 1 << iota
	HoldsPhase
	HoldsScale
	HoldsGeometry
	HoldsMetadata

	HoldsArrays = HoldsKSpace | HoldsPhase | HoldsScale
)

// Can reports whether the format has a place for all of what.
func (r *Row) Can(what Holds) bool { return r.Holds&what == what }

// IsPicture reports whether the format holds images alone.
func (r *Row) IsPicture() bool { return r.Axes.IsPicture() }

// IsRaw reports whether the format holds k-space alone, with axes that it fixes itself.
func (r *Row) IsRaw() bool { return r.Scans != nil }

// FilesOf returns what an output of that name consists of.
func (r *Row) FilesOf(path string) []string {
	if r.Members != nil {
		return r.Members(path)
	}
	return []string{TrimSeparators(path)}
}
