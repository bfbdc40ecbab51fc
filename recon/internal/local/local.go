// Package local is the hyper-prior that learns a local covariance across a series of images.
// recon.LocalCovariance states its objective.
//
// The planes of the series (each part of each frame) are first turned into their principal
// components. Those are taken in groups of 16, which lie in the lanes of a vector, so that a Haar
// band is an element-wise loop over a row of pixels, and a block's matrix a small product.
package local

import (
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
)

const (
	// lanes is the number of components that share a matrix, and entries the size of that matrix.
	lanes   = vec.ProductColumns
	entries = lanes * lanes
	// side is that of the blocks of pixels that share a matrix.
	side = vec.ProductRows
	// window is the side of the neighbourhood of pixels that shares a θ.
	window = 3
	// shape and scale are the g and a of the hyper-prior on each pixel's θ. They make it
	// one where the pixel's energy, in units of its block's covariance, is that of two components.
	// With a larger shape, what only one frame shows leaks into the others.
	shape, scale = 2.6, 0.6
)

// Spec is the size of a series and the weights of its prior.
type Spec struct {
	// Each plane is Depth slices of Height×Width, whose rows are numbered through. The prior links no two slices.
	Frames, Parts, Depth, Height, Width int
	// Stride is the distance in x from one frame to the next.
	Stride int
	// Detail, Mean and Change multiply the three terms. Floor is ε.
	Detail, Mean, Change, Floor float64
}

// Prior is the prior's term of the objective. It keeps scratch space, and serves one goroutine at a time.
type Prior[T operator.Float] struct {
	Spec
	pixels, planes, groups int
	// pitch is the width in whole vectors. across and down count the blocks.
	pitch, across, down int
	// starts has the place of each plane in x.
	starts  []int
	workers []*worker[T]

	// inverses holds the preconditioner's matrices. An update of θ uses it as scratch space.
	inverses []T
	// basis is that of the weights which the preconditioner was last given.
	basis []T

	// precisions is the inverse of each pixel's θ, and variances the mean eigenvalue of each block's C.
	precisions, variances []T
	changes               []T
	pixelMean, changeMean operator.Operator[T]
}

// New returns the prior of a series whose sizes have been checked.
func New[T operator.Float](spec Spec) (p *Prior[T], err error) {
	p = &Prior[T]{Spec: spec, pixels: spec.Depth * spec.Height * spec.Width, planes: spec.Frames * spec.Parts}
	p.groups, p.pitch = ceil(p.planes, lanes), ceil(spec.Width, lanes)*lanes
	p.across, p.down = ceil(spec.Width, side), spec.Depth*ceil(spec.Height, side)
	for plane := range p.planes {
		p.starts = append(p.starts, plane/p.Parts*p.Stride+plane%p.Parts*p.pixels)
	}
	p.workers = make([]*worker[T], parallel.Workers())
	p.inverses = simd.Make[T](p.matrices())
	if p.steps() > 0 {
		if p.changeMean, err = operator.NewWindowMean[T](p.steps()*spec.Depth, spec.Height, spec.Width, window); err != nil {
			return nil, err
		}
	}
	p.pixelMean, err = operator.NewWindowMean[T](4*spec.Depth, spec.Height, spec.Width, window)
	return p, err
}

func ceil(n, step int) int { return (n + step - 1) / step }

// rowFrom returns the row that lies some steps down from row y, or one step up. Each slice wraps around by itself.
func (p *Prior[T]) rowFrom(y, step int) int { return y - y%p.Height + (y+step+p.Height)%p.Height }

// blockOf returns the row of blocks that row y lies in.
func (p *Prior[T]) blockOf(y int) int { return y/p.Height*(p.down/p.Depth) + y%p.Height/side }

// rowsOf returns the rows of pixels [first, end) of a row of blocks.
func (p *Prior[T]) rowsOf(blocks int) (first, end int) {
	each := p.down / p.Depth
	top := blocks / each * p.Height
	return top + blocks%each*side, top + min((blocks%each+1)*side, p.Height)
}

// steps is the number of differences between frames that have a weight.
func (p *Prior[T]) steps() int {
	if p.Change == 0 {
		return 0
	}
	return p.Frames - 1
}

// components is the number of lanes that a group fills.
func (p *Prior[T]) components(group int) int { return min(lanes, p.planes-group*lanes) }

// matrices is the length of an array with a matrix for each (row of blocks, group, block).
func (p *Prior[T]) matrices() int { return p.down * p.groups * p.across * entries }

// blockRow returns the matrices of one group in a row of blocks.
func (p *Prior[T]) blockRow(matrices []T, row, group int) []T {
	return matrices[(row*p.groups+group)*p.across*entries:][:p.across*entries]
}

// weights are the pieces of the one slice that holds all that the quadratic form depends on.
type weights[T operator.Float] struct {
	// detail and mean have the pooled inverses of the blocks' covariances, times the weight of their term.
	detail, mean []T
	// basis is (plane, component), and zero where either is padding.
	basis []T
	// pixel is four images: the weights of the bands along x, along y and along both, and that which couples the first two.
	pixel []T
	// change has an image for each difference between frames.
	change []T
}

// Len returns the number of weights.
func (p *Prior[T]) Len() int {
	return 2*p.matrices() + p.groups*p.groups*entries + (4+p.steps())*p.pixels
}

func (p *Prior[T]) split(all []T) (w weights[T]) {
	take := func(n int) (taken []T) {
		taken, all = all[:n], all[n:]
		return taken
	}
	w.detail, w.mean, w.basis = take(p.matrices()), take(p.matrices()), take(p.groups*p.groups*entries)
	w.pixel, w.change = take(4*p.pixels), take(p.steps()*p.pixels)
	return w
}

// each runs body for i in [0, n) on all cores, and adds up what it returns in a fixed order.
func (p *Prior[T]) each(n int, body func(w *worker[T], i int) float64) (sum float64) {
	parts := make([]float64, n)
	parallel.ForWorkers(len(p.workers), n, func(worker, i int) {
		if p.workers[worker] == nil {
			p.workers[worker] = newWorker(p)
		}
		parts[i] = body(p.workers[worker], i)
	})
	for _, part := range parts {
		sum += part
	}
	return sum
}

// eachStrip runs body on the rows [first, end) of strips of whole blocks.
func (p *Prior[T]) eachStrip(body func(w *worker[T], first, end int)) {
	// A strip repeats the work of one row, so it is tall. An even number of them suits two cores.
	rows := ceil(ceil(p.Height, side), 2*ceil(p.Height, 48)) * side
	strips := ceil(p.Height, rows)
	p.each(p.Depth*strips, func(w *worker[T], i int) float64 {
		top := i / strips * p.Height
		body(w, top+i%strips*rows, top+min((i%strips+1)*rows, p.Height))
		return 0
	})
}
