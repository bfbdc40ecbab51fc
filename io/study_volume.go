package io

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/trajectory"
	"github.com/jointmri/jointmri/kspace"
)

// wholeVolumes are 3-D scans that cannot be read a plane at a time.
type wholeVolumes struct {
	// read returns a volume before any mask. place returns its position among the axes of the files.
	read  func(i int) (*kspace.Volume, error)
	place func(i int) axes.Position
	// size is that of the grid, along z, y and x.
	size [3]int
}

// Volumes returns the number of 3-D encoded volumes, which is zero for a study of slices. The slices are then
// the planes of these, an equal number for each in turn. [Study.Planes] or else [Study.Volume] reads one.
func (s *Study) Volumes() int { return s.volumes }

// Planes are the slices of one volume of a study.
type Planes struct {
	study        *Study
	first, count int
}

// Len returns the number of planes.
func (p *Planes) Len() int { return p.count }

// Scan is [Study.Scan] for one of the planes.
func (p *Planes) Scan(i int) (*kspace.Scan, error) { return p.study.Scan(p.first + i) }

// Maps is [Study.Maps] for one of the planes.
func (p *Planes) Maps(i int) (*kspace.Image, error) { return p.study.Maps(p.first + i) }

// Planes returns volume i as the planes across its readout. It returns nil if there is no such
// volume, or if it has no such planes: on a trajectory, or without a fully sampled axis.
func (s *Study) Planes(i int) *Planes {
	if s.whole != nil || i < 0 || i >= s.volumes {
		return nil
	}
	return &Planes{s, i * s.Len() / s.volumes, s.Len() / s.volumes}
}

// Volume reads a volume that has no [Study.Planes], and validates it. Its image gives the study's slices,
// along z. maps has frames (set, coil, z), and is nil without [Options.Maps].
func (s *Study) Volume(i int) (volume *kspace.Volume, maps *kspace.Image, err error) {
	if s.whole == nil || i < 0 || i >= s.volumes {
		return nil, nil, message.Usagef("%s has no volume %d that is read whole", s.inputs[0].Path, i)
	}
	at := s.whole.place(i)
	volume, err = s.whole.read(i)
	if err == nil && s.mask != nil {
		tall := &kspace.Scan{Coils: volume.Coils, Height: 1, Width: volume.Samples(), Contrasts: volume.Contrasts, Data: volume.Data, Mask: volume.Mask}
		err = s.mask.ApplyMask(tall, at, &s.notes)
		volume.Mask = tall.Mask
	}
	if err == nil && s.reference != nil {
		volume.Calibration, err = s.reference(at)
	}
	if err == nil {
		err = volume.Validate()
	}
	if err == nil && s.maps != nil {
		maps = &kspace.Image{Height: s.maps.View.Length(axes.Y), Width: s.maps.View.Length(axes.X)}
		maps.Pixels, err = s.maps.Read(at, axes.Set, axes.Coil, axes.Z, axes.Y, axes.X)
	}
	if err != nil {
		if s.volumes > 1 {
			err = fmt.Errorf("volume %d: %w", i, err)
		}
		return nil, nil, message.InFile(s.inputs[0].Path, err)
	}
	return volume, maps, nil
}

// VolumeSize returns, without reading any, the voxels of a volume that is read whole and its samples for each coil and contrast.
func (s *Study) VolumeSize() (voxels, samples int) {
	if s.whole == nil {
		return 0, 0
	}
	return s.whole.size[0] * s.whole.size[1] * s.whole.size[2], s.samples
}

// openWhole serves the volumes of an array, on a grid with the given axes. points returns a volume's trajectory, or nil.
func (s *Study) openWhole(data, grid axes.View, o *axes.Origin, opts Options, points func(axes.Position) ([]kspace.VolumePoint, error)) (err error) {
	within := []axes.Role{axes.Contrast, axes.Coil, axes.Z, axes.Y, axes.X, axes.Spoke, axes.Sample}
	if err := data.FitsMemory(within...); err != nil {
		return err
	}
	if o.Served, err = axes.VolumeRoles(grid, axes.Z); err != nil {
		return err
	}
	w := &wholeVolumes{size: [3]int(grid.Lengths(axes.Z, axes.Y, axes.X))}
	w.place = func(i int) (at axes.Position) {
		at[o.Served[0]] = i
		return at
	}
	w.read = func(i int) (v *kspace.Volume, err error) {
		v = &kspace.Volume{Coils: data.Length(axes.Coil), Depth: w.size[0], Height: w.size[1], Width: w.size[2], Contrasts: data.Length(axes.Contrast)}
		if v.Data, err = data.Read(w.place(i), within...); err == nil {
			v.Trajectory, err = points(w.place(i))
		}
		if err == nil && i == 0 && v.Trajectory != nil && !trajectory.StrongNearVolumeCentre(v) {
			s.warn(kspace.WarnTrajectory, strongOffCentre)
		}
		return v, err
	}
	s.layout = layoutOf(o.AsServed(grid), o)
	s.volumes, s.samples = s.layout.Repetitions, data.Count(within[2:]...)
	return s.completeWhole(w, grid, o, opts)
}

