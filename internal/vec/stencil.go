package vec

import (
	"unsafe"

	"github.com/jointmri/jointmri/internal/simd"
)

const (
	// StencilWidth is the number of grid points along each axis that a Point touches.
	StencilWidth = 6
	// StencilRow is the number of them that are read along x. The taps of the last two are zero.
	StencilRow = 8
	// tapSteps make linear interpolation between the rows of Taps good to 2e-6.
	tapSteps = 256
	// pointsAhead is how many points a kernel looks beyond its last.
	pointsAhead = 8
)

// Taps tabulates an interpolation kernel at even steps between two grid points: its values, and their rise to the next step.
type Taps[T simd.Float] [tapSteps][2][StencilRow]T

// NewTaps takes a kernel as a function of the distance in grid points.
func NewTaps[T simd.Float](kernel func(distance float64) float64) *Taps[T] {
	t := new(Taps[T])
	for j := range StencilWidth {
		value := kernel(float64(j) - StencilWidth/2)
		for step := range t {
			next := kernel(float64(step+1)/tapSteps + float64(j) - StencilWidth/2)
			t[step][0][j], t[step][1][j], value = T(value), T(next-value), next
		}
	}
	return t
}

// Point is a sample that lies between the points of a 3-D grid. Package gen knows its layout.
type Point struct {
	// index is the sample's number, and at the place of its first tap in a plane.
	index, at int32
	// steps are rows of Taps for z, y and x, and parts the shares of the way to the next.
	steps [3]uint8
	parts [3]float32
}

// NewPoint takes, for z, y and x, how far the first tap lies past the kernel's start, from 0 to 1.
func NewPoint(index, at int, offsets [3]float64) Point {
	p := Point{index: int32(index), at: int32(at)}
	for axis, offset := range offsets {
		step := min(int(offset*tapSteps), tapSteps-1)
		p.steps[axis], p.parts[axis] = uint8(step), float32(offset*tapSteps-float64(step))
	}
	return p
}

// MakePoints returns n points, with the room behind them that a Stencil needs.
func MakePoints(n int) []Point { return make([]Point, n, n+pointsAhead) }

// Stencil takes values between points and the planes of a complex grid that they all touch.
// The points must lie within the samples and the planes, which the assembly does not check.
type Stencil[T simd.Float] struct {
	Taps *Taps[T]
	Grid []T
	// Planes has where the real and the imaginary part of each plane start in Grid. Pitch is the distance between rows.
	Planes [StencilWidth][2]int
	Pitch  int
}

// Interpolate sets the points' samples from the grid.
func (s *Stencil[T]) Interpolate(re, im []T, points []Point) {
	if s.vectorised(interpolateAVX2, interpolateNEON, re, im, points) {
		return
	}
	for i := range points {
		z, y, x := s.taps(&points[i])
		var sums [2]T
		for j, plane := range &s.Planes {
			for part, start := range plane {
				var sum T
				for k, at := 0, start+int(points[i].at); k < StencilWidth; k, at = k+1, at+s.Pitch {
					a := (*[StencilWidth]T)(s.Grid[at:])
					sum += y[k] * (x[0]*a[0] + x[1]*a[1] + x[2]*a[2] + (x[3]*a[3] + x[4]*a[4] + x[5]*a[5]))
				}
				sums[part] += z[j] * sum
			}
		}
		re[points[i].index], im[points[i].index] = sums[0], sums[1]
	}
}

// Spread adds the points' samples to the grid, by the adjoint of Interpolate.
func (s *Stencil[T]) Spread(re, im []T, points []Point) {
	if s.vectorised(spreadAVX2, spreadNEON, re, im, points) {
		return
	}
	for i := range points {
		z, y, x := s.taps(&points[i])
		values := [2]T{re[points[i].index], im[points[i].index]}
		for j, plane := range &s.Planes {
			for part, start := range plane {
				for k, at := 0, start+int(points[i].at); k < StencilWidth; k, at = k+1, at+s.Pitch {
					a, v := (*[StencilWidth]T)(s.Grid[at:]), y[k]*z[j]*values[part]
					a[0], a[1], a[2], a[3], a[4], a[5] = a[0]+x[0]*v, a[1]+x[1]*v, a[2]+x[2]*v, a[3]+x[3]*v, a[4]+x[4]*v, a[5]+x[5]*v
				}
			}
		}
	}
}

func (s *Stencil[T]) taps(p *Point) (z, y, x [StencilWidth]T) {
	for axis, taps := range [...]*[StencilWidth]T{&z, &y, &x} {
		row := &s.Taps[p.steps[axis]]
		for j := range taps {
			taps[j] = row[0][j] + T(p.parts[axis])*row[1][j]
		}
	}
	return z, y, x
}

type stencilKernel func(re, im, grid *float32, planes *int, pitch int, table *float32, points *byte, count int)

// vectorised runs the kernel for this processor, and reports whether there is one.
func (s *Stencil[T]) vectorised(kernel, neon stencilKernel, re, im []T, points []Point) bool {
	switch level := simd.For[T](); {
	case level == simd.Portable || len(points) == 0:
		return false
	case cap(points) < len(points)+pointsAhead:
		panic("vec: the points are not from MakePoints")
	case level == simd.NEON:
		kernel = neon
	}
	kernel(simd.Pointer(re), simd.Pointer(im), simd.Pointer(s.Grid), &s.Planes[0][0], s.Pitch,
		simd.Pointer(s.Taps[0][0][:]), (*byte)(unsafe.Pointer(&points[0])), len(points))
	return true
}
