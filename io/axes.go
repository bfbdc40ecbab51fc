package io

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// role is what an axis means. An array has at most one axis of each role but unitAxis.
type role int

// The roles, in the order that NumPy outputs list them.
const (
	// unitAxis has length one and no meaning.
	unitAxis role = iota
	repetitionAxis
	sliceAxis
	contrastAxis
	setAxis
	coilAxis
	bandAxis
	zAxis
	yAxis
	xAxis
	spokeAxis
	sampleAxis
	// componentAxis holds the coordinates of a trajectory's points.
	componentAxis
	// partAxis holds a real and an imaginary part.
	partAxis
	roleCount
)

func (r role) String() string {
	return [...]string{
		"1", "repetition", "slice", "echo", "set", "coil", "band", "z", "y", "x", "spoke", "sample", "component", "complex",
	}[r]
}

// isSpace reports whether the axis runs through k-space or the image.
func (r role) isSpace() bool { return r >= zAxis && r <= sampleAxis }

func roleNamed(name string) (r role, known bool) {
	switch name {
	case "1", "_":
		return unitAxis, true
	case "t", "repetition", "repetitions", "rep", "time", "frame", "frames":
		return repetitionAxis, true
	case "s", "slice", "slices":
		return sliceAxis, true
	case "e", "echo", "echoes", "contrast", "contrasts":
		return contrastAxis, true
	case "c", "coil", "coils", "channel", "channels":
		return coilAxis, true
	case "z", "kz":
		return zAxis, true
	case "y", "ky", "h", "height":
		return yAxis, true
	case "x", "kx", "w", "width":
		return xAxis, true
	case "p", "spoke", "spokes", "shot", "shots", "interleaf", "interleaves":
		return spokeAxis, true
	case "n", "sample", "samples":
		return sampleAxis, true
	case "2", "complex", "ri", "reim", "re/im", "real/imag":
		return partAxis, true
	}
	return unitAxis, false
}

// parseAxes reads the text of --axes. It returns nil for none.
func parseAxes(text string) ([]role, error) {
	names := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return strings.ContainsRune(",;()[] \t", r) })
	if len(names) == 0 && text != "" {
		names = []string{text}
	}
	var roles []role
	for _, name := range names {
		words := []string{name}
		if _, known := roleNamed(name); !known && len(names) == 1 {
			words = strings.Split(name, "")
		}
		for _, word := range words {
			r, known := roleNamed(word)
			if !known {
				return nil, usagef("--axes: %q is unknown; the axes are coil (c), y, x, z, slice (s), echo (e), repetition (t), "+
					"spoke (p), sample (n) and complex (2), as in coil,y,x or cyx", name)
			}
			if r != unitAxis && slices.Contains(roles, r) {
				return nil, usagef("--axes %s names %s twice", text, r)
			}
			roles = append(roles, r)
		}
	}
	return roles, nil
}

// namedRoles fits the text of --axes to a shape, with or without its axes of length one.
func namedRoles(text string, shape []int, format Format) ([]role, error) {
	named, err := parseAxes(text)
	if err != nil {
		return nil, err
	}
	roles := named
	switch long := longAxes(shape); {
	case len(named) == len(shape):
	case len(named) == len(long):
		roles = spread(named, long, len(shape))
	// MATLAB and BART drop trailing axes of length one.
	case len(named) > len(shape) && format.firstAxisFirst():
		roles = named[:len(shape)]
	default:
		return nil, usagef("--axes %s names %d axes, but the array is %s", text, len(named), formatShape(shape))
	}
	for i, r := range roles {
		if r == unitAxis && shape[i] != 1 || r == partAxis && shape[i] != 2 {
			return nil, usagef("--axes %s: axis %q cannot have length %d, as it would in this %s array", text, r, shape[i], formatShape(shape))
		}
	}
	return roles, nil
}

// longAxes returns the positions of the axes whose length is not one.
func longAxes(shape []int) []int {
	var long []int
	for i, length := range shape {
		if length != 1 {
			long = append(long, i)
		}
	}
	return long
}

// spread puts roles at the given positions among rank axes.
func spread(roles []role, positions []int, rank int) []role {
	all := make([]role, rank)
	for i, position := range positions {
		all[position] = roles[i]
	}
	return all
}

// spaceRoles returns those of roles that run through space, in order.
func spaceRoles(roles []role) []role {
	return slices.DeleteFunc(slices.Clone(roles), func(r role) bool { return !r.isSpace() })
}

func roleNames(roles []role) []string {
	names := make([]string, len(roles))
	for i, r := range roles {
		names[i] = r.String()
	}
	return names
}

// formatRoles writes roles as --axes takes them.
func formatRoles(roles []role) string { return strings.Join(roleNames(roles), ",") }

func formatShape(shape []int) string {
	if len(shape) == 0 {
		return "a single number"
	}
	lengths := make([]string, len(shape))
	for i, length := range shape {
		lengths[i] = strconv.Itoa(length)
	}
	return strings.Join(lengths, "×")
}

// cflDims is the number of BART's dimensions, and cflSpaceDims the number of them that are space.
const (
	cflDims      = 16
	cflSpaceDims = 3
)

// cflOuterRoles returns the meaning of BART's dimensions beyond space.
func cflOuterRoles() []role {
	return []role{3: coilAxis, 4: setAxis, 5: contrastAxis, 6: bandAxis, 10: repetitionAxis, 13: sliceAxis, cflDims - 1: unitAxis}
}

// cflRoles labels a BART array's dimensions. Those of space that are in use
// are z, y and x in that order, or y and x.
func cflRoles(shape []int) ([]role, error) {
	roles := make([]role, max(len(shape), cflDims))
	copy(roles, cflOuterRoles())
	switch space := longAxes(shape[:min(len(shape), cflSpaceDims)]); {
	case len(space) == cflSpaceDims:
		copy(roles, []role{zAxis, yAxis, xAxis})
	case len(space) == 2:
		roles[space[0]], roles[space[1]] = yAxis, xAxis
	case slices.Contains(space, 2):
		roles[1], roles[2] = yAxis, xAxis
	default:
		roles[0], roles[1] = yAxis, xAxis
	}
	for _, dim := range longAxes(shape) {
		if roles[dim] == unitAxis {
			return nil, unknownDim(dim, shape[dim])
		}
	}
	return roles[:len(shape)], nil
}

func unknownDim(dim, length int) error {
	return usageError(fmt.Sprintf("BART dimension %d has length %d, and no meaning here: take one entry with `bart slice %d 0`, "+
		"or name the axes with --axes", dim, length, dim))
}
