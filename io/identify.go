package io

import (
	"slices"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/content"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
)

// Content is what a file holds.
type Content int

// The kinds of content.
const (
	KSpaceContent Content = iota + 1
	ImageContent
)

// Identify tells whether a file holds k-space or an image: by its format where
// that decides, and otherwise by the look of one plane. A complex array is k-space
// unless it or its magnitude is smooth, and a real one is an image unless its energy is in its centre.
func Identify(path string, opts Options) (Content, error) {
	in, err := openInput(path, opts)
	if err != nil {
		return 0, err
	}
	defer in.Close()
	switch {
	case in.Row.IsPicture():
		return ImageContent, nil
	case in.Row.IsRaw() || opts.Trajectory != "" || opts.Sequence != "":
		return KSpaceContent, nil
	}
	if sources, err := in.Row.Arrays(in); err == nil && ownTrajectory(in, sources, opts) != "" {
		return KSpaceContent, nil
	}
	_, kind, err := identify(in, opts, new(message.Notes))
	return kind, message.InFile(in.Path, err)
}

// identify picks the array in a file of arrays, and tells what it holds.
func identify(in *format.Input, opts Options, n *message.Notes) (array.Source, Content, error) {
	sources, err := in.Row.Arrays(in)
	if err != nil {
		return nil, 0, err
	}
	src, err := pickKSpace(in, sources, opts, n)
	if err != nil {
		return nil, 0, err
	}
	// An image need not have the axes of k-space.
	roles, _ := content.LabelKSpace(src, in.Row.Axes, opts.Axes, new(message.Notes))
	plane, err := content.Examine(src, in.Row.Axes, roles)
	_, hasParts := axes.WithoutParts(src.Header())
	named, _ := axes.Parse(opts.Axes)
	isComplex := src.Header().Kind.IsComplex() || hasParts && named == nil || slices.Contains(named, axes.Part)
	if isComplex && opts.Axes == "" && roles != nil && axes.IsSampleList(axes.NewView(src, roles)) {
		return src, KSpaceContent, err
	}
	if plane.IsImage() || plane.Sharp || !isComplex && !plane.Centred {
		return src, ImageContent, err
	}
	return src, KSpaceContent, err
}
