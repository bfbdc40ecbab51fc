package io

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/cfl"
	"github.com/jointmri/jointmri/io/mat"
	"github.com/jointmri/jointmri/io/npy"
)

// output is a file that a labelled array is to be written to.
type output struct {
	path   string
	format Format
	// content is what the array is, and so the name of its variable.
	content  purpose
	geometry *array.Geometry
	// origin may be nil.
	origin *origin

	files []string
	notes notes
}

func newOutput(path string, content purpose) (*output, error) {
	format, err := outputFormat(path)
	if err != nil {
		return nil, err
	}
	if content == forKSpace && format.isPicture() {
		return nil, usagef("cannot write k-space to %s: use .npy, .npz, .cfl or .mat, or reconstruct it to get an image", path)
	}
	return &output{path: trimSeparators(path), format: format, content: content}, CheckOutputs([]string{path}, nil)
}

// roles returns the axes of the output in the order of its shape.
func (o *output) roles(v view) []role {
	if o.format == CFL {
		return o.cflRoles(v)
	}
	var roles []role
	for r := repetitionAxis; r < partAxis; r++ {
		// Without a coil axis, the slices of k-space would be read back as coils.
		needed := r == coilAxis && o.content == forKSpace && v.count(repetitionAxis, sliceAxis, contrastAxis) > 1
		if v.length(r) > 1 || needed || (r == yAxis || r == xAxis) && slices.Contains(v.roles, r) || o.format.isPicture() {
			roles = append(roles, r)
		}
	}
	switch {
	case o.format.isPicture():
		return roles
	case o.format == MAT:
		slices.Reverse(roles)
		reorder(roles, []role{yAxis, xAxis})
	}
	if o.origin != nil && v.length(zAxis) > 1 {
		reorder(roles, spaceRoles(o.origin.roles))
	}
	if o.origin != nil && o.content == forImage && o.origin.format != CFL && !o.origin.format.isPicture() &&
		o.origin.format.firstAxisFirst() == o.format.firstAxisFirst() {
		reorder(roles, slices.DeleteFunc(slices.Clone(o.origin.roles), func(r role) bool {
			return r == coilAxis || r == yAxis && v.length(zAxis) == 1 || r == xAxis && v.length(zAxis) == 1
		}))
	}
	return roles
}

// reorder sorts those of roles that are in model as they are there, among the places that they hold.
func reorder(roles, model []role) {
	next := slices.DeleteFunc(slices.Clone(model), func(r role) bool { return !slices.Contains(roles, r) })
	for i, r := range roles {
		if slices.Contains(model, r) {
			roles[i], next = next[0], next[1:]
		}
	}
}

// cflRoles keeps the dimensions of a BART input, and puts other axes where BART has them.
func (o *output) cflRoles(v view) []role {
	usual := cflOuterRoles()
	switch {
	case v.length(zAxis) > 1 && o.origin != nil:
		copy(usual, spaceRoles(o.origin.roles))
	case v.length(zAxis) > 1:
		copy(usual, []role{zAxis, yAxis, xAxis})
	case slices.Contains(v.roles, sampleAxis) || slices.Contains(v.roles, spokeAxis):
		copy(usual, []role{componentAxis, sampleAxis, spokeAxis})
	default:
		copy(usual, []role{yAxis, xAxis})
	}
	if o.origin == nil || o.origin.format != CFL || len(o.origin.roles) > cflDims {
		return usual
	}
	roles := make([]role, cflDims)
	for dim, r := range o.origin.roles {
		if r != partAxis && v.length(r) > 1 {
			roles[dim] = r
		}
	}
	for dim, r := range usual {
		if v.length(r) > 1 && !slices.Contains(roles, r) {
			for roles[dim] != unitAxis {
				dim = (dim + 1) % cflDims
			}
			roles[dim] = r
		}
	}
	return roles
}

