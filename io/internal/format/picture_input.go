package format

import (
	"math/cmplx"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
)

// pages is the convention of a volumeSource.
var pages = axes.Convention{Picture: []axes.Role{axes.Contrast, axes.Slice, axes.Y, axes.X}}

// asArrays presents what a reader of pictures returned.
func (in *Input) asArrays(volume *array.Volume, err error) ([]array.Source, error) {
	if err != nil {
		return nil, err
	}
	return in.picture(volumeSource{volume}, *volume), nil
}

// picture returns the one array of a picture, and keeps what shape says of it.
func (in *Input) picture(src array.Source, shape array.Volume) []array.Source {
	in.Geometry, in.Annotation, in.Metadata, in.Notes = shape.Geometry, shape.Annotation, shape.Metadata, shape.Notes
	return []array.Source{zeroForNaN{src, in}}
}

// zeroForNaN reads pictures in which NaN marks what lies outside a mask.
type zeroForNaN struct {
	array.Source
	in *Input
}

func (z zeroForNaN) ReadAt(dst []complex64, offset int64) error {
	if err := z.Source.ReadAt(dst, offset); err != nil || vec.Finite(dst) {
		return err
	}
	found := false
	for i, v := range dst {
		if cmplx.IsNaN(complex128(v)) {
			dst[i], found = 0, true
		}
	}
	if found {
		z.in.Mended.Addf("%s holds NaN, which is read as zero", z.in.Path)
	}
	return nil
}

// volumeSource presents a picture as an array (frame, slice, y, x).
type volumeSource struct{ *array.Volume }

func (v volumeSource) Header() array.Header {
	return array.Header{Shape: []int{v.Frames, v.Slices, v.Height, v.Width}}
}

func (v volumeSource) ReadAt(dst []complex64, offset int64) error {
	for i, pixel := range v.Pixels[offset:][:len(dst)] {
		dst[i] = complex(pixel, 0)
	}
	return nil
}
