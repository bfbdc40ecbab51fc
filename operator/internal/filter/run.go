package filter

import (
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// run is the state of one call of Apply.
//
// The first and the second half of the coils each have a sum of their own, to
// which they add in order, so the result does not depend on the cores. With two
// cores each then keeps to one half, and only the input and the sums pass between
// their caches. More cores share out the tiles of a half.
type run[T simd.Float] struct {
	*Filter[T]
	dst, x []T
	// round is the index, within its stream, of the coil in hand.
	round   int
	streams []stream[T]
	// in is the input, and sums are those of the halves. handed has the rows of
	// each sum that the other half's core adds up.
	in, handed packed[T]
	sums       [2]packed[T]
	workers    []worker[T]

	linesBody, streamBody, scatterBody, turnBody, weighBody, gatherBody func(worker, i int)
	planeBody, deepBody, acrossBody                                     func(worker, i int)
}

// stream is a range of coils that take turns in one spectrum: the image after the first transform, as tiles of the second.
type stream[T simd.Float] struct {
	first, end int
	spectrum   tile.Block[T]
}

type worker[T simd.Float] struct {
	work, scratch, image tile.Block[T]
	// own is one tile, or one plane, of the input and of the sum for each set.
	own packed[T]
	// spectrum is that of the plane in hand, and across the scratch space of acrossFor, a Filter.across.
	spectrum  tile.Block[T]
	across    *worker[T]
	acrossFor *Filter[T]
}

func (f *Filter[T]) newRun() *run[T] {
	r := &run[T]{Filter: f, workers: make([]worker[T], parallel.Workers())}
	r.bind()
	r.streams = []stream[T]{{end: f.coils}}
	if len(r.workers) > 1 && f.coils > 1 && f.second != nil && f.planes == 1 {
		r.streams = []stream[T]{{end: f.middle()}, {first: f.middle(), end: f.coils}}
	}
	// A transpose strides through a spectrum, and the processor prefetches far beyond its end.
	// A half's own sum comes next, so that this takes no lines away from the other core.
	var spectrum, image int
	switch {
	case f.across != nil:
		spectrum = 2 * f.first.Len() * f.pitch
	case f.second != nil && f.planes == 1:
		spectrum = 2 * f.spectrumRows() * tile.Lanes
	}
	if f.maps.data != nil {
		image = f.sets * 2 * f.tiles() * f.length * tile.Lanes
	}
	free := simd.Make[T](len(r.streams)*spectrum + (min(f.coils, 2)+len(r.streams))*image)
	take := func(n int) (taken []T) {
		taken, free = free[:n:n], free[n:]
		return taken
	}
	for half := range min(f.coils, 2) {
		if half < len(r.streams) {
			r.streams[half].spectrum = tile.Split(take(spectrum))
		}
		r.sums[half] = packed[T]{take(image), f.length, f.tiles()}
	}
	r.in, r.handed = packed[T]{take(image), f.length, f.tiles()}, packed[T]{free, f.length, f.tiles()}
	return r
}

// middle is the first coil of the second half.
func (f *Filter[T]) middle() int { return (f.coils + 1) / 2 }

func (r *run[T]) worker(i int) *worker[T] {
	w := &r.workers[i]
	if w.work.Re == nil {
		*w = r.newWorker()
	}
	return w
}

func (f *Filter[T]) newWorker() worker[T] {
	rows, scratch := f.first.Len()+1, f.first.ScratchRows()
	if f.second != nil {
		rows, scratch = max(rows, f.second.Len()), max(scratch, f.second.ScratchRows())
	}
	return worker[T]{work: tile.NewBlock[T](rows), scratch: tile.NewBlock[T](scratch)}
}

func (f *Filter[T]) spectrumRows() int { return tile.Count(f.frequencies.Len())*f.pitch + 1 }

func (r *run[T]) each(n int, body func(worker, i int)) { parallel.ForWorkers(len(r.workers), n, body) }

func (r *run[T]) apply(dst, x []T) {
	r.dst, r.x = dst, x
	defer r.forget()
	switch {
	case r.across != nil:
		r.applyVolume()
	case r.second == nil:
		r.each(r.tiles(), r.linesBody)
	case r.planes > 1:
		r.each(r.planes, r.planeBody)
	default:
		r.applyImage()
	}
}

func (r *run[T]) applyImage() {
	r.beginInput()
	if len(r.workers) == len(r.streams) {
		r.each(len(r.streams), r.streamBody)
	} else {
		for r.round = 0; r.round <= r.streams[0].end; r.round++ {
			r.each(len(r.streams)*r.tiles(), r.turnBody)
			r.each(len(r.streams)*tile.Count(r.frequencies.Len()), r.weighBody)
		}
	}
	r.endSums()
}

func (r *run[T]) forget() { r.dst, r.x = nil, nil }

// bind makes the bodies of the parallel loops once, as that allocates.
func (r *run[T]) bind() {
	r.linesBody, r.scatterBody, r.gatherBody = r.lines, r.scatter, r.gather
	r.planeBody, r.deepBody, r.acrossBody = r.plane, r.turnDeep, r.filterAcross
	columns, rows := r.tiles(), tile.Count(r.frequencies.Len())
	r.turnBody = func(worker, i int) { r.turn(r.worker(worker), &r.streams[i/columns], r.round, i%columns) }
	r.weighBody = func(worker, i int) { r.weigh(r.worker(worker), &r.streams[i/rows], r.round, i%rows) }
	r.streamBody = func(worker, i int) {
		w, s := r.worker(worker), &r.streams[i]
		for round := range s.end - s.first + 1 {
			for t := range columns {
				r.turn(w, s, round, t)
			}
			for u := range rows {
				r.weigh(w, s, round, u)
			}
		}
	}
}

// lines does all the work on tile t, where one transform is enough.
func (r *run[T]) lines(worker, t int) {
	w := r.worker(worker)
	work := w.work.Rows(0, r.first.Len())
	if r.maps.data == nil {
		r.load(work, 0, t)
		convolve(r.first, work, w.scratch, r.weights[0])
		r.store(work, 0, t)
		return
	}
	if w.own.data == nil {
		w.own = newPacked[T](2*r.sets, 1, r.length)
	}
	for set := range r.sets {
		r.pack(w.own.tile(set, 0), r.image(r.x, set), t)
	}
	for coil := range r.coils {
		work.From(r.length * tile.Lanes).Clear()
		r.multiply(work.Rows(0, r.length), &w.own, 0, coil, t)
		convolve(r.first, work, w.scratch, r.weights[coil])
		for set := range r.sets {
			r.accumulate(w.own.tile(r.sets+set, 0), work, coil == 0, r.maps.tile(set*r.coils+coil, t))
		}
	}
	for set := range r.sets {
		r.unpack(r.image(r.dst, set), w.own.tile(r.sets+set, 0), t)
	}
}

// turn finishes tile t of a stream's previous coil, and begins that of its current one in its place.
func (r *run[T]) turn(w *worker[T], s *stream[T], round, t int) {
	work, coil := w.work.Rows(0, r.first.Len()+1), s.first+round
	if coil > s.first && coil <= s.end {
		r.fromSpectrum(work, w.scratch, s.spectrum, t)
		r.store(work, coil-1, t)
	}
	if coil < s.end {
		r.load(work, coil, t)
		r.toSpectrum(work, w.scratch, s.spectrum, t)
	}
}

// squares returns the first of the squares of a spectrum that tile t of the image passes through.
func squares[T simd.Float](spectrum tile.Block[T], t int) tile.Rows[T] {
	return spectrum.From(t * tile.Lanes * tile.Lanes).In(tile.FirstRows(tile.Lanes))
}

// toSpectrum takes work, which is tile t of an image, through the first transform.
func (f *Filter[T]) toSpectrum(work, scratch, spectrum tile.Block[T], t int) {
	f.first.Scramble(work, scratch)
	tile.StoreRows(squares(spectrum, t), work.In(f.frequencies), f.pitch*tile.Lanes)
}

// fromSpectrum is the reverse of toSpectrum.
func (f *Filter[T]) fromSpectrum(work, scratch, spectrum tile.Block[T], t int) {
	if f.gaps {
		work.Clear()
	}
	tile.LoadRows(work.In(f.frequencies), squares(spectrum, t), f.pitch*tile.Lanes)
	f.first.Unscramble(work.Swapped(), scratch)
}

func (r *run[T]) weigh(w *worker[T], s *stream[T], round, u int) {
	if coil := s.first + round; coil < s.end {
		r.weighTile(w, s.spectrum, r.weights[coil], u)
	}
}

// weighTile takes tile u of a spectrum through the second transform, the response and back.
func (f *Filter[T]) weighTile(w *worker[T], spectrum tile.Block[T], weights []T, u int) {
	n := f.second.Len()
	part, weights := spectrum.Rows(u*f.pitch, f.count), weights[u*n*tile.Lanes:]
	if n == f.count {
		convolve(f.second, part, w.scratch, weights)
		return
	}
	w.work.Set(part)
	w.work.Rows(f.count, n-f.count).Clear()
	convolve(f.second, w.work, w.scratch, weights)
	part.Set(w.work)
}

func convolve[T simd.Float](t *tile.Transform[T], b, scratch tile.Block[T], weights []T) {
	b = b.Rows(0, t.Len())
	t.Scramble(b, scratch)
	vec.ComplexWeigh(b.Re, b.Im, weights)
	t.Unscramble(b.Swapped(), scratch)
}
