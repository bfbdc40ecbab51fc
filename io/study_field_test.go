package io

import (
	"math"
	"testing"

	"github.com/jointmri/jointmri/io/array"
)

// A field that is linear in the scanner's coordinates is known at every voxel of a tilted, cropped scan.
func TestAFieldMapIsResampledByItsGeometry(t *testing.T) {
	at := func(g array.Geometry, z, y, x int) float64 {
		hz := 500.0
		for k, slope := range [3]float64{1, -2, 3} {
			hz += slope * (g.Origin[k] + float64(z)*g.StepSlice[k] + float64(y)*g.StepY[k] + float64(x)*g.StepX[k])
		}
		return hz
	}
	from := array.Geometry{Origin: [3]float64{30, -30, -30}, StepX: [3]float64{0, 4, 0}, StepY: [3]float64{0, 0, 5}, StepSlice: [3]float64{-6, 0, 0}}
	to := array.Geometry{Origin: [3]float64{-8, -6, -4}, StepX: [3]float64{1.6, 1.2, 0}, StepY: [3]float64{-1.2, 1.6, 0}, StepSlice: [3]float64{0, 0, 3}}
	shape := [3]int{11, 13, 16}
	var hz []float32
	for i := range shape[0] * shape[1] * shape[2] {
		hz = append(hz, float32(at(from, i/(13*16), i/16%13, i%16)))
	}
	s, grid := &Study{layout: Layout{Slices: 40, Geometry: &to}}, voxels{slices: []int{1, 4}, height: 6, width: 10, top: 1, left: 3}
	take, err := s.placeField(shape, &from, grid)
	if err != nil || s.warnings != nil {
		t.Fatal(err, s.warnings)
	}
	for i, got := range take(hz) {
		if want := at(to, grid.slices[i/60], i/10%6-1, i%10-3); math.Abs(float64(got)-want) > 0.01 {
			t.Fatalf("voxel %d has %g Hz, not %g", i, got, want)
		}
	}
	grid.slices = []int{30}
	if take, _ = s.placeField(shape, &from, grid); take(hz)[0] != 0 || s.warnings == nil {
		t.Error("a slice beyond the map has a field, or no warning")
	}
}
