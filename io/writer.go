package io

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/kspace"
)

// Frames says what the frames of each image are.
type Frames int

// The meanings of frames.
const (
	// ContrastFrames are those of a reconstruction or its standard deviation.
	ContrastFrames Frames = iota
	// CoilFrames are (contrast, coil).
	CoilFrames
	// BandFrames are anything else, such as the bands of θ.
	BandFrames
)

// Writer writes the images of a study slice by slice. It holds none of them in
// memory, except those of a 3-D volume whose output runs across its slices.
//
// NumPy outputs are (repetition, slice, contrast, coil, y, x) and MATLAB outputs
// (y, x, coil, contrast, slice, repetition), without axes of length one. A BART
// output keeps the dimensions of a BART input, and a 3-D volume the order of its axes.
//
// The other formats hold magnitudes, but NIfTI keeps the sign of a real image.
// Several planes make a montage in PNG, pages in TIFF, and a folder of files in DICOM.
type Writer struct {
	spool  *spool
	frames Frames
}

// Create begins an output in the format that its extension names: .npy, .npz,
// .cfl, .mat, .nii, .nii.gz, .dcm, .png or .tif. Nothing at path changes before
// [Writer.Commit]. It does not know the inputs: guard those with [CheckOutputs].
func Create(path string, layout Layout, frames Frames) (*Writer, error) {
	s, err := newSpool(path, layout, forImage)
	if err != nil {
		return nil, err
	}
	return &Writer{spool: s, frames: frames}, nil
}

// WriteImage writes a single slice, whose frames are contrasts.
func WriteImage(path string, image *kspace.Image) error {
	w, err := Create(path, Layout{}, ContrastFrames)
	if err != nil {
		return err
	}
	if err = w.Write(image); err == nil {
		err = w.Commit(context.Background())
	}
	return errors.Join(err, w.Close())
}

// Write adds the next slice. All must have the same size. It does not keep the image.
func (w *Writer) Write(image *kspace.Image) error {
	if image == nil || min(image.Height, image.Width) < 1 || max(image.Height, image.Width) > limit.Side ||
		len(image.Pixels) == 0 || len(image.Pixels)%(image.Height*image.Width) != 0 {
		return fmt.Errorf("%s: the image is missing, or its pixels do not fill its size", w.spool.out.path)
	}
	contrasts, coils, bands := image.Frames(), 1, 1
	switch w.frames {
	case CoilFrames:
		if contrasts = max(w.spool.layout.Contrasts, 1); image.Frames()%contrasts != 0 {
			return fmt.Errorf("%s: %d coil images do not divide among %d contrasts", w.spool.out.path, image.Frames(), contrasts)
		}
		coils = image.Frames() / contrasts
	case BandFrames:
		contrasts, bands = 1, image.Frames()
	}
	return w.spool.add(image.Pixels, []role{contrastAxis, coilAxis, bandAxis, yAxis, xAxis},
		[]int{contrasts, coils, bands, image.Height, image.Width}, !image.Real)
}

// Commit encodes the output and puts it in place, once every slice has been written.
func (w *Writer) Commit(ctx context.Context) error { return w.spool.commit(ctx) }

// Close discards what was not committed. It may be called at any time, and again.
func (w *Writer) Close() error { return w.spool.close() }

// Files returns the files that Commit wrote.
func (w *Writer) Files() []string { return slices.Clone(w.spool.out.files) }

// Notes returns remarks for the user on what Commit could not keep.
func (w *Writer) Notes() []string { return slices.Clone(w.spool.out.notes) }
