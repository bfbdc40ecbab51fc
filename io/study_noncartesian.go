package io

import (
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/kspace"
)

// openNonCartesian opens samples whose positions are in another array.
func (s *Study) openNonCartesian(in *input, src array.Source, opts Options) error {
	var t *trajectory
	var data, points view
	match := func(positions array.Source, format Format) (err error) {
		if t, err = readTrajectory(positions, format); err == nil {
			data, points, err = matchSamples(src, in.format, opts.Axes, t)
		}
		return err
	}
	fits := func(positions array.Source, format Format) bool { return match(positions, format) == nil }
	use := func(positions array.Source, in *input) error { return match(positions, in.format) }
	if err := s.openSide(opts.Trajectory, forTrajectory, fits, use); err != nil {
		return err
	}
	if err := checkOuterAxes(data); err != nil {
		return err
	}
	if opts.Axes == "" && in.format != CFL {
		noteAxes(&s.notes, src.Header().Shape, data.roles)
	}
	height, width, err := t.scale(opts, &s.notes)
	if err != nil {
		return err
	}
	if _, err := limit.Elements(data.count(contrastAxis, coilAxis), height, width); err != nil {
		return err
	}
	grid := gridOf(data, in.format, t, height, width)
	o := &origin{format: in.format, roles: grid.roles}
	s.info, s.layout = infoOf(data, in.format), layoutOf(data, o)
	s.read = s.nonCartesianReader(data, points, height, width)
	if s.mask, err = s.openMask(opts.Mask, data, o); err != nil {
		return err
	}
	s.maps, err = s.openMaps(opts.Maps, grid, o)
	return err
}

// gridOf returns the axes that the samples would have on the Cartesian grid.
func gridOf(data view, format Format, t *trajectory, height, width int) view {
	var roles []role
	if format == CFL {
		roles = cflOuterRoles()
		roles[t.dims[0]], roles[t.dims[1]] = yAxis, xAxis
	} else {
		first := slices.IndexFunc(data.roles, role.isSpace)
		roles = slices.DeleteFunc(slices.Clone(data.roles), func(r role) bool { return r.isSpace() || r == partAxis })
		roles = slices.Insert(roles, min(first, len(roles)), yAxis, xAxis)
	}
	shape := data.lengths(roles...)
	shape[slices.Index(roles, yAxis)], shape[slices.Index(roles, xAxis)] = height, width
	return outline(roles, shape)
}

func (s *Study) nonCartesianReader(data, points view, height, width int) func(position) (*kspace.Scan, error) {
	read := s.sliceReader(data)
	return func(at position) (*kspace.Scan, error) {
		values, err := read(at)
		if err != nil {
			return nil, err
		}
		places, err := points.read(at, contrastAxis, spokeAxis, sampleAxis)
		if err != nil {
			return nil, err
		}
		scan := &kspace.Scan{
			Coils: data.length(coilAxis), Height: height, Width: width, Contrasts: data.length(contrastAxis),
			Data: values, Trajectory: make([]kspace.Point, len(places)),
		}
		for i, p := range places {
			scan.Trajectory[i] = kspace.Point{X: real(p), Y: imag(p)}
		}
		if at == s.layout.position(s.Len()/2) && !strongNearCentre(scan) {
			s.notes.addf("the strong samples do not lie near the centre of the trajectory: check that the two are in the same order")
		}
		return scan, nil
	}
}

// strongNearCentre reports whether the signal falls off with the distance from the centre, as it does when samples and positions match.
func strongNearCentre(scan *kspace.Scan) bool {
	var plain, weighted, total float64
	for i, p := range scan.Trajectory[:scan.Samples()] {
		radius := math.Sqrt(energy(complex(p.X, p.Y)))
		plain += radius / float64(scan.Samples())
		for c := range scan.Coils {
			e := energy(scan.Data[c*scan.Samples()+i])
			weighted, total = weighted+e*radius, total+e
		}
	}
	return !(weighted > 0.75*plain*total)
}

// matchSamples labels the axes of the samples and of their trajectory so that they run in step.
func matchSamples(src array.Source, format Format, axes string, t *trajectory) (data, points view, err error) {
	header := src.Header()
	var known []role
	if axes != "" || format == CFL {
		if known, err = sampleRoles(header, format, axes); err != nil {
			return data, points, err
		}
	}
	// The trajectory's two fastest axes run through the samples of a slice, or just its fastest does.
	for _, inner := range t.innerChoices() {
		lengths := pickInts(t.shape, inner)
		roles := known
		if roles == nil {
			roles = guessSampleRoles(header, format, lengths, t.format)
		}
		if roles == nil {
			continue
		}
		data = newView(src, roles)
		if pointRoles := t.rolesFor(data, inner); pointRoles != nil {
			return data, newView(t.source(), pointRoles), nil
		}
	}
	return data, points, fmt.Errorf("its %s points do not fit the %s samples; if they should, name the axes of the samples with --axes, as in coil,spoke,sample",
		formatShape(pickInts(t.shape, longAxes(t.shape))), formatShape(header.Shape))
}

