package filter

import (
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
)

// layout cuts an image into tiles of whole columns or, if turned, of whole rows.
type layout[T simd.Float] struct {
	// length is that of one column (or row), and count is their number.
	length, count int
	turned        bool
	natural       tile.Order
}

func (l *layout[T]) tiles() int { return tile.Count(l.count) }

// pack copies tile t of an image to dst, with zeros in any unused lanes.
func (l *layout[T]) pack(dst, image tile.Block[T], t int) {
	lanes := min(tile.Lanes, l.count-t*tile.Lanes)
	if lanes < tile.Lanes {
		dst.Clear()
	}
	if l.turned {
		tile.LoadRows(dst.In(l.natural), l.rows(image, t), tile.Lanes)
	} else {
		tile.Copy(dst.In(l.natural), l.columns(image, t), lanes, 1)
	}
}

// unpack is the reverse of pack.
func (l *layout[T]) unpack(image, src tile.Block[T], t int) {
	if l.turned {
		tile.StoreRows(l.rows(image, t), src.In(l.natural), tile.Lanes)
	} else {
		tile.Copy(l.columns(image, t), src.In(l.natural), min(tile.Lanes, l.count-t*tile.Lanes), 1)
	}
}

func (l *layout[T]) rows(image tile.Block[T], t int) tile.Rows[T] {
	return tile.Rows[T]{Block: image.From(t * tile.Lanes * l.length), Order: tile.FirstRows(l.count - t*tile.Lanes), Stride: l.length}
}

func (l *layout[T]) columns(image tile.Block[T], t int) tile.Rows[T] {
	return tile.Rows[T]{Block: image.From(t * tile.Lanes), Order: l.natural, Stride: l.count}
}

// packed is a number of images, stored tile by tile so that each tile is contiguous.
type packed[T simd.Float] struct {
	data          []T
	length, tiles int
}

func (l *layout[T]) newPacked(images int) packed[T] {
	return packed[T]{simd.Make[T](images * l.tiles() * 2 * l.length * tile.Lanes), l.length, l.tiles()}
}

func (p *packed[T]) tile(image, t int) tile.Block[T] {
	size := 2 * p.length * tile.Lanes
	return tile.Split(p.data[(image*p.tiles+t)*size:][:size])
}
