package paper

import (
	"errors"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/jointmri/jointmri/operator"
)

// cholesky is the exact preconditioner for R = I, so CG takes one step and the
// x-updates are as exact as the paper's. Vectors that share θ share the factorisation.
type cholesky struct {
	normal []float64
	system blas64.Symmetric
	factor blas64.Triangular
}

func newCholesky(forward operator.Operator[float64], variance float64) *cholesky {
	rows, n := forward.Dims()
	c := &cholesky{
		normal: make([]float64, n*n),
		system: blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: make([]float64, n*n)},
	}
	unit, column := make([]float64, n), make([]float64, rows)
	for j := range n {
		unit[j] = 1
		forward.Apply(column, unit)
		forward.Adjoint(c.normal[j*n:][:n], column)
		unit[j] = 0
	}
	floats.Scale(1/variance, c.normal)
	return c
}

func (c *cholesky) Update(weights []float64) error {
	copy(c.system.Data, c.normal)
	for k, w := range weights {
		c.system.Data[k*c.system.Stride+k] += w
	}
	var ok bool
	if c.factor, ok = lapack64.Potrf(c.system); !ok {
		return errors.New("the normal matrix is not positive definite")
	}
	return nil
}

func (c *cholesky) Apply(dst, residual []float64) {
	copy(dst, residual)
	x := blas64.Vector{N: len(dst), Inc: 1, Data: dst}
	blas64.Trsv(blas.Trans, c.factor, x)
	blas64.Trsv(blas.NoTrans, c.factor, x)
}
