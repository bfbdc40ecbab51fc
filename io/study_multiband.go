package io

import (
	"errors"
	"slices"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/kspace"
)

// grouper is a reader of a multiband scan. Its Scan takes the number of a group in place of that of a slice.
type grouper interface {
	// Groups lists, for each group, the place of each of its slices in the output. It is nil for single slices.
	Groups() [][]int
}

// takeGroups adopts those of the reader, if it has any.
func (s *Study) takeGroups() error {
	reader, ok := s.reader.(grouper)
	if !ok || reader.Groups() == nil {
		return nil
	}
	s.groups = reader.Groups()
	places := slices.Sorted(slices.Values(slices.Concat(s.groups...)))
	if len(places) != max(s.layout.Slices, 1) || places[0] != 0 || places[len(places)-1] != len(places)-1 || len(slices.Compact(places)) != len(places) ||
		slices.ContainsFunc(s.groups, func(group []int) bool { return len(group) != len(s.groups[0]) }) {
		return errors.New("the multiband groups do not hold each slice once, in equal numbers")
	}
	return nil
}

// evenGroups returns the groups that scanners excite: each takes every so manyth slice, so that its own lie as far apart as they can.
func evenGroups(groups, multiband int) [][]int {
	all := make([][]int, groups)
	for slice := range groups * multiband {
		all[slice%groups] = append(all[slice%groups], slice)
	}
	return all
}

// groupArray makes each slice of an array a multiband group, if the options say so. It returns the axes of the array with all single slices.
func (s *Study) groupArray(data axes.View, opts Options) axes.View {
	if opts.Multiband < 2 {
		return data
	}
	s.groups = evenGroups(data.Length(axes.Slice), opts.Multiband)
	s.amend(func(scan *kspace.Scan, _ axes.Position) error {
		scan.Multiband, scan.SliceShift = opts.Multiband, opts.SliceShift
		return nil
	})
	if len(s.groups) > 1 {
		s.notes.Addf("took the first of the %d multiband groups to hold slices 0, %[1]d and so on, the next to hold 1, %d and so on", len(s.groups), len(s.groups)+1)
	}
	data.Strides[axes.Slice].Length *= opts.Multiband
	return data
}

// Multiband returns the number of slices that were excited together, which is one for most scans.
func (s *Study) Multiband() int {
	if s.groups == nil {
		return 1
	}
	return len(s.groups[0])
}

// stored returns the position at which the k-space of a slice is read: its own, or that of its group.
func (s *Study) stored(at axes.Position) axes.Position {
	if s.groups != nil {
		at[axes.Slice] = slices.IndexFunc(s.groups, func(group []int) bool { return slices.Contains(group, at[axes.Slice]) })
	}
	return at
}

// middle returns the position at which the middle slice is read.
func (s *Study) middle() axes.Position { return s.stored(s.layout.position(s.Len() / 2)) }

// firstSlice returns the number of a slice that scan i holds, where a multiband group counts as one scan.
func (s *Study) firstSlice(i int) int {
	if s.groups == nil {
		return i
	}
	return i/len(s.groups)*s.layout.Slices + s.groups[i%len(s.groups)][0]
}

// groupMaps is [Study.Maps] for all slices of the group that holds slice i, with frames (set, coil, slice).
func (s *Study) groupMaps(i int) (all *kspace.Image, err error) {
	if s.groups == nil || s.maps == nil {
		return s.Maps(i)
	}
	at := s.layout.position(i)
	group := s.groups[s.stored(at)[axes.Slice]]
	for k, slice := range group {
		maps, err := s.Maps(i - at[axes.Slice] + slice)
		if err != nil {
			return nil, err
		}
		if all == nil {
			all = &kspace.Image{Height: maps.Height, Width: maps.Width, Pixels: make([]complex64, len(group)*len(maps.Pixels))}
		}
		for frame := range maps.Frames() {
			copy(all.Frame(frame*len(group)+k), maps.Frame(frame))
		}
	}
	return all, nil
}

// singleSlices keeps those readings of a reference scan that give each slice of a multiband scan its own.
func (s *Study) singleSlices(readings [][]axes.Role, err error) ([][]axes.Role, error) {
	if s.groups == nil {
		return readings, err
	}
	if readings = slices.DeleteFunc(readings, func(roles []axes.Role) bool { return !slices.Contains(roles, axes.Slice) }); len(readings) == 0 {
		return nil, message.Usagef("that of a multiband scan must hold all %d single slices, as slice,coil,y,x, from the same coils and on a grid that is no larger", s.layout.Slices)
	}
	return readings, nil
}
