package operator

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator/internal/filter"
)

// Fourier maps a complex image to samples of its centred, unitary DFT, on the
// grid or off it. The image may be a volume. It is safe for concurrent use.
type Fourier[T Float] struct {
	// depth is one for a plain image.
	depth, height, width, samples int
	// Exactly one of the two is set.
	gridded   *griddedSamples[T]
	scattered nonUniform[T]
	// factors multiply the samples. Nil is one.
	factors []T
	// powers, if not nil, replace their squares in the normal operator, and may be negative.
	powers []T
	// plane, if not nil, samples each plane of the volume.
	plane *Fourier[T]

	// The normal operator is a convolution. response makes its spectrum, on a
	// grid that is padded for samples off the image's own. gridDepth is zero if z is not transformed.
	gridDepth, gridHeight, gridWidth int
	response                         func(f *Fourier[T]) []T
	normal, realNormal               func() *filter.Filter[T]
	images, spare                    *pool.Pool[tile.Block[T]]
}

// nonUniform is a plan of package fft, or a stack of them.
type nonUniform[T Float] interface {
	Forward(samplesRe, samplesIm, imageRe, imageIm []T)
	Adjoint(imageRe, imageIm, samplesRe, samplesIm []T)
}

type griddedSamples[T Float] struct {
	plan      *fft.Plan[T]
	positions []int32
}

func newFourier[T Float](height, width, samples, gridHeight, gridWidth int) *Fourier[T] {
	f := &Fourier[T]{depth: 1, height: height, width: width, samples: samples, gridHeight: gridHeight, gridWidth: gridWidth}
	f.images = &pool.Pool[tile.Block[T]]{New: func() *tile.Block[T] { return new(tile.Split(simd.Make[T](2 * f.pixels()))) }}
	f.spare = &pool.Pool[tile.Block[T]]{New: func() *tile.Block[T] { return new(tile.Split(simd.Make[T](2 * samples))) }}
	f.normal = sync.OnceValue(func() *filter.Filter[T] { return filter.New(newSpec([]*Fourier[T]{f}, nil)) })
	f.realNormal = sync.OnceValue(func() *filter.Filter[T] {
		spec := newSpec([]*Fourier[T]{f}, nil)
		spec.Real = true
		return filter.New(spec)
	})
	return f
}

func (f *Fourier[T]) pixels() int { return f.depth * f.height * f.width }

// NewFourier samples the DFT of a height×width image where mask is true, in
// row-major order. The zero frequency is at (height/2, width/2).
func NewFourier[T Float](height, width int, mask []bool) (*Fourier[T], error) {
	if err := checkImageSize(height, width); err != nil {
		return nil, err
	}
	if len(mask) != height*width {
		return nil, fmt.Errorf("operator: the mask has %d entries, not %d×%d", len(mask), height, width)
	}
	return newGridded[T](mask, 1, height, width)
}

func newGridded[T Float](mask []bool, depth, height, width int) (*Fourier[T], error) {
	positions := vec.Marked(mask)
	n := len(positions)
	if n == 0 {
		return nil, errors.New("operator: the mask has no samples")
	}
	plan, err := fft.NewPlan[T]([]int{depth, height, width})
	if err != nil {
		return nil, err
	}
	f := newFourier[T](height, width, n, height, width)
	f.depth, f.gridded = depth, &griddedSamples[T]{plan, positions}
	f.response = func(f *Fourier[T]) []T {
		response := make([]T, f.pixels())
		for i, at := range f.gridded.positions {
			response[at] = f.power(i)
		}
		return response
	}
	return f, nil
}

// NewNonUniformFourier samples the transform of a height×width image at the
// frequencies (ky[i], kx[i]), in cycles per field of view, to the accuracy of
// [fft.NonUniformPlan]. Its Normal is a Toeplitz matrix, and runs on plain FFTs
// of twice the size.
//
// Each sample is multiplied by its factor, unless factors is nil. With the roots
// of density compensation weights there, CG converges about as fast as on a grid.
func NewNonUniformFourier[T Float](height, width int, ky, kx []float64, factors []T) (*Fourier[T], error) {
	if err := checkImageSize(height, width); err != nil {
		return nil, err
	}
	if factors != nil && len(factors) != len(ky) {
		return nil, fmt.Errorf("operator: %d factors do not fit %d samples", len(factors), len(ky))
	}
	plan, err := fft.NewNonUniformPlan[T](height, width, ky, kx)
	if err != nil {
		return nil, err
	}
	f := newFourier[T](height, width, len(ky), tile.FastLength(2*height-1), tile.FastLength(2*width-1))
	f.scattered, f.factors = plan, slices.Clone(factors)
	f.response, err = f.toeplitzResponse(ky, kx)
	return f, err
}

// toeplitzResponse returns the function that transforms the point spread function, which
// it takes over the padded grid so that it covers every difference between two pixels.
func (f *Fourier[T]) toeplitzResponse(ky, kx []float64) (func(*Fourier[T]) []T, error) {
	n, size := f.samples, f.gridHeight*f.gridWidth
	y, x := make([]float64, n), make([]float64, n)
	for i := range n {
		y[i], x[i] = ky[i]*float64(f.gridHeight)/float64(f.height), kx[i]*float64(f.gridWidth)/float64(f.width)
	}
	spread, err := fft.NewNonUniformPlan[T](f.gridHeight, f.gridWidth, y, x)
	if err != nil {
		return nil, err
	}
	plan, err := fft.NewPlan[T]([]int{f.gridHeight, f.gridWidth})
	return func(f *Fourier[T]) []T {
		re, im, weights := simd.Make[T](size), simd.Make[T](size), make([]T, n)
		for i := range weights {
			weights[i] = f.power(i) * T(float64(size)/float64(f.height*f.width))
		}
		spread.Adjoint(re, im, weights, make([]T, n))
		plan.Forward(re, im)
		return re
	}, err
}

