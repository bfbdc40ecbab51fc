package filter

import (
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// run is the state of one call of Apply. The coils take turns, and the workers
// share out the tiles of each, so every sum is taken in the order of the coils.
type run[T simd.Float] struct {
	*Filter[T]
	dst, x []T
	coil   int

	in, out packed[T]
	// spectrum is the coil's image after the first transform, as tiles of the
	// second, which start pitch rows apart.
	spectrum tile.Block[T]
	pitch    int
	// frequencies are the rows of a work tile, rounded up to whole transposes.
	frequencies tile.Order
	workers     []worker[T]

	// The methods are bound once, as binding allocates.
	linesBody, turnBody, weighBody func(worker, tile int)
}

type worker[T simd.Float] struct{ work, scratch, image tile.Block[T] }

func (f *Filter[T]) newRun() *run[T] {
	r := &run[T]{Filter: f, workers: make([]worker[T], parallel.Workers())}
	r.linesBody, r.turnBody, r.weighBody = r.lines, r.turn, r.weigh
	r.frequencies = tile.Natural(tile.Count(f.first.Len()) * tile.Lanes)
	if f.maps.data != nil {
		r.in, r.out = f.newPacked(f.sets), f.newPacked(f.sets)
	}
	if f.second != nil {
		// An odd number of squares keeps a column of them out of one cache set.
		r.pitch = (f.tiles() | 1) * tile.Lanes
		r.spectrum = tile.NewBlock[T](tile.Count(f.first.Len()) * r.pitch)
	}
	return r
}

func (r *run[T]) worker(i int) *worker[T] {
	w := &r.workers[i]
	if w.work.Re == nil {
		rows, scratch := r.frequencies.Len(), r.first.ScratchRows()
		if r.second != nil {
			rows, scratch = max(rows, r.second.Len()), max(scratch, r.second.ScratchRows())
		}
		w.work, w.scratch = tile.NewBlock[T](rows), tile.NewBlock[T](scratch)
	}
	return w
}

func (r *run[T]) apply(dst, x []T) {
	r.dst, r.x = dst, x
	if r.second == nil {
		parallel.ForWorkers(len(r.workers), r.tiles(), r.linesBody)
	} else {
		for r.coil = 0; r.coil < r.coils; r.coil++ {
			parallel.ForWorkers(len(r.workers), r.tiles(), r.turnBody)
			parallel.ForWorkers(len(r.workers), tile.Count(r.first.Len()), r.weighBody)
		}
		parallel.ForWorkers(len(r.workers), r.tiles(), r.turnBody)
	}
	r.dst, r.x = nil, nil
}

// lines does all the work on tile t, where one transform is enough.
func (r *run[T]) lines(worker, t int) {
	w := r.worker(worker)
	for coil := range r.coils {
		r.load(w.work.Rows(0, r.first.Len()), coil, t)
		convolve(r.first, w.work, w.scratch, r.weights[coil])
		r.store(w.work, coil, t)
	}
}

// turn finishes tile t of the previous coil, and begins that of the current one in its place.
func (r *run[T]) turn(worker, t int) {
	w := r.worker(worker)
	work := w.work.Rows(0, r.frequencies.Len())
	squares := r.spectrum.From(t * tile.Lanes * tile.Lanes).In(tile.FirstRows(tile.Lanes))
	if r.coil > 0 {
		tile.LoadRows(work.In(r.frequencies), squares, r.pitch*tile.Lanes)
		r.first.Unscramble(work.Swapped(), w.scratch)
		r.store(work, r.coil-1, t)
	}
	if r.coil < r.coils {
		r.load(work, r.coil, t)
		r.first.Scramble(work, w.scratch)
		tile.StoreRows(squares, work.In(r.frequencies), r.pitch*tile.Lanes)
	}
}

// weigh takes tile u of the spectrum through the second transform, the response and back.
func (r *run[T]) weigh(worker, u int) {
	w, n := r.worker(worker), r.second.Len()
	part, weights := r.spectrum.Rows(u*r.pitch, r.count), r.weights[r.coil][u*n*tile.Lanes:]
	if n == r.count {
		convolve(r.second, part, w.scratch, weights)
		return
	}
	w.work.Set(part)
	w.work.Rows(r.count, n-r.count).Clear()
	convolve(r.second, w.work, w.scratch, weights)
	part.Set(w.work)
}

func convolve[T simd.Float](t *tile.Transform[T], b, scratch tile.Block[T], weights []T) {
	b = b.Rows(0, t.Len())
	t.Scramble(b, scratch)
	vec.ComplexWeigh(b.Re, b.Im, weights)
	t.Unscramble(b.Swapped(), scratch)
}

// load sets work to tile t of a coil's image, padded with zeros.
func (r *run[T]) load(work tile.Block[T], coil, t int) {
	work.From(r.length * tile.Lanes).Clear()
	work = work.Rows(0, r.length)
	if r.maps.data == nil {
		r.pack(work, tile.Split(r.x), t)
		return
	}
	if coil == 0 {
		r.packInput(r.x, t)
	}
	r.multiply(work, coil, t)
}

func (r *run[T]) packInput(x []T, t int) {
	for set := range r.sets {
		r.pack(r.in.tile(set, t), r.image(x, set), t)
	}
}

// multiply sets work to the sum over the sets of map times input.
func (r *run[T]) multiply(work tile.Block[T], coil, t int) {
	for set := range r.sets {
		x, m := r.in.tile(set, t), r.maps.tile(set*r.coils+coil, t)
		if set == 0 {
			vec.ComplexMul(work.Re, work.Im, m.Re, m.Im, x.Re, x.Im)
		} else {
			vec.ComplexAddMul(work.Re, work.Im, m.Re, m.Im, x.Re, x.Im)
		}
	}
}

// store adds a coil's share to tile t of the result.
func (r *run[T]) store(work tile.Block[T], coil, t int) {
	if r.maps.data == nil {
		r.unpack(tile.Split(r.dst), work, t)
		return
	}
	for set := range r.sets {
		sum, m := r.out.tile(set, t), r.maps.tile(set*r.coils+coil, t)
		if coil == 0 {
			sum.Clear()
		}
		vec.ComplexAddConjMul(sum.Re, sum.Im, m.Re, m.Im, work.Re, work.Im)
		if coil == r.coils-1 {
			r.unpack(r.image(r.dst, set), sum, t)
		}
	}
}

func (r *run[T]) image(x []T, set int) tile.Block[T] {
	size := 2 * r.length * r.count
	return tile.Split(x[set*size:][:size])
}
