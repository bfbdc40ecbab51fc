package footprint

import (
	"runtime"
	"testing"
)

// The peaks are those of recon on two cores, for the radial volumes of the benchmark.
func TestTheEstimateIsNearMeasuredPeaks(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	for _, c := range []struct {
		side, spokes float64
		coils        int
		megabytes    float64
	}{{64, 2000, 16, 268}, {128, 8000, 8, 1790}} {
		samples := 2 * c.side * c.spokes
		load := Load{Voxels: c.side * c.side * c.side, Samples: samples, Coils: c.coils, Contrasts: 1, Held: 8 * float64(c.coils) * samples, OffGrid: 3, Volume: true}
		if ratio := float64(load.Memory()) / 1e6 / c.megabytes; ratio < 0.85 || ratio > 1.1 {
			t.Errorf("%g³ with %d coils: the estimate is %.2f of the peak", c.side, c.coils, ratio)
		}
	}
}
