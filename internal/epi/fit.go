package epi

import (
	"math"
	"math/cmplx"

	"github.com/jointmri/jointmri/internal/vec"
)

// A view holds what the ghost's phase φ does to an image. If A is the image of the forward lines and B that of the
// backward ones, the power of A + B·exp(−iφ) in all coils is power + 2·Re(cross·exp(−iφ)). Each array is (y, x).
type view struct {
	// power is |A|² + |B|², scaled to a mean of one, and cross is conj(A)·B.
	power, crossRe, crossIm []float32
	// showsGhost says that the view is free enough of the object for the ghost that is left to be measured in it.
	showsGhost bool
	// image may be nil. It is the view that some edges are of, in which a ghost must show too, and has another row above and below.
	image *view
}

func newView(pixels int, showsGhost bool) view {
	all := make([]float32, 3*pixels)
	return view{all[:pixels], all[pixels : 2*pixels], all[2*pixels:], showsGhost, nil}
}

// add takes in one coil's images from a pixel on.
func (v view) add(first int, a, b image) {
	end := first + len(a.re)
	vec.AddSquares(v.power[first:end], a.re, a.im)
	vec.AddSquares(v.power[first:end], b.re, b.im)
	vec.ComplexAddConjMul(v.crossRe[first:end], v.crossIm[first:end], a.re, a.im, b.re, b.im)
}

// finish scales the view, and reports whether the view holds anything.
func (v view) finish() bool {
	total := 0.0
	for _, power := range v.power {
		total += float64(power)
	}
	scale := float32(float64(len(v.power)) / total)
	for _, values := range [][]float32{v.power, v.crossRe, v.crossIm} {
		vec.Scale(values, scale, values)
	}
	return total > 1e-20 && total < 1e36
}

// Evidence is what the lines of one slice say about their ghost.
type Evidence struct {
	width, coils int
	// spare is the number of coils that a reference leaves with noise alone. It is zero without one.
	spare int
	views []view
	// twofold says that adding π to the phase gives the same image half a field of view away. Of the first
	// view, which is then the plain image, whole says that it is not folded.
	twofold, whole bool
}

// floor is the power, over the mean, below which a pixel counts as empty.
const floor = 2e-3

func (e *Evidence) factors(p Phase) (cos, sin []float32) {
	cos, sin = make([]float32, e.width), make([]float32, e.width)
	factor, step := cmplx.Rect(2, p.at(position(0, e.width))), cmplx.Rect(1, 2*math.Pi*p.Delay/float64(e.width))
	for x := range cos {
		cos[x], sin[x] = float32(real(factor)), float32(imag(factor))
		factor *= step
	}
	return cos, sin
}

// costs returns, for each view, the mean logarithm of the image's power once a phase is taken out. It is least where the image is emptiest.
func (e *Evidence) costs(p Phase) (costs []float64) {
	cos, sin := e.factors(p)
	for _, v := range e.views {
		powers := make([]float32, len(v.power))
		for first := 0; first < len(powers); first += e.width {
			row := powers[first:][:e.width]
			for x := range row {
				row[x] = max(v.power[first+x]+cos[x]*v.crossRe[first+x]+sin[x]*v.crossIm[first+x], 0) + floor
			}
		}
		costs = append(costs, vec.SumOfLogs(powers)/float64(len(powers)))
	}
	return costs
}

func (e *Evidence) cost(p Phase) (mean float64) {
	for _, cost := range e.costs(p) {
		mean += cost / float64(len(e.views))
	}
	return mean
}

