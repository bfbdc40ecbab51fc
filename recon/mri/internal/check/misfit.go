package check

import (
	"math"

	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// beyondNoise returns the energy of the residual near the centre of k-space, less that of the noise. The scanner may
// have filtered that, so it is taken to be as strong as the residual in the ring around, and at least of the given variance.
func beyondNoise(sampling *survey.Sampling, c comparison, variance float64) float64 {
	var power, area [3]float64 // of the centre, the ring and the rest
	for i, radius := range c.radii {
		zone := min(int(radius/tuning.FlatNoise), 2)
		power[zone], area[zone] = power[zone]+float64(c.residual[i]), area[zone]+sampling.Weight(i)
	}
	if area[1] == 0 {
		return 0
	}
	return max(power[0]-tuning.NoiseSlope*area[0]*max(power[1]/area[1], variance*float64(c.values)), 0)
}

// overhang returns the root mean square of the vectors x along the border of the grid, over the signal level.
func overhang(s *model.System, x [][]float32) float64 {
	h, w, n := s.Grid.Height, s.Grid.Width, s.Voxels()
	var border, power float64
	visit := func(voxel int) {
		border++
		for i, u := range s.Vectors {
			for at := voxel; u.Contrast == s.Vectors[0].Contrast && at < len(x[i]); at += n {
				power += float64(x[i][at] * x[i][at])
			}
		}
	}
	for row := range n / w {
		step := max(w-1, 1)
		if z := row / h; row%h == 0 || row%h == h-1 || s.Layer().Depth > 1 && (z == 0 || z == s.Grid.Depth-1) {
			step = 1
		}
		for column := 0; column < w; column += step {
			visit(row*w + column)
		}
	}
	return math.Sqrt(power / border)
}
