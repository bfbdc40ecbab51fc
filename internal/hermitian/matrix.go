package hermitian

import (
	"math"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
)

// lanes is the widest vector. Rows are padded with zeros to a multiple of it, so
// that a dot product has no remainder to handle.
const lanes = 16

func padded(n int) int { return (n + lanes - 1) / lanes * lanes }

// Matrix is a complex matrix in single precision, with the real and imaginary parts of each row apart.
type Matrix struct {
	rows, columns, stride int
	data                  []float32
}

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, columns int) Matrix {
	stride := padded(columns)
	return Matrix{rows, columns, stride, simd.Make[float32](2 * rows * stride)}
}

// Clone returns a copy.
func (m Matrix) Clone() Matrix {
	out := NewMatrix(m.rows, m.columns)
	copy(out.data, m.data)
	return out
}

// Row returns the parts of row i.
func (m Matrix) Row(i int) (re, im []float32) { return m.span(i, 0, m.columns) }

func (m Matrix) span(i, from, to int) (re, im []float32) {
	at := 2 * i * m.stride
	return m.data[at+from : at+to], m.data[at+m.stride+from : at+m.stride+to]
}

// At returns an entry.
func (m Matrix) At(i, j int) complex128 {
	at := 2*i*m.stride + j
	return complex(float64(m.data[at]), float64(m.data[at+m.stride]))
}

// Set sets an entry.
func (m Matrix) Set(i, j int, v complex128) {
	at := 2*i*m.stride + j
	m.data[at], m.data[at+m.stride] = float32(real(v)), float32(imag(v))
}

// Dense returns the entries in row-major order.
func (m Matrix) Dense() []complex128 {
	out := make([]complex128, m.rows*m.columns)
	for i := range out {
		out[i] = m.At(i/m.columns, i%m.columns)
	}
	return out
}

// Gram returns m·mᴴ.
func (m Matrix) Gram() Matrix { return m.gram(false) }

// gram skips the zeros below the diagonal if m is upper triangular.
func (m Matrix) gram(upper bool) Matrix {
	g := NewMatrix(m.rows, m.rows)
	parallel.For(m.rows, func(i int) {
		from := 0
		if upper {
			from = i / lanes * lanes
		}
		aRe, aIm := m.span(i, from, m.stride)
		gRe, gIm := g.Row(i)
		for j := range i + 1 {
			bRe, bIm := m.span(j, from, m.stride)
			re, im := vec.ComplexDot(bRe, bIm, aRe, aIm)
			gRe[j], gIm[j] = float32(re), float32(im)
		}
		gIm[i] = 0
	})
	for i := range m.rows {
		re, im := g.Row(i)
		for j := i + 1; j < m.rows; j++ {
			at := 2*j*g.stride + i
			re[j], im[j] = g.data[at], -g.data[at+g.stride]
		}
	}
	return g
}

// Norm estimates the largest eigenvalue of a positive semi-definite matrix, from below.
func (m Matrix) Norm() float64 {
	strongest := 0
	for i := range m.rows {
		if real(m.At(i, i)) > real(m.At(strongest, strongest)) {
			strongest = i
		}
	}
	work := NewMatrix(2, m.rows)
	work.Set(0, strongest, 1)
	xRe, xIm := work.Row(0)
	yRe, yIm := work.Row(1)
	var norm float64
	const steps = 8
	for range steps {
		for i := range m.rows {
			aRe, aIm := m.Row(i)
			re, im := vec.ComplexDot(aRe, aIm, xRe, xIm)
			yRe[i], yIm[i] = float32(re), float32(im)
		}
		if norm = math.Sqrt(vec.Dot(yRe, yRe) + vec.Dot(yIm, yIm)); norm == 0 {
			break
		}
		vec.Scale(xRe, float32(1/norm), yRe)
		vec.Scale(xIm, float32(1/norm), yIm)
	}
	return norm
}

// ShiftedInverse returns (m + shift·I)⁻¹ for a positive semi-definite m, which it
// overwrites. For single precision to do, shift should be 1e-4 of the norm or more.
func (m Matrix) ShiftedInverse(shift float64) Matrix {
	n := m.rows
	// The Cholesky factor L grows a column at a time, so that successive dot products are independent.
	// Its diagonal is kept apart, as reciprocals.
	pivots := make([]float64, n)
	lower := NewMatrix(n, n)
	for j := range n {
		aRe, aIm := lower.span(j, 0, padded(j))
		squares, _ := vec.ComplexDot(aRe, aIm, aRe, aIm)
		pivots[j] = 1 / math.Sqrt(max(real(m.At(j, j))-squares, 0)+shift)
		mRe, mIm := m.Row(j)
		for i := j + 1; i < n; i++ {
			bRe, bIm := lower.span(i, 0, m.stride)
			re, im := vec.ComplexDot(aRe, aIm, bRe, bIm)
			bRe[j], bIm[j] = float32((float64(mRe[i])-re)*pivots[j]), float32((-float64(mIm[i])-im)*pivots[j])
		}
	}
	// Forward substitution puts L⁻ᴴ in m, a block of independent rows at a time.
	clear(m.data)
	parallel.For(padded(n)/lanes, func(block int) {
		from := block * lanes
		for i := from; i < n; i++ {
			aRe, aIm := lower.span(i, from, padded(i))
			for j := from; j < min(from+lanes, i); j++ {
				bRe, bIm := m.span(j, from, m.stride)
				re, im := vec.ComplexDot(aRe, aIm, bRe, bIm)
				bRe[i-from], bIm[i-from] = float32(-re*pivots[i]), float32(-im*pivots[i])
			}
			if i < from+lanes {
				m.Set(i, i, complex(pivots[i], 0))
			}
		}
	})
	return m.gram(true)
}
