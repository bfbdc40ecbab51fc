package raw

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// A train is the lines of one image that follow one excitation.
type train []*Readout

// step returns how many lines each echo moves on, which is zero for a single echo.
func (t train) step() int {
	if len(t) < 2 {
		return 0
	}
	return t[1].Line[0] - t[0].Line[0]
}

// isBipolar reports whether the lines were read in both directions.
func (t train) isBipolar() bool {
	return slices.ContainsFunc(t, func(a *Readout) bool { return a.is(Reversed) != t[0].is(Reversed) })
}

// trainsOf divides readouts, which are in the order of measurement. Where the file does not
// number its excitations, a train lasts for as long as its lines move on in one direction.
func trainsOf(readouts []*Readout) (trains []train) {
	sorted := slices.Clone(readouts)
	slices.SortStableFunc(sorted, func(a, b *Readout) int {
		return cmp.Or(cmp.Compare(a.Contrast, b.Contrast), cmp.Compare(a.Average, b.Average))
	})
	first := 0
	for i := 1; i <= len(sorted); i++ {
		if i == len(sorted) || !train(sorted[first:i]).goesOnWith(sorted[i]) {
			trains, first = append(trains, sorted[first:i]), i
		}
	}
	return trains
}

func (t train) goesOnWith(a *Readout) bool {
	last := t[len(t)-1]
	step := a.Line[0] - last.Line[0]
	switch {
	case a.Contrast != last.Contrast || a.Average != last.Average || a.Shot != last.Shot || a.Line[1] != last.Line[1]:
		return false
	case a.Shot != 0:
		return true
	}
	return step != 0 && (len(t) == 1 || step*t.step() > 0)
}

// navigators holds, for each slice counter, the runs of phase-correction lines in the order of measurement.
type navigators map[int][]train

func findNavigators(readouts []*Readout) navigators {
	found, open := navigators{}, map[int]bool{}
	for _, a := range readouts {
		if len(found) == 0 && !a.is(PhaseCorrection) {
			continue
		}
		isNavigator := a.is(PhaseCorrection) && !a.is(Noise|Dummy|Feedback) && a.Samples*a.Coils > 0
		switch runs := found[a.Slice]; {
		case isNavigator && open[a.Slice] && runs[len(runs)-1][0].frame() == a.frame() && runs[len(runs)-1][0].Shot == a.Shot:
			runs[len(runs)-1] = append(runs[len(runs)-1], a)
		case isNavigator:
			found[a.Slice] = append(runs, train{a})
		}
		open[a.Slice] = isNavigator
	}
	for slice, runs := range found {
		found[slice] = slices.DeleteFunc(runs, func(t train) bool { return !t.isBipolar() })
	}
	return found
}

// before returns the latest navigators of a train's slice that precede it or, if none do, the first. It returns nil if there are none.
func (n navigators) before(t train) train {
	runs := n[t[0].Slice]
	if len(runs) == 0 {
		return nil
	}
	i, _ := slices.BinarySearchFunc(runs, t[0].Place, func(run train, place int64) int { return cmp.Compare(run[0].Place, place) })
	return runs[max(i-1, 0)]
}

// echoTime returns the seconds from the excitation to a contrast's centre of k-space, or zero.
func (f *Assembly) echoTime(contrast int) float64 {
	if times := f.source.Metadata.EchoTimes; len(times) > 0 && math.Abs(times[min(contrast, len(times)-1)]) < 1e3 {
		return times[min(contrast, len(times)-1)]
	}
	return 0
}

// dwell returns the seconds between a readout's samples, or zero if the file states none that can be true.
func (a *Readout) dwell() float64 {
	if a.Dwell > 0 && a.Dwell < 1e6 {
		return float64(a.Dwell) * 1e-6
	}
	return 0
}

// echoSpacing returns the seconds from one line of a train to the next. If the header has none, it is the length of a readout.
func (f *Assembly) echoSpacing() float64 {
	if spacing := f.encoding.EchoSpacing; spacing > 0 && spacing < 1 {
		return spacing
	}
	return f.first.dwell() * float64(f.first.Samples)
}

// startOf returns the seconds from the excitation to the first stored sample of one of a train's lines.
//
// Where the file has no times, the centre of k-space is read at the echo time. Interleaved
// trains are taken to be delayed against each other, as is usual, so that time runs evenly across k-space.
func (c *cartesian) startOf(t train, a *Readout) float64 {
	if a.Shot != 0 {
		return float64(a.Time)
	}
	echoes := 0.0
	if step := t.step(); step != 0 {
		if echoes = float64(c.rowOf(a, c.imagingShift)) / float64(step); max(step, -step) > len(t) {
			echoes = math.Round(echoes)
		}
	}
	return c.echoTime(a.Contrast) + echoes*c.echoSpacing() - float64(a.Samples-1)/2*a.dwell()
}

// timeLines gives a Cartesian slice whose lines were read both ways the times and shots from which the repair of the ghost tells their directions.
func (c *cartesian) timeLines(s *kspace.Scan, at cell) {
	n := s.Samples()
	s.Times, s.Shots = make([]float32, len(c.contrasts)*n), make([]int32, len(c.contrasts)*n)
	for shot, t := range slices.Backward(trainsOf(c.imaging[at])) {
		contrast, _ := slices.BinarySearch(c.contrasts, t[0].Contrast)
		for _, a := range t {
			y, step := c.rowOf(a, c.imagingShift)+s.Height/2, a.dwell()*float64(c.grid[read].grid)/float64(s.Width)
			if a.is(Reversed) {
				step = -step
			}
			middle := c.startOf(t, a) + float64(a.Samples-1)/2*a.dwell()
			for x := 0; x < s.Width && y >= 0 && y < s.Height; x++ {
				s.Times[contrast*n+y*s.Width+x], s.Shots[contrast*n+y*s.Width+x] = float32(middle+step*float64(x-s.Width/2)), int32(shot)
			}
		}
	}
}