// descend lowers the cost by reweighted least squares.
func (e *Evidence) descend(p Phase, mostSteps int) Phase {
	pulls, re, im := make([]complex128, e.width), make([]float32, e.width), make([]float32, e.width)
	for range mostSteps {
		cos, sin := e.factors(p)
		clear(re)
		clear(im)
		for _, v := range e.views {
			for first := 0; first < len(v.power); first += e.width {
				power, crossRe, crossIm := v.power[first:][:len(re)], v.crossRe[first:][:len(re)], v.crossIm[first:][:len(re)]
				for x := range re {
					weight := 1 / (power[x] + cos[x]*crossRe[x] + sin[x]*crossIm[x] + floor)
					re[x], im[x] = re[x]-weight*crossRe[x], im[x]-weight*crossIm[x]
				}
			}
		}
		for x := range pulls {
			pulls[x] = complex128(complex(re[x], im[x]))
		}
		var move float64
		if p, move = climb(pulls, p); move < 3e-4 {
			break
		}
	}
	return p
}

// mostDelay bounds the search, in steps of the grid.
const mostDelay = 8

// search returns a rough phase, up to π, however large. Where only the object or only its ghost
// lies in a pixel, cross is exp(iφ) times a real number, so its square has the phase 2φ.
func (e *Evidence) search() (best Phase) {
	squares := make([]complex128, e.width)
	for _, v := range e.views {
		for first := 0; first < len(v.power); first += e.width {
			for x := range squares {
				re, im, power := v.crossRe[first+x], v.crossIm[first+x], v.power[first+x]+floor
				weight := 1 / (power * (1 + power/4)) // so that a few bright pixels do not decide
				squares[x] += complex128(complex((re*re-im*im)*weight, 2*re*im*weight))
			}
		}
	}
	most, reach := 0.0, min(2*mostDelay, float64(e.width)/2-1)
	for delay := -reach; delay <= reach; delay += 0.5 {
		if sum := turnedSum(squares, Phase{0, delay}); real(sum)*real(sum)+imag(sum)*imag(sum) > most {
			most, best = real(sum)*real(sum)+imag(sum)*imag(sum), Phase{cmplx.Phase(sum), delay}
		}
	}
	best, _ = climb(squares, best)
	return Phase{best.Constant / 2, best.Delay / 2}
}

// start returns the best of no phase and those that the search gives, and how much lower its cost is than that of none.
func (e *Evidence) start() (best Phase, gain float64) {
	rough := e.search()
	if e.spare == 0 && math.Abs(rough.Constant)+math.Abs(rough.Delay) < 0.03 { // as in most scans that are no EPI
		return best, 0
	}
	none := e.cost(Phase{})
	candidates := []Phase{rough, {rough.Constant + math.Pi, rough.Delay}}
	if e.twofold {
		candidates = candidates[:1]
	}
	// What a reference leaves is mostly noise, which can mislead the search. It has few pixels, so a grid of phases costs little.
	for delay := -mostDelay / 2.0; e.spare > 0 && delay <= mostDelay/2; delay += 0.5 {
		for turn := -2.0; turn < 2; turn++ {
			candidates = append(candidates, Phase{turn * math.Pi / 2, delay})
		}
	}
	for _, p := range candidates {
		if own := none - e.cost(p); own > gain {
			best, gain = p, own
		}
	}
	return best, gain
}

// Hint returns about how much a phase would empty the image, in a fraction of Fit's time.
func (e *Evidence) Hint() float64 {
	if len(e.views) == 0 {
		return 0
	}
	_, gain := e.start()
	return gain
}

// BandGain returns how much a phase lowers the mean logarithm of the power in a band of lines beside the centre of k-space.
// It takes what [Examine] takes, and renumbers the rows. It reports false if the lines are too few to tell.
func BandGain(p Phase, reference *Reference, sets ...*Lines) (gain float64, told bool) {
	for _, l := range sets {
		// The taper then falls to zero at both ends of the band.
		middle := l.Rows[len(l.Rows)/2]
		for i := range l.Rows {
			l.Rows[i] -= middle
		}
	}
	e := Examine(reference, sets...)
	return e.cost(Phase{}) - e.cost(p), len(e.views) > 0
}

