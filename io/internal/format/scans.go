package format

import (
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/kspace"
)

// Scans is an open file of raw data.
type Scans struct {
	Reader                         Reader
	Repetitions, Slices, Contrasts int
	// Geometry may be nil.
	Geometry *array.Geometry
	// Metadata is as the file has it. The study drops values that cannot be true.
	Metadata array.Metadata
	// Variable, Shape, Roles and Details describe the file to the user.
	Variable string
	Shape    []int
	Roles    []axes.Role
	Details  string
	// Size is zero where Shape says all.
	Size raw.Size
	// Members are the scans of a collection.
	Members []Member
	// Unverified says that no header vouches for the data, so it is checked as a plain array is.
	Unverified bool
}

// Member is a scan of a collection, and a line about it.
type Member struct{ Path, Summary string }

// Reader reads raw data a slice at a time. It may also be a [Warner].
type Reader interface {
	Scan(repetition, slice int) (*kspace.Scan, error)
	// Notes returns what was assumed so far.
	Notes() []string
}

// Warner is a [Reader] that can tell why the images may be wrong.
type Warner interface{ Warnings() []kspace.Warning }
