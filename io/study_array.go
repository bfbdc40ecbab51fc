package io

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/content"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/slab"
	"github.com/jointmri/jointmri/io/internal/trajectory"
	"github.com/jointmri/jointmri/kspace"
)

// openArray opens k-space that is a plain array.
func (s *Study) openArray(in *format.Input, opts Options) error {
	sources, err := in.Row.Arrays(in)
	if err != nil {
		return err
	}
	if opts.Trajectory == "" {
		if opts.Trajectory = ownTrajectory(in, sources, opts); opts.Trajectory != "" {
			s.notes.Addf("took the trajectory from %s; Options.Trajectory picks another", opts.Trajectory)
		} else if opts.TrajectoryUnits != 0 {
			return message.Usagef("Options.TrajectoryUnits goes with Options.Trajectory")
		}
	}
	src, err := pickKSpace(in, sources, opts, &s.notes)
	if err != nil {
		return err
	}
	s.info.Variable = src.Header().Name
	if opts.Trajectory != "" {
		return s.openNonCartesian(in, src, opts)
	}
	// That the array is an image is the more useful error, so it goes first.
	roles, outer, unlabelled := labelKSpace(src, in, opts, &s.notes)
	if outer.Doubt != "" {
		s.warn(kspace.WarnAxes, fmt.Sprintf("%s: if that is what they are, give Options.Axes %s; Options.Axes %s confirms slices",
			outer.Doubt, axes.FormatRoles(outer.Otherwise), axes.FormatRoles(roles)))
	}
	// A second pass over a large compressed file is slow, so its slices are examined as they are read.
	header := src.Header()
	listed := unlabelled == nil && opts.Axes == "" && axes.IsSampleList(axes.NewView(src, roles))
	examineLater := unlabelled == nil && !listed && header.Kind.IsComplex() && in.Row.Compressed && !isSmall(header)
	if !examineLater && (!listed || !header.Kind.IsComplex()) {
		plane, err := content.Examine(src, in.Row.Axes, roles)
		if err == nil {
			err = s.checkContent(plane, opts)
		}
		if err != nil {
			return err
		}
	}
	if unlabelled != nil {
		return unlabelled
	}
	data := axes.NewView(src, roles)
	if err := checkCartesian(data, opts); err != nil {
		return err
	}
	if listed {
		s.notCartesian = message.Usagef("the %s array looks like a list of samples for each coil, which needs Options.Trajectory (Options.Axes overrides this)", axes.FormatShape(header.Shape))
	}
	if s.info = infoOf(data, in); s.notCartesian != nil {
		s.info.Details = "samples without a trajectory, by their look"
	}
	if !data.IsComplex() {
		if opts.Axes == "" && !in.Row.Axes.IsNumbered() && data.Length(axes.Slice) > 1 && slices.Contains(data.Lengths(axes.Slice, axes.Coil), 2) {
			return message.Usagef("an axis of length 2 in this real %s array may hold real and imaginary parts: "+
				"name the axes with Options.Axes, as in complex,coil,y,x or slice,coil,y,x", axes.FormatShape(header.Shape))
		}
		s.notes.Addf("the k-space has no imaginary part; if an axis holds the two parts, name it complex in Options.Axes")
	}
	o := &axes.Origin{Convention: in.Row.Axes, Roles: roles}
	if s.mask, err = s.openMask(opts.Mask, data, o); err != nil {
		return err
	}
	if data.Length(axes.Z) > 1 && opts.hasField() { // a transform along the readout would lose the times
		return s.openWhole(data, data, o, opts, func(axes.Position) ([]kspace.VolumePoint, error) { return nil, nil })
	}
	if data.Length(axes.Z) > 1 {
		volume, err := slab.OpenVolume(data, s.mask, o, opts.Axes == "", !opts.AsIs, &s.notes)
		if errors.Is(err, slab.ErrNoReadout) {
			s.notes.Addf("%v, so it is solved whole; if one axis holds slices or coils, say so with Options.Axes", err)
			return s.openWhole(data, data, o, opts, func(axes.Position) ([]kspace.VolumePoint, error) { return nil, nil })
		}
		if err != nil {
			return err
		}
		s.volumes = data.Count(axes.Repetition, axes.Slice)
		// The mask has done its work by the time that there are slices.
		s.read, s.resident, s.mask, s.cut = volume.Scan, volume.Resident, nil, volume
	} else {
		s.read = s.cartesianReader(data)
		if opts.Axes == "" && !in.Row.Axes.IsNumbered() {
			s.watchCoils()
		}
		if opts.Axes == "" && !outer.AreCoils {
			s.watchCoherence()
		}
		if opts.Axes == "" && opts.Multiband < 2 && data.Length(axes.Slice) > 1 && data.Length(axes.Repetition) == 1 {
			s.masks = &maskWatch{}
		}
		if examineLater {
			s.watchContent(opts)
		}
		data = s.groupArray(data, opts)
	}
	s.layout = layoutOf(o.AsServed(data), o)
	return s.complete(opts, data, o)
}

