package io

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/resample"
	"github.com/jointmri/jointmri/kspace"
)

var errComplexField = errors.New("it is complex, but a field map is real and in hertz; a scan of several echoes must be a raw file, which has their times")

// openFieldMap opens an array, a picture with a geometry, or a raw scan of several echoes.
func (s *Study) openFieldMap(name string) error {
	in, err := openInput(name, Options{})
	if err != nil {
		return fmt.Errorf("%s %w", axes.ForField.Noun(), err)
	}
	defer in.Close()
	s.field = &fieldSource{}
	switch {
	case in.Row.IsRaw():
		err = s.openEchoes(name)
	case in.Row.IsPicture():
		s.inputs = append(s.inputs, in)
		err = s.readFieldPicture(in)
	default:
		return s.readFieldArray(name)
	}
	if err != nil {
		return fmt.Errorf("%s %w", axes.ForField.Noun(), message.InFile(in.Path, err))
	}
	return nil
}

// firstVoxels returns those of a study's first position.
func (s *Study) firstVoxels() (voxels, error) {
	stored, err := source{s}.read(0, 0)
	if err != nil {
		return voxels{}, err
	}
	at, _ := s.voxelsOf(0, stored)
	return at, nil
}

func (s *Study) openEchoes(name string) error {
	other, err := Open(name, Options{})
	if err != nil {
		return err
	}
	s.adopt(other)
	s.field.untimed = slices.Equal(other.inputs[0].Files, s.inputs[0].Files)
	echoes := &acquisition.Echoes{Source: other.Source()}
	if m := other.layout.Metadata; m != nil {
		echoes.Times = m.EchoTimes
	}
	switch n := len(echoes.Times); {
	case other.layout.Contrasts < 2:
		return message.Usagef("it is a scan of one echo, and a field needs two or more")
	case n != other.layout.Contrasts || !slices.IsSorted(echoes.Times) || len(slices.Compact(slices.Clone(echoes.Times))) != n:
		return errors.New("it does not state a rising echo time for each of its contrasts")
	}
	at, err := other.firstVoxels()
	if err != nil {
		return err
	}
	shape := [3]int{max(other.layout.Slices, 1), at.cropHeight, at.cropWidth}
	s.notes.Addf("fitted the field to the %d echoes of %s", len(echoes.Times), other.inputs[0].Path)
	s.field.read = func(_ int, at voxels) (*acquisition.Field, error) {
		take, err := s.placeField(shape, other.layout.Geometry, at)
		return &acquisition.Field{Echoes: echoes, Resample: take}, err
	}
	return nil
}

func (s *Study) readFieldPicture(in *format.Input) error {
	if !in.Row.Can(format.HoldsScale) {
		return message.Usagef("a %s file has no units, and a field map must be in hertz", in.Row.Name)
	}
	stack, err := readStack(in, Options{})
	if err != nil {
		return err
	}
	var values []complex64
	for _, image := range stack.Images {
		if !image.Real {
			return errComplexField
		}
		if image.Frames() > 1 || stack.Layout.Repetitions > 1 {
			return message.Usagef("it holds several volumes, but a field map is one, in hertz")
		}
		values = append(values, image.Pixels...)
	}
	s.serveField(values, [3]int{len(stack.Images), stack.Images[0].Height, stack.Images[0].Width}, stack.Layout.Geometry)
	return nil
}

