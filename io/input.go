package io

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/content"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
)

// InputFiles returns the existing files behind the name of an input, without
// reading them: both of a BART pair, the file of FILE:VARIABLE, or all in a folder.
func InputFiles(name string) []string {
	path, _ := splitVariable(name)
	files := []string{path}
	if row := memberOf(path); row != nil {
		files = row.Members(path)
	} else if format.IsFolder(path) {
		return format.FolderFiles(path)
	}
	return slices.DeleteFunc(files, func(file string) bool { return !format.Exists(file) })
}

// IsScan reports whether a search for k-space should take path as one input: a file whose
// extension is that of such a format, even if it is damaged, or a folder that is one scan.
func IsScan(path string) bool {
	in := &format.Input{Path: path}
	defer in.Close()
	if format.IsFolder(path) {
		// One that is only named counts too, so that a batch says why it has no image.
		return recogniseAlone(in) != nil || in.Row.IsRaw() && !in.Row.IsCollection
	}
	extension := format.Extension(path)
	return findRow(func(r *format.Row) bool {
		if extension != "" && extension == r.SharedExtension {
			return in.Open(path) != nil || r.Recognise(in) // what cannot be opened may be a scan
		}
		return slices.Contains(r.ScanExtensions, extension) || r.Can(format.HoldsKSpace) && slices.Contains(r.Extensions, extension)
	}) != nil
}

// memberOf returns the format of several files that path names, of which some may be missing, or nil.
// A folder of the same name yields to them unless it is written with a slash.
func memberOf(path string) *format.Row {
	return findRow(func(r *format.Row) bool {
		if r.Members == nil {
			return false
		}
		files := r.Members(path)
		return slices.ContainsFunc(files, format.Exists) && (slices.Contains(files, path) || !format.Exists(path) || format.IsFolder(path))
	})
}

// splitVariable parts FILE:VARIABLE, unless the whole is the name of a file.
func splitVariable(name string) (path, variable string) {
	if format.Exists(name) || memberOf(name) != nil {
		return name, ""
	}
	for i := len(name) - 1; i > len(filepath.VolumeName(name)); i-- {
		if name[i] == ':' && (format.Exists(name[:i]) || memberOf(name[:i]) != nil) {
			return name[:i], name[i+1:]
		}
	}
	return name, ""
}

// openInput opens FILE or FILE:VARIABLE. An array that the options pick or
// describe is read as it stands, even in a fastMRI file.
func openInput(name string, opts Options) (*format.Input, error) {
	in := &format.Input{Sequence: opts.Sequence}
	in.Path, in.Variable = splitVariable(name)
	if opts.Variable != "" {
		if in.Variable != "" && in.Variable != opts.Variable {
			return nil, message.Usagef("%s: the name and Options.Variable %s pick different variables", name, opts.Variable)
		}
		in.Variable = opts.Variable
	}
	if err := recognise(in); err != nil {
		in.Close()
		return nil, message.InFile(in.Path, err)
	}
	if in.Row.Container != nil && (in.Variable != "" || opts.Axes != "" && in.Row.TakesAxes) {
		in.Row = in.Row.Container
	}
	return in, nil
}

// recognise opens the input's files, and finds its row.
func recognise(in *format.Input) error {
	several := memberOf(in.Path)
	if several == nil {
		return recogniseAlone(in)
	}
	files := several.Members(in.Path)
	missing := slices.IndexFunc(files, func(file string) bool { return !format.Exists(file) })
	if missing < 0 {
		in.Row, in.Files = several, files
		return in.Open(files[0])
	}
	if recogniseAlone(in) != nil {
		return fmt.Errorf("%s, and %s is missing: %w", several.MadeOf, files[missing], fs.ErrNotExist)
	}
	return nil
}

func recogniseAlone(in *format.Input) error {
	if format.IsFolder(in.Path) {
		in.Files = format.FolderFiles(in.Path)
		in.Row = findRow(func(r *format.Row) bool { return r.RecogniseFolder != nil && r.RecogniseFolder(in) })
	} else if err := recogniseFile(in); err != nil {
		return err
	}
	if in.Row.Refusal != "" {
		return message.Unsupported(in.Row.Refusal)
	}
	return nil
}

func recogniseFile(in *format.Input) error {
	if err := in.Open(in.Path); err != nil {
		return err
	}
	if in.Size == 0 {
		return errors.New("the file is empty")
	}
	if in.Row = findRow(func(r *format.Row) bool { return r.Recognise != nil && r.Recognise(in) }); in.Row == nil {
		return message.Unsupported("the format is not recognised: k-space is read from .npy, .npz, .cfl, .mat, HDF5, ISMRMRD, fastMRI, Siemens and Bruker files, " +
			"and images also from DICOM, NIfTI, PNG and TIFF")
	}
	return nil
}

// pickKSpace returns the array that is to be read as k-space.
func pickKSpace(in *format.Input, sources []array.Source, opts Options, n *message.Notes) (array.Source, error) {
	return in.Pick(sources, axes.ForKSpace, func(candidates []array.Source) []array.Source {
		for _, name := range []string{opts.Mask, opts.Trajectory, opts.Maps, opts.Calibration, opts.FieldMap, opts.Opposed} {
			if path, variable := splitVariable(name); in.IsFile(path) {
				candidates = content.Narrow(candidates, func(h array.Header) bool { return h.Name != variable })
			}
		}
		if opts.Trajectory == "" && opts.Sequence == "" {
			candidates = content.Narrow(candidates, content.HoldsPlane)
		}
		candidates = content.NarrowByName(candidates, axes.ForKSpace)
		candidates = content.Narrow(candidates, func(h array.Header) bool { return h.Kind.IsComplex() })
		if path, variable := splitVariable(opts.Trajectory); variable == "" && in.IsFile(path) {
			candidates = content.WithoutTrajectory(candidates)
		}
		return candidates
	}, n)
}
