package io

import (
	"errors"
	"slices"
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
	if len(places) != s.layout.Slices || places[0] != 0 || places[len(places)-1] != len(places)-1 || len(slices.Compact(places)) != len(places) ||
		slices.ContainsFunc(s.groups, func(group []int) bool { return len(group) != len(s.groups[0]) }) {
		return errors.New("the multiband groups do not hold each slice once, in equal numbers")
	}
	return nil
}
