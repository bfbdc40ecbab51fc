package vec

import (
	"cmp"

	"github.com/jointmri/jointmri/internal/simd"
)

const (
	// ProductRows and ProductColumns are the size of the pieces in which a Product
	// runs on vectors. What is left over runs in plain Go.
	ProductRows    = 4
	ProductColumns = 16
)

// Product describes the matrix product c = a·b, of Rows×Inner by Inner×Columns, where
//
//	a(i, k) = a[i·ARow + k·AColumn]    b(k, j) = b[k·BRow + j]    c(i, j) = c[i·CRow + j]
//
// All sizes are positive, and no stride is negative.
type Product struct {
	Rows, Inner, Columns      int
	ARow, AColumn, BRow, CRow int
	// BStep, if not zero, gives every ProductRows rows a matrix b of their own, that far after the last.
	BStep int
	// CStep, if not zero, is the distance in c from one run of ProductColumns columns to the next. There must then be only whole runs.
	CStep int
	// Add adds the product to c.
	Add bool
}

// packed reports whether the product has the form for which AVX-512 has a quicker kernel.
func (p *Product) packed() bool {
	const n = ProductColumns
	return p.Columns == n && p.ARow == n && p.AColumn == 1 && p.BRow == n && p.CRow == n && p.Inner%4 == 0 && !p.Add
}

// Multiply computes the product. c must not overlap a or b.
func Multiply[T simd.Float](p *Product, c, a, b []T) {
	step, last := cmp.Or(p.CStep, ProductColumns), p.Columns-1
	if len(c) <= (p.Rows-1)*p.CRow+last/ProductColumns*step+last%ProductColumns || len(a) <= (p.Rows-1)*p.ARow+(p.Inner-1)*p.AColumn ||
		len(b) <= (p.Rows-1)/ProductRows*p.BStep+(p.Inner-1)*p.BRow+last {
		panic("vec: a matrix is smaller than its product says")
	}
	level, groups, keep, done := simd.For[T](), p.Rows/ProductRows, 0, 0
	if p.Add {
		keep = 1
	}
	for ; level != simd.Portable && groups > 0 && done+ProductColumns <= p.Columns; done += ProductColumns {
		to, left, right := simd.Pointer(c[done/ProductColumns*step:]), simd.Pointer(a), simd.Pointer(b[done:])
		switch {
		case level == simd.NEON:
			productNEON(to, p.CRow, step, left, p.ARow, p.AColumn, right, p.BRow, p.BStep, groups, p.Inner, keep)
		case level == simd.AVX2:
			productAVX2(to, p.CRow, step, left, p.ARow, p.AColumn, right, p.BRow, p.BStep, groups, p.Inner, keep)
		case p.packed():
			packedProductAVX512(to, left, right, p.BStep, groups, p.Inner)
		case done+2*ProductColumns > p.Columns:
			productAVX512(to, p.CRow, step, left, p.ARow, p.AColumn, right, p.BRow, p.BStep, groups, p.Inner, keep)
		default:
			wideProductAVX512(to, p.CRow, step, left, p.ARow, p.AColumn, right, p.BRow, p.BStep, groups, p.Inner, keep)
			done += ProductColumns
		}
	}
	for i := 0; i < groups*ProductRows && done < p.Columns; i++ {
		multiplyRow(p, c, a, b, i, done)
	}
	for i := groups * ProductRows; i < p.Rows; i++ {
		multiplyRow(p, c, a, b, i, 0)
	}
}

// multiplyRow computes row i of the product in plain Go, from the given column on. Its sums stay in registers, four at a time.
func multiplyRow[T simd.Float](p *Product, c, a, b []T, i, from int) {
	step, a, b := cmp.Or(p.CStep, ProductColumns), a[i*p.ARow:], b[i/ProductRows*p.BStep:]
	for j := from; j < p.Columns; {
		to := c[i*p.CRow+j/ProductColumns*step+j%ProductColumns:][:min(4, p.Columns-j)]
		if len(to) < 4 {
			to = to[:1]
		}
		if !p.Add {
			clear(to)
		}
		if len(to) == 1 {
			for k := range p.Inner {
				to[0] += a[k*p.AColumn] * b[k*p.BRow+j]
			}
		} else {
			s0, s1, s2, s3 := to[0], to[1], to[2], to[3]
			for k := range p.Inner {
				factor, row := a[k*p.AColumn], b[k*p.BRow+j:][:4]
				s0, s1, s2, s3 = s0+factor*row[0], s1+factor*row[1], s2+factor*row[2], s3+factor*row[3]
			}
			to[0], to[1], to[2], to[3] = s0, s1, s2, s3
		}
		j += len(to)
	}
}
