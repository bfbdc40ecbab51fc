package check

import (
	"math"

	"github.com/jointmri/jointmri/internal/acquisition"
)

// isolated returns the share of the missing signal that lies in cells with no measured neighbour.
// Signal is taken to fall with the square of the distance from the centre, and to end at the edge of the grid.
func isolated(samples *acquisition.Table) float64 {
	const core = 0.03 // the radius at which it levels off
	grid, mask := samples.Grid, samples.Mask()
	sides, strides := grid.Sides(), [3]int{grid.Pixels(), grid.Width, 1}
	var missing, far float64
	for cell, measured := range mask {
		radius := grid.Radius(grid.Locate(int32(cell)))
		if measured || radius >= 1 {
			continue
		}
		near := false
		for axis, stride := range strides {
			at := cell / stride % sides[axis]
			near = near || at > 0 && mask[cell-stride] || at+1 < sides[axis] && mask[cell+stride]
		}
		signal := 1 / ((radius + core) * (radius + core))
		if missing += signal; !near {
			far += signal
		}
	}
	return far / max(missing, math.SmallestNonzeroFloat64)
}
