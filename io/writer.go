package io

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/format"
	"github.com/jointmri/jointmri/io/internal/message"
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
	// MapFrames are (set, coil), and are written so that [Options.Maps] reads them back. They need the layout
	// of a study, and a format of arrays. Slices with fewer sets than others get zeros for the rest.
	MapFrames
	// PhaseFrames are contrasts, of which the phase is written, in radians. PNG and TIFF have −π as black and π as white.
	PhaseFrames
	// FieldFrames is one map of off-resonance. Only the first repetition is kept, and the format must hold signs.
	FieldFrames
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
// .cfl, .mat, .nii, .nii.gz, .dcm, .png or .tif; or .json for the image's BIDS sidecar. Nothing at
// path changes before [Writer.Commit]. It does not know the inputs: guard those with [CheckOutputs].
func Create(path string, layout Layout, frames Frames) (*Writer, error) {
	purpose := axes.ForImage
	if frames == MapFrames {
		purpose = axes.ForMaps
	}
	if frames == FieldFrames {
		layout.Repetitions, layout.Contrasts, layout.Metadata = 1, 1, nil
		if slices.Contains([]string{".dcm", ".png", ".tif", ".tiff"}, format.Extension(path)) {
			return nil, message.Usagef("cannot write %s: this format would lose the field's sign, so use NIfTI or an array", path)
		}
	}
	s, err := newSpool(path, layout, purpose)
	if err != nil {
		return nil, err
	}
	s.out.IsPhase = frames == PhaseFrames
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
		return fmt.Errorf("%s: the image is missing, or its pixels do not fill its size", w.spool.out.Path)
	}
	contrasts, coils, bands := image.Frames(), 1, 1
	switch w.frames {
	case CoilFrames:
		if contrasts = max(w.spool.layout.Contrasts, 1); image.Frames()%contrasts != 0 {
			return fmt.Errorf("%s: %d coil images do not divide among %d contrasts", w.spool.out.Path, image.Frames(), contrasts)
		}
		coils = image.Frames() / contrasts
	case BandFrames:
		contrasts, bands = 1, image.Frames()
	case FieldFrames:
		if w.spool.added == w.spool.layout.Len() {
			return nil
		}
	case MapFrames:
		return w.writeMaps(image)
	case PhaseFrames:
		if image.Real {
			w.spool.out.Notes.Addf("the image is real, so %s holds only 0 and π", w.spool.out.Path)
		}
		image = phaseOf(image)
	}
	return w.spool.add(image.Pixels, []axes.Role{axes.Contrast, axes.Coil, axes.Band, axes.Y, axes.X},
		[]int{contrasts, coils, bands, image.Height, image.Width}, !image.Real)
}

func phaseOf(image *kspace.Image) *kspace.Image {
	phase := &kspace.Image{Height: image.Height, Width: image.Width, Pixels: make([]complex64, len(image.Pixels)), Real: true}
	for i, v := range image.Pixels {
		if v != 0 {
			phase.Pixels[i] = complex(float32(cmplx.Phase(complex128(v))), 0)
		}
	}
	return phase
}

func (w *Writer) writeMaps(maps *kspace.Image) error {
	s, coils := w.spool, cmp.Or(w.spool.layout.coils, maps.Frames())
	sets := maps.Frames() / coils
	// A later slice may wrap where the first does not, and so need a second set.
	room := max(sets, min(s.layout.Len(), 2))
	if s.added > 0 {
		room = s.header.Shape[slices.Index(s.roles, axes.Set)]
	}
	if sets*coils != maps.Frames() || sets > room {
		return fmt.Errorf("%s: %d maps are not up to %d sets for %d coils", s.out.Path, maps.Frames(), room, coils)
	}
	s.sets = max(s.sets, sets)
	values := append(slices.Clip(maps.Pixels), make([]complex64, (room-sets)*coils*maps.Height*maps.Width)...)
	return s.add(values, []axes.Role{axes.Set, axes.Coil, axes.Y, axes.X}, []int{room, coils, maps.Height, maps.Width}, true)
}

// Commit encodes the output and puts it in place, once every slice has been written.
func (w *Writer) Commit(ctx context.Context) error { return w.spool.commit(ctx) }

// Close discards what was not committed. It may be called at any time, and again.
func (w *Writer) Close() error { return w.spool.close() }

// Files returns the files that Commit wrote.
func (w *Writer) Files() []string { return slices.Clone(w.spool.out.Files) }

// Notes returns remarks for the user on what Commit could not keep.
func (w *Writer) Notes() []string { return slices.Clone(w.spool.out.Notes) }
