package operator

import (
	"errors"
	"fmt"

	"github.com/jointmri/jointmri/internal/filter"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// SENSE is the model of parallel MRI: each coil samples the Fourier transform of
// the image times its sensitivity. With several sets of maps there is an image
// for each, and a coil sees their sum. The input is those complex images end to
// end, and the output the coils' complex samples end to end. It is safe for
// concurrent use.
type SENSE[T Float] struct {
	coils []*Fourier[T]
	// starts holds where each coil's samples begin in the output, and then its length.
	starts       []int
	maps         []T
	sets, pixels int
	normal       *filter.Filter[T]
}

// NewSENSE takes the sampling of each coil, which may be the same operator for
// all, and maps laid out as (set, coil, real or imaginary, y, x). It keeps maps,
// which must not change afterwards.
func NewSENSE[T Float](coils []*Fourier[T], maps []T) (*SENSE[T], error) {
	if len(coils) == 0 {
		return nil, errors.New("operator: SENSE needs a coil")
	}
	s := &SENSE[T]{coils: append([]*Fourier[T](nil), coils...), starts: []int{0}, maps: maps}
	for c, f := range coils {
		if f == nil || f.height != coils[0].height || f.width != coils[0].width || (f.gridded == nil) != (coils[0].gridded == nil) {
			return nil, fmt.Errorf("operator: coil %d does not sample the same image in the same way as the first", c)
		}
		s.starts = append(s.starts, s.starts[c]+2*f.samples)
	}
	s.pixels = coils[0].height * coils[0].width
	s.sets = len(maps) / (2 * s.pixels * len(coils))
	if s.sets == 0 || len(maps) != s.sets*len(coils)*2*s.pixels {
		return nil, fmt.Errorf("operator: %d values are not whole sets of %d complex maps of %d×%d",
			len(maps), len(coils), coils[0].height, coils[0].width)
	}
	s.normal = newFilter(coils, maps)
	return s, nil
}

// Dims returns twice the number of samples of all coils, and twice that of pixels of all sets.
func (s *SENSE[T]) Dims() (rows, cols int) { return s.starts[len(s.coils)], 2 * s.sets * s.pixels }

func (s *SENSE[T]) image(images []T, i int) tile.Block[T] {
	return tile.Split(images[2*i*s.pixels:][:2*s.pixels])
}

// Apply sets dst to the samples that the coils take of x.
func (s *SENSE[T]) Apply(dst, x []T) {
	checkLengths(s, dst, x)
	scratch := &s.coils[0].images
	parallel.For(len(s.coils), func(c int) {
		seen := scratch.Get()
		seen.Clear()
		for set := range s.sets {
			m, image := s.image(s.maps, set*len(s.coils)+c), s.image(x, set)
			vec.ComplexAddMul(seen.Re, seen.Im, m.Re, m.Im, image.Re, image.Im)
		}
		s.coils[c].sample(tile.Split(dst[s.starts[c]:s.starts[c+1]]), *seen)
		scratch.Put(seen)
	})
}

// Adjoint sets dst to the zero-filled coil images of y, combined through the maps.
func (s *SENSE[T]) Adjoint(dst, y []T) {
	checkLengths(s, y, dst)
	clear(dst)
	// A batch of coils is transformed in parallel and then added in order, so the sum does not depend on the cores.
	scratch := &s.coils[0].images
	batch := make([]*tile.Block[T], min(parallel.Workers(), len(s.coils)))
	for first := 0; first < len(s.coils); first += len(batch) {
		batch = batch[:min(len(batch), len(s.coils)-first)]
		parallel.For(len(batch), func(i int) {
			c := first + i
			batch[i] = scratch.Get()
			s.coils[c].zeroFill(*batch[i], tile.Split(y[s.starts[c]:s.starts[c+1]]))
		})
		for i, seen := range batch {
			for set := range s.sets {
				m, sum := s.image(s.maps, set*len(s.coils)+first+i), s.image(dst, set)
				vec.ComplexAddConjMul(sum.Re, sum.Im, m.Re, m.Im, seen.Re, seen.Im)
			}
			scratch.Put(seen)
		}
	}
}

// Normal sets dst = AᵀA·x in one fused pass for each coil.
func (s *SENSE[T]) Normal(dst, x []T) {
	checkNormalLengths(s, dst, x)
	s.normal.Apply(dst, x)
}

// AddNormalDiagonal adds the sum over coils of |map|² times the sampled fraction to dst.
func (s *SENSE[T]) AddNormalDiagonal(dst, weights []T) {
	checkNormalLengths(s, dst, dst)
	for c, f := range s.coils {
		gain := f.gain(nil)
		if weights != nil {
			gain = f.gain(weights[s.starts[c]:])
		}
		for set := range s.sets {
			m, sum := s.image(s.maps, set*len(s.coils)+c), s.image(dst, set)
			vec.AddPower(sum.Re, sum.Im, gain, m.Re, m.Im)
		}
	}
}

// Concurrent returns true.
func (s *SENSE[T]) Concurrent() bool { return true }
