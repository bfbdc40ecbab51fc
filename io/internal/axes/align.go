package axes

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
	header     array.Header
	convention Convention
	purpose    Purpose
	data       View
	// own holds the roles that the array's format gives its axes, or is nil.
	own []Role
}

// Align returns the best ways to label the axes of a mask or of maps, the likeliest first.
func Align(header array.Header, c Convention, p Purpose, data View, dataConvention Convention) ([][]Role, error) {
	a := aligner{header: header, convention: c, purpose: p, data: data}
	if c.IsNumbered() {
		a.own, _ = c.label(header.Shape)
	}
	for _, roles := range a.positionalReadings(dataConvention) {
		if len(roles) == len(header.Shape) && a.fits(roles) {
			return [][]Role{roles}, nil
		}
	}
	var readings [][]Role
	a.search(make([]Role, len(header.Shape)), Long(header.Shape), &readings)
	transposed := len(readings) > 0
	readings = slices.DeleteFunc(readings, func(roles []Role) bool { return !a.inOrder(SpaceRoles(roles)) })
	if len(readings) == 0 {
		advice := ""
		if transposed {
			advice = "; it seems to be transposed"
		}
		long := slices.DeleteFunc(slices.Clone(data.Roles), func(r Role) bool { return data.Length(r) == 1 })
		return nil, fmt.Errorf("its shape, %s, does not match the scan's %s (%s)%s",
			FormatShape(header.Shape), FormatShape(data.Lengths(long...)), FormatRoles(long), advice)
	}
	slices.SortStableFunc(readings, func(x, y []Role) int { return cmp.Compare(a.merit(y), a.merit(x)) })
	best := a.merit(readings[0])
	return slices.DeleteFunc(readings, func(roles []Role) bool { return a.merit(roles) < best }), nil
}

// positionalReadings lists the labels that the position of each axis suggests.
func (a *aligner) positionalReadings(dataConvention Convention) [][]Role {
	rank := len(a.header.Shape)
	planar := a.data.Length(Z) == 1
	switch {
	case a.convention.IsPicture() && planar:
		roles, _ := a.convention.label(a.header.Shape)
		return [][]Role{roles}
	case a.convention.IsNumbered() && dataConvention.IsNumbered():
		roles := make([]Role, max(rank, len(a.convention.Dimensions)))
		copy(roles, a.convention.Dimensions)
		copy(roles, a.data.Roles)
		return [][]Role{roles[:rank]}
	case a.convention.IsNumbered() && planar:
		return [][]Role{a.own}
	case a.convention.IsNumbered() || a.convention.IsPicture():
		return nil
	}
	withoutPart := slices.DeleteFunc(slices.Clone(a.data.Roles), func(r Role) bool { return r == Part })
	return append([][]Role{SpaceRoles(a.data.Roles), withoutPart}, a.asWritten(dataConvention)...)
}

// asWritten lists the axes that maps of the scan are written with, for one set and for several.
func (a *aligner) asWritten(dataConvention Convention) (readings [][]Role) {
	if a.purpose != ForMaps {
		return nil
	}
	v := a.data
	v.Strides[Contrast].Length, v.Strides[Average].Length = 1, 1
	for _, v.Strides[Set].Length = range []int{1, 2} {
		readings = append(readings, a.convention.Order(v, ForMaps, &Origin{Convention: dataConvention, Roles: v.Roles}))
	}
	return readings
}

// fits reports whether each axis may have its role, and none that is needed is missing.
func (a *aligner) fits(roles []Role) bool {
	long := Long(a.header.Shape)
	var used []Role
	for _, i := range long {
		if !a.allows(i, roles[i]) || slices.Contains(used, roles[i]) {
			return false
		}
		used = append(used, roles[i])
	}
	if a.purpose == ForMask {
		return len(SpaceRoles(used)) > 0
	}
	return !slices.ContainsFunc([]Role{Coil, Z, Y, X}, func(r Role) bool {
		return a.data.Length(r) > 1 && !slices.Contains(used, r)
	})
}

func (a *aligner) allows(axis int, r Role) bool {
	length := a.header.Shape[axis]
	_, hasParts := WithoutParts(a.header)
	isParts := a.purpose == ForMaps && hasParts && axis == len(a.header.Shape)-1
	switch {
	case r == Part:
		return isParts
	case r == Set:
		return a.purpose == ForMaps && !isParts && (length <= maxSets || a.own != nil)
	case (r == Contrast || r == Average) && a.purpose == ForMaps:
		return false
	}
	return length == a.data.Length(r)
}

// search tries each role for each of the axes that are left.
func (a *aligner) search(roles []Role, left []int, found *[][]Role) {
	if len(left) == 0 {
		if a.fits(roles) {
			*found = append(*found, slices.Clone(roles))
		}
		return
	}
	// NumPy lines shapes up by their last axes, MATLAB by their first.
	choices := slices.Clone(a.data.Roles)
	if !a.convention.FirstAxisFirst {
		slices.Reverse(choices)
	}
	choices = append(slices.DeleteFunc(choices, func(r Role) bool { return r == Set || r == Part }), Set, Part)
	axis := left[0]
	for _, r := range choices {
		// BART fixes the meaning of all but its dimensions of space.
		free := a.own == nil || a.own[axis] == r || a.own[axis].IsSpace() && (r.IsSpace() || a.purpose == ForMaps && r == Coil)
		if free && a.allows(axis, r) && !slices.Contains(roles, r) {
			roles[axis] = r
			a.search(roles, left[1:], found)
			roles[axis] = Unit
		}
	}
}

// inOrder reports whether the roles that the k-space also has come in its order.
func (a *aligner) inOrder(roles []Role) bool {
	var places []int
	for _, r := range roles {
		if place := slices.Index(a.data.Roles, r); place >= 0 && r != Unit {
			places = append(places, place)
		}
	}
	return slices.IsSorted(places)
}

// merit ranks readings: by the axes of space that they cover, then by needing no sets, then by keeping the order.
func (a *aligner) merit(roles []Role) int {
	merit := 4 * len(SpaceRoles(roles))
	if !slices.Contains(roles, Set) {
		merit += 2
	}
	if a.inOrder(roles) {
		merit++
	}
	return merit
}
