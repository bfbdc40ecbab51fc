package repair

import (
	"iter"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
)

// offset is a position along z, y and x, in samples from the centre of the grid.
type offset [3]int

var axisNames = [3]string{"z", "y", "x"}

func (o offset) plus(b offset) offset { return offset{o[0] + b[0], o[1] + b[1], o[2] + b[2]} }

func (o offset) negated() offset { return offset{-o[0], -o[1], -o[2]} }

func (o offset) vector() vector { return vector{float64(o[0]), float64(o[1]), float64(o[2])} }

// along returns the offset of some samples along one axis.
func along(axis, samples int) (o offset) {
	o[axis] = samples
	return o
}

// geometry is the shape of a periodic grid. Only its last rank axes are in use, and the others have a length of one.
type geometry struct {
	size offset
	rank int
}

func newGeometry(depth, height, width int) geometry {
	if depth == 1 {
		return geometry{offset{1, height, width}, 2}
	}
	return geometry{offset{depth, height, width}, 3}
}

// withSide returns a square or a cube of the same rank.
func (g geometry) withSide(side int) geometry {
	for _, axis := range g.axes() {
		g.size[axis] = side
	}
	return g
}

var allAxes = []int{0, 1, 2}

// axes lists the axes in use.
func (g geometry) axes() []int { return allAxes[3-g.rank:] }

func (g geometry) cells() int { return g.size[0] * g.size[1] * g.size[2] }

func (g geometry) shortestSide() int { return slices.Min(g.size[3-g.rank:]) }

// stride returns the distance in memory between neighbours along an axis.
func (g geometry) stride(axis int) int { return offset{g.size[1] * g.size[2], g.size[2], 1}[axis] }

func (g geometry) index(o offset) int {
	d, h, w := g.size[0], g.size[1], g.size[2]
	return (wrap(o[0]+d/2, d)*h+wrap(o[1]+h/2, h))*w + wrap(o[2]+w/2, w)
}

func (g geometry) offset(index int) offset {
	d, h, w := g.size[0], g.size[1], g.size[2]
	row, z := index/w, 0
	if d > 1 {
		z = row / h
	}
	return offset{z - d/2, row - z*h - h/2, index - row*w - w/2}
}

// box yields the offsets from low to high along each axis in use, in the order of memory.
func (g geometry) box(low, high int) iter.Seq[offset] {
	var from, to offset
	for _, axis := range g.axes() {
		from[axis], to[axis] = low, high
	}
	return func(yield func(offset) bool) {
		for z := from[0]; z <= to[0]; z++ {
			for y := from[1]; y <= to[1]; y++ {
				for x := from[2]; x <= to[2]; x++ {
					if !yield(offset{z, y, x}) {
						return
					}
				}
			}
		}
	}
}

// face lists the cells that come first along an axis.
func (g geometry) face(axis int) (indices []int) {
	stride := g.stride(axis)
	for start := 0; start < g.cells(); start += stride * g.size[axis] {
		for i := range stride {
			indices = append(indices, start+i)
		}
	}
	return indices
}

// rolled returns a series of grids with what lay at an offset moved to the centre.
func rolled[T any](grids []T, size, by offset) []T {
	if grids == nil {
		return nil
	}
	d, h, w := size[0], size[1], size[2]
	out, split := make([]T, len(grids)), wrap(by[2], w)
	for row := range len(grids) / w {
		plane := row / h
		from := grids[((plane/d*d+wrap(plane+by[0], d))*h+wrap(row+by[1], h))*w:][:w]
		copy(out[row*w:], from[split:])
		copy(out[row*w+w-split:], from[:split])
	}
	return out
}

// grid is the power of Cartesian k-space, summed over the coils. It is zero where nothing was measured.
type grid struct {
	geometry
	power []float64
}

// newGrid sums the power of the coils.
func newGrid(g geometry, coils []complex64) grid {
	p := grid{g, make([]float64, g.cells())}
	for coil := range slices.Chunk(coils, len(p.power)) {
		for i, v := range coil {
			p.power[i] += vec.Power(v)
		}
	}
	return p
}

func (m *mender) grid(contrast int) grid { return grid{m.geometry, m.power[contrast]} }

func (m *mender) calibrationGrid() grid { return newGrid(m.geometry, m.scan.Calibration) }

func (p grid) at(o offset) float64 { return p.power[p.index(o)] }

// typical returns about the median of the measured powers, which noise sets in most scans.
func (p grid) typical() float64 {
	return vec.Median(evenlySpaced(slices.DeleteFunc(slices.Clone(p.power), func(v float64) bool { return v == 0 }), 1001))
}

// around returns the powers that were measured within reach of a position.
func (p grid) around(o offset, reach int) (powers []float64) {
	for step := range p.box(-reach, reach) {
		if v := p.at(o.plus(step)); v > 0 {
			powers = append(powers, v)
		}
	}
	return powers
}

// measuredRun counts the consecutive measured samples along an axis through a position, up to most on each side.
// It steps over the position itself, which may have been lost.
func (p grid) measuredRun(o offset, axis, most int) (before, after int) {
	side := func(direction int) (n int) {
		at := o
		for at[axis] += direction; n < most && p.at(at) > 0; at[axis] += direction {
			n++
		}
		return n
	}
	return side(-1), side(1)
}
