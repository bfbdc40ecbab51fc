package io

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/companion"
	"github.com/jointmri/jointmri/io/internal/content"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/trajectory"
	"github.com/jointmri/jointmri/kspace"
)

// complete adds to a study what does not depend on how it was sampled: its maps, reference scan and crop.
func (s *Study) complete(opts Options, grid axes.View, o *axes.Origin) (err error) {
	if s.maps, err = s.openMaps(opts.Maps, grid, o); err == nil && opts.Calibration != "" {
		err = s.openCalibration(opts.Calibration, grid, o)
	}
	if err == nil && opts.hasCrop() {
		err = s.crop(opts.CropHeight, opts.CropWidth, grid, o)
	}
	return err
}

// amend has change applied to each scan that is read from now on.
func (s *Study) amend(change func(*kspace.Scan, axes.Position) error) {
	read := s.read
	s.read = func(at axes.Position) (*kspace.Scan, error) {
		scan, err := read(at)
		if err == nil {
			err = change(scan, at)
		}
		return scan, err
	}
}

func (s *Study) crop(height, width int, grid axes.View, o *axes.Origin) error {
	if height > grid.Length(axes.Y) || width > grid.Length(axes.X) {
		return message.Usagef("Options.CropHeight/CropWidth %dx%d exceeds the image, which is %dx%d", height, width, grid.Length(axes.Y), grid.Length(axes.X))
	}
	grid.Strides[axes.Y].Length, grid.Strides[axes.X].Length = height, width
	if o.Served != nil {
		// The slices of a volume may lie across y or x. All are served, since the maps and the prior reach across them.
		s.layout.keptSlices, height, width = grid.Length(o.Served[1]), grid.Length(o.Served[2]), grid.Length(o.Served[3])
	}
	s.amend(func(scan *kspace.Scan, _ axes.Position) error {
		scan.CropHeight, scan.CropWidth = height, width
		return nil
	})
	return nil
}

func (s *Study) openCalibration(name string, grid axes.View, o *axes.Origin) error {
	fits := func(src array.Source, c axes.Convention) bool {
		_, err := s.singleSlices(companion.CalibrationReadings(src.Header(), c, grid, o))
		return err == nil
	}
	return s.openCompanion(name, axes.ForCalibration, fits, func(src array.Source, in *format.Input) error {
		readings, err := s.singleSlices(companion.CalibrationReadings(src.Header(), in.Row.Axes, grid, o))
		if err != nil {
			return err
		}
		reference := &companion.Calibration{Grid: grid, Origin: o}
		reference.Label, reference.View = axes.ForCalibration.Noun()+" "+in.Path, axes.NewView(src, readings[0])
		if middle := s.middle(); len(readings) > 1 {
			// An unreadable file is reported when its slices are read.
			if scan, err := s.read(middle); err == nil && scan.Trajectory == nil {
				reference.Choose(src, readings, scan, middle)
			}
		}
		v := reference.View
		plane, err := content.Examine(src, in.Row.Axes, v.Roles)
		if err == nil && plane.IsImage() && (plane.Shaped || plane.IsReal) {
			err = message.Usagef("it is an image, not k-space: coil sensitivities go in Options.Maps")
		}
		s.notes.Addf("read the axes of the reference scan (%s) as %s", axes.FormatShape(src.Header().Shape), axes.FormatRoles(axes.TrimUnits(v, v.Roles)))
		if grid.Length(axes.Slice) > v.Length(axes.Slice) {
			s.notes.Addf("the same reference scan serves all %d slices", grid.Length(axes.Slice))
		}
		if s.reference = reference.Slice; s.whole != nil {
			s.reference = reference.Volume
			return err
		}
		if s.groups != nil {
			s.reference = func(at axes.Position) ([]complex64, error) { return reference.Group(at, s.groups[at[axes.Slice]]) }
		}
		s.amend(func(scan *kspace.Scan, at axes.Position) (err error) {
			scan.Calibration, err = s.reference(at)
			return err
		})
		return err
	})
}

