package operator

import (
	"fmt"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
)

// windowMean is symmetric, so it is its own adjoint.
type windowMean[T Float] struct {
	lines, height, width, size int
	// padded has a line for each worker, with room to wrap around at both ends.
	padded [][]T
	dst, x []T
	task   func(worker, i int)
}

// NewWindowMean returns the mean over the size×size window around each pixel,
// in each of several images (bands) that lie end to end. The size is odd, and
// windows wrap around the edges. As the Pooling of a recon.Problem, it makes
// neighbouring coefficients share θ.
func NewWindowMean[T Float](bands, height, width, size int) (Operator[T], error) {
	if bands < 1 || height < 1 || width < 1 {
		return nil, fmt.Errorf("operator: %d bands of %d×%d are empty", bands, height, width)
	}
	if _, err := limit.Elements(bands, height, width); err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	if size < 1 || size%2 == 0 || size > limit.Side {
		return nil, fmt.Errorf("operator: a window's size must be odd and from 1 to %d, not %d", limit.Side, size)
	}
	w := &windowMean[T]{lines: bands * height, height: height, width: width, size: size}
	for range parallel.Workers() {
		w.padded = append(w.padded, simd.Make[T](width+size-1))
	}
	w.task = func(worker, i int) {
		// The bands take turns, so that a worker has the same rows of each, as it has in the stencils.
		first := i / bands * stripRows
		for y := first; y < min(first+stripRows, height); y++ {
			w.average(i%bands*height+y, w.padded[worker])
		}
	}
	return w, nil
}

func (w *windowMean[T]) Dims() (rows, cols int) { return w.lines * w.width, w.lines * w.width }

func (w *windowMean[T]) Adjoint(dst, y []T) { w.Apply(dst, y) }

func (w *windowMean[T]) Apply(dst, x []T) {
	checkLengths(w, dst, x)
	if w.size == 1 {
		copy(dst, x)
		return
	}
	w.dst, w.x = dst, x
	parallel.ForWorkers(len(w.padded), w.lines/w.height*((w.height+stripRows-1)/stripRows), w.task)
	w.dst, w.x = nil, nil
}

// average sums down the window's rows and then along them, two more terms at a time.
func (w *windowMean[T]) average(line int, padded []T) {
	radius, y := w.size/2, line%w.height
	band := w.x[(line-y)*w.width:]
	share := 1 / T(w.size)
	// Only the last pass along each axis divides.
	factor := func(distance int) T {
		if distance == radius {
			return share
		}
		return 1
	}
	columns, sum := padded[radius:radius+w.width], band[y*w.width:]
	for d := 1; d <= radius; d++ {
		above, below := (y+d*(w.height-1))%w.height, (y+d)%w.height
		vec.ScaledSum(columns, factor(d), sum, band[above*w.width:], band[below*w.width:])
		sum = columns
	}
	for d := 1; d <= radius; d++ {
		padded[radius-d], padded[radius+w.width-1+d] = padded[radius-d+w.width], padded[radius-1+d]
	}
	dst := w.dst[line*w.width:][:w.width]
	for d := 1; d <= radius; d++ {
		vec.ScaledSum(dst, factor(d), sum, padded[radius-d:], padded[radius+d:])
		sum = dst
	}
}
