package io

import (
	"fmt"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/kspace"
)

// fieldSource is what a study knows of its off-resonance.
type fieldSource struct {
	// read returns that of a position, given where the position's voxels lie.
	read func(position int, at voxels) (*acquisition.Field, error)
	// known has what read has returned. untimed says that the field is wanted even if the samples have no times.
	known   map[int]*acquisition.Field
	untimed bool
	// other is the opposed scan or that of the echoes, or nil.
	other *Study
}

// voxels is the grid of one position. Its planes are the listed slices of the layout, and the image starts at (top, left).
type voxels struct {
	slices                   []int
	height, width, top, left int
	cropHeight, cropWidth    int
}

// openField adds the times of the samples, and the file that gives the field.
func (s *Study) openField() error {
	s.addTimes()
	if o := s.layout.origin; s.options.hasField() && o != nil && o.Served != nil && o.Served[0] == axes.Slice {
		return message.Usagef("a field is not supported for an array of several 3-D slabs: split the file")
	}
	if m := s.layout.Metadata; m != nil && s.options.hasField() && m.TotalReadoutTime+m.EffectiveEchoSpacing > 0 {
		m.PhaseEncodingDirection, m.EffectiveEchoSpacing, m.TotalReadoutTime = "", 0, 0
		s.notes.Addf("the outputs leave out the direction and the timing of the phase encoding, so that no other tool corrects the distortion again")
	}
	switch {
	case s.options.Opposed != "":
		return s.openOpposed(s.options.Opposed)
	case s.options.FieldMap != "":
		return s.openFieldMap(s.options.FieldMap)
	}
	return nil
}

// adopt makes the files of another study part of this one.
func (s *Study) adopt(other *Study) {
	s.field.other, s.inputs = other, append(s.inputs, other.inputs...)
}

// openOpposed reads a scan as the study's own is read, but with its rows in the opposite order.
func (s *Study) openOpposed(name string) error {
	if s.volumes > 0 {
		return message.Usagef("Options.Opposed is for 2-D scans, and this one is 3-D: give Options.FieldMap")
	}
	o := s.options
	o.Opposed, o.Sequence, o.EchoSpacing = "", "", -o.EchoSpacing
	if _, variable := splitVariable(name); variable != "" {
		o.Variable = ""
	}
	other, err := Open(name, o)
	if err != nil && s.layout.Repetitions > 1 {
		// The partner of a run is often a single frame.
		o.Axes = strings.Join(slices.DeleteFunc(slices.Clone(s.info.Axes), func(axis string) bool { return axis == axes.Repetition.String() }), ",")
		if frame, frameErr := Open(name, o); frameErr == nil {
			other, err = frame, nil
		}
	}
	if err != nil {
		return fmt.Errorf("opposed scan %w", err)
	}
	s.field = &fieldSource{}
	s.adopt(other)
	if in := other.inputs[0]; in.IsFile(s.inputs[0].Path) && other.info.Variable == s.info.Variable {
		return message.Usagef("Options.Opposed names the scan itself: give the one whose phase encoding is reversed")
	}
	_, positions := source{s}.Size()
	if _, others := (source{other}).Size(); others != positions || other.volumes > 0 || other.layout.Slices != s.layout.Slices {
		return message.Usagef("the scan in Options.Opposed has %d slices, and this one %d", max(other.layout.Slices, 1), max(s.layout.Slices, 1))
	}
	if !samePlace(s.layout.Geometry, other.layout.Geometry) {
		s.warn(kspace.WarnField, "the field may be wrong, as the scan in Options.Opposed was not measured in the same place")
	}
	s.field.read = func(position int, _ voxels) (*acquisition.Field, error) {
		var pair [2]acquisition.Stored
		for i, study := range [2]*Study{s, other} {
			if pair[i], err = (source{study}).read(0, position); err != nil {
				return nil, err
			}
		}
		switch a, b := pair[0].Scan, pair[1].Scan; {
		case a.Trajectory != nil || b.Trajectory != nil:
			return nil, message.Usagef("Options.Opposed is for EPI on a grid: a trajectory takes Options.FieldMap")
		case a.Height != b.Height || a.Width != b.Width || a.NumSlices() != b.NumSlices():
			return nil, message.Usagef("the scan in Options.Opposed has a grid of %d×%d, and this one of %d×%d", b.Height, b.Width, a.Height, a.Width)
		}
		return &acquisition.Field{Pair: &pair}, nil
	}
	return nil
}

// fieldAt returns that of a position, given what is stored there in any repetition.
func (s *Study) fieldAt(position int, stored acquisition.Stored) (_ *acquisition.Field, err error) {
	f := s.field
	if f == nil {
		return nil, nil
	}
	if f.known[position] != nil {
		return f.known[position], nil
	}
	at, timed := s.voxelsOf(position, stored)
	const remedy = "give Options.EchoSpacing for EPI, or Options.Dwell for a spiral"
	switch {
	case timed:
	case f.untimed:
		s.notes.Addf("the field is fitted, but corrects nothing, as the times of the samples are not known")
	case s.reader != nil && s.options.Opposed == "":
		s.warn(kspace.WarnField, "the field corrects nothing, as the file does not say when its samples were taken: "+remedy)
	default:
		return nil, message.InFile(s.inputs[0].Path, message.Usagef("a correction of off-resonance needs the times of the samples: %s", remedy))
	}
	if f.known == nil {
		f.known = map[int]*acquisition.Field{}
	}
	f.known[position], err = f.read(position, at)
	return f.known[position], err
}

// voxelsOf also reports whether the samples have times.
func (s *Study) voxelsOf(position int, stored acquisition.Stored) (at voxels, timed bool) {
	_, positions := source{s}.Size()
	scan, planes, hidden := stored.Scan, max(s.layout.Slices, 1)/positions, 0
	if held, ok := stored.Planes.(heldPlanes); ok {
		scan = held.middle
	} else if v := stored.Volume; v != nil {
		scan = &kspace.Scan{Height: v.Height, Width: v.Width, CropHeight: v.CropHeight, CropWidth: v.CropWidth, Times: v.Times}
		hidden = v.Depth - planes
	}
	for z := range planes + hidden {
		at.slices = append(at.slices, position*planes+z-(planes+hidden)/2+planes/2)
	}
	if s.groups != nil {
		at.slices = s.groups[position]
	}
	at.height, at.width = scan.Height, scan.Width
	at.cropHeight, at.cropWidth = scan.ImageSize()
	at.top, at.left = scan.CropCorner(scan.ImageSize())
	return at, scan.Times != nil
}

// fieldWarnings returns those of the scan that gives the field.
func (s *Study) fieldWarnings() (warnings []kspace.Warning) {
	if s.field == nil || s.field.other == nil || s.field.untimed {
		return nil
	}
	for _, w := range s.field.other.Warnings() {
		warnings = append(warnings, kspace.Warning{Code: w.Code, Message: s.field.other.inputs[0].Path + ": " + w.Message})
	}
	return warnings
}