// sampleRoles labels non-Cartesian samples as --axes or BART's dimensions say.
func sampleRoles(header array.Header, format Format, axes string) ([]role, error) {
	roles, err := kspaceRoles(header, format, axes, nil)
	if err != nil {
		return nil, err
	}
	var space []int
	for i, r := range roles {
		if r.isSpace() && r != spokeAxis && r != sampleAxis {
			if roles[i] = unitAxis; header.Shape[i] > 1 {
				space = append(space, i)
			}
		}
	}
	if !format.firstAxisFirst() {
		slices.Reverse(space)
	}
	free := slices.DeleteFunc([]role{sampleAxis, spokeAxis}, func(r role) bool { return slices.Contains(roles, r) })
	if len(space) > len(free) {
		return nil, usagef("non-Cartesian samples have at most two axes, sample and spoke, but this %s array has more", formatShape(header.Shape))
	}
	for k, i := range space {
		roles[i] = free[k]
	}
	return roles, nil
}

// innerChoices lists the axes, fastest first by the format's habit, that may be the trajectory's sample and spoke.
func (t *trajectory) innerChoices() [][]int {
	if t.format == CFL {
		return [][]int{longAxes(t.shape[:min(len(t.shape), cflSpaceDims)])}
	}
	long := longAxes(t.shape)
	if !t.format.firstAxisFirst() {
		slices.Reverse(long)
	}
	return [][]int{long[:min(len(long), 2)], long[:min(len(long), 1)]}
}

// rolesFor labels the trajectory's axes to suit the samples. It returns nil if they do not fit.
func (t *trajectory) rolesFor(data view, inner []int) []role {
	if len(inner) == 0 || len(inner) > 2 {
		return nil
	}
	roles := spread([]role{sampleAxis, spokeAxis}, inner, len(t.shape))
	lengths := pickInts(t.shape, inner)
	if n, _ := limit.Elements(lengths...); n != data.count(spokeAxis, sampleAxis) {
		return nil
	}
	if len(inner) == 2 && data.length(spokeAxis) > 1 && data.length(sampleAxis) > 1 && lengths[0] != data.length(sampleAxis) {
		if lengths[0] != data.length(spokeAxis) {
			return nil
		}
		roles[inner[0]], roles[inner[1]] = spokeAxis, sampleAxis
	}
	outer := slices.DeleteFunc(slices.Clone(data.roles), func(r role) bool { return r != repetitionAxis && r != sliceAxis && r != contrastAxis })
	for _, axis := range longAxes(t.shape) {
		if slices.Contains(inner, axis) {
			continue
		}
		k := slices.IndexFunc(outer, func(r role) bool {
			return data.length(r) == t.shape[axis] && (t.format != CFL || slices.Index(cflOuterRoles(), r) == axis)
		})
		if k < 0 {
			return nil
		}
		roles[axis], outer = outer[k], outer[k+1:]
	}
	return roles
}

// guessSampleRoles finds the one or two neighbouring axes that hold as many
// samples as the trajectory has points, and takes the rest for coils and slices. It returns nil if there are none.
func guessSampleRoles(header array.Header, format Format, pointLengths []int, pointFormat Format) []role {
	shape, hasParts := withoutParts(header)
	long := longAxes(shape)
	if !format.firstAxisFirst() {
		slices.Reverse(long)
	}
	points, _ := limit.Elements(pointLengths...)
	for start := range long {
		for end := start + 1; end <= min(start+2, len(long)); end++ {
			lengths := pickInts(shape, long[start:end])
			if n, _ := limit.Elements(lengths...); n != points || len(long)-len(lengths) > 2 {
				continue
			}
			inner := []role{sampleAxis, spokeAxis}[:len(lengths)]
			if len(lengths) == 2 && len(pointLengths) == 2 {
				// Coils at the unusual end mark an array that kept the order of the trajectory's format.
				borrowed := start > 0 && format.firstAxisFirst() != pointFormat.firstAxisFirst()
				if lengths[0] != pointLengths[0] || lengths[0] == lengths[1] && borrowed {
					slices.Reverse(inner)
				}
			}
			outer := []role{coilAxis, sliceAxis}[:len(long)-len(lengths)]
			roles := spread(slices.Insert(outer, start, inner...), long, len(shape))
			if hasParts {
				roles = append(roles, partAxis)
			}
			return roles
		}
	}
	return nil
}
