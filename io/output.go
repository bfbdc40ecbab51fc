package io

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/payload"
	"github.com/jointmri/jointmri/io/internal/strided"
)

// OutputFiles returns what an output of that name consists of: both files of a
// BART pair, or else the name itself, which for a DICOM series is a folder.
func OutputFiles(path string) []string {
	if row, err := outputRow(path); err == nil {
		return row.FilesOf(path)
	}
	return []string{format.TrimSeparators(path)}
}

// CheckOutputs reports, before any work is done, why an output could not be
// written: an unknown extension, a folder that is missing or closed, or a file
// that is an input or another output, under any name. Its errors are [ErrUsage].
func CheckOutputs(outputs, inputs []string) error {
	var read, written []string
	for _, name := range inputs {
		read = append(read, InputFiles(name)...)
	}
	for _, path := range outputs {
		row, err := outputRow(path)
		if err != nil {
			return err
		}
		for _, file := range OutputFiles(path) {
			replaced := []string{file}
			if format.IsFolder(file) {
				replaced = InputFiles(format.TrimSeparators(file) + string(filepath.Separator))
			}
			for _, old := range replaced {
				if i := slices.IndexFunc(read, func(in string) bool { return format.SameFile(in, old) }); i >= 0 {
					return message.Usagef("cannot write %s: that would overwrite the input %s", path, read[i])
				}
			}
			if slices.ContainsFunc(written, func(other string) bool { return sameTarget(other, file) }) {
				return message.Usagef("cannot write %s: two outputs have that file in common", path)
			}
			if err := format.CheckWritable(file, row.OwnsFolder); err != nil {
				return err
			}
			written = append(written, file)
		}
	}
	return nil
}

// sameTarget reports whether two names lead to one file, which need not exist yet.
func sameTarget(a, b string) bool {
	folderA, nameA := filepath.Split(atomicfile.Target(a))
	folderB, nameB := filepath.Split(atomicfile.Target(b))
	return format.SameFile(a, b) || nameA == nameB && format.SameFile(folderA+".", folderB+".")
}

func newOutput(path string, p axes.Purpose) (*format.Output, error) {
	row, err := outputRow(path)
	if err != nil {
		return nil, err
	}
	if p == axes.ForKSpace && row.IsPicture() {
		return nil, message.Usagef("cannot write k-space to %s: use %s, or reconstruct it to get an image", path, extensions(format.HoldsKSpace))
	}
	if p == axes.ForMaps && !row.Can(format.HoldsPhase) {
		return nil, message.Usagef("cannot write coil maps to %s, which has no place for their phase: use %s", path, extensions(format.HoldsPhase))
	}
	return &format.Output{Path: format.TrimSeparators(path), Row: row, Purpose: p}, CheckOutputs([]string{path}, nil)
}

// spool collects the slices of an output in a scratch file. Formats order their axes
// differently and some need the largest value first, so encoding waits for the last slice.
type spool struct {
	out    *format.Output
	layout Layout

	// roles and header describe all slices together, once the first has come.
	roles  []axes.Role
	header array.Header
	added  int
	// sets is the most sets of maps that a slice had, or zero for anything else.
	sets   int
	closed bool
	// The values are in memory if file is nil.
	file   *atomicfile.File
	memory []complex64
}

func newSpool(path string, layout Layout, purpose axes.Purpose) (*spool, error) {
	if layout.Repetitions < 0 || layout.Slices < 0 || layout.Contrasts < 0 {
		return nil, errors.New("a layout cannot have a negative count")
	}
	out, err := newOutput(path, purpose)
	if err != nil {
		return nil, err
	}
	if purpose != axes.ForImage || layout.keptSlices == 0 {
		layout.keptSlices = max(layout.Slices, 1)
	}
	out.Geometry, out.Annotation, out.Metadata, out.Origin = layout.Geometry, layout.annotation, layout.Metadata, layout.origin
	return &spool{out: out, layout: layout}, nil
}

// add appends a slice that has the given axes.
func (s *spool) add(values []complex64, roles []axes.Role, shape []int, isComplex bool) error {
	roles = append([]axes.Role{axes.Repetition, axes.Slice}, roles...)
	shape = append([]int{max(s.layout.Repetitions, 1), s.layout.keptSlices}, shape...)
	switch {
	case s.closed || s.added == s.layout.Len():
		return fmt.Errorf("%s: the output is closed, or has all its %d slices", s.out.Path, s.layout.Len())
	case !vec.Finite(values):
		return fmt.Errorf("%s: slice %d holds NaN or Inf", s.out.Path, s.added)
	case s.added == 0:
		if err := s.begin(roles, shape, isComplex); err != nil {
			return err
		}
	case !slices.Equal(shape, s.header.Shape):
		return fmt.Errorf("%s: slice %d is %s, but the first was %s", s.out.Path, s.added, axes.FormatShape(shape[2:]), axes.FormatShape(s.header.Shape[2:]))
	}
	if isComplex {
		s.header.Kind = array.Complex
	}
	if i := s.layout.position(s.added)[axes.Slice] - s.layout.Slices/2 + s.layout.keptSlices/2; i < 0 || i >= s.layout.keptSlices || s.out.Row.IsSidecar {
		values = nil
	}
	if s.file == nil {
		s.memory = append(s.memory, values...)
	} else if err := payload.Write(s.file, array.FromSlice(array.Header{Shape: []int{len(values)}}, values), true); err != nil {
		return errors.Join(err, s.close())
	}
	s.added++
	return nil
}

func (s *spool) begin(roles []axes.Role, shape []int, isComplex bool) (err error) {
	if _, err := limit.StoredElements(shape...); err != nil {
		return message.InFile(s.out.Path, err)
	}
	s.roles, s.header = roles, array.Header{Shape: shape}
	if isComplex {
		s.header.Kind = array.Complex
	}
	v := s.view(array.FromSlice(s.header, nil))
	if err := s.out.CheckSize(v); err != nil || s.out.Row.IsSidecar {
		return err
	}
	if n, err := limit.Elements(shape...); err == nil && (s.layout.Len() == 1 || !s.out.Streams(v)) {
		s.memory = make([]complex64, 0, n)
		return nil
	}
	s.file, err = atomicfile.Scratch(s.out.Path)
	return err
}

func (s *spool) view(src array.Source) axes.View {
	return s.out.Origin.AsStored(axes.NewView(src, s.roles))
}

// commit writes the output, and closes the spool.
func (s *spool) commit(ctx context.Context) (err error) {
	if s.closed || s.added < s.layout.Len() {
		return fmt.Errorf("%s: the output is closed, or has only %d of its %d slices", s.out.Path, s.added, s.layout.Len())
	}
	defer func() { err = errors.Join(err, s.close()) }()
	src := strided.InMemory(s.header, s.memory)
	if s.file != nil {
		n, _ := limit.StoredElements(s.header.Shape...)
		if src, err = payload.Open(s.file, 0, 8*n, s.header, payload.Complex64()); err != nil {
			return err
		}
		src = relabelled{src, s.header}
	}
	v := s.view(src)
	v.Strides[axes.Set].Length = max(s.sets, 1)
	if s.out.Purpose == axes.ForKSpace {
		s.out.NoteReadBack(v)
	}
	return s.out.Write(ctx, v)
}

// relabelled is a source with another header.
type relabelled struct {
	array.Source
	header array.Header
}

func (r relabelled) Header() array.Header { return r.header }

func (s *spool) close() error {
	s.closed, s.memory = true, nil
	if s.file == nil {
		return nil
	}
	return s.file.Close()
}
