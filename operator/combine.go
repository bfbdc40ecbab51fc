package operator

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
)

var errNoOperand = errors.New("operator: an operand is missing")

// NewIdentity returns the identity on n numbers. It is safe for concurrent use.
func NewIdentity[T Float](n int) (Operator[T], error) {
	if n < 1 {
		return nil, fmt.Errorf("operator: an identity cannot have size %d", n)
	}
	same := func(dst, x []T) { copy(dst, x) }
	return (&assembled[T]{
		rows: n, cols: n, apply: same, adjoint: same, normal: same,
		addWeighted: func(dst, x, weights []T) {
			for at := 0; at < len(x); at += n {
				vec.AddMul(dst[at:at+n], weights, x[at:])
			}
		},
		addDiagonal: func(dst, weights []T) {
			for i := range dst {
				dst[i] += weightAt(weights, i)
			}
		},
	}).finish(), nil
}

// Compose returns outer·inner, which applies inner first. It uses outer's fused
// Normal. Like every combinator, it is safe for concurrent use if its operands are.
func Compose[T Float](outer, inner Operator[T]) (Operator[T], error) {
	if outer == nil || inner == nil {
		return nil, errNoOperand
	}
	rows, taken := outer.Dims()
	given, cols := inner.Dims()
	if given != taken {
		return nil, fmt.Errorf("operator: the inner operator gives %d values, but the outer one takes %d", given, taken)
	}
	between, outerNormal := newVectorPool[T](given), normalOf(outer)
	chain := func(first, second func(dst, x []T)) func(dst, x []T) {
		return func(dst, x []T) {
			loan := between.Get()
			middle := *loan
			first(middle, x)
			second(dst, middle)
			between.Put(loan)
		}
	}
	return (&assembled[T]{
		rows: rows, cols: cols, operands: []Operator[T]{outer, inner},
		apply:   chain(inner.Apply, outer.Apply),
		adjoint: chain(outer.Adjoint, inner.Adjoint),
		normal:  chain(chain(inner.Apply, outerNormal), inner.Adjoint),
	}).finish(), nil
}

// Scale returns factor·op. It keeps op's fused forms and its diagonal.
func Scale[T Float](factor float64, op Operator[T]) (Operator[T], error) {
	if op == nil {
		return nil, errNoOperand
	}
	square := T(factor * factor)
	if math.IsNaN(factor) || math.IsInf(float64(square), 0) {
		return nil, fmt.Errorf("operator: the factor %g is out of range", factor)
	}
	times := func(by T, method func(dst, x []T)) func(dst, x []T) {
		return func(dst, x []T) {
			method(dst, x)
			vec.Scale(dst, by, dst)
		}
	}
	a := &assembled[T]{
		apply: times(T(factor), op.Apply), adjoint: times(T(factor), op.Adjoint), normal: times(square, normalOf(op)),
		operands: []Operator[T]{op},
	}
	a.rows, a.cols = op.Dims()
	if fused, ok := op.(WeightedNormaler[T]); ok {
		a.addWeighted = func(dst, x, weights []T) {
			loan := a.outputs.Get()
			scaled := *loan
			vec.Scale(scaled, square, weights)
			fused.AddWeightedNormal(dst, x, scaled)
			a.outputs.Put(loan)
		}
	}
	if inner, ok := op.(Diagonaler[T]); ok {
		a.addDiagonal = func(dst, weights []T) {
			loan := a.inputs.Get()
			diagonal := *loan
			clear(diagonal)
			inner.AddNormalDiagonal(diagonal, weights)
			vec.AddScaled(dst, dst, square, diagonal)
			a.inputs.Put(loan)
		}
	}
	return a.finish(), nil
}

// BlockDiagonal returns the operator that applies each of ops to its own stretch
// of the input, and puts their outputs end to end. It keeps their fused Normal,
// and their diagonals if all have one.
func BlockDiagonal[T Float](ops ...Operator[T]) (Operator[T], error) {
	if len(ops) == 0 || slices.Contains(ops, nil) {
		return nil, errNoOperand
	}
	ops = slices.Clone(ops)
	rowAt, colAt := make([]int, len(ops)+1), make([]int, len(ops)+1)
	var applies, adjoints, normals, diagonals []func(dst, x []T)
	for i, op := range ops {
		rows, cols := op.Dims()
		rowAt[i+1], colAt[i+1] = rowAt[i]+rows, colAt[i]+cols
		applies, adjoints, normals = append(applies, op.Apply), append(adjoints, op.Adjoint), append(normals, normalOf(op))
		if d, ok := op.(Diagonaler[T]); ok {
			diagonals = append(diagonals, d.AddNormalDiagonal)
		}
	}
	blockwise := func(methods []func(dst, x []T), dstAt, xAt []int) func(dst, x []T) {
		return func(dst, x []T) {
			for i, method := range methods {
				var block []T // nil weights stay nil
				if x != nil {
					block = x[xAt[i]:xAt[i+1]]
				}
				method(dst[dstAt[i]:dstAt[i+1]], block)
			}
		}
	}
	a := &assembled[T]{
		rows: rowAt[len(ops)], cols: colAt[len(ops)], operands: ops,
		apply: blockwise(applies, rowAt, colAt), adjoint: blockwise(adjoints, colAt, rowAt), normal: blockwise(normals, colAt, colAt),
	}
	if len(diagonals) == len(ops) {
		a.addDiagonal = blockwise(diagonals, colAt, rowAt)
	}
	return a.finish(), nil
}

// Repeat returns the [BlockDiagonal] of count copies of op. Two copies make a
// real operator act on complex vectors.
func Repeat[T Float](op Operator[T], count int) (Operator[T], error) {
	if count < 1 {
		return nil, fmt.Errorf("operator: cannot repeat an operator %d times", count)
	}
	return BlockDiagonal(slices.Repeat([]Operator[T]{op}, count)...)
}

// RealInput restricts an operator on complex vectors to real ones: the result
// takes half as many values, and gives op zero imaginary parts. It keeps op's
// fused Normal and its diagonal.
func RealInput[T Float](op Operator[T]) (Operator[T], error) {
	if op == nil {
		return nil, errNoOperand
	}
	rows, cols := op.Dims()
	if cols%2 != 0 {
		return nil, fmt.Errorf("operator: an input of %d values is not a complex vector", cols)
	}
	whole := newVectorPool[T](cols)
	padded := func(method func(dst, x []T)) func(dst, x []T) {
		return func(dst, x []T) {
			loan := whole.Get()
			z := *loan
			clear(z[copy(z, x):])
			method(dst, z)
			whole.Put(loan)
		}
	}
	realPart := func(method func(dst, x []T)) func(dst, x []T) {
		return func(dst, x []T) {
			loan := whole.Get()
			z := *loan
			method(z, x)
			copy(dst, z)
			whole.Put(loan)
		}
	}
	a := &assembled[T]{
		rows: rows, cols: cols / 2, operands: []Operator[T]{op},
		apply: padded(op.Apply), adjoint: realPart(op.Adjoint), normal: realPart(padded(normalOf(op))),
	}
	if f, ok := op.(*Fourier[T]); ok {
		a.normal = func(dst, x []T) { f.realNormal().Apply(dst, x) }
	}
	if inner, ok := op.(Diagonaler[T]); ok {
		a.addDiagonal = func(dst, weights []T) {
			loan := whole.Get()
			z := *loan
			clear(z[copy(z, dst):])
			inner.AddNormalDiagonal(z, weights)
			copy(dst, z)
			whole.Put(loan)
		}
	}
	return a.finish(), nil
}
