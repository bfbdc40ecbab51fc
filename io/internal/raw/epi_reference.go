package raw

import (
	"errors"
	"slices"

	"github.com/jointmri/jointmri/internal/epi"
)

// A loadedReference is a reference scan, known by its first readout.
type loadedReference struct {
	first  *Readout
	values []complex64
}

var errSparseReference = errors.New("the reference scan of this multiband scan has no fully sampled centre in each slice, without which they cannot be told apart")

// planeOf returns k-space on the scan's grid, whose coils are so many planes apart.
func (e *echoPlanar) planeOf(data []complex64, planes int) epi.Plane {
	height, width := e.grid[phase].grid, e.grid[read].kept
	return epi.Plane{Data: data, Coils: e.coils, CoilStride: planes * height * width, Rows: height, Width: width}
}

// lines lists those that were measured.
func (p plane) lines() (lines []epi.Line) {
	for y, r := range p.rows {
		if r != nil {
			lines = append(lines, epi.Line{Row: y, Backward: r.Backward})
		}
	}
	return lines
}

// referenceOf returns a cell's reference scan, or nil. The frames of a run share it, so the caller must not change it.
func (e *echoPlanar) referenceOf(at cell) ([]complex64, error) {
	readouts, _ := e.calibrationFor(cell{at.frame, e.singlesOf(at.slice)[0]})
	if readouts == nil {
		return nil, nil
	}
	if last := e.references[at.slice]; last.first == readouts[0] && !e.interleaves() {
		return last.values, nil
	}
	values, err := e.loadReference(at)
	if err == nil && len(e.frames) > 1 {
		e.references[at.slice] = loadedReference{readouts[0], values}
	}
	return values, err
}

// loadReference returns (coil, slice, y, x). A reference scan that is an EPI itself is freed of its ghost here, once for the run.
func (e *echoPlanar) loadReference(at cell) ([]complex64, error) {
	singles, p := e.singlesOf(at.slice), e.newPlane()
	n, width := len(p.mask), e.grid[read].kept
	if err := checkRoom(e.imaging[at], len(singles), e.coils, n); err != nil {
		return nil, err
	}
	all := make([]complex64, len(singles)*len(p.data))
	for s, counter := range singles {
		clear(p.data)
		clear(p.rows)
		readouts, shift := e.calibrationFor(cell{at.frame, counter})
		if err := e.fill(p, trainsOf(readouts), shift); err != nil {
			return nil, err
		}
		single, lines := e.planeOf(p.data, 1), p.lines()
		if !e.asIs && slices.ContainsFunc(lines, func(l epi.Line) bool { return l.Backward }) {
			single.Correct(lines, epi.Examine(nil, single.Profiles(single.Central(lines, epi.FitLines), epi.FitWidth, nil)).Fit().Trusted())
		}
		if e.referenceIsShifted {
			e.moveBack(p.data, e.shift.of(s))
		}
		// Rows that are never written take no memory.
		for i := range e.coils * len(lines) {
			coil, first := i/len(lines), lines[i%len(lines)].Row*width
			copy(all[(coil*len(singles)+s)*n+first:], p.data[coil*n+first:][:width])
		}
	}
	return all, nil
}
