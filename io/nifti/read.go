// Package nifti reads NIfTI-1 and NIfTI-2 files, gzipped or not, and writes NIfTI-1.
//
// The axes i, j and k of a file are x, y and slice, and all further axes are
// frames. Voxels are never reordered: the geometry says where they lie.
//
// The geometry is the sform, else the qform, else an axial one with the file's voxel sizes, always in millimetres.
// Writing gives an sform, and a qform too unless the axes are sheared. Numbers of 1 and 128 bits are refused.
package nifti

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/inflate"
	"github.com/jointmri/jointmri/io/internal/sample"
)

// chunk is the number of voxels converted at a time.
const chunk = 1 << 14

// Sniff reports whether a file that starts with head has a NIfTI or Analyze header, gzipped or not.
func Sniff(head []byte) bool {
	raw, _ := readHead(bytes.NewReader(head), int64(len(head)))
	_, _, err := parseHeader(raw)
	return err == nil
}

// readHead returns as much of the header as there is.
func readHead(r io.ReaderAt, size int64) (raw []byte, gzipped bool) {
	var stream io.Reader = io.NewSectionReader(r, 0, size)
	if expanded, err := gzip.NewReader(io.NewSectionReader(r, 0, size)); err == nil {
		stream, gzipped = expanded, true
	}
	raw = make([]byte, headerSize2)
	n, _ := io.ReadFull(stream, raw) // the caller finds a short header
	return raw[:n], gzipped
}

// File is an open NIfTI file, and an [array.Source] of its scaled voxels.
// It is not safe for concurrent use.
type File struct {
	header           array.Header
	shape            array.Volume
	data             io.ReaderAt
	start, count     int64
	order            binary.ByteOrder
	number           sample.Type
	channels         int
	slope, intercept float64
	unkept           []string
}

// Open reads the header of a single file (.nii or .nii.gz).
func Open(r io.ReaderAt, size int64) (*File, error) {
	raw, gzipped := readHead(r, size)
	h, order, err := parseHeader(raw)
	if err != nil {
		return nil, err
	}
	if string(h.Magic[:2]) != "n+" {
		return nil, errors.New("this is the header of a .hdr/.img pair (NIfTI or Analyze): make one file of it with nib-convert IN.hdr OUT.nii")
	}
	f := &File{data: r, order: order, start: max(h.DataOffset, int64(h.Size)+extensionFlags)}
	if err := f.setShape(&h); err != nil {
		return nil, err
	}
	if err := f.setVoxel(&h); err != nil {
		return nil, err
	}
	if err := f.setData(r, size, gzipped); err != nil {
		return nil, err
	}
	f.shape.Metadata = f.readMetadata(int64(h.Size))
	return f, nil
}

// setData checks that the file can hold its voxels, and expands it if need be.
func (f *File) setData(r io.ReaderAt, size int64, gzipped bool) error {
	length := min(f.start, limit.Stored) + f.count*f.voxelSize()
	if !gzipped {
		if length > size {
			return fmt.Errorf("the NIfTI file is cut short: its header claims %d bytes, and it has %d", length, size)
		}
		return nil
	}
	if err := inflate.CheckDeflated(length, size); err != nil {
		return err
	}
	if err := inflate.CheckGrowth(max(length, 4*f.count), size); err != nil {
		return fmt.Errorf("%w; if the file is sound, gunzip it first", err)
	}
	f.data = inflate.NewReader(inflate.Gzip, io.NewSectionReader(r, 0, size), length)
	return nil
}

func (f *File) setShape(h *header) (err error) {
	lengths := []int{1, 1, 1, 1, 1, 1, 1}
	for i := range h.Dim[0] {
		lengths[i] = int(h.Dim[i+1])
	}
	f.header = array.Header{Shape: lengths[:h.Dim[0]], ColumnMajor: true}
	if f.count, err = limit.StoredElements(f.header.Shape...); err != nil {
		return err
	}
	f.shape = array.Volume{Width: lengths[0], Height: lengths[1], Slices: lengths[2], Frames: lengths[3] * lengths[4] * lengths[5] * lengths[6]}
	f.shape.Geometry, f.shape.Annotation, f.unkept = h.geometry(f.shape), h.annotation(), h.unkept()
	if f.shape.Geometry == nil {
		f.shape.Notes = []string{"the NIfTI affine is not finite, or does not span a volume: the image is read without geometry"}
	}
	return sample.CheckShape(f.shape)
}

