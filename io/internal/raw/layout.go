package raw

import (
	"cmp"
	"fmt"
	"iter"
	"math"
)

// cartesian says where each Cartesian sample goes.
type cartesian struct {
	*Assembly
	grid [3]axis
	// What to add to the line counters to get places on the grid.
	imagingShift, referenceShift [2]int
	starts                       map[readoutShape]int
	// resampler is nil if the readouts are delivered as they are.
	resampler *resampler
	// isBipolar says that the lines of an image were read in both directions.
	isBipolar bool
	// donors lists, for each slice, the cells that have calibration lines.
	donors map[int][]cell
	slab   *loadedSlab // the last that was loaded
}

func (c *cartesian) axes() [3]axis { return c.grid }

func (c *cartesian) isVolume() bool { return c.grid[partition].grid > 1 }

func (c *cartesian) planes() int {
	if c.isVolume() {
		return c.grid[read].kept
	}
	return 1
}

func (f *Assembly) planCartesian() (*cartesian, error) {
	c, err := f.planGrid()
	if err != nil {
		return nil, err
	}
	if distinct(each(f.imaging, f.reference), func(a *Readout) bool { return a.is(Reversed) })[true] > 0 {
		if c.isBipolar = f.readsBothWays(); c.isBipolar && (c.isVolume() || f.first.dwell() == 0) {
			f.warn("an image's lines were read in both directions, as in EPI, and the phase between them is corrected only in 2-D scans that state their dwell time: " +
				"look for a ghost half a field of view away")
		}
		f.note("reversed readouts are turned round")
	}
	if err := c.planResampling(); err != nil {
		return nil, err
	}
	c.planCalibration()
	c.noteAverages()
	if c.resampler == nil && !c.isVolume() {
		return c, f.readNoise(axis{})
	}
	return c, f.readNoise(c.grid[read])
}

// planGrid chooses the grid, and places the readouts and their lines on it.
func (f *Assembly) planGrid() (*cartesian, error) {
	c := &cartesian{Assembly: f, starts: map[readoutShape]int{}}
	echoes, err := f.findEchoes()
	if err != nil {
		return nil, err
	}
	extents := f.encoding.Axes
	if f.first.Ramp == nil {
		extents[read] = f.reconcileReadout(extents[read], echoes)
	}
	if z := &extents[partition]; lineSpan(each(f.imaging), partition).size() == 1 {
		if z.Encoded.Size > 1 {
			f.note("the header has %d partitions, but the acquisitions have one: they are read as 2-D slices", z.Encoded.Size)
		}
		z.Recon = Extent{Size: 1, FieldOfView: cmp.Or(z.Recon.Pixel(), z.Encoded.Pixel())}
		z.Encoded = z.Recon
	}
	for direction, extent := range extents {
		if c.grid[direction], err = f.fitCartesian(direction, extent); err != nil {
			return nil, err
		}
		if direction == read {
			err = c.placeReadouts(echoes, extent.Encoded.Size)
		} else {
			err = c.placeLines(direction, extent.Encoded.Size)
		}
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

func lineSpan(lines iter.Seq[*Readout], direction int) span {
	s := span{first: math.MaxInt32}
	for a := range lines {
		counter := a.Line[direction-1]
		s = span{min(s.first, counter), max(s.end, counter+1)}
	}
	return s
}

// centreLines returns what to add to the imaging lines' counters to get places on a grid, and the counter at k = 0.
func (f *Assembly) centreLines(direction, encoded, grid int) (shift, centre int, err error) {
	name := directionName(direction)
	lines := lineSpan(each(f.imaging), direction)
	if encoded == 1 && lines.size() > 1 {
		return 0, 0, fmt.Errorf("the acquisitions have %d %s lines, but the header's encoded matrix has 1", lines.size(), name)
	}
	centre = f.encoding.Centre[direction]
	switch {
	case encoded == 1:
		centre = lines.first
	case centre < 0 || centre == 0 && lines.end > (encoded+1)/2: // zero is what unset limits hold
		if centre = encoded / 2; lines != (span{0, encoded}) {
			f.note("the header states no centre for the %s lines: line %d, the middle of the matrix, is taken", name, centre)
		}
	}
	shift, trouble, err := shiftToGrid(lines, centre, encoded, grid)
	if err != nil {
		return 0, 0, fmt.Errorf("the %s lines do not fit: %w", name, err)
	}
	if trouble != "" {
		f.note("the %s lines disagree with the header: %s", name, trouble)
	}
	return shift, centre, nil
}

func (c *cartesian) placeLines(direction, encoded int) error {
	name, grid := directionName(direction), c.grid[direction].grid
	shift, centre, err := c.centreLines(direction, encoded, grid)
	if err != nil {
		return err
	}
	c.imagingShift[direction-1], c.referenceShift[direction-1] = shift, shift
	// A reference scan may number its lines from zero. A shift of it changes all coils' phases alike.
	if r := lineSpan(each(c.reference), direction); len(c.reference) > 0 && (centre < r.first+r.size()/4 || centre >= r.end-r.size()/4) {
		c.referenceShift[direction-1] = grid/2 - (r.first+r.end)/2
		if encoded > 1 {
			c.note("the calibration scan's %s lines, %d to %d, are not about the centre %d: their middle is taken as k = 0", name, r.first, r.end-1, centre)
		}
	}
	return nil
}

// planResampling removes readout oversampling where that is exact, which needs
// every readout whole. A volume is transformed along the readout in any case.
func (c *cartesian) planResampling() (err error) {
	x := &c.grid[read]
	whole := true
	for a := range each(c.imaging, c.reference) {
		start := c.starts[a.shape()]
		whole = whole && start <= 0 && start+a.kept() >= x.grid
	}
	if !c.isVolume() && (!whole || x.kept == x.grid) {
		return nil
	}
	x.first = (x.grid - x.kept) / 2 // as ISMRMRD's own tools crop, where the width is odd
	if c.isVolume() {
		c.note("the scan is 3-D encoded: each of the %d positions along the readout is a slice of partition × phase", x.kept)
		if !whole {
			c.note("the parts of the readouts that were not measured are filled with zeros")
		}
		if len(c.slices) > 1 {
			c.note("the %d slabs follow each other in the numbering of slices", len(c.slices))
		}
		return nil
	}
	c.resampler, err = newResampler(*x, c.coils)
	return err
}

func (c *cartesian) noteAverages() {
	type measurement struct {
		line              [2]int
		contrast, average int
	}
	repeats := 0
	for _, readouts := range c.imaging {
		seen := make(map[measurement]struct{}, len(readouts))
		for _, a := range readouts {
			seen[measurement{a.Line, a.Contrast, a.Average}] = struct{}{}
		}
		repeats += len(readouts) - len(seen)
	}
	if c.summary.Averages > 1 {
		c.note("%d averages are averaged", c.summary.Averages)
	}
	if repeats > 0 {
		c.note("%d readouts repeat a line with the same slice, contrast, average, repetition, set and phase: they are averaged", repeats)
	}
}
