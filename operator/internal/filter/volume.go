package filter

import (
	"slices"
	"sync"

	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// Volumes go a plane at a time, each on one core, so that its spectrum stays in that core's cache.

// filterPlane takes one plane of one coil through the transforms and the response.
// load sets work to a tile of it, padded with zeros, and store takes the result.
func (f *Filter[T]) filterPlane(w *worker[T], weights []T, load, store func(work tile.Block[T], t int)) {
	work := w.work.Rows(0, f.first.Len()+1)
	if f.second == nil {
		for t := range f.planeTiles() {
			load(work, t)
			convolve(f.first, work, w.scratch, weights)
			store(work, t)
		}
		return
	}
	if w.spectrum.Re == nil {
		w.spectrum = tile.NewBlock[T](f.spectrumRows())
	}
	for t := range f.planeTiles() {
		load(work, t)
		f.toSpectrum(work, w.scratch, w.spectrum, t)
	}
	for u := range tile.Count(f.frequencies.Len()) {
		vec.Prefetch(weights, (u+1)*f.second.Len()*tile.Lanes, f.second.Len()*tile.Lanes)
		f.weighTile(w, w.spectrum, weights, u)
	}
	for t := range f.planeTiles() {
		f.fromSpectrum(work, w.scratch, w.spectrum, t)
		store(work, t)
	}
}

// plane does all the work on plane z, where the planes are independent.
func (r *run[T]) plane(worker, z int) {
	w, tiles := r.worker(worker), r.planeTiles()
	first := z * tiles
	if r.maps.data == nil {
		r.filterPlane(w, r.weights[0],
			func(work tile.Block[T], t int) { r.load(work, 0, first+t) },
			func(work tile.Block[T], t int) { r.store(work, 0, first+t) })
		return
	}
	if w.own.data == nil {
		w.own = newPacked[T](2*r.sets, tiles, r.length)
	}
	for i := range r.sets * tiles {
		r.pack(w.own.tile(i/tiles, i%tiles), r.image(r.x, i/tiles), first+i%tiles)
	}
	for coil := range r.coils {
		r.filterPlane(w, r.weights[coil], func(work tile.Block[T], t int) {
			work.From(r.length * tile.Lanes).Clear()
			r.multiply(work.Rows(0, r.length), &w.own, t, coil, first+t)
		}, func(work tile.Block[T], t int) {
			for set := range r.sets {
				r.accumulate(w.own.tile(r.sets+set, t), work, coil == 0, r.maps.tile(set*r.coils+coil, first+t))
			}
		})
	}
	for i := range r.sets * tiles {
		r.unpack(r.image(r.dst, i/tiles), w.own.tile(r.sets+i/tiles, i%tiles), first+i%tiles)
	}
}

// planVolume lays the volume out as an image whose rows are its planes. Each frequency along z
// is then a plane with a response of its own.
func (f *Filter[T]) planVolume(spec Spec[T]) {
	f.layout = layout[T]{length: spec.Depth, count: spec.Height * spec.Width, planes: 1, natural: tile.Natural(spec.GridDepth)}
	f.first, f.pitch = tile.NewTransform[T](spec.GridDepth), (f.tiles()|1)*tile.Lanes
	f.depths = tile.NewOrder(spec.GridDepth, f.first.CentredRow)
	planes, whole, depth := Spec[T]{Height: spec.Height, Width: spec.Width, GridHeight: spec.GridHeight, GridWidth: spec.GridWidth}, spec.Responses, spec.GridDepth
	planes.Responses = func() (responses [][]T) {
		for _, response := range whole() {
			vec.Scale(response, 1/T(depth), response)
			responses = slices.AppendSeq(responses, slices.Chunk(response, len(response)/depth))
		}
		return responses
	}
	for _, response := range spec.Coils {
		for kz := range spec.GridDepth {
			planes.Coils = append(planes.Coils, response*spec.GridDepth+kz)
		}
	}
	f.across = sync.OnceValue(func() *Filter[T] { return New(planes) })
}

func (r *run[T]) applyVolume() {
	r.across() // before the loops, so that it has all cores
	r.beginInput()
	for r.round = 0; r.round <= r.coils; r.round++ {
		r.each(r.tiles(), r.deepBody)
		if r.round < r.coils {
			r.each(r.first.Len(), r.acrossBody)
		}
	}
	r.endSums()
}

// turnDeep is turn for the transform along z.
func (r *run[T]) turnDeep(worker, t int) {
	w, coil := r.worker(worker), r.round
	work := w.work.Rows(0, r.first.Len())
	column := tile.Rows[T]{Block: r.streams[0].spectrum.From(t * tile.Lanes), Order: r.natural, Stride: r.pitch}
	if coil > 0 {
		tile.Copy(work.In(r.depths), column, tile.Lanes, 1)
		vec.PrefetchRows(column.Re, tile.Lanes, r.pitch, r.first.Len())
		r.first.Unscramble(work.Swapped(), w.scratch)
		r.store(work, coil-1, t)
	}
	if coil < r.coils {
		r.load(work, coil, t)
		vec.PrefetchRows(column.Im, tile.Lanes, r.pitch, r.first.Len())
		r.first.Scramble(work, w.scratch)
		tile.Copy(column, work.In(r.depths), tile.Lanes, 1)
	}
}

// filterAcross filters one plane of the spectrum in place.
func (r *run[T]) filterAcross(worker, kz int) {
	w, f := r.worker(worker), r.across()
	if w.acrossFor != f {
		w.across, w.acrossFor = new(f.newWorker()), f
	}
	plane := r.streams[0].spectrum.From(kz * r.pitch)
	f.filterPlane(w.across, f.weights[r.round*r.first.Len()+kz], func(work tile.Block[T], t int) {
		work.From(f.length * tile.Lanes).Clear()
		f.pack(work, plane, t)
	}, func(work tile.Block[T], t int) {
		f.unpack(plane, work, t)
		// The next plane is on its way meanwhile, in the order in which it lies in memory.
		n := f.length * tile.Lanes
		vec.Prefetch(plane.Re, r.pitch+t*n, n)
		vec.Prefetch(plane.Im, r.pitch+t*n, n)
	})
}
