package recon

import (
	"cmp"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon/internal/local"
)

// LocalCovariance is a hyper-prior for a series of images of one scene, such as frames or echoes.
// It learns the paper's Cₖ (3.14) from the neighbourhood of each coefficient, so that it knows
// not only that edges coincide, but how their values relate from image to image.
//
// Each measurement is one image, and each of their parts a plane. Let g, d and m be the two
// first-order bands, the diagonal band and the mean of the undecimated Haar transform. Each
// coefficient is a vector across the planes. The prior's term of the objective is half of
//
//	Detail · Σ [ tr(Θ⁻¹⟨gᵀC⁻¹g⟩) + ⟨dᵀC⁻¹d⟩/θ + 0.6 (tr Θ⁻¹ + 1/θ) + 2.6 log(θ det Θ) + 3 (ε tr C⁻¹ + log det C) ]
//	+ Mean · Σ log det([m mᵀ] + ε I)  +  Change · Σₗ Σ log(⟨|xₗ₊₁ − xₗ|²⟩ + ε)
//
// up to a constant, with sums over pixels. Θ is 2×2 and learns the direction of an edge, and ⟨·⟩
// is the mean over 3×3 pixels. C belongs to a block of 4×4 pixels; C⁻¹ in the first two terms, and
// [·], are means over the 3×3 blocks around it.
//
// More than 16 planes are turned into their principal components, of which each 16 have
// matrices of their own. Those components follow x, and so the objective may rise.
//
// The prior brings its own transform and preconditioner. It needs Joint sharing, takes the first θ
// from the measurements' Start, and goes with no other field of the Problem that describes a prior.
// Result.Theta is four images, the mean variances of g along x and y and of d, and the covariance
// of g. Result.Weights are for [Sample] alone.
type LocalCovariance struct {
	// Height and Width are the size of a plane.
	Height, Width int
	// Depth makes each image a volume of so many slices, which the prior does not link. Zero means one.
	Depth int
	// Layers divides the parts of each measurement into so many runs, each of which is a series with a θ of its own.
	// Zero means one. Result.Theta is that of the first.
	Layers int
	// Detail must be positive. Change suits images in the order of time, and is otherwise zero.
	Detail, Mean, Change float64
	// Floor is ε, a variance below which coefficients count as zero.
	Floor float64
	// Momentum, from zero to below one, carries x on by that share of its last change before each update of θ.
	// About a half saves updates where they converge slowly, but the objective may then rise.
	Momentum float64
}

// mostPlanes bounds the cost of the principal components, which grows with the square of their number.
const mostPlanes = 1024

func (p LocalCovariance) rules(int) ([]rule, error) {
	if !positive(p.Detail) || !positive(p.Floor) || !finite(p.Mean+p.Change) || min(p.Mean, p.Change) < 0 {
		return nil, invalid("a local covariance needs a positive weight of details and floor, and no negative weight: %+v", p)
	}
	if !(p.Momentum >= 0 && p.Momentum < 1) {
		return nil, invalid("the momentum must lie from zero to below one, but is %g", p.Momentum)
	}
	return []rule{{r: -1, precisions: true}}, nil
}

// series is a LocalCovariance made ready to solve. It is both the quadratic form and what learns its weights.
type series[T operator.Float] struct {
	system *system[T]
	layers []*local.Prior[T]
	// layerSize is the distance between layers in x. dataDiagonal stands for the data in the preconditioner.
	layerSize    int
	dataDiagonal T
	momentum     momentum[T]
}

// localCovariance returns the problem's prior if it is of that kind.
func (p *Problem[T]) localCovariance() (LocalCovariance, bool) {
	if pointer, ok := p.Prior.(*LocalCovariance); ok && pointer != nil {
		return *pointer, true
	}
	prior, ok := p.Prior.(LocalCovariance)
	return prior, ok
}

// describesPrior reports whether a field is set that a hyper-prior with a form of its own has no use for.
func (p *Problem[T]) describesPrior() bool {
	return p.Transform != nil || p.Pooling != nil || p.Pairs != 0 || p.PartWeights != nil || p.StartTheta != nil || p.GroupCovariances != nil
}

