package io

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/kspace"
)

// batchElements bounds the slices that are read together when they are interleaved in the file.
const batchElements = 1 << 23

// openArray opens k-space that is a plain array.
func (s *Study) openArray(in *input, opts Options) error {
	sources, _, err := in.arrays()
	if err != nil {
		return err
	}
	src, err := in.pickKSpace(sources, opts, &s.notes)
	if err != nil {
		return err
	}
	s.info.Variable = src.Header().Name
	if opts.Trajectory != "" {
		return s.openNonCartesian(in, src, opts)
	}
	if err := s.checkLook(src, in.format, opts); err != nil {
		return err
	}
	roles, err := kspaceRoles(src.Header(), in.format, opts.Axes, &s.notes)
	if err != nil {
		return err
	}
	data := newView(src, roles)
	if err := checkCartesian(data, opts); err != nil {
		return err
	}
	s.info = infoOf(data, in.format)
	if !data.isComplex() {
		s.notes.addf("the k-space has no imaginary part; if an axis holds the two parts, name it complex in --axes")
	}
	o := &origin{format: in.format, roles: roles}
	if s.mask, err = s.openMask(opts.Mask, data, o); err != nil {
		return err
	}
	if data.length(zAxis) > 1 {
		if err := s.openVolume(data, o, opts.Axes == ""); err != nil {
			return err
		}
	} else {
		s.read = s.cartesianReader(data, opts.Axes == "" && in.format != CFL)
	}
	s.layout = layoutOf(o.asServed(data), o)
	s.maps, err = s.openMaps(opts.Maps, data, o)
	return err
}

// checkLook refuses an array that is plainly an image, and notes one that does not look like Cartesian k-space.
func (s *Study) checkLook(src array.Source, format Format, opts Options) error {
	header := src.Header()
	// Complex data is seldom refused, and not worth a second pass over a compressed file.
	if header.Kind.IsComplex() && format != NPY && format != CFL && !isSmall(header) {
		return nil
	}
	seen, err := lookAt(src, format)
	if err != nil {
		return err
	}
	named, _ := parseAxes(opts.Axes)
	insisted := slices.Contains(named, coilAxis) || slices.Contains(named, partAxis)
	switch {
	case seen.isImage() && seen.isReal && !insisted:
		return fmt.Errorf("%w: its values are real and have no peak at the centre", ErrNotKSpace)
	case seen.isImage() && seen.shaped && named == nil:
		return fmt.Errorf("%w: it is smooth and has no peak at its centre (--axes overrides this)", ErrNotKSpace)
	case seen.isImage():
		s.notes.addf("the data looks like an image rather than k-space: it is smooth, and has no peak at its centre")
	case seen.spokes:
		s.notes.addf("the data looks like radial spokes, or k-space with one axis already transformed; spokes need --traj")
	}
	return nil
}

func isSmall(header array.Header) bool {
	const most = 1 << 17
	n, err := limit.Elements(header.Shape...)
	return err == nil && n <= most
}

// checkCartesian reports axes that Cartesian k-space cannot have.
func checkCartesian(data view, opts Options) error {
	has := func(r role) bool { return slices.Contains(data.roles, r) }
	height, width := data.length(yAxis), data.length(xAxis)
	switch {
	case has(sampleAxis) || has(spokeAxis):
		return usagef("--axes %s describes non-Cartesian samples, which need --traj", opts.Axes)
	case opts.Axes != "" && (!has(yAxis) || !has(xAxis)):
		return usagef("--axes %s must name y and x", opts.Axes)
	case opts.Axes == "" && min(height, width) == 1:
		return fmt.Errorf("the array is %s, but Cartesian k-space needs two axes of space; non-Cartesian samples need --traj",
			formatShape(data.src.Header().Shape))
	case max(height, width, data.length(zAxis)) > limit.Side:
		return fmt.Errorf("a %s array exceeds the limit of %d a side; non-Cartesian samples need --traj",
			formatShape(data.src.Header().Shape), limit.Side)
	}
	if err := checkCartesianSize(height, width, opts); err != nil {
		return err
	}
	return checkOuterAxes(data)
}

