package io

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/companion"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/slab"
	"github.com/jointmri/jointmri/kspace"
)

// Study is an open file of k-space, with the files that go with it. It reads a
// slice at a time, and is not safe for concurrent use.
//
// A 3-D volume is transformed along its fully sampled readout, and each position
// along that is a slice. Only then is more than a slice held: the volume's measured samples.
// A volume without such a readout is read whole, by [Study.Volume].
type Study struct {
	// inputs are the k-space and then the files that go with it.
	inputs   []*format.Input
	options  Options
	info     Info
	layout   Layout
	notes    message.Notes
	warnings []kspace.Warning
	resident int64
	// pixels and samples are what SliceSize returns, or zero if the shape tells.
	pixels, samples int

	// read returns the k-space of a slice, before any mask.
	read func(at axes.Position) (*kspace.Scan, error)
	// checks examine what read returns.
	checks []func(*kspace.Scan, axes.Position) error
	// masks is nil unless the slices of an array may yet turn out to be frames.
	masks *maskWatch
	// notCartesian is why the slices are not to be read as Cartesian. The file can still be described.
	notCartesian error
	// reader is nil but for a raw format.
	reader format.Reader
	// volumes counts those that are 3-D encoded. whole is nil unless they have to be read whole.
	volumes int
	whole   *wholeVolumes
	// cut is nil unless they are an array that is cut into planes.
	cut *slab.Volume
	// reference returns the user's reference scan for a slice. It is nil without one.
	reference func(at axes.Position) ([]complex64, error)
	// groups lists the slices of each multiband group, or is nil. read then takes the number of a group for that of a slice.
	groups [][]int
	// mask and maps may be nil.
	mask, maps *companion.Array
	// field is nil if nothing is known of the off-resonance.
	field *fieldSource
}

// Open opens k-space in any supported format. The path of a BART pair is NAME,
// NAME.cfl or NAME.hdr, and FILE:VARIABLE picks an array as [Options.Variable] does.
func Open(path string, opts Options) (*Study, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	in, err := openInput(path, opts)
	if err != nil {
		return nil, err
	}
	s := &Study{inputs: []*format.Input{in}, options: opts}
	switch {
	case in.Row.IsRaw():
		err = s.openRaw(in, opts)
	case in.Row.IsPicture():
		err = refusePicture(in)
	case opts.Sequence != "":
		err = s.openReadouts(in, opts)
	default:
		err = s.openArray(in, opts)
	}
	if err == nil {
		err = s.checkPlainArray(opts)
	}
	if err != nil {
		s.closeInputs()
		return nil, message.InFile(in.Path, err)
	}
	opts.applyVoxelSize(&s.layout.Geometry, &s.layout.annotation, &s.notes)
	if s.layout.coils = 1; slices.Contains(s.info.Axes, axes.Coil.String()) {
		s.layout.coils = s.info.Shape[slices.Index(s.info.Axes, axes.Coil.String())]
	}
	if err := s.openField(); err != nil {
		s.closeInputs()
		return nil, err
	}
	if opts.SpokesPerFrame == 0 {
		return s, nil
	}
	frames, err := s.cutSpokes(opts.SpokesPerFrame)
	if err != nil {
		s.closeInputs()
	}
	return frames, err
}

func refusePicture(in *format.Input) error {
	if in.File == nil {
		if _, err := in.Row.Arrays(in); errors.Is(err, ErrUsage) {
			return err
		}
	}
	return fmt.Errorf("%w (%s)", ErrNotKSpace, in.Row.Name)
}

// ReadScan reads a file that holds a single slice.
func ReadScan(path string) (*kspace.Scan, error) {
	s, err := Open(path, Options{})
	if err != nil {
		return nil, err
	}
	defer s.closeInputs()
	if s.Len() != s.Multiband() {
		return nil, message.Usagef("%s holds %d slices: read them one by one with Open", path, s.Len())
	}
	return s.Scan(0)
}

// Len returns the number of slices in all repetitions.
func (s *Study) Len() int { return s.layout.Len() }

// Layout returns what [Create] needs to arrange the results.
func (s *Study) Layout() Layout { return s.layout }

