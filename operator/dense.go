package operator

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/internal/vec"
)

// NewDense returns the operator of a copy of m. It is safe for concurrent use.
func NewDense[T Float](m mat.Matrix) (Operator[T], error) {
	if m == nil {
		return nil, errors.New("operator: the matrix is missing")
	}
	rows, cols := m.Dims()
	if rows < 1 || cols < 1 {
		return nil, errors.New("operator: the matrix is empty")
	}
	matrix := make([][]T, rows)
	for i := range matrix {
		matrix[i] = make([]T, cols)
		for j := range cols {
			matrix[i][j] = T(m.At(i, j))
			if v := float64(matrix[i][j]); math.IsNaN(v) || math.IsInf(v, 0) {
				return nil, fmt.Errorf("operator: entry (%d, %d) of the matrix is %g", i, j, v)
			}
		}
	}
	dot, addScaled := rowKernels[T]()
	return (&assembled[T]{
		rows: rows, cols: cols,
		apply: func(dst, x []T) {
			for i, row := range matrix {
				dst[i] = T(dot(row, x))
			}
		},
		adjoint: func(dst, y []T) {
			clear(dst)
			for i, row := range matrix {
				addScaled(dst, y[i], row)
			}
		},
		normal: func(dst, x []T) {
			clear(dst)
			for _, row := range matrix {
				addScaled(dst, T(dot(row, x)), row)
			}
		},
		addDiagonal: func(dst, weights []T) {
			for i, row := range matrix {
				w := weightAt(weights, i)
				for j, v := range row {
					dst[j] += w * v * v
				}
			}
		},
	}).finish(), nil
}

// rowKernels picks gonum's assembly in double precision, where package vec has none.
func rowKernels[T Float]() (dot func(x, y []T) float64, addScaled func(dst []T, a T, x []T)) {
	if dot, double := any(floats.Dot).(func(x, y []T) float64); double {
		return dot, any(floats.AddScaled).(func([]T, T, []T))
	}
	return vec.Dot[T], func(dst []T, a T, x []T) { vec.AddScaled(dst, dst, a, x) }
}
