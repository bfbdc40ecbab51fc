package raw

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sync/atomic"

	"github.com/jointmri/jointmri/internal/drift"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/kspace"
)

// A line is the average of the readouts at one place on the grid.
type line struct {
	contrast int
	row      int         // partition × the phase grid + phase
	values   []complex64 // (coil, x)
	counts   []int       // how often each sample along the whole readout grid was measured
}

// put copies the line into the grids of a scan's coils.
func (l line) put(dst []complex64, s *kspace.Scan) {
	for coil := range s.Coils {
		copy(dst[(coil*s.Height+l.row)*s.Width:][:s.Width], l.values[coil*s.Width:])
	}
}

// lineWidth returns the length of a line's values for one coil.
func (c *cartesian) lineWidth() int {
	if c.resampler != nil {
		return c.resampler.kept
	}
	return c.grid[read].grid
}

// eachLine visits the lines that some readouts make, and returns their share of noise. A line's
// slices are valid only during the visit. If meanwhile is not nil, it and the visits run on all cores.
func (c *cartesian) eachLine(readouts []*Readout, shift [2]int, meanwhile func(), visit func(line)) (total noiseShare, err error) {
	height, depth := c.grid[phase].grid, c.grid[partition].grid
	sorted := slices.Clone(readouts)
	compare := func(a, b *Readout) int {
		return cmp.Or(cmp.Compare(a.Line[1], b.Line[1]), cmp.Compare(a.Line[0], b.Line[0]), cmp.Compare(a.Contrast, b.Contrast))
	}
	slices.SortStableFunc(sorted, compare)
	var repeats [][]*Readout // of each line
	for len(sorted) > 0 {
		a, n := sorted[0], 1
		for n < len(sorted) && compare(a, sorted[n]) == 0 {
			n++
		}
		if y, z := a.Line[0]+shift[0], a.Line[1]+shift[1]; y >= 0 && y < height && z >= 0 && z < depth {
			repeats = append(repeats, sorted[:n])
		}
		sorted = sorted[n:]
	}
	lead, err := c.centralLeads(repeats, shift)
	if err != nil {
		return total, err
	}
	workers := 1
	if meanwhile != nil {
		workers = parallel.Workers()
	}
	shares, failures := make([]noiseShare, len(repeats)), make([]error, len(repeats))
	drifts, mismatches := make([]float64, len(repeats)+1), make([]mismatch, len(repeats))
	var taken atomic.Int64
	parallel.For(workers, func(w int) {
		if w == 0 && meanwhile != nil {
			meanwhile()
		}
		sum, counts := make([]complex64, c.coils*c.grid[read].grid), make([]int, c.grid[read].grid)
		var stored sampleBuffer
		var parts []float32
		for i := int(taken.Add(1) - 1); i < len(repeats); i = int(taken.Add(1) - 1) {
			aligned := aligner{lead: lead}
			if failures[i] = c.average(sum, counts, repeats[i], &stored, &aligned); failures[i] != nil {
				return
			}
			a := repeats[i][0]
			l := line{row: (a.Line[1]+shift[1])*height + a.Line[0] + shift[0], values: sum, counts: counts}
			l.contrast, _ = slices.BinarySearch(c.contrasts, a.Contrast)
			if c.resampler != nil {
				l.values = c.resampler.apply(sum, &parts)
			}
			shares[i], drifts[i], mismatches[i] = shareOf(counts), aligned.most, aligned.mismatch
			visit(l)
		}
	})
	for _, s := range shares {
		total = total.plus(s)
	}
	if total.cancels = cancels(mismatches); total.cancels && c.isVolume() {
		c.warn(averagesCancel)
	}
	c.drift = max(c.drift, slices.Max(drifts))
	return total, cmp.Or(failures...)
}

// average puts the mean of some readouts in dst, (coil, x).
func (c *cartesian) average(dst []complex64, counts []int, readouts []*Readout, stored *sampleBuffer, aligned *aligner) error {
	width := len(counts)
	if a := readouts[0]; len(readouts) == 1 && a.Samples == width && a.kept() == width && c.starts[a.shape()] == 0 && !a.is(Reversed) {
		for x := range counts { // the usual line needs no copy
			counts[x] = 1
		}
		return c.source.ReadSamples(dst, a)
	}
	clear(dst)
	clear(counts)
	for _, a := range readouts {
		r, err := stored.read(&c.source, a)
		if err != nil {
			return err
		}
		if len(readouts) > 1 && !c.asIs {
			aligned.align(a, *stored)
		}
		start := c.starts[a.shape()]
		first, end := max(start, 0), min(start+a.kept(), width)
		if first >= end {
			continue
		}
		for x := first; x < end; x++ {
			counts[x]++
		}
		for coil := range c.coils {
			samples, row := r.coil(coil), dst[coil*width:][first:end]
			if a.is(Reversed) {
				slices.Reverse(samples)
			}
			for x, v := range samples[first-start : end-start] {
				row[x] += v
			}
		}
	}
	for x, n := range counts {
		for i := x; n > 1 && i < len(dst); i += width {
			dst[i] = scaled(dst[i], 1/float32(n))
		}
	}
	return nil
}

