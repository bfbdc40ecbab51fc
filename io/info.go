package io

import (
	"slices"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/format"
)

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
