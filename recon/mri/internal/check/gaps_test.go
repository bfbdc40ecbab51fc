package check

import (
	"math"
	"testing"

	"github.com/jointmri/jointmri/internal/acquisition"
)

func TestOnlyWideGapsHoldIsolatedCells(t *testing.T) {
	for step, want := range map[int32]float64{1: 0, 3: 0, 4: 1.0 / 3, 8: 5.0 / 7} {
		table := &acquisition.Table{Grid: acquisition.Shape{Depth: 1, Height: 512, Width: 64}, Cells: []int32{}}
		for cell := range int32(table.Grid.Voxels()) {
			if cell/64%step == 0 {
				table.Cells = append(table.Cells, cell)
			}
		}
		if got := isolated(table); math.Abs(got-want) > 0.02 {
			t.Errorf("one row in %d: %.3f, not %.3f", step, got, want)
		}
	}
}
