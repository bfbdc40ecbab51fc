package io

import (
	"slices"

	"github.com/jointmri/jointmri/io/array"
)

// Layout says how the slices of a study fit together. The zero value is a single slice.
//
// One that comes from a file also remembers that file's dimensions, so that an output can keep them.
type Layout struct {
	// Repetitions, Slices and Contrasts count those of the study. Zero means one.
	Repetitions, Slices, Contrasts int
	// Geometry is nil if the position in the scanner is unknown.
	Geometry *array.Geometry

	origin *origin
}

// Len returns the number of slices in all repetitions. They are numbered with the slice varying fastest.
func (l Layout) Len() int { return max(l.Repetitions, 1) * max(l.Slices, 1) }

// position returns the slice and repetition that have the given number.
func (l Layout) position(i int) position {
	return position{repetitionAxis: i / max(l.Slices, 1), sliceAxis: i % max(l.Slices, 1)}
}

// origin is what an output keeps of its input's axes.
type origin struct {
	format Format
	roles  []role
	// served is set for a 3-D volume. It holds the roles that are served as repetition, slice, y and x.
	served []role
}

// servedRoles returns the roles that origin.served stands for.
func servedRoles() []role { return []role{repetitionAxis, sliceAxis, yAxis, xAxis} }

// volumeRoles returns origin.served for a volume that is cut across one axis. Slabs are served as repetitions.
func volumeRoles(v view, across role) ([]role, error) {
	outer := repetitionAxis
	if v.length(sliceAxis) > 1 {
		if outer = sliceAxis; v.length(repetitionAxis) > 1 {
			return nil, usagef("a 3-D volume may have slabs or repetitions, but not both: split the file")
		}
	}
	plane := slices.DeleteFunc([]role{zAxis, yAxis, xAxis}, func(r role) bool { return r == across })
	return []role{outer, across, plane[0], plane[1]}, nil
}

// asServed returns v with the axes of a volume turned into those of a stack of slices.
func (o *origin) asServed(v view) view {
	if o == nil || o.served == nil {
		return v
	}
	return v.renamed(o.served, servedRoles())
}

// asStored undoes asServed.
func (o *origin) asStored(v view) view {
	if o == nil || o.served == nil {
		return v
	}
	return v.renamed(servedRoles(), o.served)
}

func layoutOf(served view, o *origin) Layout {
	return Layout{
		Repetitions: served.length(repetitionAxis), Slices: served.length(sliceAxis), Contrasts: served.length(contrastAxis),
		origin: o,
	}
}

// Info describes a file as it was understood.
type Info struct {
	Format Format `json:"format"`
	// Variable is the array that was read, in a format that names its arrays.
	Variable string `json:"variable,omitempty"`
	// Shape is the array's own, and Axes names each entry of it as --axes would; "1" is an unused axis.
	Shape []int    `json:"shape"`
	Axes  []string `json:"axes"`
	// Complex says that the values have an imaginary part.
	Complex bool `json:"complex"`
	// Details holds further lines of text, such as the counts in an ISMRMRD file.
	Details string `json:"details,omitempty"`
}

func infoOf(v view, format Format) Info {
	header := v.src.Header()
	roles := slices.Clone(v.roles)
	for i, length := range header.Shape {
		if length == 1 && format == CFL && roles[i] != coilAxis && !roles[i].isSpace() {
			roles[i] = unitAxis
		}
	}
	return Info{Format: format, Variable: header.Name, Shape: slices.Clone(header.Shape), Axes: roleNames(roles), Complex: v.isComplex()}
}
