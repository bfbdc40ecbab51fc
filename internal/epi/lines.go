package epi

import (
	"math"
	"sync"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/vec"
)

// Lines are rows of k-space, from all coils. Between ToProfiles and ToSamples they are transformed along the readout.
type Lines struct {
	Coils, Width int
	// Rows has the place of each line along the phase axis, counted from the centre. Backward says which way it was read.
	Rows     []int
	Backward []bool

	re, im  []float32 // (line, coil, x)
	scratch []float32
}

// NewLines returns so many lines of zeros.
func NewLines(count, coils, width int) *Lines {
	n := count * coils * width
	parts := make([]float32, 2*n)
	return &Lines{Coils: coils, Width: width, Rows: make([]int, count), Backward: make([]bool, count), re: parts[:n], im: parts[n:]}
}

func (l *Lines) line(i int) (re, im []float32) {
	n := l.Coils * l.Width
	return l.re[i*n:][:n], l.im[i*n:][:n]
}

// Coil returns what one coil has in a line.
func (l *Lines) Coil(line, coil int) (re, im []float32) {
	first := (line*l.Coils + coil) * l.Width
	return l.re[first:][:l.Width], l.im[first:][:l.Width]
}

// ToProfiles transforms the lines along the readout.
func (l *Lines) ToProfiles() { planFor([3]int{len(l.Rows) * l.Coils, l.Width, 1}).Inverse(l.re, l.im) }

// ToSamples undoes ToProfiles.
func (l *Lines) ToSamples() { planFor([3]int{len(l.Rows) * l.Coils, l.Width, 1}).Forward(l.re, l.im) }

// plans holds those of the few shapes that a run has, since planning takes longer than a transform.
var plans struct {
	sync.Mutex
	byShape map[[3]int]*fft.Plan[float32]
}

// planFor returns the transform along the middle axis of an array, whose sizes are those of data in memory.
func planFor(key [3]int) *fft.Plan[float32] {
	const mostKept = 64
	plans.Lock()
	defer plans.Unlock()
	if plans.byShape[key] == nil {
		if plans.byShape == nil || len(plans.byShape) == mostKept {
			plans.byShape = map[[3]int]*fft.Plan[float32]{}
		}
		shape := key[:]
		if key[2] == 1 {
			shape = key[:2]
		}
		plan, err := fft.NewPlan[float32](shape, 1)
		if err != nil {
			panic(err)
		}
		plans.byShape[key] = plan
	}
	return plans.byShape[key]
}

// A Phase is that of the backward lines' profiles over the forward ones'.
type Phase struct {
	// Constant is in radians, at the middle of the image.
	Constant float64
	// Delay is how far the backward lines are moved along k-space, in steps of the grid. The phase rises by 2π·Delay across the image.
	Delay float64
}

// at returns the phase at a position, which is in fields of view from the middle.
func (p Phase) at(position float64) float64 { return p.Constant + 2*math.Pi*p.Delay*position }

func position(x, width int) float64 { return float64(x-width/2) / float64(width) }

// Correct takes a phase out of profiles. A delay of the gradient moves lines of both directions, so each gets half of it.
func (l *Lines) Correct(p Phase) {
	var factors [2][2][]float32 // forward and backward; real and imaginary
	for i, own := range []Phase{{0, -p.Delay / 2}, {p.Constant, p.Delay / 2}} {
		re, im := make([]float32, l.Width), make([]float32, l.Width)
		for x := range l.Width {
			sin, cos := math.Sincos(-own.at(position(x, l.Width)))
			re[x], im[x] = float32(cos), float32(sin)
		}
		factors[i] = [2][]float32{re, im}
	}
	re, im := make([]float32, l.Width), make([]float32, l.Width)
	for line, backward := range l.Backward {
		by := factors[0]
		if backward {
			by = factors[1]
		}
		for coil := range l.Coils {
			toRe, toIm := l.Coil(line, coil)
			copy(re, toRe)
			copy(im, toIm)
			vec.ComplexMul(toRe, toIm, re, im, by[0], by[1])
		}
	}
}

// Centroid returns the mean over the image's energy of exp(2πi·y), for y in fields of view from the middle. The rows must be consecutive.
func (l *Lines) Centroid() complex128 {
	n := l.Coils * l.Width
	re, im := vec.ComplexDot(l.re[n:], l.im[n:], l.re[:len(l.re)-n], l.im[:len(l.im)-n])
	return complex(re, im) / complex(vec.Dot(l.re, l.re)+vec.Dot(l.im, l.im), 0)
}
