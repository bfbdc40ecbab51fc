package io

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Format is a kind of file.
type Format int

// The formats. HDF5 is any HDF5 file that is not one of the others.
const (
	NPY Format = iota + 1
	NPZ
	CFL
	MAT
	HDF5
	ISMRMRD
	FastMRI
	DICOM
	NIfTI
	PNG
	TIFF
)

// String returns the format's usual name.
func (f Format) String() string {
	names := [...]string{
		NPY: "npy", NPZ: "npz", CFL: "cfl", MAT: "MAT", HDF5: "HDF5", ISMRMRD: "ISMRMRD", FastMRI: "fastMRI",
		DICOM: "DICOM", NIfTI: "NIfTI", PNG: "PNG", TIFF: "TIFF",
	}
	if f < NPY || f > TIFF {
		return fmt.Sprintf("Format(%d)", int(f))
	}
	return names[f]
}

// MarshalText returns the format's usual name.
func (f Format) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

// isPicture reports whether the format holds images alone.
func (f Format) isPicture() bool { return f >= DICOM }

// isRaw reports whether the format holds k-space alone, with axes that it fixes itself.
func (f Format) isRaw() bool { return f == ISMRMRD || f == FastMRI }

// firstAxisFirst reports whether the format's users put the fastest axis first. A
// Fortran-ordered NumPy array is stored that way, but its axes still follow NumPy's habit.
func (f Format) firstAxisFirst() bool { return f == CFL || f == MAT || f == NIfTI }

func outputFormat(path string) (Format, error) {
	switch extension(path) {
	case ".npy":
		return NPY, nil
	case ".npz":
		return NPZ, nil
	case ".cfl", ".hdr":
		return CFL, nil
	case ".mat":
		return MAT, nil
	case ".nii", ".nii.gz":
		return NIfTI, nil
	case ".dcm":
		return DICOM, nil
	case ".png":
		return PNG, nil
	case ".tif", ".tiff":
		return TIFF, nil
	}
	return 0, usagef("cannot write %s: the name must end in .npy, .npz, .cfl, .mat, .nii, .nii.gz, .dcm, .png or .tif", path)
}

// extension returns the end of a name in lower case.
func extension(path string) string {
	name := strings.ToLower(trimSeparators(path))
	if strings.HasSuffix(name, ".nii.gz") {
		return ".nii.gz"
	}
	return filepath.Ext(name)
}

// trimSeparators drops the slash that shells add to the name of a folder.
func trimSeparators(path string) string {
	for len(path) > 1 && os.IsPathSeparator(path[len(path)-1]) {
		path = path[:len(path)-1]
	}
	return path
}

// cflPair returns the two files behind NAME, NAME.cfl or NAME.hdr.
func cflPair(path string) (data, header string) {
	ext := filepath.Ext(path)
	switch ext {
	case ".CFL", ".HDR":
		stem := strings.TrimSuffix(path, ext)
		return stem + ".CFL", stem + ".HDR"
	}
	if lower := strings.ToLower(ext); lower == ".cfl" || lower == ".hdr" {
		path = strings.TrimSuffix(path, ext)
	}
	return path + ".cfl", path + ".hdr"
}
