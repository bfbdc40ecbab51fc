package local

import (
	"math"

	"github.com/jointmri/jointmri/internal/vec"
)

// AddNormal adds the Hessian of the prior's term, given the weights, times x to dst.
func (p *Prior[T]) AddNormal(dst, x, all []T) {
	by := p.split(all)
	p.eachStrip(func(w *worker[T], first, end int) {
		w.advance(x, by.basis, p.rowFrom(first, -1))
		// The row above the strip only provides the first carries.
		for i := first - 1; i < end; i++ {
			y := p.rowFrom(first, i-first)
			w.advance(x, by.basis, p.rowFrom(y, 1))
			w.spreadRow(by.pixel, y)
			for group := range p.groups {
				w.analyse(&w.plain, &w.spread, group)
				w.prefetch(dst, y, group*lanes, group*lanes+p.components(group))
				w.synthesise(&by, y, group)
			}
			if i >= first {
				w.turnBack(by.basis)
				w.addChanges(x, by.change, y)
				w.addOut(dst, y)
			}
		}
	})
}

// addChanges adds the term of the differences between frames to out.
func (w *worker[T]) addChanges(x, change []T, y int) {
	last := w.steps()
	for frame := 0; last > 0 && frame <= last; frame++ {
		// At an end a frame stands in for its missing neighbour, which makes that difference zero.
		before, after := max(frame-1, 0), min(frame+1, last)
		for part := range w.Parts {
			of := func(frame int) []T { return w.planeRow(x, frame*w.Parts+part, y) }
			vec.AddWeightedDifferences(w.out[(frame*w.Parts+part)*w.pitch:][:w.Width], of(frame), of(before), of(after),
				w.row(change, before, y), w.row(change, after-1, y))
		}
	}
}

// TakeRoots replaces the weights by the factors that AddNoise needs.
func (p *Prior[T]) TakeRoots(all []T) {
	by := p.split(all)
	p.each(p.down, func(w *worker[T], row int) float64 {
		for _, matrices := range [][]T{by.detail, by.mean} {
			w.inBatches(w.wholeRow(matrices, row), w.batch.root)
		}
		return 0
	})
	n := p.pixels
	for i := range n { // the symmetric root of a 2×2 matrix
		xx, yy, xy := float64(by.pixel[i]), float64(by.pixel[n+i]), float64(by.pixel[3*n+i])
		det := math.Sqrt(max(xx*yy-xy*xy, 0))
		norm := math.Sqrt(xx + yy + 2*det)
		by.pixel[i], by.pixel[n+i], by.pixel[3*n+i] = T((xx+det)/norm), T((yy+det)/norm), T(xy/norm)
	}
	vec.Root(by.pixel[2*n:3*n], by.pixel[2*n:])
	vec.Root(by.change, by.change)
}

// AddNoise adds a draw whose covariance is the Hessian to dst. For each row, source
// returns a function that fills slices with standard normal values: the same ones whenever it is asked for that row.
func (p *Prior[T]) AddNoise(dst, roots []T, source func(row int) func([]T)) {
	by := p.split(roots)
	p.eachStrip(func(w *worker[T], first, end int) {
		for i := first - 1; i < end; i++ {
			y := p.rowFrom(first, i-first)
			draw, n, b, s := source(y), p.Width*lanes, &w.plain, &w.spread
			w.spreadRow(by.pixel, y)
			for group := range p.groups {
				for _, band := range b {
					draw(band[:n])
				}
				vec.WeighPairs(b[0][:n], b[1], s[0], s[3], s[1])
				vec.Mul(b[2][:n], b[2], s[2])
				w.synthesise(&by, y, group)
			}
			if i < first {
				continue
			}
			w.turnBack(by.basis)
			for plane := range p.steps() * p.Parts {
				noise, root := w.right[:p.Width], p.row(by.change, plane/p.Parts, y)
				draw(noise)
				vec.AddScaledMul(w.out[plane*p.pitch:][:p.Width], -1, root, noise)
				vec.AddMul(w.out[(plane+p.Parts)*p.pitch:][:p.Width], root, noise)
			}
			w.addOut(dst, y)
		}
	})
}
