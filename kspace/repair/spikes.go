package repair

import (
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
)

// removeSpikes discards samples that stand far above all around them. Each would lay stripes over the image.
func (m *mender) removeSpikes() string {
	removed := 0
	for contrast := range m.power {
		for _, i := range findOrReplay(m, &m.plan.own.spikes, contrast, m.findSpikes) {
			if i < len(m.power[contrast]) {
				m.discard(contrast, i)
				removed++
			}
		}
	}
	if removed == 0 {
		return ""
	}
	return fmt.Sprintf("k-space has spikes, which would lay stripes over the image: %s left out", count(removed, "sample"))
}

func (m *mender) findSpikes(contrast int) []int {
	powers := m.power[contrast]
	suspects := outliers(powers)
	// A trajectory that leaves nearly all of a huge grid empty has no neighbours to compare with.
	if suspects == nil || m.cells() > max(16*len(powers), 1<<26) {
		return nil
	}
	p, cell := m.gridded(contrast)
	spikes := slices.DeleteFunc(suspects, func(i int) bool { return !p.isSpike(cell(i), powers[i]) })
	if len(spikes) == 0 {
		return nil
	}
	var excess float64
	for _, i := range spikes {
		excess += powers[i]
	}
	measured := slices.DeleteFunc(slices.Clone(powers), func(p float64) bool { return p == 0 })
	if excess < faintBesideSignal*(sum(powers)-excess) && excess < faintBesideNoise*float64(len(measured))*vec.Median(measured) {
		return nil
	}
	return spikes
}

// outliers lists the samples that far exceed those measured a little before and after them. A spike may last three samples.
func outliers(powers []float64) (found []int) {
	var recent [8]float64
	measured := 0
	for i, p := range powers {
		if p == 0 {
			continue
		}
		if p > spikeContrast*max(recent[(measured+5)&7], recent[(measured+4)&7]) && exceedsNext(powers[i+1:], p/spikeContrast) {
			found = append(found, i)
		}
		recent[measured&7] = p
		measured++
	}
	return found
}

// exceedsNext reports whether a level is above the third and fourth of the powers that were measured.
func exceedsNext(powers []float64, level float64) bool {
	measured := 0
	for _, p := range powers {
		if p > 0 {
			if measured++; measured > 2 && p >= level {
				return false
			}
			if measured == 4 {
				break
			}
		}
	}
	return true
}

// gridded returns the largest power in each cell of the grid, and a function for the cell of a sample.
func (m *mender) gridded(contrast int) (grid, func(sample int) offset) {
	cells := m.grid(contrast)
	if m.scan.Trajectory == nil {
		return cells, cells.offset
	}
	points := m.points(contrast)
	cell := func(i int) offset { return vectorOf(points[i]).cell() }
	cells.power = make([]float64, m.cells())
	for i, p := range m.power[contrast] {
		at := cells.index(cell(i))
		cells.power[at] = max(cells.power[at], p)
	}
	return cells, cell
}

// isSpike reports whether a peak stands far above its surroundings, and is none of the object's own.
func (p grid) isSpike(o offset, peak float64) bool {
	r := o.vector().norm()
	if r < spikeFreeRadius {
		return false
	}
	// The object's own peaks recur along the line through the centre: as an edge's streak, as harmonics, or as the mirror image.
	for t := 0.75 * r; t < 1.5*r; t++ {
		for _, scale := range [2]float64{-t / r, t / r} {
			on := vector{}.plus(scale, o.vector()).cell()
			if scale > 0 && math.Abs(t-r) < 4 || !p.holds(on.vector()) {
				continue
			}
			for step := range p.box(-1, 1) {
				if at := p.index(on.plus(step)); structureContrast*p.power[at] > peak && at != p.index(o) {
					return false
				}
			}
		}
	}
	contrast := float64(spikeContrast)
	if p.at(o.negated()) == 0 {
		contrast = loneSpikeContrast
	}
	const enough, burst, farthest = 20, 3, 12
	for reach := 3; reach <= farthest; reach++ {
		if powers := p.around(o, reach); len(powers) >= enough {
			slices.Sort(powers)
			return peak > contrast*powers[len(powers)-1-burst]
		}
	}
	return false
}
