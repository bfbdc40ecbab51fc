package format

import (
	"context"
	"io"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/patient"
	"github.com/jointmri/jointmri/io/nifti"
)

// NIfTI is a volume, or a series of them.
var NIfTI = Row{
	Name: "NIfTI", Extensions: []string{".nii", ".nii.gz"}, Holds: HoldsScale | HoldsGeometry | HoldsMetadata,
	Axes:      axes.Convention{FirstAxisFirst: true, Picture: []axes.Role{axes.X, axes.Y, axes.Slice, axes.Contrast, axes.Repetition, axes.Set, axes.Band}},
	Recognise: byHead(nifti.Sniff), Arrays: openNIfTI, Create: writeNIfTI,
}

func openNIfTI(in *Input) ([]array.Source, error) {
	file, err := nifti.Open(in.File, in.Size)
	if err != nil {
		return nil, err
	}
	in.Unkept = file.Unkept()
	return in.picture(file, file.Shape()), nil
}

func writeNIfTI(ctx context.Context, o *Output, v axes.View) error {
	p, write := o.picturesOf(ctx, v), nifti.Write
	if Extension(o.Path) == ".nii.gz" {
		write = nifti.WriteGzip
	}
	if patient.SpaceOf(p.shape) == array.UnknownSpace {
		o.Notes.Addf("%s has no position or orientation, so its left and right are not known: its sform_code and qform_code are 0%s", o.Path, p.voxelHint())
	}
	return o.group.Write(o.Path, func(w io.Writer) error {
		return write(w, p.shape, func(frame, slice int, dst []float32) error { return p.read(frame*p.shape.Slices+slice, 0, dst) })
	})
}
