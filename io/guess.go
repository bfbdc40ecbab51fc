package io

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/array"
)

const (
	// usualCoils is the longest axis that is taken for coils where the format's convention
	// has them, and strayCoils where it does not.
	usualCoils = 128
	strayCoils = 64
	// smallestSide is the shortest axis of an image that is taken for space where the convention has it so.
	smallestSide = 16
)

// kspaceRoles labels the axes of Cartesian k-space.
func kspaceRoles(header array.Header, format Format, axes string, n *notes) (roles []role, err error) {
	switch {
	case axes != "":
		return explicitRoles(header, format, axes)
	case format == CFL:
		return cflRoles(header.Shape)
	}
	shape, hasParts := withoutParts(header)
	long := longAxes(shape)
	var usual bool
	switch {
	case len(long) < 2:
		return nil, fmt.Errorf("the array is %s, but Cartesian k-space needs two axes; non-Cartesian samples need --traj", formatShape(header.Shape))
	case len(shape) == 4 && !format.firstAxisFirst() && coilsFit(shape[1], shape[2], shape[3]):
		roles, usual = []role{sliceAxis, coilAxis, yAxis, xAxis}, shape[1] > 1 || shape[0] == 1
	default:
		roles, usual = guessKSpace(pickInts(shape, long), format)
		if roles == nil {
			return nil, ambiguousAxes(header.Shape, format)
		}
		// A lone axis of length one may be a line of k-space rather than padding.
		usual = usual && (len(shape) != 3 || shape[1] != 1)
		// Under that name, three axes may be fastMRI's slices of one coil.
		usual = usual && (format != HDF5 || header.Name != "kspace" || len(long) != 3)
		roles = spread(roles, long, len(shape))
	}
	if hasParts {
		roles = append(roles, partAxis)
	}
	if !usual || hasParts {
		noteAxes(n, header.Shape, roles)
	}
	return roles, nil
}

// explicitRoles labels axes as --axes says.
func explicitRoles(header array.Header, format Format, axes string) ([]role, error) {
	roles, err := namedRoles(axes, header.Shape, format)
	if err == nil && slices.Contains(roles, partAxis) && header.Kind.IsComplex() && format != CFL {
		err = usagef("--axes %s names an axis of real and imaginary parts, but the array is complex already", axes)
	}
	return roles, err
}

// withoutParts takes a real array's last axis, if it has length two and is not the only other, for real and imaginary parts.
func withoutParts(header array.Header) (shape []int, hasParts bool) {
	last := len(header.Shape) - 1
	if header.Kind.IsComplex() || last < 2 || header.Shape[last] != 2 {
		return header.Shape, false
	}
	return header.Shape[:last], true
}

func coilsFit(coils, height, width int) bool {
	return coils <= usualCoils && coils < min(height, width)
}

// guessKSpace labels axes that are all longer than one, and reports whether that
// goes without saying. It returns nil where they are ambiguous.
func guessKSpace(lengths []int, format Format) (roles []role, usual bool) {
	matlab := format.firstAxisFirst()
	switch {
	case len(lengths) == 2:
		return []role{yAxis, xAxis}, true
	case len(lengths) == 3 && matlab && coilsFit(lengths[2], lengths[0], lengths[1]):
		return []role{yAxis, xAxis, coilAxis}, true
	case len(lengths) == 3 && !matlab && coilsFit(lengths[0], lengths[1], lengths[2]):
		return []role{coilAxis, yAxis, xAxis}, true
	case len(lengths) == 3:
		if short := onlyShortAxis(lengths); short >= 0 {
			return slices.Insert([]role{yAxis, xAxis}, short, coilAxis), false
		}
	case len(lengths) == 4 && matlab && coilsFit(lengths[2], lengths[0], lengths[1]):
		return []role{yAxis, xAxis, coilAxis, sliceAxis}, false
	case len(lengths) == 4 && !matlab && coilsFit(lengths[1], lengths[2], lengths[3]):
		return []role{sliceAxis, coilAxis, yAxis, xAxis}, true
	}
	return nil, false
}

// onlyShortAxis returns the position of an axis that is plainly shorter than the rest, or -1.
func onlyShortAxis(lengths []int) int {
	sorted := slices.Sorted(slices.Values(lengths))
	shortest, next := sorted[0], sorted[1]
	if shortest <= strayCoils && (next > strayCoils || next >= max(2*shortest, fewestEncoded)) {
		return slices.Index(lengths, shortest)
	}
	return -1
}

func ambiguousAxes(shape []int, format Format) error {
	examples := "coil,y,x or slice,coil,y,x or coil,z,y,x"
	if format.firstAxisFirst() {
		examples = "y,x,coil or y,x,slice,coil or y,x,z,coil"
	}
	return usagef("cannot tell what the axes of this %s array are: name them with --axes, as in %s", formatShape(shape), examples)
}

func noteAxes(n *notes, shape []int, roles []role) {
	n.addf("read the axes of the %s array as %s; --axes overrides that", formatShape(shape), formatRoles(roles))
}

// imageRoles labels the axes of an image.
func imageRoles(header array.Header, format Format, axes string, n *notes) ([]role, error) {
	switch {
	case format.isPicture() && axes != "":
		return nil, usagef("--axes does not apply to a %s file, which fixes its axes", format)
	case format.isPicture():
		return pictureRoles(header.Shape, format)
	case axes != "":
		return explicitRoles(header, format, axes)
	case format == CFL:
		return cflRoles(header.Shape)
	}
	long := longAxes(header.Shape)
	if len(header.Shape) == 2 {
		long = []int{0, 1}
	}
	outer := [][]role{2: {}, 3: {sliceAxis}, 4: {sliceAxis, contrastAxis}, 5: {repetitionAxis, sliceAxis, contrastAxis}}
	if len(long) < 2 {
		return nil, fmt.Errorf("the array is %s, but an image needs two axes", formatShape(header.Shape))
	}
	if len(long) >= len(outer) {
		return nil, ambiguousAxes(header.Shape, format)
	}
	roles := append(outer[len(long)], yAxis, xAxis)
	if format.firstAxisFirst() {
		slices.Reverse(roles)
		roles[0], roles[1] = yAxis, xAxis
	}
	if lengths := pickInts(header.Shape, long); len(long) == 3 {
		if short := onlyShortAxis(lengths); short >= 0 && roles[short] != sliceAxis && lengths[short] < smallestSide {
			roles = slices.Insert([]role{yAxis, xAxis}, short, sliceAxis)
			noteAxes(n, header.Shape, spread(roles, long, len(header.Shape)))
		}
	}
	return spread(roles, long, len(header.Shape)), nil
}

func pictureRoles(shape []int, format Format) ([]role, error) {
	if format != NIfTI {
		return []role{contrastAxis, sliceAxis, yAxis, xAxis}, nil
	}
	roles := []role{xAxis, yAxis, sliceAxis, contrastAxis, repetitionAxis, setAxis, bandAxis}
	if len(shape) > len(roles) {
		return nil, fmt.Errorf("a NIfTI image cannot have %d axes", len(shape))
	}
	return roles[:len(shape)], nil
}

func pickInts(values, positions []int) []int {
	picked := make([]int, len(positions))
	for i, position := range positions {
		picked[i] = values[position]
	}
	return picked
}