// openVolumeTrajectory opens samples on a 3-D trajectory, or on a stack of 2-D ones.
func (s *Study) openVolumeTrajectory(in *format.Input, t *trajectory.Trajectory, data, points axes.View, opts Options) error {
	scaled, warning, err := t.ScaleVolume(opts.grid(), data.Length(axes.Z), &s.notes)
	if err != nil {
		return err
	}
	s.warn(kspace.WarnTrajectory, warning)
	grid := trajectory.VolumeGridOf(data, in.Row.Axes, t, scaled)
	o := &axes.Origin{Convention: in.Row.Axes, Roles: grid.Roles}
	s.info = infoOf(data, in)
	if s.mask, err = s.openMask(opts.Mask, data, o); err != nil {
		return err
	}
	return s.openWhole(data, grid, o, opts, func(at axes.Position) ([]kspace.VolumePoint, error) { return t.Points(data, points, at) })
}

// completeWhole is complete for volumes that are read whole.
func (s *Study) completeWhole(w *wholeVolumes, grid axes.View, o *axes.Origin, opts Options) (err error) {
	s.whole, s.pixels = w, w.size[1]*w.size[2]
	s.read = func(axes.Position) (*kspace.Scan, error) {
		return nil, message.Usagef("this 3-D scan cannot be read a slice at a time, as it has no fully sampled Cartesian readout")
	}
	if opts.hasCrop() {
		if opts.CropHeight > w.size[1] || opts.CropWidth > w.size[2] {
			return message.Usagef("Options.CropHeight/CropWidth %dx%d exceeds the image, which is %dx%d", opts.CropHeight, opts.CropWidth, w.size[1], w.size[2])
		}
		w.amend(func(v *kspace.Volume) { v.CropHeight, v.CropWidth = opts.CropHeight, opts.CropWidth })
	}
	// The maps and the reference scan keep their axis z.
	stored := &axes.Origin{Convention: o.Convention, Roles: o.Roles}
	if s.maps, err = s.openMaps(opts.Maps, grid, stored); err == nil && opts.Calibration != "" {
		err = s.openCalibration(opts.Calibration, grid, stored)
	}
	return err
}

func (w *wholeVolumes) amend(change func(*kspace.Volume)) {
	read := w.read
	w.read = func(i int) (*kspace.Volume, error) {
		v, err := read(i)
		if err == nil {
			change(v)
		}
		return v, err
	}
}

// volumeReader is a format.Reader that may hold 3-D scans.
type volumeReader interface {
	// Volumes counts those of a repetition. Slabs is that number if they are read whole, and otherwise zero.
	Volumes() int
	Slabs() int
	Volume(repetition, slab int) (*kspace.Volume, error)
}

