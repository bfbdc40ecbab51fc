package check

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Outliers are the readouts of a contrast whose variance is far above that of the others.
type Outliers struct {
	// Readouts has their numbers, which on a grid are their places. Share is that of the samples which they hold.
	Readouts []int
	Share    float64
	// Adjoin says that two readouts of a trajectory are neighbours, away from its ends. There a sound scan may differ too, as its last spokes meet its first.
	Adjoin bool
	// Stored lists the samples that the scan can do without, by their places among the values that are stored.
	// Those of the lines through the centre of a grid are not among them: there would be no maps.
	Stored []int32
	// excess is the energy of their residual beyond what is usual. evidence is the log-likelihood that a variance of their own gains.
	excess, evidence float64
	// outer is the part of the excess that lies in the outer half of k-space, where a burst has most of its energy and an object little.
	outer float64
}

// findOutliers learns a variance for each readout, in that way of reading which gains most from it. variance is that of the noise.
func findOutliers(sampling *survey.Sampling, c comparison, variance float64) (best Outliers) {
	usual := usualPowers(sampling, c, variance*float64(c.values))
	for _, d := range c.divisions {
		own := d.outliers(sampling, c, usual)
		if d.points { // their row has the same evidence, and that of what they spill into it
			own.evidence *= tuning.PointsAdvantage
		}
		if own.evidence > best.evidence {
			best = own
		}
	}
	return best
}

// usualPowers returns what the residual of each sample would be in a sound readout: the median at that distance from the
// centre of k-space, but no less than the noise, and a share of the signal for the errors of the maps.
func usualPowers(sampling *survey.Sampling, c comparison, noise float64) []float32 {
	// Positive numbers order as their bits do.
	const shift = 20
	var counts [shells][1 << (31 - shift)]int32
	var totals [shells]int32
	for i, r := range c.residual {
		if shell := c.shellOf[i]; sampling.Weight(i) > 0 {
			counts[shell][math.Float32bits(r/float32(sampling.Weight(i)))<<1>>(shift+1)]++
			totals[shell]++
		}
	}
	var medians [shells]float64
	for shell, total := range totals {
		bin := uint32(0)
		for below := int32(0); 2*below < total; bin++ {
			below += counts[shell][bin]
		}
		medians[shell] = max(float64(math.Float32frombits(bin<<shift)), noise)
	}
	// A filter may have emptied the corners of k-space, and with them most of an outer shell, but not the rest of it.
	for shell := int(c.lastInner) + 1; shell < shells; shell++ {
		medians[shell] = max(medians[shell], min(medians[c.lastInner], medians[max(c.lastInner, 1)-1]))
	}
	usual := make([]float32, len(c.residual))
	for i, shell := range c.shellOf {
		usual[i] = float32(sampling.Weight(i)*medians[shell]) + tuning.MapError*tuning.MapError*c.modelled[i] + math.SmallestNonzeroFloat32
	}
	return usual
}

func (d division) outliers(sampling *survey.Sampling, c comparison, usual []float32) (out Outliers) {
	residual, values := c.residual, c.values
	// ratios has the variance of each readout over the usual one.
	ratios, lengths := make([]float32, d.count), make([]int32, d.count)
	for i, readout := range d.of {
		ratios[readout] += residual[i] / usual[i]
		lengths[readout]++
	}
	for readout, length := range lengths {
		ratios[readout] /= float32(max(length, 1))
	}
	outlying := make([]bool, d.count)
	for readout, ratio := range ratios {
		if ratio < tuning.OutlierRatio {
			continue
		}
		evidence := float64(int(lengths[readout])*values)*(float64(ratio)-1-math.Log(float64(ratio))) - tuning.LeastEvidence
		if evidence > 0 && !d.besideWorse(ratios, readout) {
			outlying[readout], out.Readouts, out.evidence = true, append(out.Readouts, readout), out.evidence+evidence
		}
	}
	if out.Readouts == nil {
		return out
	}
	out.Adjoin = d.width == 0 && adjoin(ratios)
	needed := make([]bool, d.count)
	for i, readout := range d.of {
		if outlying[readout] {
			k := sampling.Samples.Locate(int32(i))
			needed[readout] = needed[readout] || d.width > 0 && max(math.Abs(k[0]), math.Abs(k[1]), math.Abs(k[2])) <= tuning.NeededCentre
			if out.excess += float64(residual[i] - usual[i]); c.radii[i] > 0.5 {
				out.outer += float64(residual[i] - usual[i])
			}
		}
	}
	for i, readout := range d.of {
		if outlying[readout] && !needed[readout] {
			out.Stored = append(out.Stored, sampling.Stored(i))
		}
	}
	out.Share = float64(len(out.Stored)) / float64(len(d.of))
	return out
}

// adjoin reports whether two neighbours, neither at an end, are alike the worst readouts around. One bad readout spreads less to its neighbours.
func adjoin(ratios []float32) bool {
	for i := 1; i+2 < len(ratios); i++ {
		worst := slices.Max(ratios[max(i-tuning.MapReach, 0):min(i+2+tuning.MapReach, len(ratios))])
		if pair := min(ratios[i], ratios[i+1]); pair >= tuning.OutlierRatio && tuning.WorseNeighbour*pair > worst && max(ratios[i], ratios[i+1]) == worst {
			return true
		}
	}
	return false
}

// besideWorse reports whether a neighbour is far worse than a readout. The maps spread a flaw
// over some lines, so this one must wait for a fit that has not seen that neighbour.
func (d division) besideWorse(ratios []float32, readout int) bool {
	if d.width == 0 {
		return false
	}
	row, column := readout/d.width, readout%d.width
	for y := max(row-tuning.MapReach, 0); y <= min(row+tuning.MapReach, d.count/d.width-1); y++ {
		for x := max(column-tuning.MapReach, 0); x <= min(column+tuning.MapReach, d.width-1); x++ {
			if ratios[y*d.width+x] > tuning.WorseNeighbour*ratios[readout] {
				return true
			}
		}
	}
	return false
}