// Info describes the file and its axes.
func (s *Study) Info() Info { return s.info }

// Resident returns about how many bytes the study holds between calls, at most. It is zero where an array's slices are streamed.
func (s *Study) Resident() int64 { return s.resident }

// SliceSize returns, without reading any, about how large a slice is for one coil and contrast:
// the pixels of its grid, and its samples if they lie off that grid.
func (s *Study) SliceSize() (pixels, samples int) {
	if s.pixels > 0 {
		return s.pixels, s.samples
	}
	values := 1.0
	for i, length := range s.info.Shape {
		if s.info.Axes[i] != "coil" {
			values *= float64(length)
		}
	}
	return int(values / float64(s.Len()/s.Multiband()*max(s.layout.Contrasts, 1))), 0
}

// Notes returns remarks for the user on what was assumed or looks wrong. Reading a slice may add some.
func (s *Study) Notes() []string {
	notes := slices.Clone(s.notes)
	for _, in := range s.inputs {
		notes = append(notes, in.Mended...)
	}
	if s.reader == nil {
		return notes
	}
	return slices.Concat(s.reader.Notes(), notes)
}

// Warnings returns the reasons why the images may be wrong. Reading a slice may add some.
func (s *Study) Warnings() []kspace.Warning {
	if reader, warns := s.reader.(format.Warner); warns {
		return slices.Concat(reader.Warnings(), s.warnings, s.fieldWarnings())
	}
	return slices.Concat(s.warnings, s.fieldWarnings())
}

// Files returns every file that the study reads, for [CheckOutputs].
func (s *Study) Files() []string {
	var files []string
	for _, in := range s.inputs {
		for _, file := range in.Files {
			if !slices.Contains(files, file) {
				files = append(files, file)
			}
		}
	}
	return files
}

// Scan reads slice i into fresh memory, and validates it. Samples outside a mask are zero.
// In a multiband scan it reads the whole group that holds the slice.
func (s *Study) Scan(i int) (*kspace.Scan, error) {
	at, err := s.locate(i)
	if err != nil {
		return nil, err
	}
	at = s.stored(at)
	scan, err := s.read(at)
	for _, check := range s.checks {
		if err == nil {
			err = check(scan, at)
		}
	}
	if err == nil && s.notCartesian != nil {
		return nil, message.InFile(s.inputs[0].Path, s.notCartesian)
	}
	if err == nil && s.mask != nil {
		err = s.mask.ApplyMask(scan, at, &s.notes)
	}
	if err == nil && s.options.Shots > 1 {
		err = numberShots(scan, s.options.Shots)
	}
	if err == nil {
		err = scan.Validate()
	}
	if err != nil {
		return nil, s.inSlice(i, err)
	}
	s.hintAtTime(scan, i)
	return scan, nil
}

// Maps reads the coil sensitivities of slice i, with frames (set, coil). It returns nil without [Options.Maps].
func (s *Study) Maps(i int) (*kspace.Image, error) {
	at, err := s.locate(i)
	if err != nil || s.maps == nil {
		return nil, err
	}
	if s.whole != nil {
		return nil, message.Usagef("the maps of %s come with its whole volume", s.inputs[0].Path)
	}
	pixels, err := s.maps.Read(at, axes.Set, axes.Coil, axes.Y, axes.X)
	if err != nil {
		return nil, s.inSlice(i, err)
	}
	return &kspace.Image{Height: s.maps.View.Length(axes.Y), Width: s.maps.View.Length(axes.X), Pixels: pixels}, nil
}

func (s *Study) locate(i int) (axes.Position, error) {
	if i < 0 || i >= s.Len() {
		return axes.Position{}, message.Usagef("%s has no slice %d: it holds %d", s.inputs[0].Path, i, s.Len())
	}
	return s.layout.position(i), nil
}

func (s *Study) inSlice(i int, err error) error {
	if s.Len() > 1 {
		err = fmt.Errorf("slice %d: %w", i, err)
	}
	return message.InFile(s.inputs[0].Path, err)
}

// Close closes the study's files.
func (s *Study) Close() error {
	s.closeInputs()
	return nil
}

func (s *Study) closeInputs() {
	for _, in := range s.inputs {
		in.Close()
	}
}
