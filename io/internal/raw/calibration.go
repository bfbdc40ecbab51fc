package raw

import (
	"cmp"
	"slices"
)

func (c *cartesian) planCalibration() {
	c.donors = map[int][]cell{}
	from := c.reference
	if len(c.reference) > 0 {
		c.note("a separate calibration scan gives the coil sensitivities, and is not part of the image")
	} else {
		from = c.imaging
	}
	donors := 0
	for _, at := range sortedCells(from) {
		if c.hasCalibration(from[at]) {
			c.donors[at.slice] = append(c.donors[at.slice], at)
			donors++
		}
	}
	switch {
	case donors > 0 && donors < len(c.imaging) && len(c.frames) > 1 && c.groups == nil:
		c.note("a repetition with no calibration lines uses those of the nearest earlier one")
	case c.interleaves():
		c.note("the images are interleaved and have no calibration lines: neighbouring repetitions or contrasts are combined for the coil sensitivities")
	}
}

// hasCalibration reports whether a cell has lines for calibration. Interleaved scans may flag all
// their lines so, and those of one cell count only if two are neighbours.
func (c *cartesian) hasCalibration(readouts []*Readout) bool {
	lines := map[[3]int]bool{}
	for _, a := range readouts {
		if !a.is(Calibration | CalibrationAndImaging) {
			continue
		}
		has := func(step int) bool { return lines[[3]int{a.Line[0] + step, a.Line[1], a.Contrast}] }
		if c.encoding.Calibration != Interleaved || len(c.reference) > 0 || has(-1) || has(1) {
			return true
		}
		lines[[3]int{a.Line[0], a.Line[1], a.Contrast}] = true
	}
	return false
}

func (c *cartesian) interleaves() bool {
	return c.encoding.Calibration == Interleaved && len(c.donors) == 0 && len(c.frames)*len(c.contrasts) > 1
}

// calibrationFor returns the readouts of a cell's reference scan,
// and their shift. There are none if the cell calibrates itself.
func (c *cartesian) calibrationFor(at cell) ([]*Readout, [2]int) {
	if c.interleaves() {
		return c.interleavedLines(at), c.imagingShift
	}
	donors := c.donors[at.slice]
	if len(donors) == 0 {
		return nil, c.imagingShift
	}
	i, own := slices.BinarySearchFunc(donors, at, func(a, b cell) int { return compareFrames(a.frame, b.frame) })
	if !own {
		i = max(i-1, 0)
	}
	switch {
	case len(c.reference) > 0:
		return firstContrast(c.reference[donors[i]]), c.referenceShift
	case own:
		return nil, c.imagingShift
	}
	return firstContrast(c.imaging[donors[i]]), c.imagingShift
}

func firstContrast(readouts []*Readout) []*Readout {
	if len(readouts) == 0 {
		return nil
	}
	first := slices.MinFunc(readouts, func(a, b *Readout) int { return cmp.Compare(a.Contrast, b.Contrast) }).Contrast
	return slices.DeleteFunc(slices.Clone(readouts), func(a *Readout) bool { return a.Contrast != first })
}

// interleavedLines takes each line from the most similar image that has it: the nearest
// repetition of the same contrast and set, and failing that of another.
func (c *cartesian) interleavedLines(at cell) []*Readout {
	own, _ := slices.BinarySearchFunc(c.frames, at.frame, compareFrames)
	var lines []*Readout
	taken := map[[2]int]bool{}
	take := func(i, contrast int, sameSet bool) {
		if i < 0 || i >= len(c.frames) || (c.frames[i].set == at.set) != sameSet {
			return
		}
		for _, a := range c.imaging[cell{c.frames[i], at.slice}] {
			if a.Contrast == contrast && !taken[a.Line] {
				taken[a.Line] = true
				lines = append(lines, a)
			}
		}
	}
	take(own, c.contrasts[0], true)
	alone := len(lines)
	for _, sameSet := range []bool{true, false} {
		for _, contrast := range c.contrasts {
			for distance := range c.frames {
				take(own-distance, contrast, sameSet)
				take(own+distance, contrast, sameSet)
			}
		}
	}
	if len(lines) == alone {
		return nil
	}
	return lines
}