func newSpec[T Float](coils []*Fourier[T], maps []T) filter.Spec[T] {
	f := coils[0]
	spec := filter.Spec[T]{
		Depth: f.depth, Height: f.height, Width: f.width,
		GridDepth: f.gridDepth, GridHeight: f.gridHeight, GridWidth: f.gridWidth, Maps: maps,
	}
	var distinct []*Fourier[T]
	for _, coil := range coils {
		if !slices.Contains(distinct, coil) {
			distinct = append(distinct, coil)
		}
		spec.Coils = append(spec.Coils, slices.Index(distinct, coil))
	}
	spec.Responses = func() (responses [][]T) {
		for _, coil := range distinct {
			responses = append(responses, coil.response(coil))
		}
		return responses
	}
	return spec
}

// Without returns the operator that gives zero for the listed samples, as cross-validation needs. It shares f's plans.
// For [NewPlanewiseFourier], they are the samples of one plane.
func (f *Fourier[T]) Without(samples []int32) (*Fourier[T], error) {
	if f.plane != nil {
		plane, err := f.plane.Without(samples)
		if err != nil {
			return nil, err
		}
		return NewPlanewiseFourier(f.depth, plane)
	}
	other := newFourier[T](f.height, f.width, f.samples, f.gridHeight, f.gridWidth)
	other.depth, other.gridDepth, other.gridded, other.scattered, other.response = f.depth, f.gridDepth, f.gridded, f.scattered, f.response
	other.images, other.spare = f.images, f.spare
	if other.factors = slices.Clone(f.factors); f.factors == nil {
		other.factors = slices.Repeat([]T{1}, f.samples)
	}
	for _, i := range samples {
		if i < 0 || int(i) >= f.samples {
			return nil, fmt.Errorf("operator: there is no sample %d among %d", i, f.samples)
		}
		other.factors[i] = 0
	}
	return other, nil
}

// Dims returns twice the number of samples, and twice that of pixels.
func (f *Fourier[T]) Dims() (rows, cols int) { return 2 * f.samples, 2 * f.pixels() }

// Apply sets dst to the samples of the image x.
func (f *Fourier[T]) Apply(dst, x []T) {
	checkLengths(f, dst, x)
	image := f.images.Get()
	image.Set(tile.Split(x))
	f.sample(tile.Split(dst), *image)
	f.images.Put(image)
}

// sample overwrites the image.
func (f *Fourier[T]) sample(dst, image tile.Block[T]) {
	if f.scattered != nil {
		f.scattered.Forward(dst.Re, dst.Im, image.Re, image.Im)
	} else {
		f.gridded.plan.Forward(image.Re, image.Im)
		for i, at := range f.gridded.positions {
			dst.Re[i], dst.Im[i] = image.Re[at], image.Im[at]
		}
	}
	if f.factors != nil {
		vec.ComplexWeigh(dst.Re, dst.Im, f.factors)
	}
}

// Adjoint sets dst to the zero-filled image of the samples y.
func (f *Fourier[T]) Adjoint(dst, y []T) {
	checkLengths(f, y, dst)
	f.zeroFill(tile.Split(dst), tile.Split(y))
}

func (f *Fourier[T]) zeroFill(image, samples tile.Block[T]) {
	if f.factors != nil {
		scaled := f.spare.Get()
		defer f.spare.Put(scaled)
		vec.Mul(scaled.Re, samples.Re, f.factors)
		vec.Mul(scaled.Im, samples.Im, f.factors)
		samples = *scaled
	}
	if f.scattered != nil {
		f.scattered.Adjoint(image.Re, image.Im, samples.Re, samples.Im)
		return
	}
	image.Clear()
	for i, at := range f.gridded.positions {
		image.Re[at], image.Im[at] = samples.Re[i], samples.Im[i]
	}
	f.gridded.plan.Inverse(image.Re, image.Im)
}

// Normal sets dst = AᵀA·x in one fused pass.
func (f *Fourier[T]) Normal(dst, x []T) {
	checkNormalLengths(f, dst, x)
	f.normal().Apply(dst, x)
}

// AddNormalDiagonal adds the diagonal of the normal matrix, which is constant, to dst.
func (f *Fourier[T]) AddNormalDiagonal(dst, weights []T) {
	checkNormalLengths(f, dst, dst)
	vec.AddConstant(dst, f.gain(weights))
}

// gain is the diagonal of the weighted normal matrix, where the two parts of a sample have equal weights.
func (f *Fourier[T]) gain(weights []T) T {
	var sum float64
	for i := range f.samples {
		weight := T(2)
		if weights != nil {
			weight = weights[i] + weights[f.samples+i]
		}
		sum += float64(weight * f.power(i))
	}
	return T(sum / float64(2*f.pixels()))
}

// Concurrent returns true.
func (f *Fourier[T]) Concurrent() bool { return true }

// power is the square of sample i's factor.
func (f *Fourier[T]) power(i int) T {
	if f.powers != nil {
		return f.powers[i]
	}
	if f.factors == nil {
		return 1
	}
	return f.factors[i] * f.factors[i]
}
