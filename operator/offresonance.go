package operator

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator/internal/segment"
)

// OffResonance is a [Fourier] transform in an uneven field: a sample that is taken at the time t sees a
// pixel whose field is f multiplied by exp(−2πi·f·t). It is safe for concurrent use.
//
// That factor is interpolated between a few times, each of which costs a transform. Normal interpolates the
// factor of the difference between two pixels' fields, and so is a sum of about twice as many convolutions.
// Where a scan has whole rows, each with one time, Normal may instead be a matrix for each column of the image.
type OffResonance[T Float] struct {
	fourier *Fourier[T]
	// sense is nil without maps, and coils is then one.
	sense *SENSE[T]
	coils int
	times []float64
	// carrier is the turn of each sample that the middle of the field's range causes. The segments have the rest.
	carrier     tile.Block[T]
	field       *segments[T]
	differences func() *segments[T]
	normal      func() normalProduct[T]
	scratch     *pool.Pool[offResonanceScratch[T]]
}

// segments has, for each node of a basis, the turn of each pixel and the weight of each sample of a plane.
type segments[T Float] struct {
	turns   []tile.Block[T]
	weights [][]T
}

type offResonanceScratch[T Float] struct{ image, product, samples []T }

type normalProduct[T Float] func(dst, x []T)

// NewOffResonance takes the field of each pixel in hertz, and the time of each sample in seconds. For [NewPlanewiseFourier],
// they are the samples of one plane. The tolerance, from 1e-5 to 0.1, bounds the root mean square error of
// exp(−2πi·f·t) over the field's range at any time. That range times the span of the times must not exceed 100.
func NewOffResonance[T Float](fourier *Fourier[T], field, times []float64, tolerance float64) (*OffResonance[T], error) {
	switch {
	case fourier == nil:
		return nil, errors.New("operator: off-resonance needs a transform")
	case len(field) != fourier.pixels() || len(times) != fourier.onePlane().samples:
		return nil, fmt.Errorf("operator: a field of %d values and %d times do not fit %d pixels and %d samples",
			len(field), len(times), fourier.pixels(), fourier.onePlane().samples)
	case vec.Vanish(field) != 0 || vec.Vanish(times) != 0:
		return nil, errors.New("operator: the field or the times hold NaN or Inf")
	case !(tolerance >= 1e-5 && tolerance <= 0.1):
		return nil, fmt.Errorf("operator: the tolerance must be from 1e-5 to 0.1, not %g", tolerance)
	}
	low, high := slices.Min(field), slices.Max(field)
	var bases [2]*segment.Basis
	for band := range bases {
		var err error
		if bases[band], err = segment.New(segment.Band(band), high-low, slices.Min(times), slices.Max(times), tolerance); err != nil {
			return nil, fmt.Errorf("operator: %w", err)
		}
	}
	o := &OffResonance[T]{fourier: fourier, coils: 1, times: slices.Clone(times), carrier: tile.Split(make([]T, 2*len(times)))}
	segment.Turns(o.carrier.Re, o.carrier.Im, (low+high)/2, times)
	centred := slices.Clone(field)
	vec.AddConstant(centred, -(low+high)/2)
	o.field = newSegments[T](bases[segment.Field], centred, o.times)
	o.differences = sync.OnceValue(func() *segments[T] { return newSegments[T](bases[segment.Differences], centred, o.times) })
	return o.ready(), nil
}

func newSegments[T Float](basis *segment.Basis, field, times []float64) *segments[T] {
	s := &segments[T]{}
	for _, node := range basis.Nodes {
		turn := tile.Split(simd.Make[T](2 * len(field)))
		segment.Turns(turn.Re, turn.Im, node, field)
		s.turns, s.weights = append(s.turns, turn), append(s.weights, make([]T, len(times)))
	}
	// Most times recur, along a row or in each shot.
	first, weights := map[float64]int{}, make([]float64, len(basis.Nodes))
	for i, t := range times {
		if like, seen := first[t]; seen {
			for _, own := range s.weights {
				own[i] = own[like]
			}
			continue
		}
		first[t] = i
		basis.Weights(weights, t)
		for l, weight := range weights {
			s.weights[l][i] = T(weight)
		}
	}
	return s
}

// onePlane returns the transform whose samples Without counts.
func (f *Fourier[T]) onePlane() *Fourier[T] {
	if f.plane != nil {
		return f.plane
	}
	return f
}

// ready gives an operator its own scratch space and normal product.
func (o *OffResonance[T]) ready() *OffResonance[T] {
	rows, cols := o.Dims()
	o.scratch = &pool.Pool[offResonanceScratch[T]]{New: func() *offResonanceScratch[T] {
		return &offResonanceScratch[T]{simd.Make[T](cols), simd.Make[T](cols), simd.Make[T](rows)}
	}}
	o.normal = sync.OnceValue(func() normalProduct[T] {
		if columns := o.newColumns(); columns != nil {
			return columns.apply
		}
		return o.newConvolutions()
	})
	return o
}

// WithMaps returns the model in which so many coils take the samples, with the maps and the layout of [NewSENSE].
func (o *OffResonance[T]) WithMaps(coils int, maps []T) (*OffResonance[T], error) {
	sense, err := NewSENSE(slices.Repeat([]*Fourier[T]{o.fourier}, max(coils, 0)), maps)
	if err != nil {
		return nil, err
	}
	other := *o
	other.sense, other.coils = sense, coils
	return other.ready(), nil
}

