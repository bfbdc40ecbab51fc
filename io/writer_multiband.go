package io

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/kspace"
)

// beginGroups readies the writer for multiband groups, of which there are fewer than the layout has slices.
func (w *KSpaceWriter) beginGroups(first *kspace.Scan) error {
	s := w.data
	if s.layout.Slices%first.Multiband != 0 || s.layout.Slices == 0 {
		return fmt.Errorf("%s: %d slices do not make multiband groups of %d", s.out.Path, max(s.layout.Slices, 1), first.Multiband)
	}
	w.multiband = first.Multiband
	s.layout.Slices /= first.Multiband
	s.layout.keptSlices, s.out.Geometry = s.layout.Slices, nil
	s.out.Notes.Addf("read %s with Options.Multiband %d Options.SliceShift %.7g", s.out.Path, first.Multiband, first.SliceShift)
	return nil
}

// addSingles holds the reference scans of a repetition's groups, and then writes their slices in the order that Options.Multiband takes.
func (w *KSpaceWriter) addSingles(scan *kspace.Scan) error {
	if scan.Calibration == nil || scan.Multiband != w.multiband {
		return fmt.Errorf("%s: the multiband groups differ in their number of slices, or only some have a reference scan", w.data.out.Path)
	}
	if *w.singles = append(*w.singles, slices.Clone(scan.Calibration)); len(*w.singles) < w.data.layout.Slices {
		return nil
	}
	groups, n := *w.singles, scan.Samples()
	*w.singles = nil
	for slice := range len(groups) * w.multiband {
		var values []complex64
		for coil := range slices.Chunk(groups[slice%len(groups)], w.multiband*n) {
			values = append(values, coil[slice/len(groups)*n:][:n]...)
		}
		if err := w.companion.add(values, []axes.Role{axes.Coil, axes.Y, axes.X}, []int{scan.Coils, scan.Height, scan.Width}, true); err != nil {
			return err
		}
	}
	return nil
}
