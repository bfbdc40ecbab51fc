package io

import (
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/fastmri"
	"github.com/jointmri/jointmri/io/ismrmrd"
	"github.com/jointmri/jointmri/kspace"
)

// openRaw opens a format that lays out its k-space itself.
func (s *Study) openRaw(in *input, opts Options) error {
	if opts.Axes != "" || opts.Trajectory != "" {
		return usagef("--axes and --traj do not apply to this %s file, which describes its own sampling", in.format)
	}
	open := s.openFastMRI
	if in.format == ISMRMRD {
		open = s.openISMRMRD
	}
	if err := open(in); err != nil {
		return err
	}
	if !opts.hasSize() && opts.Mask == "" && opts.Maps == "" {
		return nil
	}
	first, err := s.read(position{})
	if err != nil {
		return err
	}
	if first.Trajectory == nil {
		if err := checkCartesianSize(first.Height, first.Width, opts); err != nil {
			return err
		}
	} else if opts.hasSize() {
		s.resize(first, opts)
	}
	outer := []int{max(s.layout.Repetitions, 1), max(s.layout.Slices, 1), first.NumContrasts(), first.Coils}
	grid := outline([]role{repetitionAxis, sliceAxis, contrastAxis, coilAxis, yAxis, xAxis}, append(outer, first.Height, first.Width))
	samples := grid
	if first.Trajectory != nil {
		samples = outline([]role{repetitionAxis, sliceAxis, contrastAxis, coilAxis, sampleAxis}, append(outer, first.Samples()))
	}
	o := &origin{format: in.format}
	if s.mask, err = s.openMask(opts.Mask, samples, o); err != nil {
		return err
	}
	s.maps, err = s.openMaps(opts.Maps, grid, o)
	return err
}

// outline returns a view that has axes but no values.
func outline(roles []role, shape []int) view {
	return newView(array.FromSlice(array.Header{Shape: shape}, nil), roles)
}

// resize puts first, and all scans to come, on the grid of --size. The field of view stays, so the geometry no longer holds.
func (s *Study) resize(first *kspace.Scan, opts Options) {
	if first.Height == opts.Height && first.Width == opts.Width {
		return
	}
	s.notes.addf("used --size %dx%d in place of the file's %dx%d, and dropped the file's geometry", opts.Height, opts.Width, first.Height, first.Width)
	first.Height, first.Width, s.layout.Geometry = opts.Height, opts.Width, nil
	read := s.read
	s.read = func(at position) (*kspace.Scan, error) {
		scan, err := read(at)
		if err == nil {
			scan.Height, scan.Width, scan.CropHeight, scan.CropWidth, scan.Calibration = opts.Height, opts.Width, 0, 0, nil
		}
		return scan, err
	}
}

func (s *Study) openISMRMRD(in *input) error {
	file, err := ismrmrd.Open(in.file, in.size)
	if err != nil {
		return err
	}
	summary := file.Summary()
	s.layout = Layout{Repetitions: file.Repetitions(), Slices: file.Slices(), Contrasts: summary.Contrasts, Geometry: file.Geometry()}
	s.info = Info{
		Format: ISMRMRD, Complex: true, Details: summary.String(),
		Shape: []int{
			max(file.Repetitions(), 1), max(file.Slices(), 1), max(summary.Contrasts, 1), summary.Coils,
			summary.Encoded.Matrix[1], summary.Encoded.Matrix[0],
		},
		Axes: roleNames([]role{repetitionAxis, sliceAxis, contrastAxis, coilAxis, yAxis, xAxis}),
	}
	s.readerNotes = file.Notes
	s.read = func(at position) (*kspace.Scan, error) { return file.Scan(at[repetitionAxis], at[sliceAxis]) }
	return nil
}

func (s *Study) openFastMRI(in *input) error {
	file, err := fastmri.Open(in.file, in.size)
	if err != nil {
		return err
	}
	s.layout = Layout{Repetitions: 1, Slices: file.Slices(), Contrasts: 1, Geometry: file.Geometry()}
	s.readerNotes = file.Notes
	s.read = func(at position) (*kspace.Scan, error) { return file.Scan(at[sliceAxis]) }
	if file.Geometry() == nil {
		// With no header to vouch for it, any array may have been saved under the name kspace.
		s.watchCoils()
		s.watchLook(Options{})
	}
	s.info = Info{Format: FastMRI, Variable: "kspace", Complex: true}
	sources, err := in.datasets()
	for _, src := range sources {
		if header := src.Header(); header.Name == s.info.Variable {
			roles := []role{sliceAxis, coilAxis, yAxis, xAxis}
			if len(header.Shape) == 3 {
				roles = []role{sliceAxis, yAxis, xAxis}
			}
			s.info.Shape, s.info.Axes = header.Shape, roleNames(roles)
		}
	}
	return err
}
