package io

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/kspace"
)

// Stack is the images of a file, in memory.
type Stack struct {
	// Images has an entry for each slice that Layout counts. Its frames are contrasts, or (contrast, coil).
	Images []*kspace.Image
	Layout Layout
	Info   Info
	// Files lists what was read, and Notes what was assumed.
	Files, Notes []string
}

// ReadStack reads images from an array, from a DICOM file or folder, or from a
// NIfTI, PNG or TIFF file. Of the options, it uses Axes, Variable and VoxelSize.
//
// NumPy arrays are (y, x), (slice, y, x) or (slice, contrast, y, x), and MATLAB
// arrays (y, x), (y, x, slice) or (y, x, contrast, slice).
func ReadStack(path string, opts Options) (*Stack, error) {
	in, err := openInput(path, opts)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	stack, err := readStack(in, opts)
	return stack, message.InFile(in.Path, err)
}

func readStack(in *format.Input, opts Options) (*Stack, error) {
	var n message.Notes
	stored, err := openImage(in, opts, &n)
	if err != nil {
		return nil, err
	}
	o := &axes.Origin{Convention: in.Row.Axes, Roles: stored.Roles}
	if stored.Length(axes.Z) > 1 {
		if o.Served, err = axes.VolumeRoles(stored, axes.Z); err != nil {
			return nil, err
		}
	}
	v := o.AsServed(stored)
	pixels, err := v.Read(axes.Position{}, axes.Repetition, axes.Slice, axes.Contrast, axes.Set, axes.Coil, axes.Band, axes.Y, axes.X)
	if err != nil {
		return nil, err
	}
	if !vec.Finite(pixels) {
		return nil, errors.New("the image holds NaN or Inf")
	}
	stack := &Stack{Layout: layoutOf(v, o), Info: infoOf(stored, in), Files: in.Files, Notes: append(n, in.Mended...)}
	stack.Layout.Geometry, stack.Layout.annotation, stack.Layout.Metadata = in.Geometry, in.Annotation, in.Metadata
	opts.applyVoxelSize(&stack.Layout.Geometry, &stack.Layout.annotation, (*message.Notes)(&stack.Notes))
	for slice := range slices.Chunk(pixels, len(pixels)/stack.Layout.Len()) {
		stack.Images = append(stack.Images, &kspace.Image{Height: v.Length(axes.Y), Width: v.Length(axes.X), Pixels: slice, Real: !v.IsComplex()})
	}
	return stack, nil
}

func openImage(in *format.Input, opts Options, n *message.Notes) (axes.View, error) {
	if in.Row.IsRaw() {
		return axes.View{}, fmt.Errorf("%w (%s): reconstruct it first%s", ErrNotImage, in.Row.Name, in.Row.ImageHint)
	}
	sources, err := in.Row.Arrays(in)
	if err != nil {
		return axes.View{}, err
	}
	*n = append(*n, in.Notes...)
	src, err := in.PickImage(sources, n)
	if err != nil {
		return axes.View{}, err
	}
	return imageView(src, in.Row, opts.Axes, n)
}

func imageView(src array.Source, r *format.Row, order string, n *message.Notes) (axes.View, error) {
	if r.IsPicture() && order != "" {
		return axes.View{}, message.Usagef("Options.Axes does not apply to a %s file, which fixes its axes", r.Name)
	}
	roles, err := axes.ImageRoles(src.Header(), r.Axes, order, n)
	if err != nil {
		return axes.View{}, err
	}
	v := axes.NewView(src, roles)
	switch {
	case order != "" && (!slices.Contains(roles, axes.Y) || !slices.Contains(roles, axes.X) || v.Count(axes.Spoke, axes.Sample) > 1):
		return axes.View{}, message.Usagef("Options.Axes %s does not describe an image, which has y and x and no samples", order)
	case v.Length(axes.Average) > 1:
		return axes.View{}, message.Usagef("only k-space has averages or shots: name that axis of the image echo or repetition in Options.Axes")
	case max(v.Length(axes.Y), v.Length(axes.X)) > limit.Side:
		return axes.View{}, fmt.Errorf("a %d×%d image exceeds the limit of %d a side", v.Length(axes.Y), v.Length(axes.X), limit.Side)
	}
	return v, nil
}
