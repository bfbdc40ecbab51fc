package check

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// wander is how the readouts of a trajectory differ in their slopes near the centre of k-space, as standard deviations.
//
// They all measure the same few numbers there, so the image cannot absorb a movement, which shows as a phase that rises along the readout.
// What they have in common is off-resonance or a delay, and does not count.
type wander struct {
	// turn is that of the phase, in fields of view. sway is that of the gain, in the same units.
	turn, sway float64
}

// matters reports whether the readouts place the object apart. Noise, a jitter of the trajectory and signal from
// beyond the grid sway the gain at least half as much as they turn the phase, and so excuse that, up to a limit if strict is true.
func (w wander) matters(strict bool) bool {
	excused := 2 * w.sway
	if strict {
		excused = min(excused, tuning.MostSway)
	}
	return w.turn > math.Hypot(tuning.MostWander, excused)
}

// wander is zero on a grid.
func (c comparison) wander(samples *acquisition.Table) wander {
	if samples.OnGrid() {
		return wander{}
	}
	const lastShell = 2 // which ends eight cells out
	var turns, gains []float64
	readouts := c.divisions[0].of
	for first, end := 0, 0; first < len(readouts); first = end {
		var near []int
		for ; end < len(readouts) && readouts[end] == readouts[first]; end++ {
			if c.shellOf[end] <= lastShell {
				near = append(near, end)
			}
		}
		if turn, gain, ok := c.rises(samples, near); ok {
			turns, gains = append(turns, turn), append(gains, gain)
		}
	}
	if len(turns) < tuning.FewestLines {
		return wander{}
	}
	return wander{stat.StdDev(turns, nil) / (2 * math.Pi), stat.StdDev(gains, nil) / (2 * math.Pi)}
}

// rises fits straight lines to the phase and the gain that some samples of a readout have over the model. It returns their
// slopes along the chord from the first sample to the last, or false if that is too short.
func (c comparison) rises(samples *acquisition.Table, near []int) (turn, gain float64, ok bool) {
	if len(near) < 4 {
		return 0, 0, false
	}
	start, chord := samples.Locate(int32(near[0])), samples.Locate(int32(near[len(near)-1]))
	floats.Sub(chord[:], start[:])
	length := floats.Norm(chord[:], 2)
	var weight, mean, square, turns, gains float64
	for _, i := range near {
		k := samples.Locate(int32(i))
		along, power := floats.Dot(k[:], chord[:])/length, float64(c.modelled[i])
		weight, mean, square = weight+power, mean+power*along, square+power*along*along
		turn, gain, turns, gains = turn+along*float64(c.turn[i]), gain+along*float64(c.gain[i]), turns+float64(c.turn[i]), gains+float64(c.gain[i])
	}
	mean /= weight
	spread := square - weight*mean*mean
	return (turn - mean*turns) / spread, (gain - mean*gains) / spread, length > 2 && spread > 0
}