func checkCartesianSize(height, width int, opts Options) error {
	if opts.hasSize() && (opts.Height != height || opts.Width != width) {
		return usagef("--size %dx%d goes with --traj: Cartesian k-space fixes its own size, here %dx%d", opts.Height, opts.Width, height, width)
	}
	return nil
}

// checkOuterAxes reports axes outside space that no k-space can have.
func checkOuterAxes(data view) error {
	for _, r := range []role{setAxis, bandAxis} {
		if data.length(r) > 1 {
			return unknownDim(slices.Index(data.roles, r), data.length(r))
		}
	}
	if coils := data.length(coilAxis); coils > limit.Coils {
		return fmt.Errorf("%d coils exceed the limit of %d: check the axes, and name them with --axes", coils, limit.Coils)
	}
	return data.fitsMemory(contrastAxis, coilAxis, yAxis, xAxis, spokeAxis, sampleAxis)
}

func (s *Study) cartesianReader(data view, guessed bool) func(position) (*kspace.Scan, error) {
	read := s.sliceReader(data)
	return func(at position) (*kspace.Scan, error) {
		values, err := read(at)
		if err != nil {
			return nil, err
		}
		scan := &kspace.Scan{
			Coils: data.length(coilAxis), Height: data.length(yAxis), Width: data.length(xAxis),
			Contrasts: data.length(contrastAxis), Data: values,
		}
		if guessed && at == (position{}) && coilsLookEncoded(scan) {
			return nil, usagef("the axis of length %d was taken for coils, but the signal peaks in its middle, as along an axis of k-space: "+
				"name the axes of this %s array with --axes (z marks a 3-D scan)", scan.Coils, formatShape(data.src.Header().Shape))
		}
		return scan, nil
	}
}

// coilsLookEncoded reports whether the supposed coils are in truth an axis of k-space, judged by the central rows.
func coilsLookEncoded(scan *kspace.Scan) bool {
	profile := make([]float64, scan.Coils)
	first, end := max(scan.Height/2-1, 0), min(scan.Height/2+2, scan.Height)
	for c := range profile {
		for _, v := range scan.Coil(0, c)[first*scan.Width : end*scan.Width] {
			profile[c] += energy(v)
		}
	}
	return isPeaked(profile)
}

// sliceReader returns a function that reads one slice as (contrast, coil, sample).
// Where slices are interleaved, a pass over the file serves as many as a batch holds.
func (s *Study) sliceReader(data view) func(position) ([]complex64, error) {
	within := []role{contrastAxis, coilAxis, yAxis, xAxis, spokeAxis, sampleAxis}
	n, total := data.count(within...), data.count(repetitionAxis, sliceAxis)
	src := data.arranged(position{}, append([]role{repetitionAxis, sliceAxis}, within...)...)
	perBatch := 1
	if interleaved(data, repetitionAxis, sliceAxis) {
		perBatch = min(max(batchElements/n, 1), total)
		s.resident = 8 * int64(perBatch) * int64(n)
	}
	var batch []complex64
	first := 0
	return func(at position) ([]complex64, error) {
		i := at[repetitionAxis]*data.length(sliceAxis) + at[sliceAxis]
		if perBatch == 1 {
			values := make([]complex64, n)
			return values, src.ReadAt(values, int64(i)*int64(n))
		}
		if i < first || i >= first+len(batch)/n {
			size := min(perBatch, total-i) * n
			first, batch = i, slices.Grow(batch[:0], size)[:size]
			if err := src.ReadAt(batch, int64(i)*int64(n)); err != nil {
				batch = nil
				return nil, err
			}
		}
		return slices.Clone(batch[(i-first)*n:][:n]), nil
	}
}

// interleaved reports whether any of the roles varies faster in storage than an axis of space.
func interleaved(v view, roles ...role) bool {
	var widest int64
	for _, r := range spaceRoles(v.roles) {
		widest = max(widest, v.axes[r].Stride)
	}
	return slices.ContainsFunc(roles, func(r role) bool { return v.length(r) > 1 && v.axes[r].Stride < widest })
}
