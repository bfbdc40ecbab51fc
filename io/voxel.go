package io

import (
	"cmp"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/message"
)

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
