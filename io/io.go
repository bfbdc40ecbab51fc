// Package io is the front door to the file formats. It picks a reader by a
// file's content and a writer by its extension. Import it as mriio.
//
// [ReadScan] and [WriteImage] serve a single slice. [Open] and [Create] stream
// a study of any number of slices, and [ReadStack] reads images.
//
// NumPy and HDF5 arrays are (y, x), (coil, y, x) or (slice, coil, y, x). MATLAB
// arrays are (y, x), (y, x, coil) or (y, x, coil, slice). BART arrays have space
// in dimensions 0 to 2, coils in 3, echoes in 5, repetitions in 10 and slices in
// 13; of the two dimensions of a plane, the first is y. [Options.Axes] overrides all of these.
//
// Errors and notes are written for the user, and name the field of [Options] that would settle a matter.
package io

import (
	"errors"
	"slices"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
)

// The kinds of failure that a caller may want to tell apart, with [errors.Is].
var (
	// ErrUsage marks a fault that other options or another output path would mend.
	ErrUsage = message.ErrUsage
	// ErrNotKSpace marks an image that was opened as k-space.
	ErrNotKSpace = errors.New("this is an image, not k-space")
	// ErrNotImage marks raw scanner data that was read as an image.
	ErrNotImage = errors.New("this is k-space, not an image")
)

// Layout says how the slices of a study fit together. The zero value is a single slice.
//
// One that comes from a file also remembers that file's dimensions, so that an output can keep them.
type Layout struct {
	// Repetitions, Slices and Contrasts count those of the study. Zero means one.
	Repetitions, Slices, Contrasts int
	// Geometry is nil if the position in the scanner is unknown.
	Geometry *array.Geometry
	// Metadata is nil if the file says nothing of how the scan was measured.
	Metadata *array.Metadata

	origin     *axes.Origin
	annotation array.Annotation
	// coils is zero if unknown.
	coils int
	// keptSlices, if not zero, is how many from the middle of a volume go into an image.
	keptSlices int
}

// Len returns the number of slices in all repetitions. They are numbered with the slice varying fastest.
func (l Layout) Len() int { return max(l.Repetitions, 1) * max(l.Slices, 1) }

// position returns the slice and repetition that have the given number.
func (l Layout) position(i int) axes.Position {
	return axes.Position{axes.Repetition: i / max(l.Slices, 1), axes.Slice: i % max(l.Slices, 1)}
}

func layoutOf(served axes.View, o *axes.Origin) Layout {
	return Layout{
		Repetitions: served.Length(axes.Repetition), Slices: served.Length(axes.Slice), Contrasts: served.Length(axes.Contrast),
		origin: o,
	}
}

// Info describes a file as it was understood.
type Info struct {
	Format Format `json:"format"`
	// Variable is the array that was read, in a format that names its arrays.
	Variable string `json:"variable,omitempty"`
	// Shape is the array's own, and Axes names each entry of it as Options.Axes would; "1" is an unused axis.
	Shape []int    `json:"shape"`
	Axes  []string `json:"axes"`
	// Complex says that the values have an imaginary part.
	Complex bool `json:"complex"`
	// Details holds further lines of text, such as the counts in an ISMRMRD file.
	Details string `json:"details,omitempty"`
	// Scans lists the members of a Bruker study, which has no k-space of its own.
	Scans []ListedScan `json:"scans,omitempty"`
}

// ListedScan is a scan in a folder of them.
type ListedScan struct {
	Path string `json:"path"`
	// Summary says what it is, or why it cannot be read.
	Summary string `json:"summary"`
}

func infoOf(v axes.View, in *format.Input) Info {
	header := v.Src.Header()
	roles := slices.Clone(v.Roles)
	for i, length := range header.Shape {
		if length == 1 && in.Row.Axes.IsNumbered() && roles[i] != axes.Coil && !roles[i].IsSpace() {
			roles[i] = axes.Unit
		}
	}
	return Info{Format: formatOf(in.Row), Variable: header.Name, Shape: slices.Clone(header.Shape), Axes: axes.RoleNames(roles), Complex: v.IsComplex()}
}
