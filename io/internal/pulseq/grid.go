package pulseq

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/internal/raw"
)

// A ruler is evenly spaced places along an axis of k-space.
type ruler struct {
	step, origin float64
	size         int
}

func (r ruler) index(k float64) int { return int(math.Round((k - r.origin) / r.step)) }

// fitRuler returns the ruler with a given step on which sorted positions lie. Its origin may be off k = 0 by up
// to a step, as it is by half for most readouts, which only gives the image a linear phase.
func fitRuler(sorted []float64, step float64) (ruler, bool) {
	low, high := sorted[0], sorted[len(sorted)-1]
	if !(step > 0 && max(-low, high)/step <= limit.Side/2) {
		return ruler{}, false
	}
	r := ruler{step: step, origin: low - step*math.Floor(low/step+0.25)}
	if r.origin > 0.6*step {
		r.origin -= step
	}
	for _, k := range sorted {
		if math.Abs((k-r.origin)/step-float64(r.index(k))) > gridTolerance {
			return ruler{}, false
		}
	}
	below, above := -r.index(low), r.index(high)
	if above > below && (above == below+1 || above%2 == 0) { // the lines of an even matrix, counted downwards
		r.origin, below, above = r.origin+step, below+1, above-1
	}
	if r.size = 2 * max(below, above+1); below == above {
		r.size--
	}
	return r, true
}

// fitLines finds the grid of phase encoding. The field of view comes first, since an undersampled scan may have no neighbouring lines.
func fitLines(positions []float64, fieldOfView float64) (ruler, bool) {
	slices.Sort(positions)
	if r, fits := fitRuler(positions, 1/fieldOfView); fits && fieldOfView > 0 {
		return r, true
	}
	extent := positions[len(positions)-1] - positions[0]
	gap := extent
	for i := 1; i < len(positions); i++ {
		if d := positions[i] - positions[i-1]; d > extent/limit.Side*4 {
			gap = min(gap, d)
		}
	}
	// Lines at random fit any grid that is fine enough.
	if gap*fieldOfView < 0.2 && fieldOfView > 0 {
		return ruler{}, false
	}
	return fitRuler(positions, extent/math.Round(extent/gap))
}

// axis keeps the defined field of view, where the grid's is wider.
func (r ruler) axis(fieldOfView float64) raw.Axis {
	encoded := raw.Extent{Size: r.size, FieldOfView: 1000 / r.step}
	kept := int(math.Round(min(fieldOfView*r.step, 1) * float64(r.size)))
	if kept < 1 {
		kept = r.size
	}
	return raw.Axis{Encoded: encoded, Recon: raw.Extent{Size: kept, FieldOfView: encoded.Pixel() * float64(kept)}}
}

// placeOnGrid gives each readout its line, if all lie on one grid.
func (d *description) placeOnGrid() bool {
	first := d.imaging[0]
	step := first.span().length() / float64(first.Samples-1)
	var positions [3][]float64
	for _, r := range d.imaging {
		from, to := r.position(0), r.position(r.Samples-1)
		if !r.plane.hasLines || !r.even || math.Abs(math.Abs(to[0]-from[0])/step-float64(r.Samples-1)) > gridTolerance {
			return false
		}
		positions[0] = append(positions[0], from[0], to[0])
		positions[1], positions[2] = append(positions[1], from[1]), append(positions[2], from[2])
	}
	slices.Sort(positions[0])
	var rulers [3]ruler
	var fits bool
	for axis := range d.dimensions() {
		if axis == 0 {
			rulers[0], fits = fitRuler(positions[0], step)
		} else {
			rulers[axis], fits = fitLines(positions[axis], d.fieldOfView[axis])
		}
		if !fits {
			return false
		}
	}
	centre := func(r *readout) int { return -rulers[0].index(min(r.position(0)[0], r.position(r.Samples - 1)[0])) }
	if slices.ContainsFunc(d.imaging, func(r *readout) bool { return centre(r) < 1 || centre(r) >= r.Samples }) {
		return false // the assembly places a line by its sample at k = 0
	}
	d.encoding.Trajectory, d.rulers = raw.Cartesian, rulers
	for axis, r := range rulers[:d.dimensions()] {
		d.encoding.Axes[axis], d.encoding.Centre[axis] = r.axis(d.fieldOfView[axis]), limit.Side
	}
	for _, r := range d.imaging {
		r.Centre, r.backwards = centre(r), r.runsBackwards()
		for axis := 1; axis < d.dimensions(); axis++ {
			r.Line[axis-1] = limit.Side + rulers[axis].index(r.position(0)[axis])
			r.place[axis] = int32(r.Line[axis-1])
		}
	}
	return true
}

// placeOffGrid chooses the image's grid for a trajectory: the defined field of view, at the resolution that is reached.
func (d *description) placeOffGrid() error {
	longestStep, straight := 0.0, true
	for _, r := range d.imaging {
		longestStep, straight = max(longestStep, r.longestStep), straight && r.straight
	}
	var reach vector
	for axis := range d.dimensions() {
		if d.fieldOfView[axis] == 0 {
			d.notef("the sequence defines no FOV that suits its trajectory: %.4g mm is taken, from the spacing of the samples", 1000/longestStep)
		}
		d.fieldOfView[axis] = cmp.Or(d.fieldOfView[axis], 1/longestStep)
		reach[axis] = max(-d.low[axis], d.high[axis])
	}
	// Spokes and spirals end a little short of one axis or another.
	farthest := max(reach[0], reach[1], reach[2])
	for axis, fieldOfView := range d.fieldOfView[:d.dimensions()] {
		if reach[axis] > 0.9*farthest {
			reach[axis] = farthest
		}
		size := 2 * max(math.Ceil(reach[axis]*fieldOfView-gridTolerance), 1)
		if !(size <= limit.Side) {
			return fmt.Errorf("the sequence's trajectory needs a matrix of %.0f, beyond the limit of %d", size, limit.Side)
		}
		extent := raw.Extent{Size: int(size), FieldOfView: 1000 * fieldOfView}
		d.encoding.Axes[axis] = raw.Axis{Encoded: extent, Recon: extent}
	}
	d.encoding.InCycles = true
	if straight && !d.planes[0].hasLines {
		d.encoding.Trajectory = "radial"
	}
	for _, r := range d.imaging {
		r.Dimensions = d.dimensions()
		for i, sample := range []int{0, r.Samples / 3, r.Samples - 1} {
			k := r.position(sample)
			for axis := range d.dimensions() {
				r.place[3*i+axis] = int32(math.Round(64 * k[axis] * d.fieldOfView[axis]))
			}
		}
	}
	return nil
}

// readTrajectory fills (sample, dimension), in cycles per field of view.
func (d *description) readTrajectory(dst []float32, r *readout) {
	for i := range r.Samples {
		k := r.position(i)
		for axis := range r.Dimensions {
			dst[i*r.Dimensions+axis] = float32(k[axis] * d.fieldOfView[axis])
		}
	}
}
