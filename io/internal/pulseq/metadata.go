package pulseq

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/internal/raw"
)

// findMetadata takes the times from the first slice, as its events are played.
func (d *description) findMetadata(s *Sequence) {
	if len(d.imaging) == 0 {
		return
	}
	m, first := &d.Metadata, d.imaging[0]
	slice := slices.DeleteFunc(slices.Clone(d.imaging), func(r *readout) bool { return r.Slice != first.Slice || r.pass != first.pass })
	contrasts := groupBy(slice, func(r *readout) int { return r.Contrast })
	count := 1 + slices.MaxFunc(slice, func(a, b *readout) int { return a.Contrast - b.Contrast }).Contrast
	m.EchoTimes, m.InversionTimes = make([]float64, count), make([]float64, count)
	for _, contrast := range slices.Backward(contrasts) {
		var echoTimes, inversionTimes []float64
		for _, frame := range groupBy(contrast, byFrameAndImage) {
			r := slices.MinFunc(frame, func(a, b *readout) int {
				return cmp.Compare(a.distanceFromCentre(d.isVolume), b.distanceFromCentre(d.isVolume))
			})
			echoTimes = append(echoTimes, r.timeAtCentre())
			inversionTimes = append(inversionTimes, cmp.Or(r.shot.sinceInversion, s.inversionTime))
			m.FlipAngle, m.DwellTime = math.Round(10*r.shot.flipDegrees)/10, r.adc.dwell
		}
		m.EchoTimes[contrast[0].Contrast], m.InversionTimes[contrast[0].Contrast] = commonTime(echoTimes), commonTime(inversionTimes)
	}
	if count > 1 && commonTime(m.InversionTimes) > 0 {
		m.InversionTimes = m.InversionTimes[:1]
	}
	m.RepetitionTime = repetitionTime(slice)
	if d.encoding.Trajectory == raw.Cartesian {
		image := groupBy(slice, byFrameAndImage)[0]
		m.Acceleration = latticeStep(groupBy(image, func(r *readout) int { return r.Line[1] })[0], 0)
		if d.isVolume {
			m.PartitionAcceleration = latticeStep(image, 1)
		}
	}
}

// commonTime returns the time that all have, to the microsecond, or zero if they differ.
func commonTime(times []float64) float64 {
	if slices.Max(times)-slices.Min(times) > 1e-6 {
		return 0
	}
	return math.Round(times[0]*1e6) / 1e6
}

// timeAtCentre returns the time from the excitation to where a readout comes nearest to k = 0.
func (r *readout) timeAtCentre() float64 {
	nearest, least := 0, math.Inf(1)
	for i := range r.Samples {
		if distance := r.k(i).length(); distance < least {
			nearest, least = i, distance
		}
	}
	// The centre usually lies between two samples.
	before, after := max(nearest-1, 0), min(nearest+1, r.Samples-1)
	step := r.k(after).plus(-1, r.k(before)).times(1 / float64(max(after-before, 1)))
	between := min(max(-r.k(nearest).dot(step)/cmp.Or(step.dot(step), 1), -0.5), 0.5)
	return float64(r.echoTime)*1e-9 + (float64(nearest)+between-float64(r.Samples-1)/2)*r.adc.dwell
}

// repetitionTime returns the usual interval of a slice's inversions or, if it has none, of its excitations. It is zero for a single one.
func repetitionTime(slice []*readout) float64 {
	starts := map[int64]bool{}
	for _, r := range slice {
		starts[int64(math.Round((r.shot.time-r.shot.sinceInversion)*1e6))] = true
	}
	microseconds := slices.Sorted(maps.Keys(starts))
	var intervals []float64
	for i, start := range microseconds[1:] {
		intervals = append(intervals, float64(start-microseconds[i])*1e-6)
	}
	if intervals == nil {
		return 0
	}
	return vec.Median(intervals)
}

// latticeStep returns the spacing of lines or partitions outside the calibration region, or zero if they have no one spacing.
func latticeStep(readouts []*readout, axis int) float64 {
	lines := slices.Sorted(maps.Keys(rank(readouts, func(r *readout) int { return r.Line[axis] }, cmp.Compare)))
	gaps, widest := map[int]int{}, 1
	for i, line := range lines[1:] {
		gaps[line-lines[i]]++
		widest = max(widest, line-lines[i])
	}
	delete(gaps, 1)
	delete(gaps, widest)
	others := 0
	for _, n := range gaps {
		others += n
	}
	if others > 2 { // one may lie at each edge of the calibration region
		return 0
	}
	return float64(widest)
}
