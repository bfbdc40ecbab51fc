package io

import (
	"slices"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/kspace"
)

// fewestEncoded is the shortest axis along which a peak marks k-space.
const fewestEncoded = 8

// labelKSpace is kspaceRoles for an array that can be read. Where the lengths
// leave doubt about the coils, as with 64 of them on a small grid, the signal decides.
func labelKSpace(src array.Source, format Format, axes string, n *notes) ([]role, error) {
	header := src.Header()
	var byShape notes
	roles, err := kspaceRoles(header, format, axes, &byShape)
	if axes == "" && format != CFL && (roles == nil || !hasFewCoils(newView(src, roles))) {
		if found := rolesBySignal(src, format); found != nil && !slices.Equal(found, roles) {
			noteAxes(n, header.Shape, found)
			return found, nil
		}
	}
	*n = append(*n, byShape...)
	return roles, err
}

func hasFewCoils(v view) bool {
	return 2*v.length(coilAxis) <= min(v.length(yAxis), v.length(xAxis))
}

// rolesBySignal takes for coils the one axis of a slice along which the signal
// has no central peak. It returns nil unless that is plain.
func rolesBySignal(src array.Source, format Format) []role {
	shape, hasParts := withoutParts(src.Header())
	long := longAxes(shape)
	usual := []role{coilAxis, yAxis, xAxis}
	switch matlab := format.firstAxisFirst(); {
	case len(long) == 3 && matlab:
		usual = []role{yAxis, xAxis, coilAxis}
	case len(long) == 4 && matlab:
		usual = []role{yAxis, xAxis, coilAxis, sliceAxis}
	case len(long) == 4:
		usual = []role{sliceAxis, coilAxis, yAxis, xAxis}
	case len(long) != 3:
		return nil
	}
	label := func(roles []role) []role {
		if roles = spread(roles, long, len(shape)); hasParts {
			roles = append(roles, partAxis)
		}
		return roles
	}
	v := newView(src, label(usual))
	switch flat := flatAxis(v); {
	case flat == unitAxis || v.length(flat) > usualCoils:
		return nil
	case flat == coilAxis:
		return v.roles
	case len(long) == 3:
		return label(slices.Insert([]role{yAxis, xAxis}, slices.Index(usual, flat), coilAxis))
	}
	// Away from their usual places, coils cannot be told from slices.
	return nil
}

// flatAxis returns which of coil, y and x alone is not an axis of k-space in the middle slice, or else unitAxis.
func flatAxis(v view) role {
	// Coils as many as the pixels of a side come only with small grids.
	const most = 1 << 23
	order := v.byStride(coilAxis, yAxis, xAxis)
	if v.fitsMemory(order...) != nil || v.count(order...) > most {
		return unitAxis
	}
	values, err := v.read(position{sliceAxis: v.length(sliceAxis) / 2}, order...)
	if err != nil {
		// An unreadable file is reported when its slices are read.
		return unitAxis
	}
	flat := unitAxis
	for k, r := range order {
		profile, inner := make([]float64, v.length(r)), v.count(order[k+1:]...)
		for i, value := range values {
			profile[i/inner%len(profile)] += energy(value)
		}
		short, share := len(profile) < fewestEncoded, centralShare(profile)
		switch {
		case !short && share > 0.7:
		case flat == unitAxis && (short || share < 0.5):
			flat = r
		default:
			return unitAxis
		}
	}
	return flat
}

// checkCoils refuses a scan whose supposed coils are in truth an axis of k-space, judged by the central rows.
func checkCoils(scan *kspace.Scan, shape []int) error {
	profile := make([]float64, scan.Coils)
	first, end := max(scan.Height/2-1, 0), min(scan.Height/2+2, scan.Height)
	for c := range profile {
		for _, v := range scan.Coil(0, c)[first*scan.Width : end*scan.Width] {
			profile[c] += energy(v)
		}
	}
	if !isPeaked(profile) {
		return nil
	}
	return usagef("the axis of length %d was taken for coils, but the signal peaks in its middle, as along an axis of k-space: "+
		"name the axes of this %s array with --axes (z marks a 3-D scan)", scan.Coils, formatShape(shape))
}