// openRawVolumes serves the 3-D non-Cartesian scans of a raw format.
func (s *Study) openRawVolumes(reader volumeReader, c axes.Convention, opts Options) (err error) {
	slabs := reader.Slabs()
	w := &wholeVolumes{
		read:  func(i int) (*kspace.Volume, error) { return reader.Volume(i/slabs, i%slabs) },
		place: func(i int) axes.Position { return axes.Position{axes.Repetition: i / slabs, axes.Slice: i % slabs} },
	}
	// A file whose first volume cannot be read can still be described. The error comes when it is read.
	first, _ := w.read(0)
	if first == nil {
		s.whole = w
		return nil
	}
	w.size, s.samples = [3]int{first.Depth, first.Height, first.Width}, first.Samples()
	if size := [3]int{cmp.Or(opts.Depth, first.Depth), opts.Height, opts.Width}; opts.hasSize() && size != w.size {
		s.notes.Addf("used Options.Height/Width %s in place of the file's %s, and dropped the file's geometry", axes.FormatShape(size[:]), axes.FormatShape(w.size[:]))
		w.size, s.layout.Slices, s.layout.Geometry = size, slabs*size[0], nil
		w.amend(func(v *kspace.Volume) {
			v.Depth, v.Height, v.Width, v.CropDepth, v.CropHeight, v.CropWidth, v.Calibration = size[0], size[1], size[2], 0, 0, 0, nil
		})
	}
	if g := s.layout.Geometry; g != nil && opts.hasCrop() {
		s.layout.Geometry = moved(*g, cmp.Or(first.CropHeight, first.Height)/2-opts.CropHeight/2, cmp.Or(first.CropWidth, first.Width)/2-opts.CropWidth/2)
	}
	roles := []axes.Role{axes.Repetition, axes.Slice, axes.Contrast, axes.Coil}
	outer, o := []int{s.volumes / slabs, slabs, first.NumContrasts(), first.Coils}, &axes.Origin{Convention: c}
	if s.mask, err = s.openMask(opts.Mask, axes.Outline(append(roles, axes.Sample), append(outer, s.samples)), o); err != nil {
		return err
	}
	return s.completeWhole(w, axes.Outline(append(roles, axes.Z, axes.Y, axes.X), append(outer, w.size[:]...)), o, opts)
}

// WriteVolume adds the next volume, which takes the place of all the slices of a repetition.
// Its axes are z, y and x, and its trajectory's coordinates are in that order. Other parts of the scan are not kept.
func (w *KSpaceWriter) WriteVolume(v *kspace.Volume) error {
	out := w.data.out
	if v == nil {
		return fmt.Errorf("%s: the scan is missing", out.Path)
	}
	if err := v.Validate(); err != nil {
		return message.InFile(out.Path, err)
	}
	if w.data.added == 0 {
		w.data.layout.Slices, w.data.layout.keptSlices, out.Origin = 1, 1, nil
	}
	if v.Noise != nil || v.Calibration != nil || v.CropDepth+v.CropHeight+v.CropWidth > 0 {
		out.Notes.Addf("%s has no place for the volume's noise scan, reference scan or crop", out.Path)
	}
	roles, shape := []axes.Role{axes.Contrast, axes.Coil, axes.Z, axes.Y, axes.X}, []int{v.NumContrasts(), v.Coils, v.Depth, v.Height, v.Width}
	if v.Trajectory != nil {
		roles, shape = append(roles[:2], axes.Sample), append(shape[:2], v.Samples())
	}
	if err := w.data.add(measuredOnly(v.Data, v.Mask), roles, shape, true); err != nil || v.Trajectory == nil {
		return err
	}
	if w.companion == nil {
		if err := w.beginTrajectory(v.NumContrasts(), fmt.Sprintf("%dx%dx%d", v.Depth, v.Height, v.Width)); err != nil {
			return err
		}
	}
	values := make([]complex64, 0, 3*len(v.Trajectory))
	for _, p := range v.Trajectory {
		values = append(values, complex(p.Z, 0), complex(p.Y, 0), complex(p.X, 0))
	}
	return w.companion.add(values, []axes.Role{axes.Contrast, axes.Sample, axes.Component}, []int{len(v.Trajectory) / v.Samples(), v.Samples(), 3}, false)
}

// copyTo writes the study's slices, or its volumes if they are read whole. Each of those becomes a repetition.
func (s *Study) copyTo(ctx context.Context, w *KSpaceWriter) error {
	if s.groups != nil && !slices.EqualFunc(s.groups, evenGroups(len(s.groups), s.Multiband()), slices.Equal) {
		w.data.out.Notes.Addf("%s does not keep the order of the slices, whose multiband groups are %v", w.data.out.Path, s.groups)
	}
	count, write := s.Len()/s.Multiband(), func(i int) error {
		scan, err := s.Scan(s.firstSlice(i))
		if err != nil {
			return err
		}
		return w.Write(scan)
	}
	if s.whole != nil {
		w.data.layout.Repetitions = s.volumes
		count, write = s.volumes, func(i int) error {
			volume, _, err := s.Volume(i)
			if err != nil {
				return err
			}
			return w.WriteVolume(volume)
		}
	}
	for i := range count {
		if err := cmp.Or(write(i), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}