func (f *File) setVoxel(h *header) (err error) {
	if f.number, f.channels, err = h.voxel(); err != nil {
		return err
	}
	finite := func(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
	f.slope = 1
	// A slope of zero or NaN stands for no scaling, and colours are never scaled.
	if h.Slope != 0 && finite(h.Slope) && f.channels <= 2 {
		if !finite(h.Intercept) {
			return fmt.Errorf("the NIfTI header is damaged: scl_slope is %g but scl_inter is %g", h.Slope, h.Intercept)
		}
		f.slope, f.intercept = h.Slope, h.Intercept
	}
	if f.channels == 2 {
		f.header.Kind = array.Complex
	} else if f.channels == 1 && f.number < sample.Float32 && f.slope == 1 && f.intercept == 0 {
		f.header.Kind = array.Integer
	}
	return nil
}

func (f *File) voxelSize() int64 { return int64(f.channels * f.number.Size()) }

// Header gives the axes as NIfTI lists them: x, y, slice and any more.
func (f *File) Header() array.Header { return f.header }

// Shape returns the volume without its pixels.
func (f *File) Shape() array.Volume { return f.shape }

// Geometry returns the position of the voxels, or nil if the header's is degenerate.
func (f *File) Geometry() *array.Geometry { return f.shape.Geometry }

// Unkept names what the header says of the voxels that [File.Shape] has no place for.
func (f *File) Unkept() []string { return f.unkept }

// ReadAt fills dst with the voxels from offset on, in the order (frame, slice, y, x).
func (f *File) ReadAt(dst []complex64, offset int64) error {
	return f.read(offset, len(dst), func(at int, values []float32) {
		if f.channels == 2 {
			for i := range len(values) / 2 {
				dst[at+i] = complex(values[2*i], values[2*i+1])
			}
			return
		}
		for i, v := range values {
			dst[at+i] = complex(v, 0)
		}
	})
}

// Volume reads all the voxels of a file that is not complex.
func (f *File) Volume() (*array.Volume, error) {
	if f.header.Kind.IsComplex() {
		return nil, errors.New("the NIfTI file is complex, not a real image")
	}
	n, err := sample.Count(f.shape)
	if err != nil {
		return nil, err
	}
	v := f.shape
	v.Pixels = make([]float32, n)
	if err := f.read(0, n, func(at int, values []float32) { copy(v.Pixels[at:], values) }); err != nil {
		return nil, err
	}
	return &v, nil
}

// read passes n voxels to use in chunks, with two values for a complex voxel and one for any other.
func (f *File) read(offset int64, n int, use func(at int, values []float32)) error {
	if offset < 0 || int64(n) > f.count-offset {
		return fmt.Errorf("%d voxels from %d on lie outside the file's %d", n, offset, f.count)
	}
	var raw []byte
	var values []float32
	for at := 0; at < n; at += chunk {
		voxels := min(n-at, chunk)
		values = slices.Grow(values[:0], voxels*f.channels)[:voxels*f.channels]
		raw = slices.Grow(raw[:0], len(values)*f.number.Size())[:len(values)*f.number.Size()]
		if got, err := f.data.ReadAt(raw, f.start+(offset+int64(at))*f.voxelSize()); got < len(raw) {
			return err
		}
		f.number.DecodeScaled(values, raw, f.order, f.slope, f.intercept)
		if f.channels > 2 {
			for i := range voxels {
				c := values[i*f.channels:]
				values[i] = sample.Luminance(c[0], c[1], c[2])
			}
			values = values[:voxels]
		}
		use(at, values)
	}
	if stream, gzipped := f.data.(*inflate.Reader); gzipped && offset+int64(n) == f.count {
		return stream.Verify()
	}
	return nil
}
