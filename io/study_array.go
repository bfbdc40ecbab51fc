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
	// That the array is an image is the more useful error, so it goes first.
	roles, unlabelled := labelKSpace(src, in.format, opts.Axes, &s.notes)
	// A second pass over a large compressed file is slow, so its slices are examined as they are read.
	header := src.Header()
	listed := unlabelled == nil && opts.Axes == "" && isSampleList(newView(src, roles))
	lookLater := unlabelled == nil && !listed && header.Kind.IsComplex() && in.format != NPY && in.format != CFL && !isSmall(header)
	if !lookLater && (!listed || !header.Kind.IsComplex()) {
		seen, err := lookAt(src, in.format, roles)
		if err == nil {
			err = s.checkLook(seen, opts)
		}
		if err != nil {
			return err
		}
	}
	if unlabelled != nil {
		return unlabelled
	}
	data := newView(src, roles)
	if err := checkCartesian(data, opts); err != nil {
		return err
	}
	if listed {
		s.doubt = usagef("the %s array looks like a list of samples for each coil, which needs --traj (--axes overrides this)", formatShape(header.Shape))
	}
	if s.info = infoOf(data, in.format); s.doubt != nil {
		s.info.Details = "samples without a trajectory, by their look"
	}
	if !data.isComplex() {
		if opts.Axes == "" && in.format != CFL && data.length(sliceAxis) > 1 && slices.Contains(data.lengths(sliceAxis, coilAxis), 2) {
			return usagef("an axis of length 2 in this real %s array may hold real and imaginary parts: "+
				"name the axes with --axes, as in complex,coil,y,x or slice,coil,y,x", formatShape(header.Shape))
		}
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
		s.read = s.cartesianReader(data)
		if opts.Axes == "" && in.format != CFL {
			s.watchCoils()
		}
		if lookLater {
			s.watchLook(opts)
		}
	}
	s.layout = layoutOf(o.asServed(data), o)
	s.maps, err = s.openMaps(opts.Maps, data, o)
	return err
}

// isSampleList reports whether the supposed plane is too narrow for one, and may be coils by samples.
func isSampleList(data view) bool {
	const narrowest = 32
	short, long := min(data.length(yAxis), data.length(xAxis)), max(data.length(yAxis), data.length(xAxis))
	return data.length(zAxis) == 1 && short <= usualCoils && long > narrowest*short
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

func (s *Study) cartesianReader(data view) func(position) (*kspace.Scan, error) {
	read := s.sliceReader(data)
	return func(at position) (*kspace.Scan, error) {
		values, err := read(at)
		if err != nil {
			return nil, err
		}
		return &kspace.Scan{
			Coils: data.length(coilAxis), Height: data.length(yAxis), Width: data.length(xAxis),
			Contrasts: data.length(contrastAxis), Data: values,
		}, nil
	}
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
