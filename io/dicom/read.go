// Package dicom reads the images in DICOM files and series, and writes MR series.
//
// It reads only what places and scales pixels and how they were measured, and nothing that identifies a patient.
//
// It reads implicit and explicit VR, big-endian and deflated files, and files without a preamble. Pixels may be
// integers of 8, 16 or 32 bits (but not 32 in big-endian files), floats, or RGB and YBR_FULL, which become luminance.
// JPEG-LS and JPEG 2000 must be grey. Transfer syntaxes that allow loss are refused whatever they hold.
//
// Images at one position are ordered by time point, echo, DimensionIndexValues, instance number, acquisition number
// and trigger time. The frames of a multi-frame file keep the direction of InStackPositionNumber, or else of the file.
// If only the first has a position, the others are time points where there is a frame time, and otherwise slices along
// its normal. The step between time points is TemporalResolution, FrameTime or, for EPI, RepetitionTime.
//
// The code follows the standard, and is tested against pydicom, DCMTK, GDCM and dicom3tools. In what it writes, dciodvfy
// finds no errors, but warns of the unknown laterality and of attributes that extend the MR Image class.
package dicom

import (
	"errors"
	"io"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/sample"
)

var errChanged = errors.New("the DICOM file changed while it was being read")

// Read reads one file, with its rescaling applied and MONOCHROME1 inverted. The
// frames of a multi-frame file become slices, or frames where they share a position.
func Read(r io.ReaderAt, size int64) (*array.Volume, error) {
	f, err := parse(io.NewSectionReader(r, 0, size), size)
	if err != nil {
		return nil, err
	}
	p, err := f.format()
	if err != nil {
		return nil, err
	}
	v, dst, err := arrange(f.planes(0, p.frames)).allocate([]format{p})
	if err != nil {
		return nil, err
	}
	if err := new(frameDecoder).decode(f, dst[0]); err != nil {
		return nil, err
	}
	return v, nil
}

// allocate returns the volume for files of these formats, and the pixels in it of each frame of each file.
func (a arrangement) allocate(formats []format) (*array.Volume, [][][]float32, error) {
	v := &array.Volume{
		Frames: len(a.stacks[0]), Slices: len(a.stacks), Height: formats[0].height, Width: formats[0].width,
		Geometry: a.geometry, Annotation: a.annotation(), Metadata: a.metadata(), Notes: a.notes,
	}
	n, err := sample.Count(*v)
	if err != nil {
		return nil, nil, err
	}
	v.Pixels = make([]float32, n)
	dst := make([][][]float32, len(formats))
	for i, p := range formats {
		dst[i] = make([][]float32, p.frames)
	}
	area := v.Height * v.Width
	for slice, stack := range a.stacks {
		for frame, p := range stack {
			dst[p.file][p.frame] = v.Pixels[(frame*v.Slices+slice)*area:][:area]
		}
	}
	return v, dst, nil
}
