package operator

import (
	"errors"

	"github.com/jointmri/jointmri/internal/vec"
)

// Gradient is the anisotropic first difference of a real image, without
// wrap-around. Its output is the (height−1)×width differences x[y+1][x] − x[y][x],
// then the height×(width−1) differences x[y][x+1] − x[y][x]. It is safe for
// concurrent use.
type Gradient[T Float] struct {
	height, width   int
	apply, weighted *sweep[T]
}

// NewGradient returns the gradient of a height×width image.
func NewGradient[T Float](height, width int) (*Gradient[T], error) {
	if err := checkImageSize(height, width); err != nil {
		return nil, err
	}
	if height*width < 2 {
		return nil, errors.New("operator: a gradient needs two pixels")
	}
	g := &Gradient[T]{height: height, width: width}
	g.apply, g.weighted = newSweep(height, 0, g.applyStrip), newSweep(height, 0, g.weightedStrip)
	return g, nil
}

// Dims returns the number of differences and that of pixels.
func (g *Gradient[T]) Dims() (rows, cols int) {
	return 2*g.height*g.width - g.height - g.width, g.height * g.width
}

// across returns the part of an output that holds the differences within row y.
func (g *Gradient[T]) across(differences []T, y int) []T {
	return differences[(g.height-1)*g.width+y*(g.width-1):][:g.width-1]
}

// Apply sets dst to the differences of x.
func (g *Gradient[T]) Apply(dst, x []T) {
	checkLengths(g, dst, x)
	g.apply.run(dst, x, nil, 1)
}

func (g *Gradient[T]) applyStrip(s strip[T]) {
	from, to := s.first*g.width, min(s.end, g.height-1)*g.width
	vec.AddScaled(s.dst[from:to], s.x[from+g.width:], -1, s.x[from:])
	for y := s.first; y < s.end; y++ {
		vec.AddScaled(g.across(s.dst, y), s.x[y*g.width+1:], -1, s.x[y*g.width:])
	}
}

// Adjoint sets dst to the negative divergence of y.
func (g *Gradient[T]) Adjoint(dst, y []T) {
	checkLengths(g, y, dst)
	clear(dst)
	g.spread(dst, y, -1)
}

// spread adds each difference to its second pixel, and sign times it to its first.
func (g *Gradient[T]) spread(dst, differences []T, sign T) {
	add := func(pixels, values []T, offset int) {
		first, second := pixels[:len(values)], pixels[offset:][:len(values)]
		vec.AddScaled(first, first, sign, values)
		vec.AddScaled(second, second, 1, values)
	}
	add(dst, differences[:(g.height-1)*g.width], g.width)
	for y := range g.height {
		add(dst[y*g.width:], g.across(differences, y), 1)
	}
}

// AddWeightedNormal adds Aᵀ·diag(weights)·A·x to dst, for each image in x.
func (g *Gradient[T]) AddWeightedNormal(dst, x, weights []T) {
	g.weighted.run(dst, x, weights, checkWeightedLengths(g, dst, x, weights))
}

func (g *Gradient[T]) weightedStrip(s strip[T]) {
	w := g.width
	for y := s.first; y < s.end; y++ {
		dst, x := s.dst[y*w:][:w], s.x[y*w:][:w]
		if g.height > 1 {
			// At an edge a row stands in for its missing neighbour, which makes that difference zero.
			above, below := max(y-1, 0), min(y+1, g.height-1)
			vec.AddWeightedDifferences(dst, x, s.x[above*w:], s.x[below*w:], s.weights[above*w:], s.weights[(below-1)*w:])
		}
		if w > 1 {
			weights := g.across(s.weights, y)
			vec.AddWeightedDifferences(dst[1:w-1], x[1:], x, x[2:], weights, weights[1:])
			dst[0] += weights[0] * (x[0] - x[1])
			dst[w-1] += weights[w-2] * (x[w-1] - x[w-2])
		}
	}
}

// AddNormalDiagonal adds to each pixel the weights of the differences that it is part of.
func (g *Gradient[T]) AddNormalDiagonal(dst, weights []T) {
	if weights == nil {
		rows, _ := g.Dims()
		weights = make([]T, rows)
		vec.AddConstant(weights, 1)
	}
	checkLengths(g, weights, dst)
	g.spread(dst, weights, 1)
}

// Concurrent returns true.
func (g *Gradient[T]) Concurrent() bool { return true }
