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
	// rows is nil unless the scan has whole rows, each with one time.
	rows        *timedRows[T]
	coilScratch *pool.Pool[coilScratch[T]]
}

// segments has, for each node of a basis, the turn of each pixel and the weight of each sample of a plane.
type segments[T Float] struct {
	turns   []tile.Block[T]
	weights [][]T
}

type coilScratch[T Float] struct{ image, samples, carried tile.Block[T] }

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
	rows, cols := fourier.Dims()
	o.coilScratch = &pool.Pool[coilScratch[T]]{New: func() *coilScratch[T] {
		return &coilScratch[T]{tile.Split(simd.Make[T](cols)), tile.Split(simd.Make[T](rows)), tile.Split(simd.Make[T](rows))}
	}}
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

// ready gives an operator the forms that suit its samples.
func (o *OffResonance[T]) ready() *OffResonance[T] {
	o.rows = o.findRows()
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

// Apply sets dst to the samples of x.
func (o *OffResonance[T]) Apply(dst, x []T) {
	checkLengths(o, dst, x)
	if o.sense == nil {
		o.sample(tile.Split(dst), tile.Split(x))
		return
	}
	o.sense.filter.Expand(x, func(coil int, image tile.Block[T]) { o.sample(o.sense.samples(dst, coil), image) })
}

// Adjoint sets dst to the conjugate-phase image of the samples y.
func (o *OffResonance[T]) Adjoint(dst, y []T) {
	checkLengths(o, y, dst)
	if o.sense == nil {
		o.zeroFill(tile.Split(dst), tile.Split(y))
		return
	}
	o.sense.filter.Combine(dst, func(coil int, image tile.Block[T]) { o.zeroFill(image, o.sense.samples(y, coil)) })
}

// eachPlane visits the samples of each plane in two blocks.
func (o *OffResonance[T]) eachPlane(dst, x tile.Block[T], visit func(re, im, xRe, xIm []T)) {
	for at, n := 0, len(o.times); at < o.fourier.samples; at += n {
		visit(dst.Re[at:][:n], dst.Im[at:][:n], x.Re[at:], x.Im[at:])
	}
}

// sample is Apply for the image of one coil.
func (o *OffResonance[T]) sample(dst, image tile.Block[T]) {
	s := o.coilScratch.Get()
	defer o.coilScratch.Put(s)
	if o.rows != nil {
		o.sampleRows(dst, image, s)
	} else {
		dst.Clear()
		for l, turn := range o.field.turns {
			vec.ComplexMul(s.image.Re, s.image.Im, turn.Re, turn.Im, image.Re, image.Im)
			o.fourier.sample(s.samples, s.image)
			o.eachPlane(dst, s.samples, func(re, im, xRe, xIm []T) {
				vec.AddMul(re, o.field.weights[l], xRe)
				vec.AddMul(im, o.field.weights[l], xIm)
			})
		}
	}
	o.eachPlane(dst, dst, func(re, im, _, _ []T) { vec.ComplexMul(re, im, o.carrier.Re, o.carrier.Im, re, im) })
}

// zeroFill is the adjoint of sample.
func (o *OffResonance[T]) zeroFill(image, samples tile.Block[T]) {
	s := o.coilScratch.Get()
	defer o.coilScratch.Put(s)
	o.eachPlane(s.carried, samples, func(re, im, xRe, xIm []T) { vec.ComplexConjMul(re, im, o.carrier.Re, o.carrier.Im, xRe, xIm) })
	if image.Clear(); o.rows != nil {
		o.zeroFillRows(image, s.carried, s)
		return
	}
	for l, turn := range o.field.turns {
		o.eachPlane(s.samples, s.carried, func(re, im, xRe, xIm []T) {
			vec.Mul(re, o.field.weights[l], xRe)
			vec.Mul(im, o.field.weights[l], xIm)
		})
		o.fourier.zeroFill(s.image, s.samples)
		vec.ComplexAddConjMul(image.Re, image.Im, turn.Re, turn.Im, s.image.Re, s.image.Im)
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
	_, cols := o.Dims()
	scratch := &pool.Pool[[]T]{New: func() *[]T { return new(simd.Make[T](2 * cols)) }}
	return func(dst, x []T) {
		loan := scratch.Get()
		defer scratch.Put(loan)
		image, product := (*loan)[:cols], (*loan)[cols:]
		clear(dst)
		for l, term := range terms {
			turnImages(vec.ComplexMul[T], image, nodes.turns[l], x)
			term.Normal(product, image)
			turnImages(vec.ComplexAddConjMul[T], dst, nodes.turns[l], product)
		}
	}
}
