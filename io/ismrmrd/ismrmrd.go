// Package ismrmrd reads raw data in the HDF5 form of ISMRMRD (also called MRD),
// and sorts its readouts into the k-space of slices.
//
// The readout runs along x and the phase encoding along y. A 3-D encoded scan
// is transformed along its readout, and each position there is a slice with
// the partitions along y and the phase encoding along x.
package ismrmrd

import (
	"io"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/mrd"
	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/kspace"
)

// File is an open ISMRMRD file. It is not safe for concurrent use.
type File struct{ assembly *raw.Assembly }

// Detect reports whether a file is HDF5 with a group that looks like an ISMRMRD data set.
func Detect(r io.ReaderAt, size int64) bool { return mrd.Detect(r, size) }

// Open reads the header and lists the acquisitions. It succeeds for a sound
// file that cannot be reconstructed, so that [File.Summary] can describe it;
// [File.Scan] then returns the reason.
func Open(r io.ReaderAt, size int64) (*File, error) {
	m, err := mrd.Parse(r, size)
	if err != nil {
		return nil, err
	}
	return &File{raw.Assemble(m)}, nil
}

// Slices returns the number of slices. For a 3-D encoded scan, it is that of the positions along the readout.
func (f *File) Slices() int { return f.assembly.Slices() }

// Repetitions counts each combination of repetition, set and phase as one.
func (f *File) Repetitions() int { return f.assembly.Repetitions() }

// RepetitionName gives the file's counters for a repetition, such as "repetition 1, set 0".
func (f *File) RepetitionName(repetition int) string { return f.assembly.RepetitionName(repetition) }

// Geometry places the cropped images. It is nil if the header has no field of view.
func (f *File) Geometry() *array.Geometry { return f.assembly.Geometry() }

// Metadata returns what the file says of the measurement, with the times of the contrasts that [File.Scan] delivers.
func (f *File) Metadata() array.Metadata { return f.assembly.Metadata() }

// Notes says what was assumed, changed or left out in reading, a sentence each.
func (f *File) Notes() []string { return f.assembly.Notes() }

// Warnings says why the images may be wrong.
func (f *File) Warnings() []kspace.Warning { return f.assembly.Warnings() }

// Scan reads one slice of one repetition, with all its contrasts.
func (f *File) Scan(repetition, slice int) (*kspace.Scan, error) {
	return f.assembly.Scan(repetition, slice)
}
