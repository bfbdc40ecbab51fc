package focus

import (
	"math"
	"math/cmplx"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

const (
	// So many steps, of that length and momentum, do not converge. Further ones would help a sound image as much as a flawed one.
	steps, stepLength, momentum = 10, 1.5, 0.7
	// The phases may not follow the slowest cosines across the rows, which are smoothShare of all: a smooth filter can sharpen any object.
	smoothShare = 0.28
	// leastGain is the fall of the cost from which a change is no accident.
	leastGain = 0.1
	// phaseReach is the radius in k-space that gives the smooth phase.
	phaseReach = 8
)

// search changes the rows of a spectrum so as to lower the cost of its image.
type search struct {
	height, width int
	plan          *fft.Plan[float32]
	cost          *cost
	// given is the spectrum as it came, and spectrum the same under the present terms.
	given, spectrum, image, slope tile.Block[float32]
	// firstCost and firstMagnitude are those of the image as it came.
	firstCost      float64
	firstMagnitude []float32
	// lowPass is the window of the smooth phase.
	lowPass []float32
	// terms are the phase of each row, and its rise along the row.
	terms [2]term
}

func newSearch(spectrum tile.Block[float32], height int, noise float64) (s *search, err error) {
	n := len(spectrum.Re)
	s = &search{height: height, width: n / height, given: spectrum, lowPass: simd.Make[float32](n)}
	for _, block := range []*tile.Block[float32]{&s.spectrum, &s.image, &s.slope} {
		*block = tile.Split(simd.Make[float32](2 * n))
	}
	if s.plan, err = fft.NewPlan[float32]([]int{height, s.width}); err != nil {
		return nil, err
	}
	for y := -phaseReach; y < phaseReach; y++ {
		for x := -phaseReach; x < phaseReach; x++ {
			s.lowPass[(height/2+y)*s.width+s.width/2+x] = float32(1 + math.Cos(math.Pi*min(math.Hypot(float64(y), float64(x))/phaseReach, 1)))
		}
	}
	power, flat, ramp := simd.Make[float32](n), make([]float32, s.width), make([]float32, s.width)
	vec.AddSquares(power, spectrum.Re, spectrum.Im)
	for x := range s.width {
		flat[x], ramp[x] = 1, float32(x-s.width/2)
	}
	// The same rise in all rows only shifts the image.
	s.terms = [2]term{newTerm(flat, power, int(math.Round(smoothShare*float64(height)))), newTerm(ramp, power, 1)}
	if s.cost, err = newCost(height, s.width, noise); err != nil {
		return nil, err
	}
	s.firstCost, s.firstMagnitude = s.try(), s.magnitude()
	return s, nil
}

// try takes the image and its smooth phase from the given spectrum, and returns its cost.
func (s *search) try() float64 {
	phase := s.cost.phase
	vec.Mul(phase.Re, s.lowPass, s.given.Re)
	vec.Mul(phase.Im, s.lowPass, s.given.Im)
	s.plan.Inverse(phase.Re, phase.Im)
	vec.UnitPhase(phase.Re, phase.Im)
	s.spectrum.Set(s.given)
	s.image.Set(s.given)
	s.plan.Inverse(s.image.Re, s.image.Im)
	return s.cost.of(s.image)
}

// descend moves the terms down the slope. It returns by how much the cost has fallen, and the share by which the image has changed.
func (s *search) descend() (gain, change float64) {
	after := s.try()
	var length float64
	for i := range steps {
		if s.cost.setSlope(s.slope); i == 0 {
			length = stepLength / s.cost.curvature()
		}
		s.step(float32(length))
		s.turn()
		after = s.cost.of(s.image)
	}
	return s.firstCost - after, s.change()
}

// turn sets the spectrum and the image from the terms.
func (s *search) turn() {
	for y := range s.height {
		setRamp(s.spectrum.From(y*s.width), s.width, float64(s.terms[0].values[y]), float64(s.terms[1].values[y]))
	}
	vec.ComplexMul(s.spectrum.Re, s.spectrum.Im, s.spectrum.Re, s.spectrum.Im, s.given.Re, s.given.Im)
	s.image.Set(s.spectrum)
	s.plan.Inverse(s.image.Re, s.image.Im)
}

// setRamp sets a row to unit numbers whose phase is given at its centre, and rises steadily.
func setRamp(row tile.Block[float32], width int, phase, rise float64) {
	turn, step := cmplx.Rect(1, phase-rise*float64(width/2)), cmplx.Rect(1, rise)
	for x := range width {
		row.Re[x], row.Im[x], turn = float32(real(turn)), float32(imag(turn)), turn*step
	}
}

// step moves the terms by the slope in the image, which it spoils.
func (s *search) step(length float32) {
	s.plan.Forward(s.slope.Re, s.slope.Im)
	// The imaginary part of this product is the fall of the cost with the phase of a sample.
	vec.ComplexConjMul(s.slope.Re, s.slope.Im, s.slope.Re, s.slope.Im, s.spectrum.Re, s.spectrum.Im)
	step := s.slope.Re[:s.height]
	for _, t := range s.terms {
		for y := range step {
			step[y] = length * t.units[y] * float32(vec.Dot(t.shape, s.slope.Im[y*s.width:]))
		}
		t.free(step)
		vec.AddScaled(t.velocity, step, momentum, t.velocity)
		vec.AddMul(t.values, t.units, t.velocity)
	}
}

func (s *search) magnitude() []float32 {
	out := simd.Make[float32](len(s.image.Re))
	vec.AddSquares(out, s.image.Re, s.image.Im)
	vec.Root(out, out)
	return out
}

// change returns the share by which the magnitude differs from the first.
func (s *search) change() float64 {
	change := s.magnitude()
	vec.AddScaled(change, change, -1, s.firstMagnitude)
	return math.Sqrt(vec.Dot(change, change) / vec.Dot(s.firstMagnitude, s.firstMagnitude))
}
