package io

import (
	"context"
	"errors"
	"slices"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
)

// Convert rewrites k-space or an image in the format that the extension of out
// names, with each axis where that format has it. Of the options, it takes Axes and
// Variable. It returns remarks for the user on what was assumed or could not be kept.
func Convert(ctx context.Context, in, out string, opts Options) ([]string, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	if opts != (Options{Axes: opts.Axes, Variable: opts.Variable, Sequence: opts.Sequence, VoxelSize: opts.VoxelSize}) {
		return nil, message.Usagef("a conversion takes Options.Axes, Options.Variable, Options.Sequence and Options.VoxelSize only: convert a mask, maps or a trajectory on its own")
	}
	from, err := openInput(in, opts)
	if err != nil {
		return nil, err
	}
	defer from.Close()
	if err := CheckOutputs([]string{out}, from.Files); err != nil {
		return nil, err
	}
	if from.Row.IsRaw() || opts.Sequence != "" {
		return convertRaw(ctx, in, out, opts)
	}
	var n message.Notes
	to, v, err := planConversion(from, out, opts, &n)
	if err == nil && !to.Streams(v) && v.FitsMemory(v.Roles...) == nil {
		v, err = v.Loaded()
	}
	if err == nil {
		err = to.Write(ctx, v)
	}
	if err != nil {
		return nil, message.InFile(from.Path, err)
	}
	return slices.Concat(n, from.Mended, to.Notes), nil
}

// planConversion labels the input's axes, and prepares an output for them.
func planConversion(from *format.Input, out string, opts Options, n *message.Notes) (to *format.Output, v axes.View, err error) {
	if from.Row.IsPicture() {
		if to, err = newOutput(out, axes.ForImage); err == nil {
			v, err = openImage(from, opts, n)
			to.Geometry, to.Annotation, to.Metadata = from.Geometry, from.Annotation, from.Metadata
			opts.applyVoxelSize(&to.Geometry, &to.Annotation, n)
		}
		if err == nil {
			to.NoteLosses(v)
			for _, fact := range from.Unkept {
				n.Addf("%s does not keep the input's %s", to.Path, fact)
			}
		}
		return to, v, err
	}
	src, kind, err := identify(from, opts, n)
	if err != nil {
		return nil, v, err
	}
	holds := axes.ForImage
	if kind == KSpaceContent {
		holds = axes.ForKSpace
	}
	if to, err = newOutput(out, holds); err != nil {
		return nil, v, err
	}
	// Complex arrays in image space are mostly coil images or maps, which have the axes of k-space.
	if holds == axes.ForKSpace || src.Header().Kind.IsComplex() && !to.Row.IsPicture() {
		var roles []axes.Role
		if roles, _, err = labelKSpace(src, from, opts, n); err == nil {
			v = axes.NewView(src, roles)
		}
	}
	if holds == axes.ForImage && v.Src == nil {
		v, err = imageView(src, from.Row, opts.Axes, n)
	}
	if err != nil {
		return nil, v, err
	}
	if v.Count(axes.Z, axes.Y, axes.X) > 1 && v.Count(axes.Spoke, axes.Sample) > 1 {
		return nil, v, message.Usagef("Options.Axes %s mixes Cartesian axes with samples", opts.Axes)
	}
	// A BART array whose axes had to be named is put in order; a volume keeps the order of its axes of space.
	if to.Origin = (&axes.Origin{Roles: axes.SpaceRoles(v.Roles)}); from.Row.Axes.IsNumbered() && opts.Axes == "" {
		to.Origin = &axes.Origin{Convention: from.Row.Axes, Roles: v.Roles}
	}
	if len(axes.Long(src.Header().Shape)) > 2 && !to.Row.IsPicture() {
		n.Addf("axes %s became %s", axes.FormatRoles(axes.TrimUnits(v, v.Roles)), axes.FormatRoles(axes.TrimUnits(v, to.Roles(v))))
	}
	if holds == axes.ForKSpace {
		to.NoteReadBack(v)
	}
	opts.applyVoxelSize(&to.Geometry, &to.Annotation, n)
	to.NoteLosses(v)
	return to, v, to.CheckSize(v)
}

func convertRaw(ctx context.Context, in, out string, opts Options) (_ []string, err error) {
	study, err := Open(in, opts)
	if err != nil {
		return nil, err
	}
	defer study.closeInputs()
	w, err := CreateKSpace(out, study.Layout())
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, w.Close()) }()
	if err := study.copyTo(ctx, w); err != nil {
		return nil, err
	}
	if w.companion != nil {
		if err := CheckOutputs([]string{w.companion.out.Path}, study.Files()); err != nil {
			return nil, err
		}
	}
	if err := w.Commit(ctx); err != nil {
		return nil, err
	}
	notes := slices.Concat(study.Notes(), w.Notes())
	for _, warning := range study.Warnings() {
		notes = append(notes, warning.Message)
	}
	return notes, nil
}
