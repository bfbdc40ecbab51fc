package format

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/hdf5"
	"github.com/jointmri/jointmri/io/mat"
	"github.com/jointmri/jointmri/io/npy"
)

// NPY is one NumPy array.
var NPY = Row{
	Name: "npy", Extensions: []string{".npy"}, Holds: HoldsArrays, Recognise: byHead(npy.Sniff), Create: asArray(npy.Write),
	Arrays: func(in *Input) ([]array.Source, error) {
		src, err := npy.Open(in.File, in.Size)
		return []array.Source{src}, err
	},
}

// NPZ is an archive of NumPy arrays.
var NPZ = Row{
	Name: "npz", Extensions: []string{".npz"}, Holds: HoldsArrays, Recognise: byHead(npy.SniffArchive), Compressed: true,
	Arrays: func(in *Input) ([]array.Source, error) { return npy.OpenArchive(in.File, in.Size) },
	Create: asArray(func(w io.Writer, src array.Source) error { return npy.WriteArchive(w, src) }),
}

// MAT is the variables of MATLAB or Octave.
var MAT = Row{
	Name: "MAT", Extensions: []string{".mat"}, Holds: HoldsArrays, Axes: axes.Convention{FirstAxisFirst: true},
	Recognise: byHead(mat.Sniff), Skipped: mat.Skipped, Compressed: true, CheckSize: mat.CheckSize,
	Arrays: func(in *Input) ([]array.Source, error) {
		if in.octave != nil {
			return slices.Clone(in.octave), nil
		}
		return mat.OpenWith(in.File, in.Size, in.Variable)
	},
	Create: asArray(func(w io.Writer, src array.Source) error { return mat.Write(w, src) }),
}

// HDF5 is any HDF5 file.
var HDF5 = Row{
	Name: "HDF5", ScanExtensions: []string{".h5", ".hdf5"}, Holds: HoldsArrays, Axes: axes.Convention{StackName: "kspace"}, Arrays: datasets, Compressed: true,
	Recognise: func(in *Input) bool { return hdf5.IsHDF5(in.File, in.Size) },
}

// asArray creates a file that holds one array.
func asArray(encode func(io.Writer, array.Source) error) func(context.Context, *Output, axes.View) error {
	return func(ctx context.Context, o *Output, v axes.View) error {
		return o.group.Write(o.Path, func(w io.Writer) error { return encode(w, o.source(ctx, v)) })
	}
}

func datasets(in *Input) ([]array.Source, error) {
	file, err := hdf5.Open(in.File, in.Size)
	if err != nil {
		return nil, err
	}
	sources, err := file.Arrays()
	for i, src := range sources {
		// Octave's `save -hdf5` keeps variable k as k/value and field s.k as s/value/k/value, with its axes reversed.
		name, isValue := strings.CutSuffix(src.Header().Name, "/value")
		// A field that is named by its path in the file is read as it is stored there.
		if !isValue || strings.Contains(name, "/") && src.Header().Name == strings.TrimPrefix(in.Variable, "/") {
			continue
		}
		variable, _, _ := strings.Cut(name, "/value/")
		if group, err := file.Lookup(variable); err == nil {
			if _, err := group.Attribute("OCTAVE_NEW_FORMAT"); err == nil {
				sources[i], in.Row = octaveVariable{src, strings.ReplaceAll(name, "/value/", ".")}, &MAT
				in.octave = slices.Clone(sources)
			}
		}
	}
	return sources, err
}

type octaveVariable struct {
	array.Source
	name string
}

func (v octaveVariable) Header() array.Header {
	header := v.Source.Header()
	header.Name, header.Shape, header.ColumnMajor = v.name, slices.Clone(header.Shape), true
	slices.Reverse(header.Shape)
	return header
}
