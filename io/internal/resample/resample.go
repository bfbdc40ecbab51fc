// Package resample takes the values of one stack of images to the slices of another.
package resample

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/jointmri/jointmri/io/array"
)

// Plane is a slice in the voxels (z, y, x) of a stack: where its first pixel lies, and the steps to the next row and column.
type Plane struct{ Corner, Down, Across [3]float64 }

func vector(v [3]float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }

// Locate returns a slice of one geometry in the voxels of another, which is an even stack.
func Locate(g array.Geometry, slice int, in array.Geometry) (Plane, error) {
	if g.PerSlice != nil {
		g, slice = (*g.PerSlice)[slice], 0
	}
	z, y, x := vector(in.StepSlice), vector(in.StepY), vector(in.StepX)
	volume := r3.Dot(z, r3.Cross(y, x))
	if !(math.Abs(volume) > 0) {
		return Plane{}, errors.New("its voxels have no volume")
	}
	voxels := func(v r3.Vec) [3]float64 {
		return [3]float64{r3.Dot(v, r3.Cross(y, x)) / volume, r3.Dot(v, r3.Cross(x, z)) / volume, r3.Dot(v, r3.Cross(z, y)) / volume}
	}
	corner := r3.Add(r3.Sub(vector(g.Origin), vector(in.Origin)), r3.Scale(float64(slice), vector(g.StepSlice)))
	return Plane{voxels(corner), voxels(vector(g.StepY)), voxels(vector(g.StepX))}, nil
}

// at rounds away what geometries lose in a file, so that a stack on the same grid is copied exactly.
func (p Plane) at(y, x int) (at [3]float64) {
	for axis := range at {
		at[axis] = p.Corner[axis] + float64(y)*p.Down[axis] + float64(x)*p.Across[axis]
		if whole := math.Round(at[axis]); math.Abs(at[axis]-whole) < 1e-3 {
			at[axis] = whole
		}
	}
	return at
}

// Covered reports whether a pixel lies less than a voxel from a stack of that shape.
func (p Plane) Covered(shape [3]int, y, x int) bool {
	for axis, at := range p.at(y, x) {
		if !(at > -1 && at < float64(shape[axis])) {
			return false
		}
	}
	return true
}

// Sample interpolates a stack linearly in the plane. Zeros count as unknown, in the stack and in the result.
func (p Plane) Sample(values []float32, shape [3]int, height, width int) []float32 {
	out := make([]float32, height*width)
	for i := range out {
		if !p.Covered(shape, i/width, i%width) {
			continue
		}
		var sum, weights float64
		place := p.at(i/width, i%width)
		for corner := range 8 {
			index, weight := 0, 1.0
			for axis, at := range place {
				near := int(math.Floor(at)) + corner>>axis&1
				index, weight = index*shape[axis]+min(max(near, 0), shape[axis]-1), weight*(1-math.Abs(at-float64(near)))
			}
			if values[index] != 0 {
				sum, weights = sum+weight*float64(values[index]), weights+weight
			}
		}
		if weights > 0 {
			out[i] = float32(sum / weights)
		}
	}
	return out
}
