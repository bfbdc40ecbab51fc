package repair

import (
	"fmt"
	"math"
	"slices"
)

// delay is the symmetric matrix (yy, xx, yx, zz, zy, zx) that takes a spoke's step to the shift of its samples. Its unit is the dwell time.
type delay [6]float64

func (d delay) plus(scale float64, b delay) delay {
	for i := range d {
		d[i] += scale * b[i]
	}
	return d
}

// shift needs the grid's size, because the matrix is symmetric in cycles per pixel and not per field of view.
func (d delay) shift(step vector, size offset) vector {
	n := size.vector()
	z, y, x := step[0]/n[0], step[1]/n[1], step[2]/n[2]
	return vector{d[3]*step[0] + (d[4]*y+d[5]*x)*n[0], d[0]*step[1] + (d[4]*z+d[2]*x)*n[1], d[1]*step[2] + (d[5]*z+d[2]*y)*n[2]}
}

// correctDelay moves radial spokes to where they were measured.
func (m *mender) correctDelay() string {
	if m.role != deciding && m.plan.delay == (delay{}) {
		return ""
	}
	if m.role != replaying {
		// Contrasts with trajectories of their own share the gradients. A slice at another angle has other delays.
		if f := m.newDelayFit(m.strongest()); f != nil && (m.role == deciding || f.mismatch(m.plan.delay) > 1.5*f.mismatch(delay{})) {
			m.plan.delay = f.estimate()
		}
	}
	d := m.plan.delay
	if d == (delay{}) {
		return ""
	}
	s, trajectories := m.scan, len(m.scan.Trajectory)/m.scan.Samples()
	s.Trajectory, m.newTrajectory = slices.Clone(s.Trajectory), true
	for own := range trajectories {
		points := m.points(own)
		for _, sp := range m.spokes(own) {
			shift := d.shift(sp.step, m.size)
			for i := range sp.length {
				j := sp.sample(i)
				if moved := vectorOf(points[j]).plus(1, shift); m.holds(moved) {
					points[j] = moved.point()
					continue
				}
				for contrast := own; contrast < len(m.power); contrast += trajectories {
					m.discard(contrast, j)
				}
			}
		}
	}
	delays := fmt.Sprintf("%.2f samples in y and %.2f in x", d[0], d[1])
	if !m.stacked {
		delays = fmt.Sprintf("%.2f samples in z, %.2f in y and %.2f in x", d[3], d[0], d[1])
	}
	return "the spokes miss their positions by gradient delays of " + delays + ": the trajectory is corrected"
}

// delayFit finds the delay under which spokes agree best near the centre of k-space.
type delayFit struct {
	*profiles
	// compare returns the energy of the disagreement that a delay leaves, and that of the values compared.
	compare func(delay) (difference, total float64)
	// search returns the delay with the least mismatch, for spokes with a given distance between samples.
	search func(step float64) delay
	// evidence is the share of the mismatch that may remain. A mismatch below negligible needs no search.
	evidence, negligible float64
}

// coarseDelay is the spacing of the delays from which a search starts, in cycles per field of view.
// The echo is about a cycle wide, so half of that cannot miss it.
const coarseDelay = 0.5

// newDelayFit returns nil unless the trajectory has enough evenly sampled spokes through the centre.
func (m *mender) newDelayFit(contrast int) *delayFit {
	points, powers := m.points(contrast), m.power[contrast]
	spokes := slices.DeleteFunc(slices.Clone(m.spokes(contrast)), func(s spoke) bool {
		if !s.crossesCentre() {
			return true
		}
		span := int(mostDelay / s.step.norm())
		uneven := vectorOf(points[s.sample(s.middle+span)]).plus(-1, s.origin).plus(-float64(span), s.step)
		return uneven.norm() > leastDelay || powers[s.sample(s.middle)] == 0 && powers[s.sample(s.middle+1)] == 0
	})
	if m.stacked {
		return m.crossingFit(contrast, spokes)
	}
	return m.sphereFit(contrast, spokes)
}

// mismatch returns the energy of the disagreement that a delay leaves, over that of the values.
func (f *delayFit) mismatch(d delay) float64 {
	difference, total := f.compare(d)
	if total == 0 {
		return 1
	}
	return difference / total
}

// estimate returns the delay with the least mismatch, or zero if the evidence is weak.
func (f *delayFit) estimate() delay {
	none, step := f.mismatch(delay{}), f.spokes[0].step.norm()
	if none < f.negligible {
		return delay{}
	}
	best := f.search(step)
	least := f.mismatch(best)
	if size := max(slices.Max(best[:]), -slices.Min(best[:])); size*step < leastDelay || least > f.evidence*min(none, 0.5) {
		return delay{}
	}
	// The mismatch also falls if the comparison merely moves to where the signal is stronger, but the difference itself does not.
	before, _ := f.compare(delay{})
	if after, _ := f.compare(best); after > math.Sqrt(f.evidence)*before && none < 0.5 {
		return delay{}
	}
	return best
}
