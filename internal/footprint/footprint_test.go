package footprint

import (
	"runtime"
	"testing"
)

// The peaks are those of recon on two cores, for simulated scans.
func TestTheEstimateIsNearMeasuredPeaks(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	for name, c := range map[string]struct {
		Load
		megabytes float64
	}{
		"radial, 64³":  {Load{Voxels: 1 << 18, Samples: 128 * 2000, Coils: 16, Contrasts: 1, OffGrid: 3, Volume: true}, 268},
		"radial, 128³": {Load{Voxels: 1 << 21, Samples: 256 * 8000, Coils: 8, Contrasts: 1, OffGrid: 3, Volume: true}, 1790},
		"a series":     {Load{Voxels: 1 << 16, Samples: 256 * 43, Coils: 16, Contrasts: 16, Output: 1 << 16}, 432},
	} {
		c.Held = 8 * float64(c.Coils*c.Contrasts) * c.Samples
		if ratio := float64(c.Memory()) / 1e6 / c.megabytes; ratio < 0.85 || ratio > 1.1 {
			t.Errorf("%s: the estimate is %.2f of the peak", name, ratio)
		}
	}
}
