// Package shotphase estimates the smooth phase with which each shot of a diffusion scan saw the object.
//
// The coils unfold each shot alone, which gives a first phase. Then the shots make one image together,
// each shot's own data pull that image towards its phase, and the two steps take turns.
package shotphase

import (
	"context"
	"math"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/cg"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Shot is the least-squares problem of one shot alone. Its vectors are one or more complex images, end to end.
type Shot struct {
	// Normal multiplies by AᴴA, and Projection is Aᴴy.
	Normal     func(dst, x []float32)
	Projection []float32
	// Share is that of k-space which the shot measured.
	Share float64
}

type estimator struct {
	shots []Shot
	// phases has an image for each shot, and x is the vector that they have in common.
	phases [][]float32
	x      []float32

	plan   *fft.Plan[float32]
	window []float32
	// The scratch space has the size of x, and then that of one image.
	residual, step, turned, product, projection []float32
	overlap, smooth, rest                       []float32
	solver                                      cg.Solver
}

// Estimate returns an image of unit modulus for each shot, such that all saw one nearly real vector times their own.
// An image consists of the planes of the grid, which need not be neighbours. The steps take turns for at most so many rounds.
func Estimate(ctx context.Context, shots []Shot, grid acquisition.Shape, rounds int) ([][]float32, error) {
	plan, err := fft.NewPlan[float32]([]int{grid.Depth, grid.Height, grid.Width}, 1, 2)
	if err != nil {
		return nil, err
	}
	e := &estimator{shots: shots, plan: plan, window: lowPass(grid)}
	for _, vector := range []*[]float32{&e.x, &e.residual, &e.step, &e.turned, &e.product, &e.projection} {
		*vector = simd.Make[float32](len(shots[0].Projection))
	}
	for _, image := range []*[]float32{&e.overlap, &e.smooth, &e.rest} {
		*image = simd.Make[float32](2 * len(e.window))
	}
	for i, s := range shots {
		clear(e.turned)
		// The first shot's image stands for the object, whose fine phase the shots have in common.
		if e.pull(e.turned, s, tuning.ShotFirstSteps); i == 0 {
			copy(e.x, e.turned)
		}
		e.phases = append(e.phases, slices.Clone(e.smoothPhase(e.overlapWith(e.turned))))
	}
	e.join()
	for range rounds {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		change := e.refine()
		if e.join(); change < tuning.ShotChange {
			break
		}
	}
	common := tile.Split(e.smoothPhase(e.x[:2*len(e.window)]))
	for _, phase := range e.phases {
		own := tile.Split(phase)
		vec.ComplexMul(own.Re, own.Im, own.Re, own.Im, common.Re, common.Im)
	}
	return e.phases, nil
}

// lowPass returns a Hann window about the centre of each plane's k-space.
func lowPass(grid acquisition.Shape) []float32 {
	window := simd.Make[float32](grid.Voxels())
	for i := range window {
		k := grid.Locate(int32(i))
		cos := math.Cos(math.Pi / 2 * min(math.Hypot(k[1], k[2])/tuning.ShotReach, 1))
		window[i] = float32(cos * cos)
	}
	return window
}

// pull moves a vector towards a shot's data, as far as they determine it.
func (e *estimator) pull(x []float32, s Shot, steps int) {
	s.Normal(e.residual, x)
	vec.AddScaled(e.residual, s.Projection, -1, e.residual)
	e.solver.Solve(e.step, e.residual, s.Normal, float32(tuning.ShotDamping*s.Share), steps, 1e-3)
	vec.AddScaled(x, x, 1, e.step)
}

// join moves x towards the vector that fits all shots under their phases.
func (e *estimator) join() {
	all := Shot{Projection: e.projection}
	clear(all.Projection)
	for i, s := range e.shots {
		e.eachImage(vec.ComplexAddConjMul, all.Projection, e.phases[i], s.Projection)
		all.Share += s.Share
	}
	all.Normal = func(dst, x []float32) {
		clear(dst)
		for i, s := range e.shots {
			e.eachImage(vec.ComplexMul, e.turned, e.phases[i], x)
			s.Normal(e.product, e.turned)
			e.eachImage(vec.ComplexAddConjMul, dst, e.phases[i], e.product)
		}
	}
	e.pull(e.x, all, tuning.ShotSteps)
}

// refine estimates each phase anew from x. It returns their change in radians, as a root mean square over the object.
func (e *estimator) refine() float64 {
	var change float64
	n := len(e.window)
	power := e.projection[:n]
	copy(power, e.overlapWith(e.x))
	for i, s := range e.shots {
		e.eachImage(vec.ComplexMul, e.turned, e.phases[i], e.x)
		e.pull(e.turned, s, tuning.ShotSteps)
		phase, step := e.smoothPhase(e.overlapWith(e.turned)), e.rest
		vec.AddScaled(step, e.phases[i], -1, phase)
		vec.Mul(step, step, step)
		change += vec.Dot(power, step[:n]) + vec.Dot(power, step[n:])
		copy(e.phases[i], phase)
	}
	return math.Sqrt(change / vec.Dot(e.x, e.x) / float64(len(e.shots)))
}

// eachImage applies a product of two complex images to the phase and each image of x.
func (e *estimator) eachImage(product func(re, im, aRe, aIm, bRe, bIm []float32), dst, phase, x []float32) {
	for at := 0; at < len(x); at += len(phase) {
		to, by, from := tile.Split(dst[at:][:len(phase)]), tile.Split(phase), tile.Split(x[at:][:len(phase)])
		product(to.Re, to.Im, by.Re, by.Im, from.Re, from.Im)
	}
}

// overlapWith returns the sum of conj(x)·other over their images, in scratch space.
func (e *estimator) overlapWith(other []float32) []float32 {
	sum := e.overlap
	clear(sum)
	for at := 0; at < len(other); at += len(sum) {
		to, first, second := tile.Split(sum), tile.Split(e.x[at:][:len(sum)]), tile.Split(other[at:][:len(sum)])
		vec.ComplexAddConjMul(to.Re, to.Im, first.Re, first.Im, second.Re, second.Im)
	}
	return sum
}

// smoothPhase returns, in scratch space, that of an image, which it spoils. Blurring flattens a steep
// phase where the magnitude changes, so what each pass leaves goes through another.
func (e *estimator) smoothPhase(image []float32) []float32 {
	out := e.smooth
	clear(out)
	rest, phase, step := tile.Split(image), tile.Split(out), tile.Split(e.rest)
	vec.AddConstant(phase.Re, 1)
	for range tuning.ShotPasses {
		step.Set(rest)
		e.plan.Forward(step.Re, step.Im)
		vec.ComplexWeigh(step.Re, step.Im, e.window)
		e.plan.Inverse(step.Re, step.Im)
		vec.UnitPhase(step.Re, step.Im)
		vec.ComplexMul(phase.Re, phase.Im, phase.Re, phase.Im, step.Re, step.Im)
		vec.ComplexConjMul(rest.Re, rest.Im, step.Re, step.Im, rest.Re, rest.Im)
	}
	return out
}
