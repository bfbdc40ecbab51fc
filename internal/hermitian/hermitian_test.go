package hermitian

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func random(rows, columns int) Matrix {
	rng := rand.New(rand.NewPCG(uint64(rows), uint64(columns)))
	m := NewMatrix(rows, columns)
	for i := range rows {
		for j := range columns {
			m.Set(i, j, complex(rng.NormFloat64()+1, rng.NormFloat64()))
		}
	}
	return m
}

// The shapes include rank-deficient ones, and sizes on either side of the padding.
var shapes = [][2]int{{1, 1}, {2, 5}, {7, 3}, {16, 16}, {17, 40}, {50, 33}}

func TestGramMatchesDirectSum(t *testing.T) {
	for _, shape := range shapes {
		m := random(shape[0], shape[1])
		g := m.Gram()
		for i := range m.rows {
			for j := range m.rows {
				var want complex128
				for k := range m.columns {
					want += m.At(i, k) * cmplx.Conj(m.At(j, k))
				}
				if cmplx.Abs(g.At(i, j)-want) > 1e-4 {
					t.Fatalf("%v: entry %d,%d is %v, want %v", shape, i, j, g.At(i, j), want)
				}
			}
		}
	}
}

func TestEigenMatchesRealEmbedding(t *testing.T) {
	for _, shape := range shapes {
		n, g := shape[0], random(shape[0], shape[1]).Gram()
		a := g.Dense()
		values, vectors := Eigen(a, n)

		// [Re −Im; Im Re] has each eigenvalue twice.
		embedded := mat.NewSymDense(2*n, nil)
		for k, v := range a {
			embedded.SetSym(k/n, k%n, real(v))
			embedded.SetSym(n+k/n, n+k%n, real(v))
			embedded.SetSym(k/n, n+k%n, -imag(v))
		}
		var oracle mat.EigenSym
		if !oracle.Factorize(embedded, false) {
			t.Fatal("gonum did not converge")
		}
		want := oracle.Values(nil)
		slices.Reverse(want)
		tolerance := 1e-11 * want[0]
		for i, v := range vectors {
			if math.Abs(values[i]-want[2*i]) > tolerance || math.Abs(Quadratic(a, v)-values[i]) > tolerance {
				t.Errorf("%v: eigenvalue %d is %g, want %g", shape, i, values[i], want[2*i])
			}
			for row := range n {
				residual := -complex(values[i], 0) * v[row]
				for j := range n {
					residual += a[row*n+j] * v[j]
				}
				if cmplx.Abs(residual) > tolerance {
					t.Fatalf("%v: vector %d leaves a residual of %g", shape, i, cmplx.Abs(residual))
				}
			}
		}
		if norm := g.Norm(); norm > 1.001*want[0] || norm < 0.9*want[0] {
			t.Errorf("%v: the norm is %g, want %g", shape, norm, want[0])
		}
	}
}

func TestShiftedInverse(t *testing.T) {
	for _, shape := range shapes {
		n, g := shape[0], random(shape[0], shape[1]).Gram()
		a, shift := g.Dense(), 1e-3*g.Norm()
		inverse := g.ShiftedInverse(shift)
		for i := range n {
			for j := range n {
				residual := complex(shift, 0) * inverse.At(i, j)
				for k := range n {
					residual += a[i*n+k] * inverse.At(k, j)
				}
				if i == j {
					residual--
				}
				if !(cmplx.Abs(residual) < 1e-3) {
					t.Fatalf("%v: entry %d,%d of the product is off by %g", shape, i, j, cmplx.Abs(residual))
				}
			}
		}
	}
}
