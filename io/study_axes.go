package io

import (
	"fmt"
	"strings"

	"github.com/jointmri/jointmri/internal/coherence"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/content"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/kspace"
)

// labelKSpace labels the axes of Cartesian k-space. Where they are guessed, the content overrules the lengths.
func labelKSpace(src array.Source, in *format.Input, opts Options, notes *message.Notes) ([]axes.Role, content.Outer, error) {
	var guessed message.Notes
	roles, err := content.LabelKSpace(src, in.Row.Axes, opts.Axes, &guessed)
	var outer content.Outer
	if opts.Axes == "" && !in.Row.Axes.IsNumbered() {
		var unsettled error
		if outer, unsettled = content.ExamineOuter(src, roles, in.Row.Compressed); unsettled != nil {
			return nil, outer, unsettled
		}
	}
	if outer.Roles == nil {
		*notes = append(*notes, guessed...)
		return roles, outer, err
	}
	notes.Addf("read the axes of the %s array as %s, by its content; Options.Axes overrides that", axes.FormatShape(src.Header().Shape), axes.FormatRoles(outer.Roles))
	return outer.Roles, outer, nil
}

// axesAsRead returns the Options.Axes that would confirm how the array is read.
func (s *Study) axesAsRead() string {
	var read []string
	for _, i := range axes.Long(s.info.Shape) {
		read = append(read, s.info.Axes[i])
	}
	return strings.Join(read, ",")
}

// watchCoils applies CheckCoils to the first slice.
func (s *Study) watchCoils() {
	s.checks = append(s.checks, func(scan *kspace.Scan, at axes.Position) error {
		if at != (axes.Position{}) {
			return nil
		}
		return content.CheckCoils(scan, s.info.Shape)
	})
}

// watchCoherence warns if the supposed coils of the middle slice do not behave as coils.
func (s *Study) watchCoherence() {
	s.checks = append(s.checks, func(scan *kspace.Scan, at axes.Position) error {
		if at != s.middle() || coherence.Judge(scan.Data[:scan.Coils*scan.Samples()], scan.Height, scan.Width) != coherence.NotCoils {
			return nil
		}
		order := s.axesAsRead()
		s.warn(kspace.WarnAxes, fmt.Sprintf("what were taken for %d coils do not see one object as coils do, so slices, echoes or frames may be merged in one image: "+
			"if so, give Options.Axes %s, or echo or time in place of slice; Options.Axes %s confirms coils",
			scan.Coils, strings.NewReplacer("coil", "slice", "slice", "coil").Replace(order), order))
		return nil
	})
}

// maskWatch holds the sampling of the first slice that was read, until there is a second to compare it with.
type maskWatch struct {
	slice int
	first *kspace.Scan
}

// hintAtTime notes that supposed slices may be frames, if the first two that are read were sampled differently.
func (s *Study) hintAtTime(scan *kspace.Scan, slice int) {
	w := s.masks
	if w == nil || w.first != nil && w.slice == slice {
		return
	}
	own := &kspace.Scan{Coils: 1, Height: scan.Height, Width: scan.Width, Data: append([]complex64(nil), scan.Coil(0, scan.Coils/2)...)}
	if w.first == nil {
		w.slice, w.first = slice, own
		return
	}
	if s.masks = nil; lacksSome(own, w.first) && lacksSome(w.first, own) {
		s.notes.Addf("the slices are sampled differently, as the frames of a series are: if they are frames, Options.Axes %s recovers them jointly",
			strings.Replace(s.axesAsRead(), "slice", "time", 1))
	}
}
