package io

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/kspace"
)

// openRaw opens a format that lays out its k-space itself.
func (s *Study) openRaw(in *format.Input, opts Options) error {
	if opts.Axes != "" || opts.Trajectory != "" || opts.TrajectoryUnits != 0 {
		return message.Usagef("Options.Axes and Options.Trajectory do not apply to this %s file, which describes its own sampling", in.Row.Name)
	}
	if opts.Sequence != "" && !in.Row.TakesSequence {
		return message.Usagef("Options.Sequence does not apply to %s data, which describes its own sampling", in.Row.Name)
	}
	scans, err := in.Row.Scans(in)
	if err != nil {
		return err
	}
	return s.openScans(in, scans, opts)
}

// openReadouts opens an array whose samples a Pulseq sequence places.
func (s *Study) openReadouts(in *format.Input, opts Options) error {
	sources, err := in.Row.Arrays(in)
	if err != nil {
		return err
	}
	src, err := pickKSpace(in, sources, opts, &s.notes)
	if err != nil {
		return err
	}
	scans, err := format.OpenReadouts(in, src, opts.Axes)
	if err != nil {
		return err
	}
	return s.openScans(in, scans, opts)
}

// averager is a reader that adds up averages.
type averager interface {
	TakeAsIs()
	PhaseDrift() float64
}

// PhaseDrift returns the largest phase, in radians, that was taken out of an average in the slices read so far. See [Options.AsIs].
func (s *Study) PhaseDrift() float64 {
	if reader, ok := s.reader.(averager); ok {
		return reader.PhaseDrift()
	}
	return 0
}

func (s *Study) openScans(in *format.Input, scans *format.Scans, opts Options) error {
	if reader, ok := scans.Reader.(averager); ok && opts.AsIs {
		reader.TakeAsIs()
	}
	s.reader, s.resident, s.pixels, s.samples = scans.Reader, scans.Size.Resident, scans.Size.Pixels, scans.Size.Samples
	s.layout = Layout{Repetitions: scans.Repetitions, Slices: scans.Slices, Contrasts: scans.Contrasts, Geometry: scans.Geometry}
	s.layout.Metadata = scans.Metadata.Checked(scans.Contrasts)
	s.info = Info{Format: formatOf(in.Row), Variable: scans.Variable, Shape: scans.Shape, Axes: axes.RoleNames(scans.Roles), Complex: true, Details: scans.Details}
	for _, member := range scans.Members {
		s.info.Scans = append(s.info.Scans, ListedScan(member))
	}
	s.read = func(at axes.Position) (*kspace.Scan, error) {
		return s.reader.Scan(at[axes.Repetition], at[axes.Slice])
	}
	if err := s.takeGroups(); err != nil {
		return err
	}
	if reader, ok := s.reader.(volumeReader); ok {
		if s.volumes = max(scans.Repetitions, 1) * reader.Volumes(); reader.Slabs() > 0 {
			return s.openRawVolumes(reader, in.Row.Axes, opts)
		}
	}
	if scans.Unverified {
		s.watchCoils()
		s.watchCoherence()
		s.watchContent(Options{})
	}
	if !opts.hasSize() && opts.Mask == "" && opts.Maps == "" && opts.Calibration == "" && !opts.hasCrop() {
		return nil
	}
	first, err := s.read(axes.Position{})
	if err != nil {
		return err
	}
	if first.Trajectory == nil {
		if err := checkCartesianSize(s.Len()/cmp.Or(s.volumes, s.Len()), first.Height, first.Width, opts); err != nil {
			return err
		}
	} else if opts.Depth > 1 {
		return errNoDepth
	} else if opts.hasSize() {
		s.resize(first, opts)
	}
	outer := []int{max(s.layout.Repetitions, 1), max(s.layout.Slices, 1), first.NumContrasts(), first.Coils}
	grid := axes.Outline([]axes.Role{axes.Repetition, axes.Slice, axes.Contrast, axes.Coil, axes.Y, axes.X}, append(outer, first.Height, first.Width))
	samples := grid
	if first.Trajectory != nil {
		samples = axes.Outline([]axes.Role{axes.Repetition, axes.Slice, axes.Contrast, axes.Coil, axes.Sample}, append(outer, first.Samples()))
	}
	o := &axes.Origin{Convention: in.Row.Axes}
	if s.mask, err = s.openMask(opts.Mask, samples, o); err != nil {
		return err
	}
	if g := s.layout.Geometry; g != nil && opts.hasCrop() {
		oldTop, oldLeft := first.CropCorner(first.ImageSize())
		top, left := first.CropCorner(opts.CropHeight, opts.CropWidth)
		s.layout.Geometry = moved(*g, top-oldTop, left-oldLeft)
	}
	if m := s.layout.Metadata; m != nil && opts.hasCrop() {
		cropReadoutTime(m, first, opts)
	}
	return s.complete(opts, grid, o)
}

// cropReadoutTime keeps the shift in pixels that an EPI's times stand for, as BIDS defines them by the size of the image.
func cropReadoutTime(m *array.Metadata, first *kspace.Scan, opts Options) {
	height, width := first.ImageSize()
	before, after := float64(height), float64(cmp.Or(opts.CropHeight, height))
	if d := m.PhaseEncodingDirection; d == array.PhaseAlongX || d.Reversed() == array.PhaseAlongX {
		before, after = float64(width), float64(cmp.Or(opts.CropWidth, width))
	}
	m.EffectiveEchoSpacing *= before / after
	m.TotalReadoutTime = m.EffectiveEchoSpacing * (after - 1)
}

// resize puts first, and all scans to come, on the grid of Options.Height/Width. The field of view stays, so the geometry no longer holds.
func (s *Study) resize(first *kspace.Scan, opts Options) {
	if first.Height == opts.Height && first.Width == opts.Width {
		return
	}
	s.notes.Addf("used Options.Height/Width %dx%d in place of the file's %dx%d, and dropped the file's geometry", opts.Height, opts.Width, first.Height, first.Width)
	if g := s.layout.Geometry; g != nil {
		length := func(step [3]float64) float64 { return math.Hypot(step[0], math.Hypot(step[1], step[2])) }
		s.layout.annotation.VoxelSize = [3]float64{
			length(g.StepX) * float64(first.Width) / float64(opts.Width), length(g.StepY) * float64(first.Height) / float64(opts.Height), length(g.StepSlice),
		}
	}
	first.Height, first.Width, s.layout.Geometry = opts.Height, opts.Width, nil
	s.pixels = opts.Height * opts.Width
	s.amend(func(scan *kspace.Scan, _ axes.Position) error {
		scan.Height, scan.Width, scan.CropHeight, scan.CropWidth, scan.Calibration = opts.Height, opts.Width, 0, 0, nil
		return nil
	})
}

// moved returns the geometry of the image that starts at a pixel of another.
func moved(g array.Geometry, top, left int) *array.Geometry {
	for k := range g.Origin {
		g.Origin[k] += float64(top)*g.StepY[k] + float64(left)*g.StepX[k]
	}
	if g.PerSlice != nil {
		each := slices.Clone(*g.PerSlice)
		for i := range each {
			each[i] = *moved(each[i], top, left)
		}
		g.PerSlice = &each
	}
	return &g
}
