package bids

import (
	"testing"

	"github.com/jointmri/jointmri/io/array"
)

// FSL gives an image and its mirror along x the same table.
func TestBVectorsDoNotDependOnTheOrderOfColumns(t *testing.T) {
	for _, x := range []float64{2, -2} {
		g := &array.Geometry{StepX: [3]float64{x, 0, 0}, StepY: [3]float64{0, -2, 0}, StepSlice: [3]float64{0, 0, 3}}
		if got := BVectors([]array.Weighting{{B: 1000, Direction: [3]float64{0.48, 0.6, 0.64}}}, g); got != "0.48\n-0.6\n0.64\n" {
			t.Errorf("steps of %g: got %q", x, got)
		}
	}
}
