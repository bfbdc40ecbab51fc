package io

import (
	"fmt"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
)

// Source makes the study one that mri.ReconstructStudy takes. What it returns is internal, and of no other use.
func (s *Study) Source() acquisition.Source { return source{s} }

// RoundingError returns the share of a volume's k-space that held only rounding error, and was taken as
// not measured, in what has been read so far. That is done here, as it hides the readout. See [Options.AsIs].
func (s *Study) RoundingError() float64 {
	if s.cut == nil {
		return 0
	}
	return s.cut.RoundingError
}

type source struct{ study *Study }

func (s source) Size() (repetitions, positions int) {
	repetitions = max(s.study.layout.Repetitions, 1)
	if s.study.volumes > 0 {
		return repetitions, s.study.volumes / repetitions
	}
	return repetitions, s.study.Len() / repetitions / s.study.Multiband()
}

func (s source) Groups() [][]int { return s.study.groups }

func (s source) Read(repetition, position int) (stored acquisition.Stored, err error) {
	if stored, err = s.read(repetition, position); err == nil {
		stored.Field, err = s.study.fieldAt(position, stored)
	}
	return stored, err
}

func (s source) read(repetition, position int) (stored acquisition.Stored, err error) {
	_, positions := s.Size()
	switch i := repetition*positions + position; {
	case s.study.whole != nil:
		stored.Volume, stored.Maps, err = s.study.Volume(i)
	case s.study.volumes > 0:
		// The middle plane meets every fault that the others would, but for values that are not finite.
		planes := s.study.Planes(i)
		middle, err := planes.Scan(planes.count / 2)
		return acquisition.Stored{Planes: heldPlanes{planes, i, middle}}, err
	default:
		i = s.study.firstSlice(i)
		if stored.Scan, err = s.study.Scan(i); err == nil {
			stored.Maps, err = s.study.groupMaps(i)
		}
	}
	return stored, err
}

func (s source) Blame(repetition, position int, err error) error {
	place := s.study.inputs[0].Path
	switch repetitions, positions := s.Size(); {
	case repetitions*positions == 1:
	case s.study.volumes > 0:
		place += fmt.Sprint(", volume ", repetition*positions+position)
	case s.study.groups != nil:
		place += fmt.Sprint(", multiband group ", repetition*positions+position)
	case repetitions == 1:
		place += fmt.Sprint(", slice ", position)
	default:
		place += fmt.Sprintf(", slice %d of repetition %d", position, repetition)
	}
	return fmt.Errorf("%s: %w", place, err)
}

// slabReader is a format.Reader that holds a Cartesian volume while it serves its planes.
type slabReader interface {
	HandOver(repetition, volume int) (*acquisition.Acquisition, error)
}

// heldPlanes is a volume whose reader holds all its planes.
type heldPlanes struct {
	*Planes
	volume int
	// middle has what the study adds to each plane that the reader gives.
	middle *kspace.Scan
}

// Acquisition returns nil where a mask has yet to be applied to each plane.
func (p heldPlanes) Acquisition() (*acquisition.Acquisition, error) {
	s := p.study
	var held *acquisition.Acquisition
	var err error
	switch reader, isRaw := s.reader.(slabReader); {
	case s.mask != nil:
	case s.cut != nil:
		held, err = s.cut.HandOver(p.volume)
	case isRaw:
		each := s.volumes / max(s.layout.Repetitions, 1)
		held, err = reader.HandOver(p.volume/each, p.volume%each)
	}
	if held == nil || err != nil {
		return nil, err
	}
	a := *held
	a.Crop.Height, a.Crop.Width = p.middle.ImageSize()
	if s.reference != nil {
		a.Reference, err = acquisition.CollectReference(a.Layer(), a.Coils, p.count, func(z int) ([]complex64, error) {
			return s.reference(s.layout.position(p.first + z))
		})
	}
	return &a, err
}
