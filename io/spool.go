package io

import (
	"context"
	"errors"
	"fmt"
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
	if out.Row.CheckInput != nil {
		if err := out.Row.CheckInput(out); err != nil {
			return nil, err
		}
	}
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
