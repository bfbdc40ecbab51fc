package io

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// watch has check examine the slices that are read, with their positions.
func (s *Study) watch(check func(*kspace.Scan, position) error) { s.checks = append(s.checks, check) }

// watchCoils applies checkCoils to the first slice.
func (s *Study) watchCoils() {
	s.watch(func(scan *kspace.Scan, at position) error {
		if at != (position{}) {
			return nil
		}
		return checkCoils(scan, s.info.Shape)
	})
}

// watchLook applies checkLook to the first slice, and to the middle one because the first may be empty.
func (s *Study) watchLook(opts Options) {
	s.watch(func(scan *kspace.Scan, at position) error {
		if at != (position{}) && at != s.layout.position(s.Len()/2) {
			return nil
		}
		return s.checkLook(lookAtPlane(scan.Coil(0, scan.Coils/2), scan.Height, scan.Width), opts)
	})
}

// checkLook refuses an array that is plainly an image, and doubts or notes one that does not look like Cartesian k-space.
func (s *Study) checkLook(seen look, opts Options) error {
	named, _ := parseAxes(opts.Axes)
	insisted := slices.Contains(named, coilAxis) || slices.Contains(named, partAxis)
	switch {
	case seen.isImage() && seen.isReal && !insisted:
		return fmt.Errorf("%w: its values are real and have no peak at the centre", ErrNotKSpace)
	case seen.isImage() && seen.shaped && named == nil:
		return fmt.Errorf("%w: it is smooth and has no peak at its centre (--axes overrides this)", ErrNotKSpace)
	case seen.spokes && named == nil:
		s.doubt = usagef("the data looks like radial spokes, which need --traj, or like k-space with one axis already transformed " +
			"(--axes overrides this)")
	case seen.isImage():
		s.notes.addf("the data looks like an image rather than k-space: it is smooth, and has no peak at its centre")
	}
	return nil
}
