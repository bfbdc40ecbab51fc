package acquisition

import (
	"cmp"
	"fmt"
	"math"
)

// Shape is the size of a grid, whose cells are in row-major order: z, then y, then x. A slice has a depth of one.
type Shape struct{ Depth, Height, Width int }

// ShapeOf returns the shape with the sides z, y and x.
func ShapeOf(sides [3]int) Shape { return Shape{sides[0], sides[1], sides[2]} }

// Sides returns the lengths along z, y and x.
func (s Shape) Sides() [3]int { return [3]int{s.Depth, s.Height, s.Width} }

// Pixels returns the number of cells in one plane.
func (s Shape) Pixels() int { return s.Height * s.Width }

// Voxels returns the number of cells.
func (s Shape) Voxels() int { return s.Depth * s.Pixels() }

// Or returns s with each side that is zero taken from other.
func (s Shape) Or(other Shape) Shape {
	return Shape{cmp.Or(s.Depth, other.Depth), cmp.Or(s.Height, other.Height), cmp.Or(s.Width, other.Width)}
}

// Place is a position in k-space along z, y and x, in cycles per field of view.
type Place [3]float64

// Locate returns the frequency of a cell. The zero frequency is at half of each side, rounded down.
func (s Shape) Locate(cell int32) Place {
	row, x := uint32(cell)/uint32(s.Width), uint32(cell)%uint32(s.Width)
	return Place{float64(int(row/uint32(s.Height)) - s.Depth/2), float64(int(row%uint32(s.Height)) - s.Height/2), float64(int(x) - s.Width/2)}
}

// Nearest returns the cell that lies nearest to a frequency.
func (s Shape) Nearest(k Place) (cell int32) {
	for axis, side := range s.Sides() {
		cell = cell*int32(side) + int32(min(max(int(math.Round(k[axis]))+side/2, 0), side-1))
	}
	return cell
}

// Radius returns the distance of a frequency from the centre of k-space, which is one at the edge of the grid.
func (s Shape) Radius(k Place) float64 {
	z, y, x := k[0]/float64(s.Depth), k[1]/float64(s.Height), k[2]/float64(s.Width)
	return 2 * math.Sqrt(z*z+y*y+x*x)
}

func (s Shape) String() string {
	if s.Depth == 1 {
		return fmt.Sprintf("%d×%d", s.Height, s.Width)
	}
	return fmt.Sprintf("%d×%d×%d", s.Depth, s.Height, s.Width)
}
