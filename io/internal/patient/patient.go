// Package patient does the vector arithmetic that places images in patient coordinates.
package patient

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/jointmri/jointmri/io/array"
)

// Frame is an [array.Geometry] as vectors.
type Frame struct {
	Origin, X, Y, Slice r3.Vec
	Thickness           float64
}

// Vec converts coordinates to a vector.
func Vec(v [3]float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }

// Coordinates is the inverse of [Vec].
func Coordinates(v r3.Vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }

// Axial returns the position of a volume that has none, given the voxel's size along
// x, y and slice. Its middle voxel is at the origin, and viewers show x to the
// right and y downwards.
func Axial(v array.Volume, size [3]float64) Frame {
	origin := r3.Vec{X: -size[0] * float64(v.Width/2), Y: -size[1] * float64(v.Height/2), Z: -size[2] * float64(v.Slices/2)}
	return Frame{origin, r3.Vec{X: size[0]}, r3.Vec{Y: size[1]}, r3.Vec{Z: size[2]}, size[2]}
}

// Place returns the position of a volume that is to be written. Without geometry it
// is [Axial], with voxels of 1 mm unless their size is known.
func Place(v array.Volume) (Frame, error) {
	g := v.Geometry
	if g == nil {
		g = Axial(v, cmp.Or(v.Annotation.VoxelSize, [3]float64{1, 1, 1})).Geometry()
	}
	if g == nil {
		return Frame{}, errors.New("the image's voxel size is not finite and positive")
	}
	f, ok := Frame{Vec(g.Origin), Vec(g.StepX), Vec(g.StepY), Vec(g.StepSlice), g.Thickness}.complete()
	if !ok {
		return f, errors.New("the image's geometry is not finite, or its axes do not span a volume")
	}
	return f, nil
}

// SpaceOf returns what the coordinates from [Place] refer to.
func SpaceOf(v array.Volume) array.Space {
	if v.Geometry == nil || v.Geometry.PerSlice != nil {
		return array.UnknownSpace
	}
	return v.Geometry.Space
}

// Geometry returns the frame as read from a file, or nil if it is degenerate.
func (f Frame) Geometry() *array.Geometry {
	f, ok := f.complete()
	if !ok {
		return nil
	}
	return &array.Geometry{
		Origin: Coordinates(f.Origin), StepX: Coordinates(f.X), StepY: Coordinates(f.Y),
		StepSlice: Coordinates(f.Slice), Thickness: f.Thickness,
	}
}

// Normal returns the unit vector X × Y.
func (f Frame) Normal() r3.Vec { return r3.Unit(r3.Cross(f.X, f.Y)) }

// Orthogonal reports whether two axes are at right angles, to the precision of a file's header.
func Orthogonal(a, b r3.Vec) bool { return math.Abs(r3.Cos(a, b)) < 1e-4 }

// complete derives the slice step and the thickness from each other where one
// is missing, and reports whether the frame is usable.
func (f Frame) complete() (Frame, bool) {
	if !(f.Thickness > 0) {
		f.Thickness = r3.Norm(f.Slice)
	}
	if f.Thickness == 0 {
		f.Thickness = 1
	}
	if f.Slice == (r3.Vec{}) {
		f.Slice = r3.Scale(f.Thickness, f.Normal())
	}
	extent := r3.Norm(f.Origin) + r3.Norm(f.X) + r3.Norm(f.Y) + r3.Norm(f.Slice) + f.Thickness
	span := r3.Dot(r3.Cross(r3.Unit(f.X), r3.Unit(f.Y)), r3.Unit(f.Slice))
	return f, extent < math.MaxFloat32 && math.Abs(span) > 1e-3
}