func isSmall(header array.Header) bool {
	const most = 1 << 17
	n, err := limit.Elements(header.Shape...)
	return err == nil && n <= most
}

// checkCartesian reports axes that Cartesian k-space cannot have.
func checkCartesian(data axes.View, opts Options) error {
	has := func(r axes.Role) bool { return slices.Contains(data.Roles, r) }
	height, width := data.Length(axes.Y), data.Length(axes.X)
	switch {
	case has(axes.Sample) || has(axes.Spoke):
		return message.Usagef("Options.Axes %s describes non-Cartesian samples, which need Options.Trajectory", opts.Axes)
	case opts.Axes != "" && (!has(axes.Y) || !has(axes.X)):
		return message.Usagef("Options.Axes %s must name y and x", opts.Axes)
	case opts.Axes == "" && min(height, width) == 1:
		return fmt.Errorf("the array is %s, but Cartesian k-space needs two axes of space; non-Cartesian samples need Options.Trajectory",
			axes.FormatShape(data.Src.Header().Shape))
	case max(height, width, data.Length(axes.Z)) > limit.Side:
		return fmt.Errorf("a %s array exceeds the limit of %d a side; non-Cartesian samples need Options.Trajectory",
			axes.FormatShape(data.Src.Header().Shape), limit.Side)
	}
	if err := checkCartesianSize(data.Length(axes.Z), height, width, opts); err != nil {
		return err
	}
	return checkOuterAxes(data)
}

func checkCartesianSize(depth, height, width int, opts Options) error {
	if opts.Depth != 0 && [3]int{opts.Depth, opts.Height, opts.Width} != [3]int{depth, height, width} {
		return message.Usagef("Options.Height/Width %dx%dx%d goes with Options.Trajectory: Cartesian k-space fixes its own size, here %dx%dx%d",
			opts.Depth, opts.Height, opts.Width, depth, height, width)
	}
	if opts.hasSize() && (opts.Height != height || opts.Width != width) {
		return message.Usagef("Options.Height/Width %dx%d goes with Options.Trajectory: Cartesian k-space fixes its own size, here %dx%d", opts.Height, opts.Width, height, width)
	}
	return nil
}

// checkOuterAxes reports axes outside space that no k-space can have.
func checkOuterAxes(data axes.View) error {
	for _, r := range []axes.Role{axes.Set, axes.Band} {
		if data.Length(r) > 1 {
			return axes.UnknownDimension(slices.Index(data.Roles, r), data.Length(r))
		}
	}
	if coils := data.Length(axes.Coil); coils > limit.Coils {
		return fmt.Errorf("%d coils exceed the limit of %d: check the axes, and name them with Options.Axes", coils, limit.Coils)
	}
	return data.FitsMemory(axes.Contrast, axes.Average, axes.Coil, axes.Y, axes.X, axes.Spoke, axes.Sample)
}

func (s *Study) cartesianReader(data axes.View) func(axes.Position) (*kspace.Scan, error) {
	read, resident := data.SliceReader()
	s.resident = resident
	return func(at axes.Position) (*kspace.Scan, error) {
		values, err := read(at)
		if err != nil {
			return nil, err
		}
		scan := &kspace.Scan{
			Coils: data.Length(axes.Coil), Height: data.Length(axes.Y), Width: data.Length(axes.X),
			Contrasts: data.Count(axes.Contrast, axes.Average), Data: values,
		}
		if data.Length(axes.Average) > 1 {
			scan.Averages = data.Length(axes.Average)
		}
		return scan, nil
	}
}

const strongOffCentre = "the strong samples do not lie near the centre of the trajectory: check that it is centred on zero, that the two are in the same order, and that the samples are not density-weighted"

var errNoDepth = message.Usagef("Options.Height/Width has three sides, but this trajectory lies in a plane; " +
	"for a stack of stars or spirals, name its partitions z in Options.Axes, as in coil,z,spoke,sample")