// Maps returns a copy of the maps, or nil if there are none.
func (o *OffResonance[T]) Maps() []T {
	if o.sense == nil {
		return nil
	}
	return o.sense.Maps()
}

// Without is as [Fourier.Without], for the samples of each coil.
func (o *OffResonance[T]) Without(samples []int32) (_ *OffResonance[T], err error) {
	other := *o
	if other.fourier, err = o.fourier.Without(samples); err == nil && o.sense != nil {
		other.sense, err = o.sense.Resampled(slices.Repeat([]*Fourier[T]{other.fourier}, o.coils))
	}
	if err != nil {
		return nil, err
	}
	return other.ready(), nil
}

// Segments returns the number of transforms that Apply and Adjoint take for each coil.
func (o *OffResonance[T]) Segments() int { return len(o.field.turns) }

// onResonance returns the model without the field.
func (o *OffResonance[T]) onResonance() Operator[T] {
	if o.sense != nil {
		return o.sense
	}
	return o.fourier
}

// Dims returns those of the model without the field.
func (o *OffResonance[T]) Dims() (rows, cols int) { return o.onResonance().Dims() }

// Concurrent returns true.
func (o *OffResonance[T]) Concurrent() bool { return true }

// complexProduct is an element-wise kernel of package vec.
type complexProduct[T Float] func(re, im, xRe, xIm, yRe, yIm []T)

// turnImages takes the product of a turn with each complex image of x.
func turnImages[T Float](product complexProduct[T], dst []T, turn tile.Block[T], x []T) {
	for at, n := 0, 2*len(turn.Re); at < len(x); at += n {
		to, from := tile.Split(dst[at:][:n]), tile.Split(x[at:][:n])
		product(to.Re, to.Im, turn.Re, turn.Im, from.Re, from.Im)
	}
}

// carry takes the product of the carrier with the samples of each coil and plane, in place.
func (o *OffResonance[T]) carry(product complexProduct[T], samples []T) {
	for coil := range slices.Chunk(samples, 2*o.fourier.samples) {
		for at, n := 0, len(o.times); at < o.fourier.samples; at += n {
			run := tile.Split(coil).From(at)
			product(run.Re[:n], run.Im[:n], o.carrier.Re, o.carrier.Im, run.Re, run.Im)
		}
	}
}

// Apply sets dst to the samples of x.
func (o *OffResonance[T]) Apply(dst, x []T) {
	checkLengths(o, dst, x)
	s := o.scratch.Get()
	defer o.scratch.Put(s)
	clear(dst)
	for l, weights := range o.field.weights {
		turnImages(vec.ComplexMul[T], s.image, o.field.turns[l], x)
		o.onResonance().Apply(s.samples, s.image)
		for at := 0; at < len(dst); at += len(weights) {
			vec.AddMul(dst[at:][:len(weights)], weights, s.samples[at:])
		}
	}
	o.carry(vec.ComplexMul[T], dst)
}

// Adjoint sets dst to the conjugate-phase image of the samples y.
func (o *OffResonance[T]) Adjoint(dst, y []T) {
	checkLengths(o, y, dst)
	s := o.scratch.Get()
	defer o.scratch.Put(s)
	clear(dst)
	for l, weights := range o.field.weights {
		for at := 0; at < len(y); at += len(weights) {
			vec.Mul(s.samples[at:][:len(weights)], weights, y[at:])
		}
		o.carry(vec.ComplexConjMul[T], s.samples)
		o.onResonance().Adjoint(s.image, s.samples)
		turnImages(vec.ComplexAddConjMul[T], dst, o.field.turns[l], s.image)
	}
}

// Normal sets dst = AᵀA·x, to the tolerance.
func (o *OffResonance[T]) Normal(dst, x []T) {
	checkNormalLengths(o, dst, x)
	o.normal()(dst, x)
}

// AddNormalDiagonal adds that of the model without the field, which is the same.
func (o *OffResonance[T]) AddNormalDiagonal(dst, weights []T) {
	o.onResonance().(Diagonaler[T]).AddNormalDiagonal(dst, weights)
}

// newConvolutions returns Σ Dᴴ·T·D over the nodes, where D turns the pixels and T is the fused normal operator with the node's weights.
func (o *OffResonance[T]) newConvolutions() normalProduct[T] {
	nodes := o.differences()
	terms := make([]Normaler[T], len(nodes.turns))
	for l, weights := range nodes.weights {
		// Neither call can fail, as no sample is listed and the sampling stays the same.
		weighted, _ := o.fourier.Without(nil)
		powers := make([]T, len(weights))
		for i, weight := range weights {
			powers[i] = weight * o.fourier.onePlane().power(i)
		}
		if weighted.onePlane().powers, terms[l] = powers, weighted; o.sense != nil {
			terms[l], _ = o.sense.Resampled(slices.Repeat([]*Fourier[T]{weighted}, o.coils))
		}
	}
	return func(dst, x []T) {
		s := o.scratch.Get()
		defer o.scratch.Put(s)
		clear(dst)
		for l, term := range terms {
			turnImages(vec.ComplexMul[T], s.image, nodes.turns[l], x)
			term.Normal(s.product, s.image)
			turnImages(vec.ComplexAddConjMul[T], dst, nodes.turns[l], s.product)
		}
	}
}
