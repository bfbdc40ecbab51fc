package io

import (
	"context"
	"errors"
	"slices"
)

// Convert rewrites k-space or an image in the format that the extension of out
// names, with each axis where that format has it. Of the options, it takes Axes and
// Variable. It returns remarks for the user on what was assumed or could not be kept.
func Convert(ctx context.Context, in, out string, opts Options) ([]string, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	if opts != (Options{Axes: opts.Axes, Variable: opts.Variable}) {
		return nil, usagef("a conversion takes --axes and --var only: convert a mask, maps or a trajectory on its own")
	}
	from, err := openInput(in, opts)
	if err != nil {
		return nil, err
	}
	defer from.close()
	if err := CheckOutputs([]string{out}, from.files); err != nil {
		return nil, err
	}
	if from.format.isRaw() {
		return convertRaw(ctx, in, out, opts)
	}
	var n notes
	to, v, err := planConversion(from, out, opts, &n)
	if err == nil && !to.streams(v) && v.fitsMemory(v.roles...) == nil {
		v, err = v.loaded()
	}
	if err == nil {
		err = to.write(ctx, v)
	}
	if err != nil {
		return nil, inFile(from.path, err)
	}
	return slices.Concat(n, to.notes), nil
}

// planConversion labels the input's axes, and prepares an output for them.
func planConversion(from *input, out string, opts Options, n *notes) (to *output, v view, err error) {
	if from.format.isPicture() {
		if to, err = newOutput(out, forImage); err == nil {
			v, to.geometry, err = openImage(from, opts, n)
		}
		if err == nil {
			to.noteLosses(v)
		}
		return to, v, err
	}
	src, content, err := from.identify(opts, n)
	if err != nil {
		return nil, v, err
	}
	holds := forImage
	if content == KSpaceContent {
		holds = forKSpace
	}
	if to, err = newOutput(out, holds); err != nil {
		return nil, v, err
	}
	// Complex arrays in image space are mostly coil images or maps, which have the axes of k-space.
	if holds == forKSpace || src.Header().Kind.IsComplex() && !to.format.isPicture() {
		var roles []role
		if roles, err = labelKSpace(src, from.format, opts.Axes, n); err == nil {
			v = newView(src, roles)
		}
	}
	if holds == forImage && v.src == nil {
		v, err = imageView(src, from.format, opts.Axes, n)
	}
	if err != nil {
		return nil, v, err
	}
	if v.count(zAxis, yAxis, xAxis) > 1 && v.count(spokeAxis, sampleAxis) > 1 {
		return nil, v, usagef("--axes %s mixes Cartesian axes with samples", opts.Axes)
	}
	// A BART array whose axes had to be named is put in order; a volume keeps the order of its axes of space.
	if to.origin = (&origin{roles: spaceRoles(v.roles)}); from.format == CFL && opts.Axes == "" {
		to.origin = &origin{format: CFL, roles: v.roles}
	}
	if len(longAxes(src.Header().Shape)) > 2 && !to.format.isPicture() {
		n.addf("axes %s became %s", formatRoles(trimUnits(v, v.roles)), formatRoles(trimUnits(v, to.roles(v))))
	}
	if holds == forKSpace {
		to.noteReadBack(v)
	}
	to.noteLosses(v)
	return to, v, to.checkSize(v)
}

// trimUnits shows the axes of length one as unused, and drops those at the end.
func trimUnits(v view, roles []role) []role {
	roles, end := slices.Clone(roles), 0
	for i, r := range roles {
		if v.length(r) == 1 {
			roles[i] = unitAxis
		} else {
			end = i + 1
		}
	}
	return roles[:end]
}

// noteLosses says what of v a conversion cannot keep.
func (o *output) noteLosses(v view) {
	if o.format.isPicture() && v.isComplex() {
		o.notes.addf("%s holds the magnitude, without the phase", o.path)
	}
	if o.format == PNG || o.format == TIFF {
		o.notes.addf("%s is scaled so that the largest value is 65535", o.path)
	}
	if o.geometry != nil && o.format != NIfTI && o.format != DICOM {
		o.notes.addf("%s has no place for the geometry", o.path)
	}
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
	for i := range study.Len() {
		scan, err := study.Scan(i)
		if err == nil {
			err = errors.Join(ctx.Err(), w.Write(scan))
		}
		if err != nil {
			return nil, err
		}
	}
	if w.trajectory != nil {
		if err := CheckOutputs([]string{w.trajectory.out.path}, study.Files()); err != nil {
			return nil, err
		}
	}
	if err := w.Commit(ctx); err != nil {
		return nil, err
	}
	return slices.Concat(study.Notes(), w.Notes()), nil
}
