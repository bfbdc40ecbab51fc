package report

import (
	"math"

	mriio "github.com/jointmri/jointmri/io"
)

// Grid is the shape of the voxels, and how they lie in the patient. The zero value has cubes that lie anyhow.
type Grid struct {
	// mm is the spacing of slices, rows and columns.
	mm [3]float64
	// steps lead along them in DICOM's LPS. They are zero if the place in the patient is not known.
	steps [3][3]float64
	// across is the axis of the output, z, y or x, along which the slices lie.
	across int
}

// GridOf returns the grid of a study's slices.
func GridOf(l mriio.Layout) Grid {
	g, placed := Grid{across: l.Across()}, l.Affine() != nil
	for axis, mm := range l.Spacing() {
		if g.mm[g.fromOutput(axis)] = mm; placed {
			g.steps[g.fromOutput(axis)] = [3][3]float64{l.Geometry.StepSlice, l.Geometry.StepY, l.Geometry.StepX}[axis]
		}
	}
	return g
}

// fromOutput returns where the output's z, y or x lies among slices, rows and columns.
func (g Grid) fromOutput(axis int) int {
	switch {
	case axis == g.across:
		return alongSlices
	case axis < g.across:
		return axis + 1
	}
	return axis
}

// name returns what the output calls the axis of slices, rows or columns.
func (g Grid) name(axis int) string {
	var names [3]string
	for i, name := range []string{"z", "y", "x"} {
		names[g.fromOutput(i)] = name
	}
	return names[axis]
}

// The axes of a volume's array.
const (
	alongSlices = iota
	alongY
	alongX
)

// spacing returns the length of a step. Where that is unknown, pixels are square and slices lie a row apart.
func (g Grid) spacing(axis int) float64 {
	known := func(axis int) bool { return g.mm[axis] > 0 && !math.IsInf(g.mm[axis], 0) }
	switch {
	case !known(alongY) || !known(alongX):
		return 1
	case !known(axis):
		return g.mm[alongY]
	}
	return g.mm[axis]
}

// shape returns the width over the height of a slice, in millimetres.
func (g Grid) shape(height, width int) float64 {
	return float64(width) * g.spacing(alongX) / (float64(height) * g.spacing(alongY))
}

// direction is an axis of the array, run forwards or backwards.
type direction struct {
	axis     int
	reversed bool
}

// cut is one of the three planes through a volume.
type cut struct {
	title, caption string
	across         int
	down, right    direction
}

// cuts returns the planes as a radiologist expects them, or as the array has them if its place in the patient is not known.
func (g Grid) cuts() [3]cut {
	// These are the array's axes that run nearest to the patient's left, back and head.
	var toward [3]direction
	var found [3]bool
	for axis, step := range g.steps {
		nearest := 0
		for i := range step {
			if math.Abs(step[i]) > math.Abs(step[nearest]) {
				nearest = i
			}
		}
		toward[nearest], found[nearest] = direction{axis, step[nearest] < 0}, step[nearest] != 0
	}
	if found != [3]bool{true, true, true} {
		z, y, x := direction{axis: g.fromOutput(0)}, direction{axis: g.fromOutput(1)}, direction{axis: g.fromOutput(2)}
		return [3]cut{
			{"Across z", "y runs down, and x to the right.", z.axis, y, x},
			{"Across y", "z runs down, and x to the right.", y.axis, z, x},
			{"Across x", "z runs down, and y to the right.", x.axis, z, y},
		}
	}
	left, back, feet := toward[0], toward[1], direction{toward[2].axis, !toward[2].reversed}
	return [3]cut{
		{"Axial", "The front is up, and the subject's left is on the right.", feet.axis, back, left},
		{"Coronal", "The head is up, and the subject's left is on the right.", back.axis, feet, left},
		{"Sagittal", "The head is up, and the front is on the left.", left.axis, feet, back},
	}
}
