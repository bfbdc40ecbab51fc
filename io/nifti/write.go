package nifti

import (
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/sample"
)

// Write writes a NIfTI-1 file in single precision. It ignores shape.Pixels, and calls
// plane to fill dst, which is (y, x), for each slice of each frame in turn.
func Write(w io.Writer, shape array.Volume, plane func(frame, slice int, dst []float32) error) error {
	raw, err := encodeHeader(shape)
	if err != nil {
		return err
	}
	pixels := make([]float32, shape.Height*shape.Width)
	for i := range shape.Frames * shape.Slices {
		if err := plane(i/shape.Slices, i%shape.Slices, pixels); err != nil {
			return err
		}
		raw = sample.AppendFloats(raw, pixels)
		if _, err := w.Write(raw); err != nil {
			return err
		}
		raw = raw[:0]
	}
	return nil
}

// WriteGzip is [Write] for a .nii.gz file.
func WriteGzip(w io.Writer, shape array.Volume, plane func(frame, slice int, dst []float32) error) error {
	stream, err := gzip.NewWriterLevel(w, gzip.BestSpeed)
	if err != nil {
		return err
	}
	if err := Write(stream, shape, plane); err != nil {
		return err
	}
	return stream.Close()
}

func encodeHeader(shape array.Volume) ([]byte, error) {
	if err := sample.CheckShape(shape); err != nil {
		return nil, err
	}
	if max(shape.Slices, shape.Frames) > math.MaxInt16 {
		return nil, fmt.Errorf("%d frames of %d slices exceed NIfTI-1's limit of %d for each", shape.Frames, shape.Slices, math.MaxInt16)
	}
	extensions := encodeExtensions(shape)
	h := header1{
		Size: headerSize1, Magic: [4]byte{'n', '+', '1'}, DataOffset: float32(headerSize1 + len(extensions)),
		Dim:      [8]int16{3, int16(shape.Width), int16(shape.Height), int16(shape.Slices), int16(shape.Frames), 1, 1, 1},
		Datatype: typeFloat32, Bitpix: 32, Slope: 1, Units: unitMillimetre,
	}
	if shape.Frames > 1 {
		h.Dim[0] = 4
	}
	copy(h.Description[:], "jointmri: research only, not for diagnosis")
	if err := h.place(shape); err != nil {
		return nil, err
	}
	h.annotate(shape.Annotation)
	raw, err := binary.Append(nil, binary.LittleEndian, &h)
	return append(raw, extensions...), err
}