// openNonCartesian opens samples whose positions are in another array.
func (s *Study) openNonCartesian(in *format.Input, src array.Source, opts Options) error {
	var t *trajectory.Trajectory
	var data, points axes.View
	match := func(positions array.Source, c axes.Convention) (err error) {
		if t, err = trajectory.Read(positions, c); err == nil {
			data, points, err = trajectory.Match(src, in.Row.Axes, opts.Axes, t)
		}
		return err
	}
	fits := func(positions array.Source, c axes.Convention) bool { return match(positions, c) == nil }
	use := func(positions array.Source, in *format.Input) error { return match(positions, in.Row.Axes) }
	if err := s.openCompanion(opts.Trajectory, axes.ForTrajectory, fits, use); err != nil {
		return err
	}
	if err := checkOuterAxes(data); err != nil {
		return err
	}
	if opts.Axes == "" && !in.Row.Axes.IsNumbered() {
		axes.NoteAxes(&s.notes, src.Header().Shape, data.Roles)
	}
	if t.IsVolume(data) {
		return s.openVolumeTrajectory(in, t, data, points, opts)
	}
	if opts.Depth > 1 {
		return errNoDepth
	}
	scaled, warning, err := t.Scale(opts.grid(), &s.notes)
	if err != nil {
		return err
	}
	s.warn(kspace.WarnTrajectory, warning)
	height, width := scaled.Height, scaled.Width
	if _, err := limit.Elements(data.Count(axes.Contrast, axes.Coil), height, width); err != nil {
		return err
	}
	grid := trajectory.GridOf(data, in.Row.Axes, t, height, width)
	o := &axes.Origin{Convention: in.Row.Axes, Roles: grid.Roles}
	s.info, s.layout = infoOf(data, in), layoutOf(data, o)
	s.read = s.nonCartesianReader(data, points, height, width)
	s.pixels, s.samples = height*width, data.Count(axes.Spoke, axes.Sample)
	if s.mask, err = s.openMask(opts.Mask, data, o); err != nil {
		return err
	}
	return s.complete(opts, grid, o)
}

func (s *Study) nonCartesianReader(data, points axes.View, height, width int) func(axes.Position) (*kspace.Scan, error) {
	read, resident := data.SliceReader()
	s.resident = resident
	return func(at axes.Position) (*kspace.Scan, error) {
		values, err := read(at)
		if err != nil {
			return nil, err
		}
		places, err := points.Read(at, axes.Contrast, axes.Spoke, axes.Sample)
		if err != nil {
			return nil, err
		}
		scan := &kspace.Scan{
			Coils: data.Length(axes.Coil), Height: height, Width: width, Contrasts: data.Length(axes.Contrast),
			Data: values, Trajectory: make([]kspace.Point, len(places)),
		}
		for i, p := range places {
			scan.Trajectory[i] = kspace.Point{X: real(p), Y: imag(p)}
		}
		if at == s.middle() && !trajectory.StrongNearCentre(scan) {
			s.warn(kspace.WarnTrajectory, strongOffCentre)
		}
		return scan, nil
	}
}

// warn adds a warning, once, unless its text is empty.
func (s *Study) warn(code kspace.WarningCode, text string) {
	if warning := (kspace.Warning{Code: code, Message: text}); text != "" && !slices.Contains(s.warnings, warning) {
		s.warnings = append(s.warnings, warning)
	}
}

// watchContent applies checkContent to the first slice, and to the middle one because the first may be empty.
func (s *Study) watchContent(opts Options) {
	s.checks = append(s.checks, func(scan *kspace.Scan, at axes.Position) error {
		if at != (axes.Position{}) && at != s.middle() {
			return nil
		}
		return s.checkContent(content.ExaminePlane(scan.Coil(0, scan.Coils/2), scan.Height, scan.Width), opts)
	})
}

// checkContent refuses an array that is plainly an image, and objects to or notes one that does not look like Cartesian k-space.
func (s *Study) checkContent(plane content.Plane, opts Options) error {
	named, _ := axes.Parse(opts.Axes)
	insisted := slices.Contains(named, axes.Coil) || slices.Contains(named, axes.Part)
	switch {
	case plane.IsImage() && plane.IsReal && !insisted:
		return fmt.Errorf("%w: its values are real and have no peak at the centre", ErrNotKSpace)
	case plane.IsImage() && plane.Shaped && named == nil:
		return fmt.Errorf("%w: it is smooth and has no peak at its centre (Options.Axes overrides this)", ErrNotKSpace)
	case plane.Spokes && named == nil:
		s.notCartesian = message.Usagef("the data looks like radial spokes, which need Options.Trajectory, or like k-space with one axis already transformed " +
			"(Options.Axes overrides this)")
	case plane.IsImage():
		s.notes.Addf("the data looks like an image rather than k-space: it is smooth, and has no peak at its centre")
	}
	return nil
}