// readFieldArray reads a map that has the axes of the k-space, and the size of the grid or of the image.
func (s *Study) readFieldArray(name string) error {
	at, err := s.firstVoxels()
	if err != nil {
		return err
	}
	o, across := s.layout.origin, axes.Slice
	if o == nil {
		o = &axes.Origin{Convention: s.inputs[0].Row.Axes, Roles: []axes.Role{axes.Slice, axes.Y, axes.X}}
	} else if o.Served != nil {
		across = axes.Z
	}
	roles := o.Roles
	if !slices.Contains(roles, across) {
		roles = slices.Concat([]axes.Role{across}, roles)
	}
	var view axes.View
	align := func(src array.Source, c axes.Convention) (err error) {
		for _, size := range [][2]int{{at.height, at.width}, {at.cropHeight, at.cropWidth}} {
			lengths, shape := map[axes.Role]int{across: s.layout.Slices, axes.Y: size[0], axes.X: size[1]}, []int{}
			for _, r := range roles {
				shape = append(shape, max(lengths[r], 1))
			}
			var readings [][]axes.Role
			if readings, err = axes.Align(src.Header(), c, axes.ForMaps, axes.Outline(roles, shape), o.Convention); err == nil {
				view = axes.NewView(src, readings[0])
				return nil
			}
		}
		return err
	}
	fits := func(src array.Source, c axes.Convention) bool { return align(src, c) == nil }
	return s.openCompanion(name, axes.ForField, fits, func(src array.Source, in *format.Input) error {
		if err := align(src, in.Row.Axes); err != nil {
			return err
		}
		if view.Count(axes.Set, axes.Part) > 1 || view.Length(across) != max(s.layout.Slices, 1) {
			return message.Usagef("its shape, %s, does not give one map to each of the %d slices", axes.FormatShape(src.Header().Shape), max(s.layout.Slices, 1))
		}
		values, err := view.Read(axes.Position{}, across, axes.Y, axes.X)
		// BART has no real arrays.
		if slices.ContainsFunc(values, func(v complex64) bool { return math.Abs(float64(imag(v))) > 0 }) {
			return errComplexField
		}
		s.serveField(values, [3]int(view.Lengths(across, axes.Y, axes.X)), nil)
		return err
	})
}

// serveField gives each position its part of a map. What is not finite in it is not known.
func (s *Study) serveField(values []complex64, shape [3]int, g *array.Geometry) {
	hz := make([]float32, len(values))
	for i, v := range values {
		if real(v)*0 == 0 {
			hz[i] = real(v)
		}
	}
	if !slices.ContainsFunc(hz, func(v float32) bool { return v != 0 }) {
		s.notes.Addf("the field map holds only zeros, so it corrects nothing")
	}
	s.field.read = func(_ int, at voxels) (*acquisition.Field, error) {
		take, err := s.placeField(shape, g, at)
		if err != nil {
			return nil, err
		}
		return &acquisition.Field{Map: take(hz)}, nil
	}
}

// placeField returns the function that takes a map to the grid of a position: by geometry if both have one, and otherwise voxel for voxel.
func (s *Study) placeField(shape [3]int, g *array.Geometry, at voxels) (func(hz []float32) []float32, error) {
	own, planes := s.layout.Geometry, make([]resample.Plane, len(at.slices))
	whole := [3]int{max(s.layout.Slices, 1), at.height, at.width}
	for z, slice := range at.slices {
		planes[z] = resample.Plane{Corner: [3]float64{float64(slice)}, Down: [3]float64{1: 1}, Across: [3]float64{2: 1}}
		switch {
		case isPlaced(own) && isPlaced(g) && g.PerSlice == nil:
			var err error
			if planes[z], err = resample.Locate(*moved(*own, -at.top, -at.left), slice, *g); err != nil {
				return nil, fmt.Errorf("the field map: %w", err)
			}
		case shape == whole:
		case shape == [3]int{whole[0], at.cropHeight, at.cropWidth}:
			planes[z].Corner[1], planes[z].Corner[2] = float64(-at.top), float64(-at.left)
		default:
			return nil, message.Usagef("the field map is %s and the image %s, and it cannot be resampled unless both have a position and it is one even stack",
				axes.FormatShape(shape[:]), axes.FormatShape([]int{whole[0], at.cropHeight, at.cropWidth}))
		}
	}
	if isPlaced(g) && (!isPlaced(own) || g.PerSlice != nil) {
		s.notes.Addf("the field map is taken voxel for voxel, as its position cannot be compared with the scan's")
	}
	if !planes[len(planes)/2].Covered(shape, at.height/2, at.width/2) {
		s.warn(kspace.WarnField, "the field map does not reach the middle of every slice, so those may be corrected wrongly or not at all: check that it belongs to this scan")
	}
	return func(hz []float32) (out []float32) {
		for _, p := range planes {
			out = append(out, p.Sample(hz, shape, at.height, at.width)...)
		}
		return out
	}, nil
}

// samePlace reports whether two geometries agree to within half a pixel, or cannot be compared.
func samePlace(a, b *array.Geometry) bool {
	if !isPlaced(a) || !isPlaced(b) || b.PerSlice != nil {
		return true
	}
	p, err := resample.Locate(*a, 0, *b)
	return err != nil || max(math.Abs(p.Corner[0]), math.Abs(p.Corner[1]), math.Abs(p.Corner[2])) <= 0.5 && max(math.Abs(p.Down[1]-1), math.Abs(p.Across[2]-1)) < 0.01
}
