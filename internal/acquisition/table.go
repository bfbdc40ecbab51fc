package acquisition

import (
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// Table lists samples: where in k-space each lies, when it was taken, and after which excitation.
// It is never changed once it is in use, so it may be shared.
type Table struct {
	// Grid is that of the image which the samples encode. Its depth is one unless they are encoded along z.
	Grid Shape
	// Points has the position of each sample on a trajectory, and Cells that of each Cartesian one,
	// in ascending order. If both are nil, there is a sample for each cell of the grid.
	Points []kspace.VolumePoint
	Cells  []int32
	// Times are in seconds from the excitation, and Shots number the excitations. Each is nil if it is not known.
	Times []float32
	Shots []int32
	// Phases has, by the number of a shot, the complex image that multiplied the object in it. It is nil unless they differ, and have been estimated.
	Phases [][]float32
}

// Len returns the number of samples.
func (t *Table) Len() int {
	switch {
	case t.Points != nil:
		return len(t.Points)
	case t.Cells != nil:
		return len(t.Cells)
	}
	return t.Grid.Voxels()
}

// OnGrid reports whether the samples are Cartesian.
func (t *Table) OnGrid() bool { return t.Points == nil }

// Locate returns the position of a sample.
func (t *Table) Locate(sample int32) Place {
	if t.Points != nil {
		// Across one plane, every frequency is the same.
		p := t.Points[sample]
		return Place{float64(p.Z) * float64(min(t.Grid.Depth-1, 1)), float64(p.Y), float64(p.X)}
	}
	return t.Grid.Locate(t.Cell(sample))
}

// Cell returns the cell of the grid that lies nearest to a sample.
func (t *Table) Cell(sample int32) int32 {
	switch {
	case t.Points != nil:
		return t.Grid.Nearest(t.Locate(sample))
	case t.Cells != nil:
		return t.Cells[sample]
	}
	return sample
}

// Frequencies returns the positions of all samples along z, y and x.
func (t *Table) Frequencies() (k [3][]float64) {
	for axis := range k {
		k[axis] = make([]float64, t.Len())
	}
	for i := range t.Len() {
		place := t.Locate(int32(i))
		k[0][i], k[1][i], k[2][i] = place[0], place[1], place[2]
	}
	return k
}

// Mask marks the cells of the grid that lie nearest to a sample.
func (t *Table) Mask() []bool {
	mask := make([]bool, t.Grid.Voxels())
	for i := range int32(t.Len()) {
		mask[t.Cell(i)] = true
	}
	return mask
}

// Select returns the table of some samples, which are listed in ascending order. On a grid it has Cells.
func (t *Table) Select(samples []int32) *Table {
	out := &Table{Grid: t.Grid, Points: pick(t.Points, samples), Cells: pick(t.Cells, samples), Times: pick(t.Times, samples), Shots: pick(t.Shots, samples)}
	if out.Phases = t.Phases; out.Points == nil && out.Cells == nil {
		out.Cells = samples
	}
	return out
}

// pick returns the listed values, or nil for nil. It shares them if all are listed, which must then be in order.
func pick[V kspace.VolumePoint | int32 | float32](values []V, indices []int32) []V {
	if values == nil || len(indices) == len(values) {
		return values
	}
	out := make([]V, len(indices))
	for i, j := range indices {
		out[i] = values[j]
	}
	return out
}

// Equal reports whether two tables list the same samples in the same way.
func (t *Table) Equal(other *Table) bool {
	return t == other || t.Phases == nil && other.Phases == nil && t.Grid == other.Grid && slices.Equal(t.Points, other.Points) && slices.Equal(t.Cells, other.Cells) &&
		slices.Equal(t.Times, other.Times) && slices.Equal(t.Shots, other.Shots)
}

// Every returns the list of all of so many samples.
func Every(samples int) []int32 {
	list := make([]int32, samples)
	for i := range list {
		list[i] = int32(i)
	}
	return list
}

// Within returns the samples that lie in the middle of k-space, on a smaller grid, and their table on that grid.
func (t *Table) Within(grid Shape) (samples []int32, table *Table) {
	sides := grid.Sides()
	inside := func(k Place) bool {
		for axis, side := range sides {
			if k[axis] < -float64(side/2) || k[axis] > float64(side-1-side/2) {
				return false
			}
		}
		return true
	}
	if grid == t.Grid {
		return Every(t.Len()), t
	}
	samples = []int32{}
	if t.Points == nil && t.Cells == nil {
		for cell := range int32(grid.Voxels()) {
			samples = append(samples, t.Grid.Nearest(grid.Locate(cell)))
		}
	} else {
		for i := range int32(t.Len()) {
			if inside(t.Locate(i)) {
				samples = append(samples, i)
			}
		}
	}
	table = t.Select(samples)
	if table.Grid = grid; t.OnGrid() {
		table.Cells = make([]int32, len(samples))
		for i, j := range samples {
			table.Cells[i] = grid.Nearest(t.Locate(j))
		}
	}
	return samples, table
}
