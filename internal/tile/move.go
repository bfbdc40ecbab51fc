package tile

import (
	"slices"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
)

// Order is a list of row numbers. It knows a bound on them, so that a move can
// be checked against its arrays without a pass over the list.
type Order struct {
	rows    []int32
	highest int
}

// NewOrder returns the order in which the i-th of n rows is at(i).
func NewOrder(n int, at func(i int) int) Order {
	o := Order{rows: make([]int32, n)}
	for i := range n {
		row := at(i)
		if row < 0 {
			panic("tile: negative row")
		}
		o.rows[i], o.highest = int32(row), max(o.highest, row)
	}
	return o
}

// Natural returns the order 0, 1, …, n−1.
func Natural(n int) Order { return NewOrder(n, func(i int) int { return i }) }

// Len returns the number of rows.
func (o Order) Len() int { return len(o.rows) }

// At returns the i-th row.
func (o Order) At(i int) int { return int(o.rows[i]) }

// Slice returns up to count rows from first on.
func (o Order) Slice(first, count int) Order {
	return Order{o.rows[first:min(first+count, len(o.rows))], o.highest}
}

// Prefix is Slice from the start, with an exact bound, for an array that ends after these rows.
func (o Order) Prefix(count int) Order {
	return Order{o.rows[:count], int(slices.Max(o.rows[:count]))}
}

// Rows picks rows from a block: the i-th starts at Order.At(i)·Stride.
type Rows[T simd.Float] struct {
	Block[T]
	Order  Order
	Stride int
}

// In returns the rows of a tile in the given order.
func (b Block[T]) In(order Order) Rows[T] { return Rows[T]{b, order, Lanes} }

func (r *Rows[T]) check(width int) {
	if end := r.Order.highest*r.Stride + width; len(r.Re) < end || len(r.Im) < end {
		panic("tile: rows reach past their array")
	}
}

// Copy sets the first width lanes of each row of dst to scale times those of src.
func Copy[T simd.Float](dst, src Rows[T], width int, scale T) {
	dst.check(width)
	src.check(width)
	to, from := dst.Order.rows, src.Order.rows[:dst.Order.Len()]
	copyRows(dst.Re, to, dst.Stride, src.Re, from, src.Stride, width, scale)
	copyRows(dst.Im, to, dst.Stride, src.Im, from, src.Stride, width, scale)
}

func copyRows[T simd.Float](dst []T, to []int32, dstStride int, src []T, from []int32, srcStride, width int, scale T) {
	switch simd.For[T]() {
	case simd.AVX512:
		copyRowsAVX512(simd.Pointer(dst), &to[0], dstStride, simd.Pointer(src), &from[0], srcStride, len(to), width, float32(scale))
	case simd.AVX2:
		copyRowsAVX2(simd.Pointer(dst), &to[0], dstStride, simd.Pointer(src), &from[0], srcStride, len(to), width, float32(scale))
	default:
		for i, row := range to {
			vec.Scale(dst[int(row)*dstStride:][:width], scale, src[int(from[i])*srcStride:])
		}
	}
}

// Transpose sets lane j of row i of dst to lane i of row j of src. Each has at most Lanes rows.
func Transpose[T simd.Float](dst, src Rows[T]) {
	to, from := dst.Order.rows, src.Order.rows
	dst.check(len(from))
	src.check(len(to))
	transposePlane(dst.Re, to, dst.Stride, src.Re, from, src.Stride)
	transposePlane(dst.Im, to, dst.Stride, src.Im, from, src.Stride)
}

var firstRows = [Lanes]int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}

func transposePlane[T simd.Float](dst []T, to []int32, dstStride int, src []T, from []int32, srcStride int) {
	switch level := simd.For[T](); {
	case level == simd.Portable:
		for i, row := range to {
			out := dst[int(row)*dstStride:][:len(from)]
			for j, source := range from {
				out[j] = src[int(source)*srcStride+i]
			}
		}
	case len(to) < Lanes || len(from) < Lanes:
		transposeRagged(dst, to, dstStride, src, from, srcStride)
	case level == simd.AVX512:
		transposeAVX512(simd.Pointer(dst), &to[0], dstStride, simd.Pointer(src), &from[0], srcStride)
	default:
		transposeAVX2(simd.Pointer(dst), &to[0], dstStride, simd.Pointer(src), &from[0], srcStride)
	}
}

// transposeRagged takes a block at the edge of an array through whole ones.
func transposeRagged[T simd.Float](dst []T, to []int32, dstStride int, src []T, from []int32, srcStride int) {
	var in, out [Lanes * Lanes]T
	copyRows(in[:], firstRows[:len(from)], Lanes, src, from, srcStride, len(to), 1)
	transposePlane(out[:], firstRows[:], Lanes, in[:], firstRows[:], Lanes)
	copyRows(dst, to, dstStride, out[:], firstRows[:], Lanes, len(from), 1)
}

// LoadRows transposes up to Lanes rows of an array into the lanes of a tile:
// column j goes to the tile's j-th row.
func LoadRows[T simd.Float](tile, array Rows[T]) {
	for j := 0; j < tile.Order.Len(); j += Lanes {
		Transpose(tile.In(tile.Order.Slice(j, Lanes)), Rows[T]{array.From(j), array.Order, array.Stride})
	}
}

// StoreRows is the reverse of LoadRows.
func StoreRows[T simd.Float](array, tile Rows[T]) {
	for j := 0; j < tile.Order.Len(); j += Lanes {
		Transpose(Rows[T]{array.From(j), array.Order, array.Stride}, tile.In(tile.Order.Slice(j, Lanes)))
	}
}
