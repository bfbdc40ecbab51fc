package filter

import (
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// The steps here lead from the input through the maps to a coil's tile, and from there back to the output.

func (r *run[T]) image(x []T, set int) tile.Block[T] {
	if r.real {
		return tile.Block[T]{Re: x}
	}
	size := 2 * r.length * r.count
	return tile.Split(x[set*size:][:size])
}

// beginInput packs r.x.
func (r *run[T]) beginInput() {
	if r.maps.data != nil {
		r.each(2*r.tiles(), r.scatterBody)
	}
}

// half returns the upper or the lower rows of a tile, and the first of them. The solver's
// other loops go by rows, so these are the parts of x that each of two cores holds.
func (r *run[T]) half(b tile.Block[T], half int) (rows tile.Block[T], first int) {
	first = half * r.length / 2
	return b.Rows(first, (half+1)*r.length/2-first), first
}

// shared reports whether the halves of the coils run on different cores.
func (r *run[T]) shared() bool { return len(r.streams) > 1 }

func (r *run[T]) scatter(worker, i int) {
	t := i % r.tiles()
	for set := range r.sets {
		in, first := r.half(r.in.tile(set, t), i/r.tiles())
		if !r.shared() {
			r.packRows(in, r.image(r.x, set), t, first)
			continue
		}
		work := r.worker(worker).work.Rows(0, len(in.Re)/tile.Lanes)
		r.packRows(work, r.image(r.x, set), t, first)
		tile.Publish(in, work)
	}
}

// load sets work to tile t of a coil's image, padded with zeros.
func (r *run[T]) load(work tile.Block[T], coil, t int) {
	work.From(r.length * tile.Lanes).Clear()
	if r.maps.data == nil {
		if r.real {
			clear(work.Im)
		}
		r.pack(work.Rows(0, r.length), r.image(r.x, 0), t)
	} else {
		r.multiply(work.Rows(0, r.length), &r.in, t, coil, t)
	}
}

// multiply sets work to the sum over the sets of tile t of the map times tile at of the input.
func (r *run[T]) multiply(work tile.Block[T], in *packed[T], at, coil, t int) {
	for set := range r.sets {
		x, m := in.tile(set, at), r.maps.tile(set*r.coils+coil, t)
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
		r.unpack(r.image(r.dst, 0), work, t)
		return
	}
	own := coil / r.middle()
	for set := range r.sets {
		sum := r.sums[own].tile(set, t)
		r.accumulate(sum, work, coil%r.middle() == 0, r.maps.tile(set*r.coils+coil, t))
		if r.shared() && coil == r.streams[own].end-1 {
			to, _ := r.half(r.handed.tile(set, t), 1-own)
			from, _ := r.half(sum, 1-own)
			tile.Publish(to, from)
		}
	}
}

func (r *run[T]) accumulate(sum, work tile.Block[T], first bool, m tile.Block[T]) {
	if first {
		vec.ComplexConjMul(sum.Re, sum.Im, m.Re, m.Im, work.Re, work.Im)
	} else {
		vec.ComplexAddConjMul(sum.Re, sum.Im, m.Re, m.Im, work.Re, work.Im)
	}
}

// endSums sets r.dst from the sums.
func (r *run[T]) endSums() {
	if r.maps.data != nil {
		r.each(2*r.tiles(), r.gatherBody)
	}
}

func (r *run[T]) gather(worker, i int) {
	t, half := i%r.tiles(), i/r.tiles()
	for set := range r.sets {
		sum, first := r.half(r.sums[min(half, r.coils-1)].tile(set, t), half)
		if r.coils > 1 {
			other := r.sums[1-half].tile(set, t)
			if r.shared() {
				other = r.handed.tile(set, t)
			}
			other, _ = r.half(other, half)
			total := r.worker(worker).work.Rows(0, len(sum.Re)/tile.Lanes)
			vec.AddScaled(total.Re, sum.Re, 1, other.Re)
			vec.AddScaled(total.Im, sum.Im, 1, other.Im)
			sum = total
		}
		r.unpackRows(r.image(r.dst, set), sum, t, first)
	}
}
