package check

import "github.com/jointmri/jointmri/recon/mri/internal/tuning"

// turned returns the energy of the residual that a phase for each stretch of a readout would explain, beyond chance.
//
// That is what a movement does to a readout. The maps and the image absorb most of it, and the rest is faint
// beside the noise. But it has one direction among many, which neither noise nor the errors of the maps prefer.
func (c comparison) turned() (most float64) {
	type readout struct {
		// explained is the sum over the stretches so far. The others are sums over the one in hand.
		explained, turn, modelled, chance float64
		samples                           int
	}
	endStretch := func(r *readout) {
		if r.modelled > 0 {
			*r = readout{explained: r.explained + (r.turn*r.turn-tuning.ChanceMargin*r.chance/float64(2*c.values))/r.modelled - tuning.SoundTurn*tuning.SoundTurn*r.modelled}
		}
	}
	for _, d := range c.divisions {
		readouts := make([]readout, d.count)
		for i, number := range d.of {
			if d.width == 0 && c.radii[i] < tuning.Crossing {
				continue
			}
			r, modelled := &readouts[number], float64(c.modelled[i])
			r.turn, r.modelled, r.chance = r.turn+float64(c.turn[i]), r.modelled+modelled, r.chance+modelled*float64(c.residual[i])
			if r.samples++; r.samples == tuning.Stretch {
				endStretch(r)
			}
		}
		var energy float64
		for i := range readouts {
			endStretch(&readouts[i])
			energy += max(readouts[i].explained, 0)
		}
		if !d.points {
			most = max(most, energy)
		}
	}
	return most
}
