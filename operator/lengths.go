package operator

import "fmt"

type sized interface{ Dims() (rows, cols int) }

// checkLengths panics unless out and in fit the output and the input of op.
func checkLengths[T Float](op sized, out, in []T) {
	if rows, cols := op.Dims(); len(out) != rows || len(in) != cols {
		panic(fmt.Sprintf("operator: a %d×%d operator was given vectors of %d and %d", rows, cols, len(out), len(in)))
	}
}

// checkNormalLengths panics unless both slices fit the input of op.
func checkNormalLengths[T Float](op sized, dst, x []T) {
	if _, cols := op.Dims(); len(dst) != cols || len(x) != cols {
		panic(fmt.Sprintf("operator: an operator on %d values was given vectors of %d and %d", cols, len(dst), len(x)))
	}
}

// checkWeightedLengths checks the arguments of AddWeightedNormal, and returns the number of inputs in x.
func checkWeightedLengths[T Float](op sized, dst, x, weights []T) int {
	rows, cols := op.Dims()
	if len(weights) != rows || len(dst) != len(x) || len(x)%cols != 0 {
		panic(fmt.Sprintf("operator: a %d×%d operator was given vectors of %d and %d, and %d weights", rows, cols, len(dst), len(x), len(weights)))
	}
	return len(x) / cols
}
