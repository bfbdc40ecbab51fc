package stack

import (
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
)

// Orientation lists the axes of a volume, where z is 0 and x is 2: first the one across its planes, and then their y and x.
type Orientation [3]int

// Upright is the orientation of planes across z.
var Upright = Orientation{0, 1, 2}

// of returns three values, given for z, y and x, in the order of the orientation.
func (o Orientation) of(v [3]int) [3]int { return [3]int{v[o[0]], v[o[1]], v[o[2]]} }

// Undo returns the shape of a volume whose planes, in this orientation, make the given one.
func (o Orientation) Undo(s acquisition.Shape) acquisition.Shape {
	var sides [3]int
	for i, side := range s.Sides() {
		sides[o[i]] = side
	}
	return acquisition.ShapeOf(sides)
}

// eachPixel visits the pixels of plane i of a volume of the given shape, with their indices in the plane and the volume.
func (o Orientation) eachPixel(shape acquisition.Shape, i int, visit func(pixel, voxel int)) {
	sides, strides := o.of(shape.Sides()), o.of([3]int{shape.Pixels(), shape.Width, 1})
	for y := range sides[1] {
		for x := range sides[2] {
			visit(y*sides[2]+x, i*strides[0]+y*strides[1]+x*strides[2])
		}
	}
}

// Insert makes the frames of a plane plane i of those of a volume, which it allocates if it is nil.
func (o Orientation) Insert(volume *kspace.Image, shape acquisition.Shape, i int, plane *kspace.Image) *kspace.Image {
	if plane == nil {
		return volume
	}
	if volume == nil {
		volume = &kspace.Image{Height: shape.Height, Width: shape.Width, Pixels: make([]complex64, plane.Frames()*shape.Voxels()), Real: plane.Real}
	}
	for frame := range plane.Frames() {
		to, from := volume.Pixels[frame*shape.Voxels():], plane.Frame(frame)
		o.eachPixel(shape, i, func(pixel, voxel int) { to[voxel] = from[pixel] })
	}
	return volume
}

// Extract is the reverse of Insert. It returns nil for nil.
func (o Orientation) Extract(volume *kspace.Image, shape acquisition.Shape, i int) *kspace.Image {
	if volume == nil {
		return nil
	}
	sides := o.of(shape.Sides())
	plane := &kspace.Image{Height: sides[1], Width: sides[2], Pixels: make([]complex64, len(volume.Pixels)/sides[0]), Real: volume.Real}
	for frame := range plane.Frames() {
		to, from := plane.Frame(frame), volume.Pixels[frame*shape.Voxels():]
		if o == Upright {
			copy(to, from[i*len(to):])
		} else {
			o.eachPixel(shape, i, func(pixel, voxel int) { to[pixel] = from[voxel] })
		}
	}
	return plane
}
