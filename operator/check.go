package operator

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// Check tests op on seeded random vectors, and returns an error that names the
// first fault: Apply is not linear, Adjoint is not its transpose, a method reads
// dst or changes its input, or the fused forms and the diagonal,
// where op has them, disagree with Apply and Adjoint. It allows a relative error
// of 1e-4 in single precision and 1e-10 in double.
func Check[T Float](op Operator[T]) error {
	if _, single := any(T(0)).(float32); single {
		return CheckWithin(op, 1e-4)
	}
	return CheckWithin(op, 1e-10)
}

// CheckWithin is [Check] for an approximate operator, which is allowed the given relative error.
func CheckWithin[T Float](op Operator[T], tolerance float64) error {
	if op == nil {
		return errors.New("operator: there is no operator to check")
	}
	c := checker[T]{op: op, tolerance: tolerance, random: rand.New(rand.NewPCG(1, 2))}
	if c.rows, c.cols = op.Dims(); c.rows < 1 || c.cols < 1 {
		return fmt.Errorf("operator: Dims returns %d×%d", c.rows, c.cols)
	}
	for range 2 { // the second round finds state that the first left behind
		c.linearity()
		c.transpose()
		c.normal()
		if fused, ok := op.(WeightedNormaler[T]); ok {
			c.weightedNormal("AddWeightedNormal", fused.AddWeightedNormal, 0)
		}
		if fused, ok := op.(PairedNormaler[T]); ok {
			c.weightedNormal("AddPairedNormal", fused.AddPairedNormal, fused.Pairs())
		}
		c.diagonal()
	}
	return c.fault
}

type checker[T Float] struct {
	op         Operator[T]
	rows, cols int
	tolerance  float64
	random     *rand.Rand
	fault      error
}

func (c *checker[T]) failf(format string, args ...any) {
	if c.fault == nil {
		c.fault = fmt.Errorf("operator: "+format, args...)
	}
}

func (c *checker[T]) draw(n int) []T {
	x := make([]T, n)
	for i := range x {
		x[i] = T(c.random.NormFloat64())
	}
	return x
}

// call runs a method that must set all n entries of dst and leave x alone.
func (c *checker[T]) call(name string, method func(dst, x []T), n int, x []T) []T {
	dst, input := slices.Repeat([]T{T(math.NaN())}, n), slices.Clone(x)
	method(dst, input)
	if square := c.inner(dst, dst); math.IsNaN(square) || math.IsInf(square, 0) {
		c.failf("%s does not set every entry of dst to a finite value", name)
	}
	if !slices.Equal(input, x) {
		c.failf("%s changes its input", name)
	}
	return dst
}

func (c *checker[T]) apply(x []T) []T   { return c.call("Apply", c.op.Apply, c.rows, x) }
func (c *checker[T]) adjoint(y []T) []T { return c.call("Adjoint", c.op.Adjoint, c.cols, y) }

func (*checker[T]) inner(x, y []T) (sum float64) {
	for i := range x {
		sum += float64(x[i]) * float64(y[i])
	}
	return sum
}

func (*checker[T]) combine(a T, x []T, b T, y []T) []T {
	sum := make([]T, len(x))
	for i := range sum {
		sum[i] = a*x[i] + b*y[i]
	}
	return sum
}

func (c *checker[T]) expect(fault string, difference, size float64) {
	if !(difference <= c.tolerance*size) {
		c.failf("%s (relative error %.2g)", fault, difference/size)
	}
}

func (c *checker[T]) compare(fault string, got, want []T) {
	difference := c.combine(1, got, -1, want)
	c.expect(fault, math.Sqrt(c.inner(difference, difference)), math.Sqrt(c.inner(want, want)))
}

func (c *checker[T]) linearity() {
	x, z := c.draw(c.cols), c.draw(c.cols)
	c.compare("Apply is not linear", c.apply(c.combine(1.5, x, -0.75, z)), c.combine(1.5, c.apply(x), -0.75, c.apply(z)))
}

func (c *checker[T]) transpose() {
	x, y := c.draw(c.cols), c.draw(c.rows)
	forward, back := c.apply(x), c.adjoint(y)
	// An inner product with unit normal noise is about as large as the other vector's norm.
	size := math.Sqrt(c.inner(forward, forward) + c.inner(back, back))
	c.expect("Adjoint is not the transpose of Apply", math.Abs(c.inner(forward, y)-c.inner(x, back)), size)
}

func (c *checker[T]) normal() {
	if op, ok := c.op.(Normaler[T]); ok {
		x := c.draw(c.cols)
		c.compare("Normal differs from Apply and then Adjoint", c.call("Normal", op.Normal, c.cols, x), c.adjoint(c.apply(x)))
	}
}

func (c *checker[T]) weightedNormal(name string, method func(dst, x, weights []T), pairs int) {
	for parts := 1; parts <= 2; parts++ {
		x, weights := c.draw(parts*c.cols), make([]T, c.rows+pairs)
		for i := range weights {
			weights[i] = T(0.1 + c.random.Float64())
		}
		var want []T
		for part := range slices.Chunk(x, c.cols) {
			y, weighted := c.apply(part), make([]T, c.rows)
			for i := range y {
				weighted[i] = weights[i] * y[i]
			}
			for i, w := range weights[c.rows:] {
				weighted[i] += w * y[pairs+i]
				weighted[pairs+i] += w * y[i]
			}
			want = append(want, c.adjoint(weighted)...)
		}
		got := c.call(name, func(dst, x []T) {
			copy(dst, want)
			method(dst, x, weights)
		}, len(x), x)
		c.compare(name+" does not add the weighted product of Apply and Adjoint", got, c.combine(1, want, 1, want))
	}
}

// diagonal is lenient, since an estimate is allowed: the trace must be right within a factor of four.
func (c *checker[T]) diagonal() {
	op, ok := c.op.(Diagonaler[T])
	if !ok {
		return
	}
	diagonal := make([]T, c.cols)
	op.AddNormalDiagonal(diagonal, nil)
	if least := slices.Min(diagonal); least < 0 || math.IsNaN(float64(least)) {
		c.failf("AddNormalDiagonal gives the entry %g", least)
	}
	// The mean of ‖Ax‖² over noise is the trace; operators with few rows or columns need many draws.
	draws := 1 + 200/min(c.rows, c.cols, 50)
	var trace float64
	for range draws {
		y := c.apply(c.draw(c.cols))
		trace += c.inner(y, y) / float64(draws)
	}
	if got := c.inner(diagonal, slices.Repeat([]T{1}, c.cols)); got > 4*trace || got < trace/4 {
		c.failf("AddNormalDiagonal sums to %.3g, but the trace is about %.3g", got, trace)
	}
}
