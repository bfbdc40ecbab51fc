package focus

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

const (
	// The halves are compared from halvesGap rows off the centre, as the smooth phase has made the rest real.
	halvesGap = 4
	// A movement is sought every boundaryStep rows, up to farthestBoundary from the centre. Further out it does little harm.
	boundaryStep, farthestBoundary = 3, 12
	// farthestShift is in fields of view. An object with a rough phase can seem to have moved by more.
	farthestShift = 0.125
)

// shiftBack returns the share by which the image changes if a lasting movement is undone, or zero if none lowers the cost.
// The smooth terms take in most of such a movement, so the descent cannot find it.
func (s *search) shiftBack() (change float64, err error) {
	least := s.try() - leastGain
	dy, dx, err := s.halvesApart()
	if shift := math.Hypot(dy, dx) / (2 * math.Pi); shift == 0 || shift > farthestShift {
		return 0, err
	}
	given, moved := s.given, tile.Split(simd.Make[float32](2*len(s.given.Re)))
	defer func() { s.given = given }()
	for boundary := -farthestBoundary; boundary <= farthestBoundary; boundary += boundaryStep {
		// The side with the centre stays where it is.
		for y := range s.height {
			k, side := y-s.height/2, 0.0
			if boundary >= 0 && k > boundary {
				side = 1
			} else if boundary < 0 && k <= boundary {
				side = -1
			}
			setRamp(moved.From(y*s.width), s.width, side*dy*float64(k), side*dx)
		}
		vec.ComplexMul(moved.Re, moved.Im, moved.Re, moved.Im, given.Re, given.Im)
		s.given = moved
		if cost := s.try(); cost < least {
			least, change = cost, s.change()
		}
	}
	return change, nil
}

// halvesApart returns the phases for each row and each column that would bring the later half of k-space to where the earlier has the object.
//
// A nearly real image makes each half the mirror of the other, so their product has the phase of the shift between them.
func (s *search) halvesApart() (dy, dx float64, err error) {
	const finer = 2
	h, w, own := s.height, s.width, s.slope
	plan, err := fft.NewPlan[float32]([]int{finer * h, finer * w})
	if err != nil {
		return 0, 0, err
	}
	vec.ComplexConjMul(own.Re, own.Im, s.cost.phase.Re, s.cost.phase.Im, s.image.Re, s.image.Im)
	s.plan.Forward(own.Re, own.Im)
	products := tile.Split(simd.Make[float32](2 * finer * finer * h * w))
	for y := halvesGap; y <= (h-1)/2; y++ {
		for x := -(w - 1) / 2; x <= (w-1)/2; x++ {
			a, b, at := (h/2+y)*w+w/2+x, (h/2-y)*w+w/2-x, (finer*h/2+y)*finer*w+finer*w/2+x
			re, im := own.Re[a]*own.Re[b]-own.Im[a]*own.Im[b], own.Re[a]*own.Im[b]+own.Im[a]*own.Re[b]
			size := float32(math.Sqrt(float64(re*re+im*im))) + 4*s.cost.floor // noise must not vote as signal does
			products.Re[at], products.Im[at] = re/size, im/size
		}
	}
	plan.Inverse(products.Re, products.Im)
	peak := slices.Index(products.Re, slices.Max(products.Re))
	if unshifted := products.Re[finer*h/2*finer*w+finer*w/2]; unshifted > 0.8*products.Re[peak] {
		return 0, 0, nil // which spares a sound scan the trials
	}
	return 2 * math.Pi * float64(peak/(finer*w)-finer*h/2) / float64(finer*h), 2 * math.Pi * float64(peak%(finer*w)-finer*w/2) / float64(finer*w), nil
}
