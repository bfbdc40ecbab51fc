package io

import (
	"fmt"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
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
	Siemens
	Bruker
)

// formats is in the order of recognition. A DICOM file's preamble may be a TIFF header, several formats
// are HDF5 files, and Varian and Bruker both have a file called fid. Those that are only named have no Format.
var formats = []struct {
	id  Format
	row *format.Row
}{
	{0, &format.Varian},
	{Bruker, &format.Bruker},
	{Bruker, &format.BrukerStudy},
	{NPY, &format.NPY},
	{NPZ, &format.NPZ},
	{CFL, &format.CFL},
	{MAT, &format.MAT},
	{NIfTI, &format.NIfTI},
	{DICOM, &format.DICOM},
	{PNG, &format.PNG},
	{TIFF, &format.TIFF},
	{Siemens, &format.Siemens},
	{ISMRMRD, &format.ISMRMRD},
	{FastMRI, &format.FastMRI},
	{0, &format.ScanArchive},
	{HDF5, &format.HDF5},
	{0, &format.Sidecar},
	{0, &format.BValues},
	{0, &format.BVectors},
	{0, &format.Pulseq},
	{0, &format.PFile},
	{0, &format.MRDStream},
	{0, &format.JPEG},
	{0, &format.Gzip},
	{0, &format.LFSPointer},
	{0, &format.PhilipsRaw},
	{0, &format.PhilipsList},
}

// String returns the format's usual name.
func (f Format) String() string {
	for _, entry := range formats {
		if entry.id == f && f != 0 {
			return entry.row.Name
		}
	}
	return fmt.Sprintf("Format(%d)", int(f))
}

// MarshalText returns the format's usual name.
func (f Format) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

func formatOf(r *format.Row) Format {
	for _, entry := range formats {
		if entry.row == r {
			return entry.id
		}
	}
	return 0
}

// findRow returns the first row that passes the test, or nil.
func findRow(test func(*format.Row) bool) *format.Row {
	for _, entry := range formats {
		if test(entry.row) {
			return entry.row
		}
	}
	return nil
}

func outputRow(path string) (*format.Row, error) {
	found := findRow(func(r *format.Row) bool {
		return slices.Contains(slices.Concat(r.Extensions, r.Aliases), format.Extension(path))
	})
	if found == nil {
		return nil, message.Usagef("cannot write %s: the name must end in %s", path, extensions(0))
	}
	return found, nil
}

// extensions lists, in words, those of the outputs that can hold something.
func extensions(what format.Holds) string {
	var all []string
	for _, entry := range formats {
		if entry.row.Can(what) {
			all = append(all, entry.row.Extensions...)
		}
	}
	return strings.Join(all[:len(all)-1], ", ") + " or " + all[len(all)-1]
}