// An aligner gives the repeats of a line the phase of the first, so that they do not cancel.
type aligner struct {
	// lead is the phase of each average at the centre of k-space. It serves the lines that are too weak to show their own.
	lead   map[int]float64
	first  *Readout
	values []complex64
	// last is the phase that was taken out of the latest readout, and most the largest of them.
	last, most float64
	mismatch   mismatch
}

func (g *aligner) align(a *Readout, values []complex64) {
	g.last = g.lead[a.Average]
	drift.Undo(values, g.last)
	if g.first == nil {
		g.first, g.values = a, slices.Clone(values)
	} else if a.shape() == g.first.shape() && len(values) == len(g.values) && a.is(Reversed) == g.first.is(Reversed) {
		g.mismatch.add(g.values, values)
		own := drift.Phase(g.values, values)
		drift.Undo(values, own)
		g.last += own
	}
	g.most = max(g.most, math.Abs(math.Remainder(g.last, 2*math.Pi)))
}

// centralLeads returns the phase of each average in the repeated line that is nearest the centre of k-space.
func (c *cartesian) centralLeads(lines [][]*Readout, shift [2]int) (map[int]float64, error) {
	var central []*Readout
	nearest := math.Inf(1)
	for _, repeats := range lines {
		a := repeats[0]
		y, z := a.Line[0]+shift[0]-c.grid[phase].grid/2, a.Line[1]+shift[1]-c.grid[partition].grid/2
		if distance := float64(y*y + z*z); len(repeats) > 1 && distance < nearest && !c.asIs {
			central, nearest = repeats, distance
		}
	}
	var aligned aligner
	lead := map[int]float64{}
	for _, a := range central {
		if _, err := c.readSamples(a); err != nil {
			return nil, err
		}
		aligned.align(a, c.buffer)
		if _, seen := lead[a.Average]; !seen {
			lead[a.Average] = aligned.last
		}
	}
	return lead, nil
}

func scaled(v complex64, by float32) complex64 { return complex(real(v)*by, imag(v)*by) }

// A noiseShare sums the variance of averaged samples, relative to that of one readout's.
type noiseShare struct {
	sum            float64
	measured, grid int
	// cancels says that the averaging lost signal too.
	cancels bool
}

func (s noiseShare) plus(b noiseShare) noiseShare {
	return noiseShare{s.sum + b.sum, s.measured + b.measured, s.grid + b.grid, s.cancels || b.cancels}
}

func shareOf(counts []int) (s noiseShare) {
	s.grid = len(counts)
	for _, n := range counts {
		if n > 0 {
			s.sum += 1 / float64(n)
			s.measured++
		}
	}
	return s
}

var errOffGrid = errors.New("none of the slice's lines lies within the header's reconstruction matrix")

func (c *cartesian) scan(at cell, plane int) (*kspace.Scan, error) {
	if c.isVolume() {
		return c.scanOfSlab(at, plane)
	}
	height, width := c.grid[phase].grid, c.lineWidth()
	if err := checkRoom(c.imaging[at], len(c.contrasts), c.coils, height, width); err != nil {
		return nil, err
	}
	s := c.newScan(height, width, c.grid[phase].kept, c.grid[read].kept)
	var meanwhile func()
	if c.clearsAhead() {
		meanwhile = func() { c.spare = make([]complex64, len(s.Data)) }
	}
	err := c.fillSlice(s, at, meanwhile)
	if err != nil {
		return nil, err
	}
	if c.isBipolar && c.first.dwell() > 0 {
		c.timeLines(s, at)
	}
	if readouts, shift := c.calibrationFor(at); readouts != nil {
		s.Calibration = make([]complex64, c.coils*height*width)
		_, err = c.eachLine(readouts, shift, nil, func(l line) { l.put(s.Calibration, s) })
	}
	return s, err
}

// clearsAhead reports whether the next slice's memory is cleared while one is read. On its own, that would be a large part of the time.
func (c *cartesian) clearsAhead() bool {
	return c.source.Concurrent && len(c.imaging) > 1 && !c.isVolume()
}

// newScan makes an empty scan with room for all coils and contrasts on a grid.
func (f *Assembly) newScan(height, width, keptHeight, keptWidth int) *kspace.Scan {
	s := f.describeScan(height, width, keptHeight, keptWidth)
	if s.Data, f.spare = f.spare, nil; s.Data == nil {
		s.Data = make([]complex64, s.Contrasts*s.Coils*height*width)
	}
	return s
}

func (f *Assembly) describeScan(height, width, keptHeight, keptWidth int) *kspace.Scan {
	s := &kspace.Scan{Coils: f.coils, Contrasts: len(f.contrasts), Height: height, Width: width}
	if keptHeight < height {
		s.CropHeight = keptHeight
	}
	if keptWidth < width {
		s.CropWidth = keptWidth
	}
	return s
}

// expandMasks turns a mask for each contrast into one for all, or else one for each coil of each.
func expandMasks(masks []bool, size, coils int) []bool {
	if allAlike(masks, size) {
		return slices.Clone(masks[:size])
	}
	all := make([]bool, 0, len(masks)*coils)
	for mask := range slices.Chunk(masks, size) {
		for range coils {
			all = append(all, mask...)
		}
	}
	return all
}

// allAlike reports whether values repeats its first size elements throughout.
func allAlike[T comparable](values []T, size int) bool {
	return slices.Equal(values[size:], values[:len(values)-size])
}
