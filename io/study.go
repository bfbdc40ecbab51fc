package io

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// Study is an open file of k-space, with the files that go with it. It reads a
// slice at a time, and is not safe for concurrent use.
//
// A 3-D volume is transformed along its fully sampled readout, and each position
// along that is a slice. Only then is more than a slice held: the volume's measured samples.
type Study struct {
	// inputs are the k-space and then the files that go with it.
	inputs   []*input
	info     Info
	layout   Layout
	notes    notes
	resident int64

	// read returns the k-space of a slice, before any mask.
	read func(at position) (*kspace.Scan, error)
	// checks examine what read returns.
	checks []func(*kspace.Scan, position) error
	// doubt is why the slices are not to be read as Cartesian. The file can still be described.
	doubt error
	// readerNotes returns what the format's reader has to say so far. It may be nil.
	readerNotes func() []string
	// mask and maps may be nil.
	mask, maps *side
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
	s := &Study{inputs: []*input{in}}
	switch {
	case in.format.isRaw():
		err = s.openRaw(in, opts)
	case in.format.isPicture():
		err = refusePicture(in)
	default:
		err = s.openArray(in, opts)
	}
	if err != nil {
		s.closeInputs()
		return nil, inFile(in.path, err)
	}
	return s, nil
}

func refusePicture(in *input) error {
	if in.file == nil {
		if _, err := in.readPicture(); errors.Is(err, ErrUsage) {
			return err
		}
	}
	return fmt.Errorf("%w (%s)", ErrNotKSpace, in.format)
}

// ReadScan reads a file that holds a single slice.
func ReadScan(path string) (*kspace.Scan, error) {
	s, err := Open(path, Options{})
	if err != nil {
		return nil, err
	}
	defer s.closeInputs()
	if s.Len() != 1 {
		return nil, usagef("%s holds %d slices: read them one by one with Open", path, s.Len())
	}
	return s.Scan(0)
}

// Len returns the number of slices in all repetitions.
func (s *Study) Len() int { return s.layout.Len() }

// Layout returns what [Create] needs to arrange the results.
func (s *Study) Layout() Layout { return s.layout }

// Info describes the file and its axes.
func (s *Study) Info() Info { return s.info }

// Resident returns about how many bytes the study holds between calls, at most. It is zero where slices are streamed.
func (s *Study) Resident() int64 { return s.resident }

// Notes returns remarks for the user on what was assumed or looks wrong. Reading a slice may add some.
func (s *Study) Notes() []string {
	if s.readerNotes == nil {
		return slices.Clone(s.notes)
	}
	return slices.Concat(s.readerNotes(), s.notes)
}

// Files returns every file that the study reads, for [CheckOutputs].
func (s *Study) Files() []string {
	var files []string
	for _, in := range s.inputs {
		for _, file := range in.files {
			if !slices.Contains(files, file) {
				files = append(files, file)
			}
		}
	}
	return files
}

// Scan reads slice i into fresh memory, and validates it. Samples outside a mask are zero.
func (s *Study) Scan(i int) (*kspace.Scan, error) {
	at, err := s.locate(i)
	if err != nil {
		return nil, err
	}
	scan, err := s.read(at)
	for _, check := range s.checks {
		if err == nil {
			err = check(scan, at)
		}
	}
	if err == nil && s.doubt != nil {
		return nil, inFile(s.inputs[0].path, s.doubt)
	}
	if err == nil && s.mask != nil {
		err = s.applyMask(scan, at)
	}
	if err == nil {
		err = scan.Validate()
	}
	if err != nil {
		return nil, s.inSlice(i, err)
	}
	return scan, nil
}

// Maps reads the coil sensitivities of slice i, with frames (set, coil). It returns nil without [Options.Maps].
func (s *Study) Maps(i int) (*kspace.Image, error) {
	at, err := s.locate(i)
	if err != nil || s.maps == nil {
		return nil, err
	}
	pixels, err := s.maps.read(at, setAxis, coilAxis, yAxis, xAxis)
	if err != nil {
		return nil, s.inSlice(i, err)
	}
	return &kspace.Image{Height: s.maps.view.length(yAxis), Width: s.maps.view.length(xAxis), Pixels: pixels}, nil
}

func (s *Study) locate(i int) (position, error) {
	if i < 0 || i >= s.Len() {
		return position{}, usagef("%s has no slice %d: it holds %d", s.inputs[0].path, i, s.Len())
	}
	return s.layout.position(i), nil
}

func (s *Study) inSlice(i int, err error) error {
	if s.Len() > 1 {
		err = fmt.Errorf("slice %d: %w", i, err)
	}
	return inFile(s.inputs[0].path, err)
}

// Close closes the study's files.
func (s *Study) Close() error {
	s.closeInputs()
	return nil
}

func (s *Study) closeInputs() {
	for _, in := range s.inputs {
		in.close()
	}
}