func newSeries[T operator.Float](p *Problem[T], prior LocalCovariance, s *system[T]) (*series[T], error) {
	if _, err := prior.rules(0); err != nil {
		return nil, err
	}
	if p.describesPrior() {
		return nil, invalid("a local covariance takes no transform, pooling, pairs, weights of parts, first θ or group covariances")
	}
	layers := cmp.Or(prior.Layers, 1)
	if layers < 0 || p.Parts%layers != 0 {
		return nil, invalid("%d parts do not make %d layers", p.Parts, layers)
	}
	if planes := len(p.Measurements) * p.Parts / layers; planes > mostPlanes {
		return nil, invalid("a local covariance takes at most %d planes, not %d: solve a long series in windows", mostPlanes, planes)
	}
	pixels, err := limit.Elements(cmp.Or(prior.Depth, 1), prior.Height, prior.Width)
	for l, m := range s.penalty.members {
		if err != nil || m.size != pixels || p.Measurements[l].Transform != nil || m.preconditioner != nil {
			return nil, invalid("measurement %d: a local covariance needs parts of %d×%d×%d values, and brings its own transform and preconditioner",
				l, cmp.Or(prior.Depth, 1), prior.Height, prior.Width)
		}
	}
	out := &series[T]{system: s, layerSize: p.Parts / layers * pixels, momentum: momentum[T]{share: prior.Momentum}}
	for range layers {
		layer, err := local.New[T](local.Spec{
			Frames: len(p.Measurements), Parts: p.Parts / layers, Depth: cmp.Or(prior.Depth, 1), Height: prior.Height, Width: prior.Width, Stride: p.Parts * pixels,
			Detail: prior.Detail, Mean: prior.Mean, Change: prior.Change, Floor: prior.Floor,
		})
		if err != nil {
			return nil, err
		}
		out.layers = append(out.layers, layer)
	}
	return out, nil
}

func (s *series[T]) length() int { return len(s.layers) * s.layers[0].Len() }

// own returns a layer's share of the weights.
func (s *series[T]) own(weights []T, layer int) []T { return weights[layer*s.layers[0].Len():] }

func (s *series[T]) addNormal(dst, x, weights []T) {
	for i, layer := range s.layers {
		layer.AddNormal(dst[i*s.layerSize:], x[i*s.layerSize:], s.own(weights, i))
	}
}

func (s *series[T]) roots(weights []T) []T {
	roots := slices.Clone(weights)
	for i, layer := range s.layers {
		layer.TakeRoots(s.own(roots, i))
	}
	return roots
}

func (s *series[T]) addNoise(dst, roots []T, noise *noise[T]) {
	for i, layer := range s.layers {
		noise.next()
		layer.AddNoise(dst[i*s.layerSize:], s.own(roots, i), noise.stream)
	}
}

// Update and Apply make the series its system's Preconditioner.
func (s *series[T]) Update(weights []T) error {
	for i, layer := range s.layers {
		layer.Invert(s.own(weights, i), s.dataDiagonal)
	}
	return nil
}

func (s *series[T]) Apply(dst, residual []T) {
	for i, layer := range s.layers {
		layer.Precondition(dst[i*s.layerSize:], residual[i*s.layerSize:])
	}
}

// precondition gives the system the block preconditioner, for which the mean diagonal stands for the data.
func (s *series[T]) precondition(choice Preconditioning) (err error) {
	s.dataDiagonal, err = s.system.preconditionWith(s, choice)
	return err
}

// preconditionWith gives the system a hyper-prior's own preconditioner, if the choice allows, and returns the mean diagonal of the data's term.
func (s *system[T]) preconditionWith(own Preconditioner[T], choice Preconditioning) (T, error) {
	k, scratch := &s.likelihood, s.descent
	switch {
	case k.addDiagonal == nil && choice == PreconditionDiagonal:
		return 0, invalid("the diagonal preconditioner needs operators that are Diagonalers")
	case k.addDiagonal == nil || choice == PreconditionNone:
		return 0, nil
	}
	k.addDiagonal(scratch)
	var sum float64
	for _, v := range scratch {
		sum += float64(v)
	}
	clear(scratch)
	s.custom = []placed[T]{{&sharedPreconditioner[T]{Preconditioner: own}, 0, s.size}}
	return T(k.precision * sum / float64(len(scratch))), nil
}

func (s *series[T]) start([]T, *rule) { s.update(nil) }

func (s *series[T]) update(*rule) (objective float64) {
	s.system.weights.version++
	objective = s.momentum.push(s.system)
	for i, layer := range s.layers {
		objective += layer.Update(s.own(s.system.weights.values, i), s.system.x[i*s.layerSize:])
	}
	return objective
}

func (s *series[T]) result(*rule) (theta []T, _ Convexity) { return s.layers[0].Theta(), NotConvex }
