// Package fastmri reads k-space in the layout of the fastMRI data set: an HDF5
// file with an array kspace of (slice, coil, y, x) or (slice, y, x), and
// optionally a mask and an ismrmrd_header.
//
// The image is cropped to the header's reconstruction matrix, or to a square if the scan has fewer phase lines than that,
// and is never enlarged. As in fastMRI's own images, n of N pixels start at floor((N − n)/2).
package fastmri

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/hdf5"
	"github.com/jointmri/jointmri/io/internal/mrd"
	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/kspace"
)

const headerName = "ismrmrd_header"

// File is an open fastMRI file. It is not safe for concurrent use.
type File struct {
	data                         array.Source
	slices, coils, height, width int
	cropHeight, cropWidth        int
	mask                         []bool // (y, x), or nil
	geometry                     *array.Geometry
	metadata                     array.Metadata
	notes                        []string
}

// Detect reports whether a file has the layout. A kspace of three axes could
// as well be the coils of one slice, so it counts only beside something else
// that fastMRI writes.
func Detect(r io.ReaderAt, size int64) bool {
	h, err := hdf5.Open(r, size)
	if err != nil {
		return false
	}
	data, err := findKspace(h)
	if err != nil {
		return false
	}
	names, _ := h.Root().Members()
	_, noAcquisition := h.Root().Attribute("acquisition")
	_, noHeader := findHeader(h)
	return len(data.Header().Shape) == 4 || noAcquisition == nil || noHeader == nil || slices.Contains(names, "reconstruction_esc")
}

func findKspace(h *hdf5.File) (array.Source, error) {
	d, err := h.Dataset("kspace")
	if err != nil {
		return nil, err
	}
	data, err := d.Source()
	if err != nil {
		return nil, err
	}
	if rank := len(d.Shape); !data.Header().Kind.IsComplex() || rank < 3 || rank > 4 {
		return nil, fmt.Errorf("fastMRI k-space is complex with 3 or 4 axes, but this holds %v in the shape %v", d.Type, d.Shape)
	}
	return data, nil
}

func findHeader(h *hdf5.File) (*hdf5.Dataset, error) {
	d, err := h.Dataset(headerName)
	if errors.Is(err, hdf5.ErrNotFound) {
		return h.Root().Attribute(headerName)
	}
	return d, err
}

// Open reads everything but the k-space itself.
func Open(r io.ReaderAt, size int64) (*File, error) {
	h, err := hdf5.Open(r, size)
	if err != nil {
		return nil, err
	}
	data, err := findKspace(h)
	if err != nil {
		return nil, err
	}
	stored := data.Header().Shape
	shape := stored
	if len(shape) == 3 {
		shape = []int{shape[0], 1, shape[1], shape[2]}
	}
	f := &File{data: data, slices: shape[0], coils: shape[1], height: shape[2], width: shape[3]}
	switch {
	case slices.Contains(shape, 0):
		return nil, fmt.Errorf("kspace is empty: its shape is %v", stored)
	case f.coils > limit.Coils || max(f.height, f.width) > limit.Side:
		return nil, fmt.Errorf("kspace of shape %v exceeds the limit of %d coils or %d pixels a side", stored, limit.Coils, limit.Side)
	}
	if _, err := limit.Elements(shape[1:]...); err != nil {
		return nil, err
	}
	if err := cmp.Or(f.readMask(h), f.readHeader(h)); err != nil {
		return nil, err
	}
	return f, nil
}

// Slices returns the number of slices.
func (f *File) Slices() int { return f.slices }

// Geometry gives the voxel size of the cropped image, in an axial stack about
// the origin: the layout has no positions. It is nil without a header.
func (f *File) Geometry() *array.Geometry { return f.geometry }

// Metadata returns what the header says of the measurement.
func (f *File) Metadata() array.Metadata {
	m := f.metadata
	m.EchoTimes = m.EchoTimes[:min(len(m.EchoTimes), 1)] // the layout has one contrast
	return m
}

// Notes says what was assumed or changed in reading, a sentence each.
func (f *File) Notes() []string { return f.notes }

func (f *File) note(format string, args ...any) {
	f.notes = append(f.notes, fmt.Sprintf(format, args...))
}

