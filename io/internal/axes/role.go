// Package axes says what each axis of an array means: as the user names it, as a format has it, or as its lengths suggest.
package axes

import (
	"slices"
	"strconv"
	"strings"

	"github.com/jointmri/jointmri/io/internal/message"
)

// Role is what an axis means. An array has at most one axis of each role but Unit.
type Role int

// The roles, in the order that NumPy outputs list them.
const (
	// Unit has length one and no meaning.
	Unit Role = iota
	Repetition
	Slice
	Contrast
	// Average holds measurements of one image, or of parts of its k-space, that each have a smooth phase of their own.
	Average
	Set
	Coil
	Band
	Z
	Y
	X
	Spoke
	Sample
	// Component holds the coordinates of a trajectory's points.
	Component
	// Part holds a real and an imaginary part.
	Part
	roleCount
)

func (r Role) String() string {
	return [...]string{
		"1", "repetition", "slice", "echo", "average", "set", "coil", "band", "z", "y", "x", "spoke", "sample", "component", "complex",
	}[r]
}

// IsSpace reports whether the axis runs through k-space or the image.
func (r Role) IsSpace() bool { return r >= Z && r <= Sample }

func roleNamed(name string) (r Role, known bool) {
	switch name {
	case "1", "_":
		return Unit, true
	case "t", "repetition", "repetitions", "rep", "time", "frame", "frames":
		return Repetition, true
	case "s", "slice", "slices":
		return Slice, true
	case "e", "echo", "echoes", "contrast", "contrasts", "direction", "directions":
		return Contrast, true
	case "average", "averages":
		return Average, true
	case "c", "coil", "coils", "channel", "channels":
		return Coil, true
	case "z", "kz":
		return Z, true
	case "y", "ky", "h", "height":
		return Y, true
	case "x", "kx", "w", "width":
		return X, true
	case "p", "spoke", "spokes", "shot", "shots", "interleaf", "interleaves":
		return Spoke, true
	case "n", "sample", "samples":
		return Sample, true
	case "2", "complex", "ri", "reim", "re/im", "real/imag":
		return Part, true
	}
	return Unit, false
}

func namesIn(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return strings.ContainsRune(",;()[] \t", r) })
}

// NamesTime reports whether the text of Options.Axes calls the repetitions frames in time.
func NamesTime(text string) bool {
	return slices.ContainsFunc(namesIn(text), func(name string) bool { return name == "time" || name == "frame" || name == "frames" })
}

// Parse reads the text of Options.Axes. It returns nil for none.
func Parse(text string) ([]Role, error) {
	names := namesIn(text)
	if len(names) == 0 && text != "" {
		names = []string{text}
	}
	var roles []Role
	for _, name := range names {
		words := []string{name}
		if _, known := roleNamed(name); !known && len(names) == 1 {
			words = strings.Split(name, "")
		}
		for _, word := range words {
			r, known := roleNamed(word)
			if !known {
				return nil, message.Usagef("Options.Axes: %q is unknown; the axes are coil (c), y, x, z, slice (s), echo (e), average, repetition (t), time, "+
					"direction, shot, spoke (p), sample (n) and complex (2), as in coil,y,x or cyx", name)
			}
			// The shots of a Cartesian scan are no spokes.
			if strings.HasPrefix(word, "shot") && (slices.Contains(names, "y") || slices.Contains(names, "ky")) {
				r = Average
			}
			if r != Unit && slices.Contains(roles, r) {
				return nil, message.Usagef("Options.Axes %s names %s twice", text, r)
			}
			roles = append(roles, r)
		}
	}
	return roles, nil
}

// namedRoles fits the text of Options.Axes to a shape, with or without its axes of length one.
func namedRoles(text string, shape []int, c Convention) ([]Role, error) {
	named, err := Parse(text)
	if err != nil {
		return nil, err
	}
	roles := named
	switch long := Long(shape); {
	case len(named) == len(shape):
	case len(named) == len(long):
		roles = Spread(named, long, len(shape))
	// MATLAB and BART drop trailing axes of length one.
	case len(named) > len(shape) && c.FirstAxisFirst:
		roles = named[:len(shape)]
	default:
		return nil, message.Usagef("Options.Axes %s names %d axes, but the array is %s", text, len(named), FormatShape(shape))
	}
	for i, r := range roles {
		if r == Unit && shape[i] != 1 || r == Part && shape[i] != 2 {
			return nil, message.Usagef("Options.Axes %s: axis %q cannot have length %d, as it would in this %s array", text, r, shape[i], FormatShape(shape))
		}
	}
	return roles, nil
}

// Long returns the positions of the axes whose length is not one.
func Long(shape []int) []int {
	var long []int
	for i, length := range shape {
		if length != 1 {
			long = append(long, i)
		}
	}
	return long
}

// Spread puts roles at the given positions among rank axes.
func Spread(roles []Role, positions []int, rank int) []Role {
	all := make([]Role, rank)
	for i, position := range positions {
		all[position] = roles[i]
	}
	return all
}

// SpaceRoles returns those of roles that run through space, in order.
func SpaceRoles(roles []Role) []Role {
	return slices.DeleteFunc(slices.Clone(roles), func(r Role) bool { return !r.IsSpace() })
}

func RoleNames(roles []Role) []string {
	names := make([]string, len(roles))
	for i, r := range roles {
		names[i] = r.String()
	}
	return names
}

// FormatRoles writes roles as Options.Axes takes them.
func FormatRoles(roles []Role) string { return strings.Join(RoleNames(roles), ",") }

func FormatShape(shape []int) string {
	if len(shape) == 0 {
		return "a single number"
	}
	lengths := make([]string, len(shape))
	for i, length := range shape {
		lengths[i] = strconv.Itoa(length)
	}
	return strings.Join(lengths, "×")
}

// Purpose is what an array is wanted for.
type Purpose int

const (
	ForKSpace Purpose = iota
	ForImage
	ForMask
	ForTrajectory
	ForMaps
	ForCalibration
	ForField
	// ForOther is a name for something that is never read.
	ForOther
)

func (p Purpose) Noun() string {
	return [...]string{"k-space", "image", "mask", "trajectory", "coil maps", "reference scan", "field map"}[p]
}
