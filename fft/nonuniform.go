package fft

import (
	"errors"
	"fmt"
	"math"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// The interpolation kernel is exp(β(√(1−z²)−1)) over kernelWidth points of a grid
// that is at least twice as fine as the image's, after Barnett, Magland and af Klinteberg.
const (
	kernelWidth = vec.StencilWidth
	kernelBeta  = 2.3 * kernelWidth
)

// NonUniformPlan evaluates the 2-D transform of an image at arbitrary
// frequencies. Its scale is that of [Plan], with which it agrees at whole
// frequencies. The relative error against the direct sum is below 3e-5 in
// either precision. It is safe for concurrent use.
type NonUniformPlan[T Float] struct {
	y, x  spreadAxis[T]
	plan  *Plan[T]
	grids pool.Pool[tile.Block[T]]
}

type spreadAxis[T Float] struct {
	length, grid int
	// correction undoes the kernel's roll-off at each position of the image.
	correction []T
	taps       []taps[T]
}

// taps are the grid points that one sample touches, and their weights.
type taps[T Float] struct {
	at      [kernelWidth]int32
	weights [kernelWidth]T
}

// NewNonUniformPlan plans the transform of a height×width image at the
// frequencies (ky[i], kx[i]), in cycles per field of view. The transform is
// periodic in them, with periods height and width.
func NewNonUniformPlan[T Float](height, width int, ky, kx []float64) (*NonUniformPlan[T], error) {
	if min(height, width) < 1 || max(height, width) > 2*limit.Side {
		return nil, fmt.Errorf("fft: cannot transform a %d×%d image", height, width)
	}
	if len(ky) != len(kx) || len(ky) == 0 {
		return nil, fmt.Errorf("fft: %d frequencies in y and %d in x do not make points", len(ky), len(kx))
	}
	for i := range ky {
		if sum := ky[i] + kx[i]; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return nil, errors.New("fft: a frequency is NaN or Inf")
		}
	}
	p := &NonUniformPlan[T]{y: newSpreadAxis[T](height, ky), x: newSpreadAxis[T](width, kx)}
	var err error
	if p.plan, err = NewPlan[T]([]int{p.y.grid, p.x.grid}); err != nil {
		return nil, err
	}
	p.grids.New = func() *tile.Block[T] { return new(tile.Split(simd.Make[T](2 * p.plan.size))) }
	return p, nil
}

// kernel takes a distance in grid points.
func kernel(distance float64) float64 {
	z := 2 * distance / kernelWidth
	return math.Exp(kernelBeta * (math.Sqrt(max(1-z*z, 0)) - 1))
}

func newSpreadAxis[T Float](length int, frequencies []float64) spreadAxis[T] {
	grid := tile.FastLength(max(2*length, 2*kernelWidth))
	a := spreadAxis[T]{length, grid, make([]T, length), make([]taps[T], len(frequencies))}

	// The kernel is smooth and vanishes at its ends, so the midpoint rule gives its transform.
	const nodes = 32
	const step = kernelWidth / 2.0 / nodes
	rollOff := make([]float64, length/2+1)
	for node := range nodes {
		distance := (float64(node) + 0.5) * step
		area := 2 * step * kernel(distance)
		for position := range rollOff {
			rollOff[position] += area * math.Cos(2*math.Pi*distance*float64(position)/float64(grid))
		}
	}
	for i := range length {
		a.correction[i] = T(math.Sqrt(float64(grid)/float64(length)) / rollOff[max(i-length/2, length/2-i)])
	}

	for i, k := range frequencies {
		position := math.Remainder(k, float64(length))*float64(grid)/float64(length) + float64(grid/2)
		first := math.Ceil(position - kernelWidth/2)
		for j := range kernelWidth {
			a.taps[i].at[j] = int32((int(first) + j + grid) % grid)
			a.taps[i].weights[j] = T(kernel(first + float64(j) - position))
		}
	}
	return a
}

// Forward sets the samples from the image. It panics if a slice has the wrong length.
func (p *NonUniformPlan[T]) Forward(samplesRe, samplesIm, imageRe, imageIm []T) {
	grid := p.begin(samplesRe, samplesIm, imageRe, imageIm)
	defer p.grids.Put(grid)
	for y := range p.y.length {
		p.correct(grid.Re[p.gridRow(y):], imageRe[y*p.x.length:], y)
		p.correct(grid.Im[p.gridRow(y):], imageIm[y*p.x.length:], y)
	}
	p.plan.Forward(grid.Re, grid.Im)
	for i := range samplesRe {
		down, across := &p.y.taps[i], &p.x.taps[i]
		var re, im T
		for j, y := range down.at {
			row := grid.From(int(y) * p.x.grid)
			var rowRe, rowIm T
			for k, x := range across.at {
				rowRe += across.weights[k] * row.Re[x]
				rowIm += across.weights[k] * row.Im[x]
			}
			re += down.weights[j] * rowRe
			im += down.weights[j] * rowIm
		}
		samplesRe[i], samplesIm[i] = re, im
	}
}

// Adjoint sets the image from the samples, by the Hermitian adjoint of Forward.
func (p *NonUniformPlan[T]) Adjoint(imageRe, imageIm, samplesRe, samplesIm []T) {
	grid := p.begin(samplesRe, samplesIm, imageRe, imageIm)
	defer p.grids.Put(grid)
	for i := range samplesRe {
		down, across := &p.y.taps[i], &p.x.taps[i]
		for j, y := range down.at {
			row := grid.From(int(y) * p.x.grid)
			re, im := down.weights[j]*samplesRe[i], down.weights[j]*samplesIm[i]
			for k, x := range across.at {
				row.Re[x] += across.weights[k] * re
				row.Im[x] += across.weights[k] * im
			}
		}
	}
	p.plan.Inverse(grid.Re, grid.Im)
	for y := range p.y.length {
		p.correct(imageRe[y*p.x.length:], grid.Re[p.gridRow(y):], y)
		p.correct(imageIm[y*p.x.length:], grid.Im[p.gridRow(y):], y)
	}
}

// begin checks the lengths and returns a grid of zeros.
func (p *NonUniformPlan[T]) begin(samplesRe, samplesIm, imageRe, imageIm []T) *tile.Block[T] {
	samples, pixels := len(p.y.taps), p.y.length*p.x.length
	if len(samplesRe) != samples || len(samplesIm) != samples || len(imageRe) != pixels || len(imageIm) != pixels {
		panic(fmt.Sprintf("fft: the plan is for %d samples and %d pixels", samples, pixels))
	}
	grid := p.grids.Get()
	grid.Clear()
	return grid
}

// gridRow returns where row y of the image starts in the grid.
func (p *NonUniformPlan[T]) gridRow(y int) int {
	return (y+p.y.grid/2-p.y.length/2)*p.x.grid + p.x.grid/2 - p.x.length/2
}

func (p *NonUniformPlan[T]) correct(dst, src []T, y int) {
	dst = dst[:p.x.length]
	vec.Mul(dst, src, p.x.correction)
	vec.Scale(dst, p.y.correction[y], dst)
}
