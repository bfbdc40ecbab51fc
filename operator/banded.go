package operator

import (
	"fmt"
	"math"

	"github.com/jointmri/jointmri/internal/vec"
)

// NewDifference returns the n−order forward differences of n numbers, of order
// 1, 2 or 3. They are sparse for signals that are piecewise constant, linear or
// quadratic. It is safe for concurrent use.
func NewDifference[T Float](n, order int) (Operator[T], error) {
	if order < 1 || order > 3 {
		return nil, fmt.Errorf("operator: the order of differences must be 1, 2 or 3, not %d", order)
	}
	if n <= order {
		return nil, fmt.Errorf("operator: %d values are too few for differences of order %d", n, order)
	}
	taps := [][]T{{-1, 1}, {1, -2, 1}, {-1, 3, -3, 1}}[order-1]
	return newBanded(n-order, n, taps, 0), nil
}

// NewBlur returns the convolution of n numbers, taken as zero beyond their ends,
// with the Gaussian density whose standard deviation is width samples. That is
// the midpoint rule for the paper's blur, with width = γ·n. It is safe for concurrent use.
func NewBlur[T Float](n int, width float64) (Operator[T], error) {
	peak := 1 / (width * math.Sqrt(2*math.Pi))
	if n < 1 || !(peak > 0) || math.IsInf(float64(T(peak)), 0) {
		return nil, fmt.Errorf("operator: cannot blur %d values over a width of %g", n, width)
	}
	const reach = 9 // standard deviations, beyond which the taps are lost in rounding
	radius := int(min(reach*width, float64(n-1)))
	taps := make([]T, 2*radius+1)
	for j := range taps {
		distance := float64(j-radius) / width
		taps[j] = T(peak * math.Exp(-distance*distance/2))
	}
	return newBanded(n, n, taps, -radius), nil
}

// newBanded returns the banded Toeplitz matrix with taps[j] on diagonal first+j.
func newBanded[T Float](rows, cols int, taps []T, first int) Operator[T] {
	// diagonal returns the row and the column where that of tap j starts, and its length.
	diagonal := func(j int) (row, col, length int) {
		row, col = max(0, -first-j), max(0, first+j)
		return row, col, min(rows-row, cols-col)
	}
	return (&assembled[T]{
		rows: rows, cols: cols,
		apply: func(dst, x []T) {
			clear(dst)
			for j, tap := range taps {
				row, col, length := diagonal(j)
				vec.AddScaled(dst[row:row+length], dst[row:], tap, x[col:])
			}
		},
		adjoint: func(dst, y []T) {
			clear(dst)
			for j, tap := range taps {
				row, col, length := diagonal(j)
				vec.AddScaled(dst[col:col+length], dst[col:], tap, y[row:])
			}
		},
		addDiagonal: func(dst, weights []T) {
			for j, tap := range taps {
				row, col, length := diagonal(j)
				for i := range length {
					dst[col+i] += tap * tap * weightAt(weights, row+i)
				}
			}
		},
	}).finish()
}