// openCompanion opens a file that goes with the k-space, and passes its array to use.
// Among several variables, it takes the one that fits.
func (s *Study) openCompanion(name string, p axes.Purpose, fits func(array.Source, axes.Convention) bool, use func(array.Source, *format.Input) error) error {
	in, err := openInput(name, Options{})
	if err != nil {
		return fmt.Errorf("%s %w", p.Noun(), err)
	}
	s.inputs = append(s.inputs, in)
	if in.Row.Arrays == nil {
		return message.Usagef("%s %s is %s raw data, not an array", p.Noun(), in.Path, in.Row.Name)
	}
	sources, err := in.Row.Arrays(in)
	if p == axes.ForTrajectory && err == nil {
		sources = append(sources, trajectory.Joined(sources)...)
	}
	var src array.Source
	if err == nil {
		src, err = in.Pick(sources, p, func(candidates []array.Source) []array.Source {
			candidates = slices.DeleteFunc(slices.Clone(candidates), func(src array.Source) bool {
				return in.IsFile(s.inputs[0].Path) && src.Header().Name == s.info.Variable || len(axes.Long(src.Header().Shape)) == 0
			})
			fitting := slices.DeleteFunc(slices.Clone(candidates), func(src array.Source) bool { return !fits(src, in.Row.Axes) })
			if len(fitting) > 0 {
				candidates = fitting
			}
			return content.Narrow(content.NarrowByName(candidates, p), func(h array.Header) bool {
				named, _ := content.NamedPurpose(h.Name)
				return named == p
			})
		}, &s.notes)
	}
	if err == nil {
		err = use(src, in)
	}
	if err != nil {
		return fmt.Errorf("%s %w", p.Noun(), message.InFile(in.Path, err))
	}
	return nil
}

// openAligned opens a mask or maps, and labels its axes with those of the k-space.
func (s *Study) openAligned(name string, p axes.Purpose, data axes.View, o *axes.Origin) (d *companion.Array, err error) {
	fits := func(src array.Source, c axes.Convention) bool {
		_, err := axes.Align(src.Header(), c, p, data, o.Convention)
		return err == nil
	}
	err = s.openCompanion(name, p, fits, func(src array.Source, in *format.Input) error {
		readings, err := axes.Align(src.Header(), in.Row.Axes, p, data, o.Convention)
		if err != nil {
			return err
		}
		if p == axes.ForMask && in.Row.IsPicture() {
			if src, err = companion.Thresholded(src); err != nil {
				return err
			}
		}
		d = &companion.Array{Label: p.Noun() + " " + in.Path, View: axes.NewView(src, readings[0])}
		if len(readings) > 1 {
			if p == axes.ForMask {
				d.View = companion.BestMaskReading(src, readings, data)
			}
			s.notes.Addf("read the axes of the %s (%s) as %s; to settle that, give it all the axes of the k-space, with length 1 where it repeats",
				p.Noun(), axes.FormatShape(src.Header().Shape), axes.FormatRoles(d.View.Roles))
		}
		return nil
	})
	return d, err
}

func (s *Study) openMask(name string, data axes.View, o *axes.Origin) (*companion.Array, error) {
	if name == "" {
		return nil, nil
	}
	mask, err := s.openAligned(name, axes.ForMask, data, o)
	if err != nil {
		return nil, err
	}
	mask.View = mask.View.RepeatedLike(data, axes.SpaceRoles(data.Roles)...)
	if mask.View.Count(axes.Contrast, axes.Average, axes.Coil) > 1 {
		mask.View = mask.View.RepeatedLike(data, axes.Contrast, axes.Average, axes.Coil)
	}
	return mask, nil
}

func (s *Study) openMaps(name string, grid axes.View, o *axes.Origin) (*companion.Array, error) {
	if name == "" {
		return nil, nil
	}
	maps, err := s.openAligned(name, axes.ForMaps, grid, o)
	if err != nil {
		return nil, err
	}
	if grid.Length(axes.Slice) > maps.View.Length(axes.Slice) {
		s.notes.Addf("the same coil maps serve all %d slices", grid.Length(axes.Slice))
	}
	maps.View = o.AsServed(maps.View)
	return maps, nil
}

// ownTrajectory returns, as FILE:VARIABLE, a trajectory that was saved with its samples, or "" if there is none.
func ownTrajectory(in *format.Input, sources []array.Source, opts Options) string {
	for _, positions := range slices.Concat(sources, trajectory.Joined(sources)) {
		name := positions.Header().Name
		if named, _ := content.NamedPurpose(name); len(sources) < 2 || named != axes.ForTrajectory && name != "k" {
			continue
		}
		opts.Trajectory = in.Path + ":" + name
		samples, err := pickKSpace(in, sources, opts, new(message.Notes))
		if err != nil || samples.Header().Name == name {
			continue
		}
		if t, err := trajectory.Read(positions, in.Row.Axes); err == nil && t.IsOffGrid() {
			if _, _, err := trajectory.Match(samples, in.Row.Axes, opts.Axes, t); err == nil {
				return opts.Trajectory
			}
		}
	}
	return ""
}
