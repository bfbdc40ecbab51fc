package axes

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/internal/message"
)

// Convention is how the users of a format order the axes of an array. The zero value is NumPy's.
type Convention struct {
	// FirstAxisFirst says that they put the fastest axis first. A Fortran-ordered
	// NumPy array is stored that way, but its axes still follow NumPy's habit.
	FirstAxisFirst bool
	// Dimensions, if not nil, gives each dimension its meaning by number, but for the first SpaceDimensions.
	Dimensions []Role
	// Picture, if not nil, lists the axes that every image has.
	Picture []Role
	// StackName, if not empty, names arrays whose three axes may be slices of one coil.
	StackName string
}

// SpaceDimensions is how many numbered dimensions are space.
const SpaceDimensions = 3

// IsNumbered reports whether a dimension's number says what it is, so that nothing need be guessed.
func (c Convention) IsNumbered() bool { return c.Dimensions != nil }

// IsPicture reports whether the arrays are images with fixed axes.
func (c Convention) IsPicture() bool { return c.Picture != nil }

// label gives the roles of an array whose convention fixes them. Of numbered dimensions, those of space that are in use
// are z, y and x in that order, or y and x.
func (c Convention) label(shape []int) ([]Role, error) {
	if c.IsPicture() {
		if len(shape) > len(c.Picture) {
			return nil, fmt.Errorf("an image in this format cannot have %d axes", len(shape))
		}
		return slices.Clone(c.Picture[:len(shape)]), nil
	}
	roles := make([]Role, max(len(shape), len(c.Dimensions)))
	copy(roles, c.Dimensions)
	switch space := Long(shape[:min(len(shape), SpaceDimensions)]); {
	case len(space) == SpaceDimensions:
		copy(roles, []Role{Z, Y, X})
	case len(space) == 2:
		roles[space[0]], roles[space[1]] = Y, X
	case slices.Contains(space, 2):
		roles[1], roles[2] = Y, X
	default:
		roles[0], roles[1] = Y, X
	}
	for _, dim := range Long(shape) {
		if roles[dim] == Unit {
			return nil, UnknownDimension(dim, shape[dim])
		}
	}
	return roles[:len(shape)], nil
}

func UnknownDimension(dim, length int) error {
	return message.Usagef("BART dimension %d has length %d, and no meaning here: take one entry with `bart slice %d 0`, "+
		"or name the axes with Options.Axes", dim, length, dim)
}

// Order returns the axes that a file is to give v, in the order of its shape. The origin may be nil.
func (c Convention) Order(v View, p Purpose, from *Origin) []Role {
	if c.IsNumbered() {
		return c.numberedOrder(v, from)
	}
	var roles []Role
	for r := Repetition; r < Part; r++ {
		// Without a coil axis, the slices of k-space would be read back as coils.
		needed := r == Coil && p == ForKSpace && v.Count(Repetition, Slice, Contrast, Average) > 1
		if v.Length(r) > 1 || needed || (r == Y || r == X) && slices.Contains(v.Roles, r) || c.IsPicture() {
			roles = append(roles, r)
		}
	}
	switch {
	case c.IsPicture():
		return roles
	case c.FirstAxisFirst:
		slices.Reverse(roles)
		reorder(roles, []Role{Y, X})
	}
	if from == nil {
		return roles
	}
	// Maps are read back by the order of the k-space's axes, so they keep all of it.
	if v.Length(Z) > 1 || p == ForMaps {
		reorder(roles, SpaceRoles(from.Roles))
	}
	if (p == ForImage || p == ForMaps) && !from.Convention.IsNumbered() && !from.Convention.IsPicture() &&
		from.Convention.FirstAxisFirst == c.FirstAxisFirst {
		reorder(roles, slices.DeleteFunc(slices.Clone(from.Roles), func(r Role) bool {
			return p == ForImage && (r == Coil || (r == Y || r == X) && v.Length(Z) == 1)
		}))
	}
	return roles
}

// reorder sorts those of roles that are in model as they are there, among the places that they hold.
func reorder(roles, model []Role) {
	next := slices.DeleteFunc(slices.Clone(model), func(r Role) bool { return !slices.Contains(roles, r) })
	for i, r := range roles {
		if slices.Contains(model, r) {
			roles[i], next = next[0], next[1:]
		}
	}
}

// numberedOrder keeps the dimensions of a BART input, and puts other axes where BART has them.
func (c Convention) numberedOrder(v View, from *Origin) []Role {
	usual := slices.Clone(c.Dimensions)
	switch {
	case v.Length(Z) > 1 && from != nil:
		copy(usual, SpaceRoles(from.Roles))
	case v.Length(Z) > 1:
		copy(usual, []Role{Z, Y, X})
	case slices.Contains(v.Roles, Sample) || slices.Contains(v.Roles, Spoke):
		copy(usual, []Role{Component, Sample, Spoke})
	default:
		copy(usual, []Role{Y, X})
	}
	if from == nil || !from.Convention.IsNumbered() || len(from.Roles) > len(usual) {
		return usual
	}
	roles := make([]Role, len(usual))
	for dim, r := range from.Roles {
		if r != Part && v.Length(r) > 1 {
			roles[dim] = r
		}
	}
	for dim, r := range usual {
		if v.Length(r) > 1 && !slices.Contains(roles, r) {
			for roles[dim] != Unit {
				dim = (dim + 1) % len(usual)
			}
			roles[dim] = r
		}
	}
	return roles
}

// TrimUnits shows the axes of length one as unused, and drops those at the end.
func TrimUnits(v View, roles []Role) []Role {
	roles, end := slices.Clone(roles), 0
	for i, r := range roles {
		if v.Length(r) == 1 {
			roles[i] = Unit
		} else {
			end = i + 1
		}
	}
	return roles[:end]
}
