package io

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/strided"
	"github.com/jointmri/jointmri/kspace"
)

// side is an array that goes with the k-space, such as its mask.
type side struct {
	// label names it in messages.
	label string
	view  view
}

func (d *side) read(at position, order ...role) ([]complex64, error) {
	values, err := d.view.read(at, order...)
	if err == nil && hasNonFinite(values) {
		err = errors.New("it holds NaN or Inf")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.label, err)
	}
	return values, nil
}

// openSide opens a file that goes with the k-space, and passes its array to use.
// Among several variables, it takes the one that fits.
func (s *Study) openSide(name string, p purpose, fits func(array.Source, Format) bool, use func(array.Source, *input) error) error {
	in, err := openInput(name, Options{})
	if err != nil {
		return fmt.Errorf("%s %w", p.noun(), err)
	}
	s.inputs = append(s.inputs, in)
	sources, _, err := in.arrays()
	var src array.Source
	if err == nil {
		src, err = in.pick(sources, p, func(candidates []array.Source) []array.Source {
			candidates = slices.DeleteFunc(slices.Clone(candidates), func(src array.Source) bool {
				return in.isFile(s.inputs[0].path) && src.Header().Name == s.info.Variable || len(longAxes(src.Header().Shape)) == 0
			})
			fitting := slices.DeleteFunc(slices.Clone(candidates), func(src array.Source) bool { return !fits(src, in.format) })
			if len(fitting) > 0 {
				candidates = fitting
			}
			return narrow(narrowByName(candidates, p), func(h array.Header) bool {
				named, _ := namedPurpose(h.Name)
				return named == p
			})
		}, &s.notes)
	}
	if err == nil {
		err = use(src, in)
	}
	if err != nil {
		return fmt.Errorf("%s %w", p.noun(), inFile(in.path, err))
	}
	return nil
}

// openAligned opens a mask or maps, and labels its axes with those of the k-space.
func (s *Study) openAligned(name string, p purpose, data view, o *origin) (d *side, err error) {
	fits := func(src array.Source, format Format) bool {
		_, err := align(src.Header(), format, p, data, o.format)
		return err == nil
	}
	err = s.openSide(name, p, fits, func(src array.Source, in *input) error {
		readings, err := align(src.Header(), in.format, p, data, o.format)
		if err != nil {
			return err
		}
		if p == forMask && in.format.isPicture() {
			if src, err = thresholded(src); err != nil {
				return err
			}
		}
		d = &side{label: p.noun() + " " + in.path, view: newView(src, readings[0])}
		if len(readings) > 1 {
			if p == forMask {
				d.view = bestMaskReading(src, readings, data)
			}
			s.notes.addf("read the axes of the %s (%s) as %s; to settle that, give it all the axes of the k-space, with length 1 where it repeats",
				p.noun(), formatShape(src.Header().Shape), formatRoles(d.view.roles))
		}
		return nil
	})
	return d, err
}

func (s *Study) openMask(name string, data view, o *origin) (*side, error) {
	if name == "" {
		return nil, nil
	}
	mask, err := s.openAligned(name, forMask, data, o)
	if err != nil {
		return nil, err
	}
	mask.view = mask.view.repeatedLike(data, spaceRoles(data.roles)...)
	if mask.view.count(contrastAxis, coilAxis) > 1 {
		mask.view = mask.view.repeatedLike(data, contrastAxis, coilAxis)
	}
	return mask, nil
}

func (s *Study) openMaps(name string, grid view, o *origin) (*side, error) {
	if name == "" {
		return nil, nil
	}
	maps, err := s.openAligned(name, forMaps, grid, o)
	if err != nil {
		return nil, err
	}
	if grid.length(sliceAxis) > maps.view.length(sliceAxis) {
		s.notes.addf("the same coil maps serve all %d slices", grid.length(sliceAxis))
	}
	maps.view = o.asServed(maps.view)
	return maps, nil
}

// thresholded turns a picture into ones where it is bright and zeros elsewhere.
// A colour map or a lossy editor seldom leaves the background at zero.
func thresholded(src array.Source) (array.Source, error) {
	values, err := array.ReadAll(src)
	if err != nil || hasNonFinite(values) {
		return src, err
	}
	low, high := real(values[0]), real(values[0])
	for _, v := range values {
		low, high = min(low, real(v)), max(high, real(v))
	}
	for i, v := range values {
		if low < high {
			if values[i] = 0; real(v) > low/2+high/2 {
				values[i] = 1
			}
		}
	}
	return strided.InMemory(src.Header(), values), nil
}

// bestMaskReading returns the first reading of a mask under which the first slice
// has the fewest zeros among its measured samples.
func bestMaskReading(src array.Source, readings [][]role, data view) view {
	order := append([]role{coilAxis}, spaceRoles(data.roles)...)
	if data.length(zAxis) > 1 {
		order = order[1:]
	}
	best := newView(src, readings[0])
	// An unreadable file is reported when its slices are read.
	values, _ := data.read(position{}, order...)
	fewest := len(values)
	for _, roles := range readings {
		v := newView(src, roles)
		marks, _ := v.repeatedLike(data, order...).read(position{}, order...)
		zeros := 0
		for i := range min(len(marks), len(values)) {
			if marks[i] != 0 && values[i] == 0 {
				zeros++
			}
		}
		if zeros < fewest {
			best, fewest = v, zeros
		}
	}
	return best
}

// applyMask narrows a scan to the samples that the user's mask marks.
func (s *Study) applyMask(scan *kspace.Scan, at position) error {
	marks, err := s.mask.read(at, contrastAxis, coilAxis, yAxis, xAxis, spokeAxis, sampleAxis)
	if err != nil {
		return err
	}
	if n := len(marks); n != scan.Samples() && n != len(scan.Data) {
		return fmt.Errorf("%s: it has %d entries, but this slice has %d for each coil", s.mask.label, n, scan.Samples())
	}
	mask := make([]bool, max(len(marks), len(scan.Mask)))
	for i := range mask {
		mask[i] = marks[i%len(marks)] != 0 && (scan.Mask == nil || scan.Mask[i%len(scan.Mask)])
	}
	if !slices.Contains(mask, true) {
		return fmt.Errorf("%s: it marks no sample as measured", s.mask.label)
	}
	var measured, zeros int
	for part := range slices.Chunk(scan.Data, len(mask)) {
		for i, v := range part {
			if !mask[i] {
				part[i] = 0
			} else if measured++; v == 0 {
				zeros++
			}
		}
	}
	if scan.Mask = mask; zeros > measured/4 {
		s.notes.addf("the mask marks many samples that are exactly zero: check that it is not shifted, transposed or inverted")
	}
	return nil
}
