package io

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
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
// NIfTI, PNG or TIFF file. Of the options, it uses Axes and Variable.
//
// NumPy arrays are (y, x), (slice, y, x) or (slice, contrast, y, x), and MATLAB
// arrays (y, x), (y, x, slice) or (y, x, contrast, slice).
func ReadStack(path string, opts Options) (*Stack, error) {
	in, err := openInput(path, opts)
	if err != nil {
		return nil, err
	}
	defer in.close()
	stack, err := readStack(in, opts)
	return stack, inFile(in.path, err)
}

func readStack(in *input, opts Options) (*Stack, error) {
	var n notes
	stored, geometry, err := openImage(in, opts, &n)
	if err != nil {
		return nil, err
	}
	o := &origin{format: in.format, roles: stored.roles}
	if stored.length(zAxis) > 1 {
		if o.served, err = volumeRoles(stored, zAxis); err != nil {
			return nil, err
		}
	}
	v := o.asServed(stored)
	pixels, err := v.read(position{}, repetitionAxis, sliceAxis, contrastAxis, setAxis, coilAxis, bandAxis, yAxis, xAxis)
	if err != nil {
		return nil, err
	}
	if hasNonFinite(pixels) {
		return nil, errors.New("the image holds NaN or Inf")
	}
	stack := &Stack{Layout: layoutOf(v, o), Info: infoOf(stored, in.format), Files: in.files, Notes: n}
	stack.Layout.Geometry = geometry
	for slice := range slices.Chunk(pixels, len(pixels)/stack.Layout.Len()) {
		stack.Images = append(stack.Images, &kspace.Image{Height: v.length(yAxis), Width: v.length(xAxis), Pixels: slice, Real: !v.isComplex()})
	}
	return stack, nil
}

func openImage(in *input, opts Options, n *notes) (view, *array.Geometry, error) {
	switch in.format {
	case ISMRMRD:
		return view{}, nil, fmt.Errorf("%w (%s): reconstruct it first", ErrNotImage, in.format)
	case FastMRI:
		return view{}, nil, fmt.Errorf("%w (%s): reconstruct it first, or name an image in it, as in FILE:reconstruction_rss", ErrNotImage, in.format)
	}
	sources, geometry, err := in.arrays()
	if err != nil {
		return view{}, nil, err
	}
	*n = append(*n, in.notes...)
	src, err := in.pickImage(sources, n)
	if err != nil {
		return view{}, nil, err
	}
	v, err := imageView(src, in.format, opts.Axes, n)
	return v, geometry, err
}

func imageView(src array.Source, format Format, axes string, n *notes) (view, error) {
	roles, err := imageRoles(src.Header(), format, axes, n)
	if err != nil {
		return view{}, err
	}
	v := newView(src, roles)
	switch {
	case axes != "" && (!slices.Contains(roles, yAxis) || !slices.Contains(roles, xAxis) || v.count(spokeAxis, sampleAxis) > 1):
		return view{}, usagef("--axes %s does not describe an image, which has y and x and no samples", axes)
	case max(v.length(yAxis), v.length(xAxis)) > limit.Side:
		return view{}, fmt.Errorf("a %d×%d image exceeds the limit of %d a side", v.length(yAxis), v.length(xAxis), limit.Side)
	}
	return v, nil
}
