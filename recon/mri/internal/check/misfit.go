package check

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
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

// inside returns the energy of a trajectory's residual that changes slowly along the readouts, away from where they cross.
// Noise does not, and neither does signal from beyond the grid. What is left comes from the object, and was put in the wrong place.
func (l *layout) inside(residual []float32) (energy float64) {
	// In so many samples a readout travels about half a cell.
	n, lag := len(l.radii), max(int(math.Round(0.5/max(l.step, 0.05))), 1)
	if l.step == 0 || lag >= n {
		return 0
	}
	products := make([]float32, n-lag)
	for part := range slices.Chunk(residual, n) {
		vec.AddMul(products, part, part[lag:])
	}
	for i, readouts := 0, l.divisions[0].of; i < len(products); i++ {
		if readouts[i] == readouts[i+lag] && l.radii[i] >= tuning.Crossing {
			energy += float64(products[i])
		}
	}
	return energy
}

// doubled returns the share of the middle of a vector's image that lies in a second set of estimated maps, or zero if that is little.
// What wraps lies near the border. In the middle, a second set has taken up ghosts, and so hides them from the residual.
func doubled(s *model.System, x []float32, residual float64) float64 {
	if s.Traits().Sets < 2 || s.Traits().OwnPhase || !s.OnGrid() || !s.Region.Usable() {
		return 0
	}
	var energies [2]float64
	h, w, n := s.Layer().Height, s.Grid.Width, s.Voxels()
	for row := range len(x) / w {
		if y := row % h; y >= 3*h/8 && y < h-3*h/8 {
			// The product with the zero-filled image counts only what the maps see.
			energies[row*w/(2*n)] += vec.Dot(x[row*w:][3*w/8:w-3*w/8], s.Vectors[0].Start[row*w+3*w/8:])
		}
	}
	// An empty middle has only noise in both.
	least := tuning.ObjectLevel * tuning.ObjectLevel * float64(n) / 16
	// Each set takes up the noise of one channel, which the others leave in the residual.
	noise := residual / float64(len(s.Vectors)*max(s.Traits().Channels-2, 1))
	energies[1] = max(energies[1]-noise/16, 0)
	if share := math.Sqrt(energies[1] / (energies[0] + energies[1] + least)); share > tuning.MostDoubled {
		return share
	}
	return 0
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