// readHeader takes the crop and the voxel size. The readout, x in the header, runs down the rows.
func (f *File) readHeader(h *hdf5.File) error {
	d, err := findHeader(h)
	if errors.Is(err, hdf5.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	header, err := mrd.Read(d)
	if err != nil {
		return fmt.Errorf("%w: name the array with Options.Variable to read it without the header", err)
	}
	encodings := header.Encodings
	f.metadata = header.Metadata
	rows, columns, slice := encodings[0].Axes[0], encodings[0].Axes[1], encodings[0].Axes[2]
	phaseLines := f.width
	switch {
	case rows.Encoded.Size == f.height && columns.Encoded.Size == f.width:
	case rows.Encoded.Size == f.width && columns.Encoded.Size == f.height:
		rows, columns, phaseLines = columns, rows, f.height
	default:
		f.note("the header's encoded matrix is %d×%d, but kspace is %d×%d: its own size is used",
			rows.Encoded.Size, columns.Encoded.Size, f.height, f.width)
	}
	f.cropHeight, f.cropWidth = rows.Recon.Size, columns.Recon.Size
	reason := "as the header asks"
	if phaseLines < encodings[0].Axes[1].Recon.Size {
		f.cropHeight, f.cropWidth, reason = phaseLines, phaseLines, "as fastMRI crops a scan that is narrower than its header asks"
	}
	f.cropHeight, f.cropWidth = min(f.cropHeight, f.height), min(f.cropWidth, f.width)
	if name, size := f.findTarget(h); name != "" && size != [2]int{f.cropHeight, f.cropWidth} {
		f.cropHeight, f.cropWidth, reason = size[0], size[1], "the size of "+name
	}
	height, width := cmp.Or(f.cropHeight, f.height), cmp.Or(f.cropWidth, f.width)
	if height < f.height || width < f.width {
		f.note("the image is cropped from %d×%d to %d×%d, %s", f.height, f.width, height, width, reason)
	}
	dy, dx, dz := pixel(rows, f.height), pixel(columns, f.width), cmp.Or(slice.Recon.Pixel(), 1)
	if dy > 0 && dx > 0 {
		f.geometry = &array.Geometry{
			Origin: [3]float64{-float64(width/2) * dx, -float64(height/2) * dy, -float64(f.slices/2) * dz},
			StepX:  [3]float64{dx, 0, 0}, StepY: [3]float64{0, dy, 0}, StepSlice: [3]float64{0, 0, dz}, Space: array.UnknownSpace,
		}
		f.note("the file has no slice positions: the geometry has its voxel size, in an axial stack without gaps")
	}
	return nil
}

// findTarget returns the name and size of the file's own image, if it has one that can be a crop.
func (f *File) findTarget(h *hdf5.File) (name string, size [2]int) {
	for _, name := range []string{"reconstruction_rss", "reconstruction_esc"} {
		d, err := h.Dataset(name)
		if err == nil && len(d.Shape) == 3 && d.Shape[0] == f.slices && d.Len() > 0 && d.Shape[1] <= f.height && d.Shape[2] <= f.width {
			return name, [2]int(d.Shape[1:])
		}
	}
	return "", size
}

// pixel returns the size of the pixels that a DFT of the given length yields.
func pixel(a raw.Axis, length int) float64 {
	if a.Encoded.Size == length && a.Encoded.FieldOfView > 0 {
		return a.Encoded.Pixel()
	}
	return a.Recon.Pixel()
}

// Scan reads one slice. Its Mask is nil if the file has none, so that zeros count as not measured.
func (f *File) Scan(slice int) (*kspace.Scan, error) {
	if slice < 0 || slice >= f.slices {
		return nil, fmt.Errorf("there is no slice %d: the file has slices 0 to %d", slice, f.slices-1)
	}
	n := f.coils * f.height * f.width
	s := &kspace.Scan{
		Coils: f.coils, Height: f.height, Width: f.width, Data: make([]complex64, n),
		CropHeight: f.cropHeight, CropWidth: f.cropWidth, CropByMargins: true,
	}
	if err := f.data.ReadAt(s.Data, int64(slice)*int64(n)); err != nil {
		return nil, err
	}
	if f.mask != nil {
		applyMask(s, f.mask)
	}
	return s, s.Validate()
}
