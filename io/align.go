package io

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/array"
)

// maxSets is the longest spare axis of coil maps that is taken for sets of them.
const maxSets = 4

// aligner matches the axes of a mask or of maps with those of k-space, by position where that fits and else by length.
type aligner struct {
	header  array.Header
	format  Format
	purpose purpose
	data    view
	// own holds the roles that the array's format gives its axes, or is nil.
	own []role
}

// align returns the best ways to label the axes of a mask or of maps, the likeliest first.
func align(header array.Header, format Format, p purpose, data view, dataFormat Format) ([][]role, error) {
	a := aligner{header: header, format: format, purpose: p, data: data}
	if format == CFL {
		a.own, _ = cflRoles(header.Shape)
	}
	for _, roles := range a.positionalReadings(dataFormat) {
		if len(roles) == len(header.Shape) && a.fits(roles) {
			return [][]role{roles}, nil
		}
	}
	var readings [][]role
	a.search(make([]role, len(header.Shape)), longAxes(header.Shape), &readings)
	transposed := len(readings) > 0
	readings = slices.DeleteFunc(readings, func(roles []role) bool { return !a.inOrder(spaceRoles(roles)) })
	if len(readings) == 0 {
		advice := ""
		if transposed {
			advice = "; it seems to be transposed"
		}
		long := slices.DeleteFunc(slices.Clone(data.roles), func(r role) bool { return data.length(r) == 1 })
		return nil, fmt.Errorf("its shape, %s, does not match the scan's %s (%s)%s",
			formatShape(header.Shape), formatShape(data.lengths(long...)), formatRoles(long), advice)
	}
	slices.SortStableFunc(readings, func(x, y []role) int { return cmp.Compare(a.merit(y), a.merit(x)) })
	best := a.merit(readings[0])
	return slices.DeleteFunc(readings, func(roles []role) bool { return a.merit(roles) < best }), nil
}

// positionalReadings lists the labels that the position of each axis suggests.
func (a *aligner) positionalReadings(dataFormat Format) [][]role {
	rank := len(a.header.Shape)
	planar := a.data.length(zAxis) == 1
	switch {
	case a.format.isPicture() && planar:
		roles, _ := pictureRoles(a.header.Shape, a.format)
		return [][]role{roles}
	case a.format == CFL && dataFormat == CFL:
		roles := make([]role, max(rank, cflDims))
		copy(roles, cflOuterRoles())
		copy(roles, a.data.roles)
		return [][]role{roles[:rank]}
	case a.format == CFL && planar:
		return [][]role{a.own}
	case a.format == CFL || a.format.isPicture():
		return nil
	}
	withoutPart := slices.DeleteFunc(slices.Clone(a.data.roles), func(r role) bool { return r == partAxis })
	return [][]role{spaceRoles(a.data.roles), withoutPart}
}

// fits reports whether each axis may have its role, and none that is needed is missing.
func (a *aligner) fits(roles []role) bool {
	long := longAxes(a.header.Shape)
	var used []role
	for _, i := range long {
		if !a.allows(i, roles[i]) || slices.Contains(used, roles[i]) {
			return false
		}
		used = append(used, roles[i])
	}
	if a.purpose == forMask {
		return len(spaceRoles(used)) > 0
	}
	return !slices.ContainsFunc([]role{coilAxis, zAxis, yAxis, xAxis}, func(r role) bool {
		return a.data.length(r) > 1 && !slices.Contains(used, r)
	})
}

func (a *aligner) allows(axis int, r role) bool {
	length := a.header.Shape[axis]
	_, hasParts := withoutParts(a.header)
	isParts := a.purpose == forMaps && hasParts && axis == len(a.header.Shape)-1
	switch {
	case r == partAxis:
		return isParts
	case r == setAxis:
		return a.purpose == forMaps && !isParts && (length <= maxSets || a.own != nil)
	case r == contrastAxis && a.purpose == forMaps:
		return false
	}
	return length == a.data.length(r)
}

// search tries each role for each of the axes that are left.
func (a *aligner) search(roles []role, left []int, found *[][]role) {
	if len(left) == 0 {
		if a.fits(roles) {
			*found = append(*found, slices.Clone(roles))
		}
		return
	}
	// NumPy lines shapes up by their last axes, MATLAB by their first.
	choices := slices.Clone(a.data.roles)
	if !a.format.firstAxisFirst() {
		slices.Reverse(choices)
	}
	choices = append(slices.DeleteFunc(choices, func(r role) bool { return r == setAxis || r == partAxis }), setAxis, partAxis)
	axis := left[0]
	for _, r := range choices {
		// BART fixes the meaning of all but its dimensions of space.
		free := a.own == nil || a.own[axis] == r || a.own[axis].isSpace() && (r.isSpace() || a.purpose == forMaps && r == coilAxis)
		if free && a.allows(axis, r) && !slices.Contains(roles, r) {
			roles[axis] = r
			a.search(roles, left[1:], found)
			roles[axis] = unitAxis
		}
	}
}

// inOrder reports whether the roles that the k-space also has come in its order.
func (a *aligner) inOrder(roles []role) bool {
	var places []int
	for _, r := range roles {
		if place := slices.Index(a.data.roles, r); place >= 0 && r != unitAxis {
			places = append(places, place)
		}
	}
	return slices.IsSorted(places)
}

// merit ranks readings: by the axes of space that they cover, then by needing no sets, then by keeping the order.
func (a *aligner) merit(roles []role) int {
	merit := 4 * len(spaceRoles(roles))
	if !slices.Contains(roles, setAxis) {
		merit += 2
	}
	if a.inOrder(roles) {
		merit++
	}
	return merit
}