// storageOrder returns the output's axes slowest first.
func (o *output) storageOrder(v view) []role {
	order := o.roles(v)
	if o.format == CFL || o.format == MAT {
		slices.Reverse(order)
	}
	return order
}

// streams reports whether v can be written without many passes over its source,
// which it can if the two fastest axes of the output are stored close together.
func (o *output) streams(v view) bool {
	isUnit := func(r role) bool { return v.length(r) == 1 }
	order := slices.DeleteFunc(o.storageOrder(v), isUnit)
	fastest := order[max(len(order)-2, 0):]
	nearby := int64(max(1<<21, v.count(yAxis, xAxis, spokeAxis, sampleAxis, componentAxis, partAxis)))
	return !slices.ContainsFunc(fastest, func(r role) bool { return v.axes[r].Stride*int64(v.length(r)) > nearby })
}

// source returns v as the array that the output holds.
func (o *output) source(ctx context.Context, v view) array.Source {
	src := v.arranged(position{}, o.storageOrder(v)...)
	header := src.Header()
	header.Shape, header.ColumnMajor = v.lengths(o.roles(v)...), o.format == CFL || o.format == MAT
	header.Name = [...]string{forKSpace: "kspace", forImage: "image", forTrajectory: "traj"}[o.content]
	for o.format == MAT && len(header.Shape) < 2 {
		header.Shape = append(header.Shape, 1)
	}
	return guarded{ctx, header, src}
}

// guarded is a source that stops when its context does, and at NaN or Inf.
type guarded struct {
	ctx    context.Context
	header array.Header
	src    array.Source
}

func (g guarded) Header() array.Header { return g.header }

func (g guarded) ReadAt(dst []complex64, offset int64) error {
	if err := g.ctx.Err(); err != nil {
		return err
	}
	if err := g.src.ReadAt(dst, offset); err != nil {
		return err
	}
	if hasNonFinite(dst) {
		return errors.New("the data holds NaN or Inf")
	}
	return nil
}

// checkSize reports an array that the format cannot hold, before its values are known.
func (o *output) checkSize(v view) error {
	if o.format != MAT {
		return nil
	}
	return inFile(o.path, mat.CheckSize(o.source(context.Background(), v).Header()))
}

// write replaces the output with v.
func (o *output) write(ctx context.Context, v view) (err error) {
	o.files = OutputFiles(o.path)
	src := o.source(ctx, v)
	switch o.format {
	case NPY:
		err = atomicfile.Write(o.path, func(w io.Writer) error { return npy.Write(w, src) })
	case NPZ:
		err = atomicfile.Write(o.path, func(w io.Writer) error { return npy.WriteArchive(w, src) })
	case MAT:
		err = atomicfile.Write(o.path, func(w io.Writer) error { return mat.Write(w, src) })
	case CFL:
		err = writePair(o.path, src)
	default:
		err = o.writePictures(ctx, v)
	}
	if err != nil {
		o.files = nil
	}
	return err
}

func writePair(path string, src array.Source) (err error) {
	dataPath, headerPath := cflPair(path)
	data, err := atomicfile.Create(dataPath)
	if err != nil {
		return err
	}
	header, err := atomicfile.Create(headerPath)
	if err != nil {
		return errors.Join(err, data.Close())
	}
	if err = cfl.Write(header, data, src); err == nil {
		err = atomicfile.CommitAll(data, header)
	}
	return errors.Join(err, data.Close(), header.Close())
}

// noteReadBack tells the user how to read k-space again if its axes would be guessed wrongly.
func (o *output) noteReadBack(v view) {
	if o.format == CFL || v.length(sampleAxis) > 1 {
		return
	}
	roles := o.roles(v)
	guess, err := kspaceRoles(array.Header{Shape: v.lengths(roles...), Kind: array.Complex}, o.format, "", new(notes))
	if err != nil || !slices.EqualFunc(guess, roles, func(a, b role) bool { return a == b || v.length(b) == 1 }) {
		o.notes.addf("read %s with --axes %s", o.path, formatRoles(roles))
	}
}
