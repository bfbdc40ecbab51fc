package format

import (
	"context"
	"errors"
	"slices"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
)

// Output is a file that a labelled array is to be written to.
type Output struct {
	Path string
	Row  *Row
	// Purpose is what the array is, and so the name of its variable.
	Purpose    axes.Purpose
	Geometry   *array.Geometry
	Annotation array.Annotation
	// Metadata may be nil.
	Metadata *array.Metadata
	// IsPhase says that the values are angles, from −π to π.
	IsPhase bool
	// Origin may be nil.
	Origin *axes.Origin

	Files []string
	Notes message.Notes

	// group takes the files that a row creates.
	group *atomicfile.Group
}

// Roles returns the axes of the output in the order of its shape.
func (o *Output) Roles(v axes.View) []axes.Role { return o.Row.Axes.Order(v, o.Purpose, o.Origin) }

func (o *Output) columnMajor() bool { return o.Row.Axes.FirstAxisFirst && !o.Row.IsPicture() }

// storageOrder returns the output's axes slowest first.
func (o *Output) storageOrder(v axes.View) []axes.Role {
	order := o.Roles(v)
	if o.columnMajor() {
		slices.Reverse(order)
	}
	return order
}

// Streams reports whether v can be written without many passes over its source,
// which it can if the two fastest axes of the output are stored close together.
func (o *Output) Streams(v axes.View) bool {
	isUnit := func(r axes.Role) bool { return v.Length(r) == 1 }
	order := slices.DeleteFunc(o.storageOrder(v), isUnit)
	fastest := order[max(len(order)-2, 0):]
	nearby := int64(max(1<<21, v.Count(axes.Y, axes.X, axes.Spoke, axes.Sample, axes.Component, axes.Part)))
	return !slices.ContainsFunc(fastest, func(r axes.Role) bool { return v.Strides[r].Stride*int64(v.Length(r)) > nearby })
}

// source returns v as the array that the output holds.
func (o *Output) source(ctx context.Context, v axes.View) array.Source {
	src := v.Arranged(axes.Position{}, o.storageOrder(v)...)
	header := src.Header()
	header.Shape, header.ColumnMajor = v.Lengths(o.Roles(v)...), o.columnMajor()
	header.Name = [...]string{axes.ForKSpace: "kspace", axes.ForImage: "image", axes.ForTrajectory: "traj", axes.ForMaps: "maps"}[o.Purpose]
	if o.IsPhase {
		header.Name = "phase"
	}
	for header.ColumnMajor && len(header.Shape) < 2 {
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
	if !vec.Finite(dst) {
		return errors.New("the data holds NaN or Inf")
	}
	return nil
}

// CheckSize reports an array that the format cannot hold, before its values are known.
func (o *Output) CheckSize(v axes.View) error {
	if o.Row.CheckSize == nil {
		return nil
	}
	return message.InFile(o.Path, o.Row.CheckSize(o.source(context.Background(), v).Header()))
}

// Write replaces the output with v. Within [atomicfile.Together], that waits for the other outputs.
func (o *Output) Write(ctx context.Context, v axes.View) error {
	o.Files = o.Row.FilesOf(o.Path)
	err := atomicfile.Together(ctx, func(ctx context.Context, g *atomicfile.Group) error {
		o.group = g
		return o.Row.Create(ctx, o, v)
	})
	if err != nil {
		o.Files = nil
	}
	return err
}

// NoteReadBack tells the user how to read k-space again if its axes would be guessed wrongly.
func (o *Output) NoteReadBack(v axes.View) {
	if o.Row.Axes.IsNumbered() || v.Length(axes.Sample) > 1 {
		return
	}
	roles := o.Roles(v)
	guess, err := axes.KSpaceRoles(array.Header{Shape: v.Lengths(roles...), Kind: array.Complex}, o.Row.Axes, "", new(message.Notes))
	if err != nil || !slices.EqualFunc(guess, roles, func(a, b axes.Role) bool { return a == b || v.Length(b) == 1 }) {
		o.Notes.Addf("read %s with Options.Axes %s", o.Path, axes.FormatRoles(roles))
	}
}

// NoteLosses says what of v a conversion cannot keep.
func (o *Output) NoteLosses(v axes.View) {
	if o.Row.IsSidecar {
		return
	}
	if !o.Row.Can(HoldsPhase) && v.IsComplex() {
		o.Notes.Addf("%s holds the magnitude, without the phase", o.Path)
	}
	if !o.Row.Can(HoldsScale) {
		o.Notes.Addf("%s is scaled so that the largest value is 65535", o.Path)
	}
	if o.Geometry != nil && !o.Row.Can(HoldsGeometry) {
		o.Notes.Addf("%s has no place for the geometry", o.Path)
	}
	if o.Metadata != nil && !o.Row.Can(HoldsMetadata) {
		o.Notes.Addf("%s has no place for the echo time and the other parameters of the sequence", o.Path)
	}
}
