package raw

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/drift"
	"github.com/jointmri/jointmri/internal/epi"
)

// A sliceShift says where the slices of a group lie along the phase axis, in fields of view: slice s is moved by first + s·step.
type sliceShift struct{ first, step float64 }

func (s sliceShift) of(slice int) float64 { return s.first + float64(slice)*s.step }

// longestPeriod is that of the smallest shift that is tried.
const longestPeriod = 8

// shiftsOf lists those of one period, for lines that are some rows apart. Any slice of a group may be the one that stays in place, or their middle.
func shiftsOf(period, rows int) (shifts []sliceShift) {
	if period == 1 {
		return []sliceShift{{}}
	}
	for _, sign := range []float64{1, -1}[:min(period-1, 2)] {
		step := sign / float64(period*rows)
		for half := range 2 * period {
			shifts = append(shifts, sliceShift{-step * float64(half) / 2, step})
		}
	}
	return shifts
}

// settleShift finds how the slices of a group are shifted. A header gives the size of the shift at most, and
// neither its sign nor which slice stays in place. So the middle group is compared with its reference scan.
func (e *echoPlanar) settleShift() error {
	counter := e.groups[len(e.groups)/2].counter
	at := cell{e.frames[0], counter}
	p, reference := e.newPlane(), &epi.Reference{}
	if len(e.imaging[at]) == 0 {
		return errOffGrid
	}
	trains := trainsOf(e.imaging[at])
	singles, err := e.loadReference(at)
	if err := cmp.Or(err, e.fill(p, averagesOf(trains, trains[0][0].Contrast)[0], e.imagingShift)); err != nil {
		return err
	}
	data, bands := e.planeOf(p.data, 1), e.encoding.Multiband.Bands
	lines := data.Central(p.lines(), epi.FitLines)
	for s := range bands {
		single := e.planeOf(singles[s*len(p.mask):], bands)
		if own := single.Central(single.Measured(), epi.ReferenceLines); len(own) >= epi.FewestLines && own[len(own)-1].Row-own[0].Row < len(own) {
			reference.Slices = append(reference.Slices, single.Profiles(own, epi.FitWidth, nil))
		}
	}
	if len(lines) < epi.FewestLines || len(reference.Slices) < bands {
		return errSparseReference
	}
	profiles, rows := data.Profiles(lines, epi.FitWidth, nil), lines[1].Row-lines[0].Row
	stated, misfits := e.encoding.Multiband.Period, map[sliceShift]float64{}
	var tried []sliceShift
	try := func(period int) (told bool) {
		for _, shift := range shiftsOf(period, rows) {
			reference.Shifts = reference.Shifts[:0]
			for s := range bands {
				reference.Shifts = append(reference.Shifts, shift.of(s))
			}
			if misfits[shift], told = reference.Misfit(profiles); shift.first != 0 {
				misfits[shift] *= 1.25 // distortion moves the slices a little too
			}
			tried = append(tried, shift)
		}
		slices.SortStableFunc(tried, func(a, b sliceShift) int { return cmp.Compare(misfits[a], misfits[b]) })
		return told
	}
	if !try(1) {
		e.shift = shiftsOf(cmp.Or(stated, bands), rows)[0]
		e.warn("the header does not settle the shift between the slices of a multiband group, and the coils are too few to find it: "+
			"%.4g of the field of view is assumed, so check the slices for leakage", e.shift.step)
		return nil
	}
	if stated > 1 {
		try(stated)
	}
	isStated := func(s sliceShift) bool {
		return stated > 0 && math.Abs(math.Abs(s.step)-shiftsOf(stated, rows)[0].step) < 1e-9
	}
	for period, settled := 2, misfits[tried[0]] < misfits[sliceShift{}]/2; period <= longestPeriod && !settled; period++ {
		if period != stated {
			try(period)
		}
	}
	// The next size of shift differs little, so the stated one gets the benefit of the doubt.
	const margin = 1.25
	e.shift = tried[0]
	if i := slices.IndexFunc(tried, isStated); i >= 0 && misfits[tried[i]] < margin*misfits[e.shift] {
		e.shift = tried[i]
	}
	mirrored := slices.IndexFunc(tried, func(s sliceShift) bool { return s.step == -e.shift.step && s.step != 0 })
	switch {
	case e.shift.step == 0 && stated > 1:
		e.shift = centringShift(reference.Slices, shiftsOf(stated, rows))
		e.referenceIsShifted = true
		e.warn("the reference scan of the multiband slices seems to be shifted as they are, and the header does not say in which direction: "+
			"%.4g of the field of view is taken, which centres them best", e.shift.step)
	case !isStated(e.shift):
		e.warn("the header does not settle the shift between the slices of a multiband group: %.4g of the field of view is taken, which fits the reference scan best", e.shift.step)
	case mirrored >= 0 && misfits[tried[mirrored]] < margin*misfits[e.shift]:
		e.warn("neither the header nor the data settle the direction of the shift between the slices of a multiband group: "+
			"%.4g of the field of view is taken, so check the slices for leakage", e.shift.step)
	default:
		e.note("each slice of a multiband group lies %.4g of the field of view beyond the one before: the header gives the size, and the data the direction", e.shift.step)
	}
	return nil
}

// centringShift returns the shift whose undoing brings the slices nearest to the middle of the field of view.
func centringShift(singles []*epi.Lines, shifts []sliceShift) sliceShift {
	var centroids []complex128
	for _, single := range singles {
		centroids = append(centroids, single.Centroid())
	}
	centred := func(shift sliceShift) (sum float64) {
		for s, centroid := range centroids {
			sum += real(centroid * cmplx.Rect(1, -2*math.Pi*shift.of(s)))
		}
		return sum
	}
	// An object seldom lies so near the middle that it could tell half a step.
	shifts = slices.DeleteFunc(shifts, func(s sliceShift) bool { return math.Abs(math.Remainder(s.first/s.step, 1)) > 0.25 })
	return slices.MaxFunc(shifts, func(a, b sliceShift) int { return cmp.Compare(centred(a), centred(b)) })
}

// moveBack undoes a shift of the images of k-space, (plane, y, x).
func (e *echoPlanar) moveBack(planes []complex64, shift float64) {
	height, width := e.grid[phase].grid, e.grid[read].kept
	for row := 0; row < len(planes)/width && shift != 0; row++ {
		drift.Undo(planes[row*width:][:width], -2*math.Pi*shift*float64(row%height-height/2))
	}
}
