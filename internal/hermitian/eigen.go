// Package hermitian decomposes complex Hermitian matrices, which gonum does not.
package hermitian

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

// Eigen returns the eigenvalues of the n×n row-major matrix a, largest first,
// and a unit eigenvector for each. It uses Jacobi rotations, which suit the
// size of a coil array.
func Eigen(a []complex128, n int) (values []float64, vectors [][]complex128) {
	a = slices.Clone(a)
	basis := make([]complex128, n*n)
	var trace float64
	for i := range n {
		basis[i*n+i] = 1
		trace += math.Abs(real(a[i*n+i]))
	}
	const maxSweeps = 40
	for sweep, rotated := 0, true; rotated && sweep < maxSweeps; sweep++ {
		rotated = false
		for p := range n {
			for q := p + 1; q < n; q++ {
				if cmplx.Abs(a[p*n+q]) > 1e-14*trace {
					rotate(a, basis, n, p, q)
					rotated = true
				}
			}
		}
	}
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(real(a[j*n+j]), real(a[i*n+i])) })
	for _, i := range order {
		values = append(values, real(a[i*n+i]))
		vectors = append(vectors, basis[i*n:][:n])
	}
	return values, vectors
}

// rotate zeroes a[p][q], and turns rows p and q of basis to match.
func rotate(a, basis []complex128, n, p, q int) {
	app, aqq, size := real(a[p*n+p]), real(a[q*n+q]), cmplx.Abs(a[p*n+q])
	gap := (aqq - app) / (2 * size)
	tangent := math.Copysign(1, gap) / (math.Abs(gap) + math.Hypot(1, gap))
	cosine := 1 / math.Hypot(1, tangent)
	c, s := complex(cosine, 0), a[p*n+q]*complex(tangent*cosine/size, 0)
	for k := range n {
		x, y := a[p*n+k], a[q*n+k]
		if k != p && k != q {
			x, y = c*x-s*y, cmplx.Conj(s)*x+c*y
			a[p*n+k], a[q*n+k] = x, y
			a[k*n+p], a[k*n+q] = cmplx.Conj(x), cmplx.Conj(y)
		}
		x, y = basis[p*n+k], basis[q*n+k]
		basis[p*n+k], basis[q*n+k] = c*x-cmplx.Conj(s)*y, s*x+c*y
	}
	a[p*n+p], a[q*n+q] = complex(app-tangent*size, 0), complex(aqq+tangent*size, 0)
	a[p*n+q], a[q*n+p] = 0, 0
}

// Quadratic returns vᴴ·a·v.
func Quadratic(a, v []complex128) float64 {
	var sum complex128
	for i, left := range v {
		var row complex128
		for j, right := range v {
			row += a[i*len(v)+j] * right
		}
		sum += cmplx.Conj(left) * row
	}
	return real(sum)
}
