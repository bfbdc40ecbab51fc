package check

import "github.com/jointmri/jointmri/recon/mri/internal/tuning"

// turned returns the energy of the residual that a phase for each stretch of a readout would explain, beyond chance.
//
// That is what a movement does to a readout. The maps and the image absorb most of it, and the rest is faint
// beside the noise. But it has one direction among many, which neither noise nor the errors of the maps prefer.
func (c comparison) turned() (most float64) {
	for _, d := range c.divisions {
		if !d.points {
			most = max(most, c.turnedIn(d))
		}
	}
	return most
}

// stretch has the sums over some samples of a readout.
type stretch struct {
	turn, gain, modelled, chance float64
	samples                      int
}

func (c comparison) turnedIn(d division) (energy float64) {
	open, explained, gained := make([]stretch, d.count), make([]float64, d.count), 0.0
	sound := tuning.SoundTurn
	if d.width == 0 {
		sound = tuning.SoundTrajectoryTurn
	}
	end := func(readout int32) {
		s := open[readout]
		if open[readout] = (stretch{}); !(s.modelled > 0) {
			return
		}
		explained[readout] += s.turn*s.turn/s.modelled - sound*sound*s.modelled
		if d.width > 0 {
			explained[readout] -= tuning.ChanceMargin * s.chance / float64(2*c.values) / s.modelled
		} else {
			// The residual of a trajectory may be signal from beyond the grid, which is far from random. But it fits a gain at least as well as a phase.
			gained += s.gain * s.gain / s.modelled
		}
	}
	for i, readout := range d.of {
		if d.width == 0 && c.radii[i] < tuning.Crossing {
			continue
		}
		s, modelled := &open[readout], float64(c.modelled[i])
		s.turn, s.gain, s.modelled, s.chance = s.turn+float64(c.turn[i]), s.gain+float64(c.gain[i]), s.modelled+modelled, s.chance+modelled*float64(c.residual[i])
		if s.samples++; s.samples == tuning.Stretch {
			end(readout)
		}
	}
	for readout := range int32(d.count) {
		end(readout)
		energy += max(explained[readout], 0)
	}
	return max(energy-gained, 0)
}
