package io

import (
	"cmp"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/message"
)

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

func isPlaced(g *array.Geometry) bool { return g != nil && g.Space != array.UnknownSpace }

// applyVoxelSize gives Options.VoxelSize to an image that has no position of its own.
func (o Options) applyVoxelSize(g **array.Geometry, a *array.Annotation, n *message.Notes) {
	switch size := o.VoxelSize; {
	case size == [3]float64{}:
	case isPlaced(*g):
		n.Addf("Options.VoxelSize was ignored, as the file has its own geometry")
	default:
		*g, a.VoxelSize = nil, [3]float64{size[2], size[1], cmp.Or(size[0], 1)}
	}
}
