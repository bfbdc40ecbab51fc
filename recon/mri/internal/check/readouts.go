package check

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// shells are half an octave wide, and the first reaches four cells out.
const shells = 16

// layout is where the samples of a sampling lie, and how they may have been read.
type layout struct {
	// radii are one at the edge of k-space.
	radii   []float32
	shellOf []uint8
	// lastInner is the shell that lies half way to the edge.
	lastInner uint8
	// area is the sum of the density weights.
	area      float64
	divisions []division
	// step is the usual distance in cells between the samples of a trajectory, and zero on a grid.
	step float64
}

func newLayout(sampling *survey.Sampling) *layout {
	t := sampling.Samples
	l := &layout{radii: make([]float32, t.Len()), shellOf: make([]uint8, t.Len()), divisions: divisions(sampling)}
	for i := range l.radii {
		k := t.Locate(int32(i))
		_, exponent := math.Frexp(k[0]*k[0] + k[1]*k[1] + k[2]*k[2])
		l.radii[i], l.shellOf[i], l.area = float32(t.Grid.Radius(k)), uint8(min(max(exponent-4, 0), shells-1)), l.area+sampling.Weight(i)
		if l.radii[i] < 0.5 {
			l.lastInner = max(l.lastInner, l.shellOf[i])
		}
	}
	if !t.OnGrid() {
		l.step = l.usualStep(t)
	}
	return l
}

// usualStep returns the mean distance in cells between neighbours in a readout, away from where the readouts cross.
func (l *layout) usualStep(t *acquisition.Table) float64 {
	// Some thousands of them tell. An odd stride does not fall in with the readouts.
	var sum, count float64
	for i, readouts := 1, l.divisions[0].of; i < len(readouts); i += len(readouts)/4096 | 1 {
		if readouts[i] == readouts[i-1] && l.radii[i] >= tuning.Crossing {
			a, b := t.Locate(int32(i)), t.Locate(int32(i-1))
			sum, count = sum+floats.Distance(a[:], b[:], 2), count+1
		}
	}
	return sum / max(count, 1)
}

// division is a way in which samples may have been read out.
type division struct {
	// of has the readout of each sample, which is less than count.
	of    []int32
	count int
	// width is that of the grid on which the readouts lie side by side, or zero for a trajectory.
	width int
	// points says that each is one sample.
	points bool
}

// divisions returns those that the sampling allows. Arrays do not say along which axis they were read.
func divisions(sampling *survey.Sampling) (all []division) {
	t := sampling.Samples
	if !t.OnGrid() {
		return []division{alongTrajectory(t)}
	}
	d, h, w := t.Grid.Depth, t.Grid.Height, t.Grid.Width
	rows, columns := division{make([]int32, t.Len()), d * h, h, false}, division{make([]int32, t.Len()), d * w, w, false}
	for i := range rows.of {
		cell := t.Cell(int32(i))
		rows.of[i], columns.of[i] = cell/int32(w), cell%int32(w)
		if d > 1 {
			columns.of[i] += rows.of[i] / int32(h) * int32(w)
		}
	}
	lacksRows, lacksColumns := rows.hasGaps(), columns.hasGaps()
	if lacksRows || !lacksColumns {
		all = append(all, rows)
	}
	if lacksColumns || !lacksRows {
		all = append(all, columns)
	}
	// In a volume that was transformed along its readouts, each is one sample of all planes.
	if sampling.Length() > 2*t.Len() && t.Cells != nil {
		all = append(all, division{t.Cells, d * h * w, w, true})
	}
	return all
}

// hasGaps reports whether readouts are missing between those that were measured.
func (d division) hasGaps() bool {
	seen, runs := make([]bool, d.count+1), 0
	for _, readout := range d.of {
		seen[readout+1] = true
	}
	for i := range d.count {
		if seen[i+1] && !seen[i] {
			runs++
		}
	}
	return runs > 1
}

// alongTrajectory begins a readout wherever the trajectory jumps or turns back, or a shot ends.
func alongTrajectory(t *acquisition.Table) division {
	d := division{of: make([]int32, t.Len()), count: 1}
	var before acquisition.Place
	for i, last := 1, t.Locate(0); i < len(d.of); i++ {
		var step acquisition.Place
		var length, along float64
		k := t.Locate(int32(i))
		for axis := range k {
			step[axis] = k[axis] - last[axis]
			length, along = length+step[axis]*step[axis], along+step[axis]*before[axis]
		}
		if length > tuning.LongestStep*tuning.LongestStep || along < 0 || t.Shots != nil && t.Shots[i] != t.Shots[i-1] {
			d.count, step = d.count+1, acquisition.Place{}
		}
		d.of[i], last, before = int32(d.count-1), k, step
	}
	return d
}
