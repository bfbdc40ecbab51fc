package local

import (
	"slices"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
)

// bands is one row of one group's Haar bands, each (pixel, lane): along x, along y, along both, and the mean.
type bands[T operator.Float] [4][]T

// worker is the scratch space of one core, and the steps that take a row of pixels to its bands and back.
type worker[T operator.Float] struct {
	*Prior[T]
	// in, turned and out are one row of each plane or component, (plane, pixel).
	in, turned, out []T
	// above and below are two rows of each group, (pixel, lane), with the first pixel again at the end.
	above, below []T
	// carries has what the last row of bands gave to its lower left and right corners, for each group.
	carries     [][2][]T
	left, right []T
	// spread has each pixel's weights in all its lanes, and unit has weights of one.
	plain, weighed, spread, unit, sums bands[T]
	order                              tile.Order
	// blocks holds a row of blocks.
	blocks []T
	batch  *batch[T]
}

func newWorker[T operator.Float](p *Prior[T]) *worker[T] {
	w := &worker[T]{Prior: p, order: tile.Natural(p.pitch), batch: newBatch[T]()}
	row := func() []T { return simd.Make[T](p.rowLength()) }
	for _, planes := range []*[]T{&w.in, &w.turned, &w.out} {
		*planes = simd.Make[T](p.groups * lanes * p.pitch)
	}
	for range p.groups {
		w.carries = append(w.carries, [2][]T{row(), row()})
	}
	w.above, w.below = simd.Make[T](p.groups*p.rowLength()), simd.Make[T](p.groups*p.rowLength())
	w.left, w.right = row(), row()
	for _, b := range []*bands[T]{&w.plain, &w.weighed, &w.spread, &w.sums} {
		*b = bands[T]{row(), row(), row(), row()}
	}
	ones := row()
	vec.AddConstant(ones, 1)
	w.unit = bands[T]{ones, ones, ones, row()}
	w.blocks = simd.Make[T](p.groups * p.across * entries)
	return w
}

// rowLength is that of a row of one group, with room for a pixel beyond its end.
func (p *Prior[T]) rowLength() int { return (p.pitch + 1) * lanes }

// row returns row y of one of the images that lie end to end in x.
func (p *Prior[T]) row(x []T, image, y int) []T { return x[image*p.pixels+y*p.Width:][:p.Width] }

// planeRow returns row y of a plane of x.
func (w *worker[T]) planeRow(x []T, plane, y int) []T { return x[w.starts[plane]+y*w.Width:][:w.Width] }

// prefetch asks for row y of the planes [first, end) of x. The processor does not follow that many streams by itself.
func (w *worker[T]) prefetch(x []T, y, first, end int) {
	for _, start := range w.starts[first:end] {
		vec.Prefetch(x, start+y*w.Width, w.Width)
	}
}

// advance moves down a row: below becomes above, and the components of row y of x become below.
func (w *worker[T]) advance(x, basis []T, y int) {
	w.above, w.below = w.below, w.above
	// Planes are often a power of two apart, and would then evict each other from the cache.
	for plane := range w.planes {
		copy(w.in[plane*w.pitch:], w.planeRow(x, plane, y))
	}
	w.prefetch(x, y+1, 0, w.planes/2)
	vec.Multiply(&vec.Product{
		Rows: w.across * side, Inner: w.planes, Columns: w.groups * lanes,
		ARow: 1, AColumn: w.pitch, BRow: w.groups * lanes, CRow: lanes, CStep: w.rowLength(),
	}, w.below, w.in, basis)
	w.prefetch(x, y+1, w.planes/2, w.planes)
	for to := range slices.Chunk(w.below, w.rowLength()) {
		copy(to[w.Width*lanes:], to[:lanes])
	}
}

// analyse sets dst to a group's bands between the rows above and below, times the pixels' weights.
func (w *worker[T]) analyse(dst, weights *bands[T], group int) {
	above, below := w.above[group*w.rowLength():], w.below[group*w.rowLength():]
	vec.HaarAllBands(dst[0][:w.Width*lanes], dst[1], dst[2], dst[3], above, above[lanes:], below, below[lanes:],
		weights[0], weights[1], weights[2], weights[3])
}

// spreadRow copies the weights of each pixel of row y to all its lanes.
func (w *worker[T]) spreadRow(pixel []T, y int) {
	outer := vec.Product{Rows: w.Width, Inner: 1, Columns: lanes, ARow: 1, CRow: lanes}
	for band, to := range w.spread {
		vec.Multiply(&outer, to, w.row(pixel, band, y), w.unit[0])
	}
}

// multiply sets dst to a group's components in row y, times the matrices of their blocks.
func (w *worker[T]) multiply(dst, components, matrices []T, y, group int) {
	vec.Multiply(&vec.Product{
		Rows: w.across * side, Inner: w.components(group), Columns: lanes, ARow: lanes, AColumn: 1, BRow: lanes, BStep: entries, CRow: lanes,
	}, dst, components, w.blockRow(matrices, w.blockOf(y), group))
}

// synthesise takes the plain bands of row y through the blocks' matrices, and leaves the adjoint
// of analyse in the group's rows of turned. That is whole if the last call was for the row above.
func (w *worker[T]) synthesise(by *weights[T], y, group int) {
	for band, matrices := range [][]T{by.detail, by.detail, by.detail, by.mean} {
		w.multiply(w.weighed[band], w.plain[band], matrices, y, group)
	}
	n, b := w.Width*lanes, &w.weighed
	vec.HaarAllCorners(w.left[:n], w.right, w.carries[group][0], w.carries[group][1], b[0], b[1], b[2], b[3])
	vec.AddScaled(w.left[lanes:n], w.left[lanes:], 1, w.right)
	vec.AddScaled(w.left[:lanes], w.left, 1, w.right[n-lanes:])
	w.transpose(w.left, group)
}

// transpose moves a group's components, (pixel, lane), to its rows of turned.
func (w *worker[T]) transpose(components []T, group int) {
	rows := tile.Rows[T]{Block: tile.Block[T]{Re: w.turned[group*lanes*w.pitch:]}, Order: tile.FirstRows(lanes), Stride: w.pitch}
	tile.StoreRows(rows, tile.Block[T]{Re: components}.In(w.order), lanes)
}

// turnBack sets out to the planes that have the components in turned.
func (w *worker[T]) turnBack(basis []T) {
	vec.Multiply(&vec.Product{
		Rows: ceil(w.planes, vec.ProductRows) * vec.ProductRows, Inner: w.planes, Columns: w.pitch,
		ARow: w.groups * lanes, AColumn: 1, BRow: w.pitch, CRow: w.pitch,
	}, w.out, basis, w.turned)
}

// addOut adds out to row y of dst.
func (w *worker[T]) addOut(dst []T, y int) {
	for plane := range w.planes {
		row := w.planeRow(dst, plane, y)
		vec.AddScaled(row, row, 1, w.out[plane*w.pitch:])
	}
}
