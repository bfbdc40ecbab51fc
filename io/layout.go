package io

import (
	"math"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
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

// Affine returns the matrix that takes a voxel's (x, y, slice, 1) to millimetres in RAS, as a NIfTI output has it.
// It is nil unless the slices are one stack whose position and orientation are known.
func (l Layout) Affine() *[4][4]float64 {
	if !isPlaced(l.Geometry) || l.Geometry.PerSlice != nil {
		return nil
	}
	g, affine := l.Geometry, &[4][4]float64{3: {3: 1}}
	for column, lps := range [4][3]float64{g.StepX, g.StepY, g.StepSlice, g.Origin} {
		// Subtracting keeps a zero from becoming −0.
		affine[0][column], affine[1][column], affine[2][column] = 0-lps[0], 0-lps[1], lps[2]
	}
	return affine
}

// Spacing returns the millimetres from one voxel to the next along an output's (slice, y, x), which may be known without a Geometry.
// What is not known is zero.
func (l Layout) Spacing() (mm [3]float64) {
	if l.Geometry == nil {
		size := l.annotation.VoxelSize
		return [3]float64{size[2], size[1], size[0]}
	}
	for axis, step := range [3][3]float64{l.Geometry.StepSlice, l.Geometry.StepY, l.Geometry.StepX} {
		mm[axis] = math.Hypot(step[0], math.Hypot(step[1], step[2]))
	}
	return mm
}

// Across returns the axis of an output's (slice, y, x) along which the study's slices follow each other. It is 0 unless
// a volume is cut across its readout. The other two, in their order, are the rows and columns of those slices.
func (l Layout) Across() int {
	if l.origin != nil && l.origin.Served != nil {
		switch l.origin.Served[1] {
		case axes.Y:
			return 1
		case axes.X:
			return 2
		default:
		}
	}
	return 0
}

func isPlaced(g *array.Geometry) bool { return g != nil && g.Space != array.UnknownSpace }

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