// A Fit is the phase that makes an image emptiest.
type Fit struct {
	Phase
	// Gain is the mean fall of the logarithm of a pixel's power, and LeastGain that in the view where it is least.
	Gain, LeastGain float64
	// Size is the root mean square of the phase within the object, in radians.
	Size float64
	// Pixels is the number over which the gain was measured, and Coils that of the coils.
	Pixels, Coils int
	spare         int
}

// Refine is Fit for lines whose phase is known to be less than a right angle, so that the image cannot be half a field of view away.
func (e *Evidence) Refine() Fit {
	e.whole = false
	return e.Fit()
}

// Fit finds the phase.
func (e *Evidence) Fit() Fit {
	if len(e.views) == 0 {
		return Fit{}
	}
	const mostSteps = 40
	p, _ := e.start()
	f := Fit{Phase: e.descend(p, mostSteps), LeastGain: math.Inf(1), Coils: e.coils, spare: e.spare}
	before := e.costs(Phase{})
	for i, cost := range e.costs(f.Phase) {
		f.Gain, f.LeastGain = f.Gain+(before[i]-cost)/float64(len(before)), min(f.LeastGain, before[i]-cost)
		f.Pixels += len(e.views[i].power)
	}
	var middle, square float64
	power := e.views[0].power
	for i, v := range power {
		x := position(i%e.width, e.width)
		middle, square = middle+x*float64(v)/float64(len(power)), square+x*x*float64(v)/float64(len(power))
	}
	period := 2 * math.Pi
	if e.twofold {
		period = math.Pi
	}
	there := math.Remainder(f.at(middle), period)
	// Scanners keep the phase small. Where it is not, it is as likely to be the other one.
	const small = 0.8
	if f.Constant += there - f.at(middle); e.twofold && e.whole && math.Abs(there) > small && !e.liesInMiddle(f.Phase) {
		f.Constant, there = f.Constant-math.Copysign(math.Pi, there), there-math.Copysign(math.Pi, there)
	}
	f.Size = math.Hypot(there, 2*math.Pi*f.Delay*math.Sqrt(max(square-middle*middle, 0)))
	return f
}

// liesInMiddle reports whether a phase leaves more of the object in the middle rows than in the outer ones.
func (e *Evidence) liesInMiddle(p Phase) bool {
	v, sum := e.views[0], 0.0
	cos, sin := e.factors(p)
	for i := range v.power {
		x := i % e.width
		sum += math.Cos(2*math.Pi*position(i/e.width, len(v.power)/e.width)) * float64(cos[x]*v.crossRe[i]+sin[x]*v.crossIm[i])
	}
	return sum > 0
}

// By fitting noise from one coil, a small phase lowers the sum of the logarithms by up to smallChance, and the best of all phases by up to largeChance.
const smallChance, largeChance = 60, 250

// referencedChance bounds the log-likelihood that any phase gains in the noise which a reference leaves.
const referencedChance = 30

// IsReferenced reports whether the fit is to what a reference scan leaves unexplained, where no object can pass for a ghost.
func (f Fit) IsReferenced() bool { return f.spare > 0 }

// IsBeyondChance reports whether no phase gains as much in noise.
func (f Fit) IsBeyondChance() bool {
	if f.IsReferenced() {
		return f.Gain*float64(f.Pixels*f.spare) > referencedChance
	}
	return f.Gain*float64(f.Pixels) > largeChance
}

// Trusted returns the phase as far as the data bear it out. A large one is either right or wrong.
// A small one is taken in part where noise could have given it, so that the frames of a run do not flicker.
func (f Fit) Trusted() Phase {
	const large = 0.5
	if !(f.Gain > 0) || f.Size > large && !f.IsBeyondChance() {
		return Phase{}
	} else if f.Size > large {
		return f.Phase
	}
	share := max(0, 1-math.Pow(smallChance/math.Sqrt(float64(f.Coils))/(f.Gain*float64(f.Pixels)), 4))
	return Phase{share * f.Constant, share * f.Delay}
}
