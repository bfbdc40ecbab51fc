package format

import (
	"context"
	"fmt"
	"io"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/bids"
	"github.com/jointmri/jointmri/io/internal/message"
)

// BValues and BVectors are the gradient table of a diffusion scan, as FSL keeps it beside a NIfTI image.
var (
	BValues = Row{
		Name: "FSL b-values", Extensions: []string{".bval"}, Axes: pages, IsSidecar: true, CheckInput: needsTable,
		Create: writeTable(func(v array.Volume) string { return bids.BValues(v.Metadata.Diffusion) }),
	}
	BVectors = Row{
		Name: "FSL b-vectors", Extensions: []string{".bvec"}, Axes: pages, IsSidecar: true, CheckInput: needsPlacedTable,
		Create: writeTable(func(v array.Volume) string { return bids.BVectors(v.Metadata.Diffusion, v.Geometry) }),
	}
)

func needsTable(o *Output) error {
	if o.Metadata == nil || o.Metadata.Diffusion == nil {
		return message.Usagef("cannot write %s: the input has no diffusion gradient table", o.Path)
	}
	return nil
}

func needsPlacedTable(o *Output) error {
	if g := o.Geometry; needsTable(o) == nil && (g == nil || g.Space == array.UnknownSpace || g.PerSlice != nil) {
		return message.Usagef("cannot write %s: its directions are along the image's axes, and the slices are not one stack of known orientation", o.Path)
	}
	return needsTable(o)
}

func writeTable(text func(array.Volume) string) func(context.Context, *Output, axes.View) error {
	return func(ctx context.Context, o *Output, v axes.View) error {
		if err := o.Row.CheckInput(o); err != nil {
			return err
		}
		shape := o.picturesOf(ctx, v).shape
		if shape.Metadata == nil || len(shape.Metadata.Diffusion) != shape.Frames {
			return fmt.Errorf("cannot write %s: the %d frames are not the images of the gradient table", o.Path, shape.Frames)
		}
		return o.group.Write(o.Path, func(w io.Writer) error {
			_, err := io.WriteString(w, text(shape))
			return err
		})
	}
}
