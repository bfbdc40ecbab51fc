package local

import (
	"github.com/jointmri/jointmri/internal/vec"
)

// Invert makes the preconditioner, for a data term whose diagonal is about the given positive number. For each
// block and group, that is the inverse of the matrix which couples the components of one pixel. It lasts until the next Update.
func (p *Prior[T]) Invert(all []T, dataDiagonal T) {
	by := p.split(all)
	p.basis = by.basis
	roughness := p.roughness(by.basis)
	p.each(p.down, func(w *worker[T], row int) float64 {
		details := w.blockMeans(w.left, by.pixel[:3*p.pixels], row)
		changes := w.blockMeans(w.right, by.change, row)
		for group := range p.groups {
			to, detail, mean := p.blockRow(p.inverses, row, group), p.blockRow(by.detail, row, group), p.blockRow(by.mean, row, group)
			// A pixel is a sixteenth of four coefficients of each band.
			vec.Scale(to, 0.25, mean)
			for block := range p.across {
				m := to[block*entries:][:entries]
				vec.AddScaled(m, m, 0.75*details[block], detail[block*entries:])
				vec.AddScaled(m, m, changes[block], roughness[group*entries:])
			}
		}
		w.inBatches(w.wholeRow(p.inverses, row), func() { w.batch.invert(dataDiagonal) })
		return 0
	})
}

// Precondition sets dst to the approximate inverse of the normal matrix times residual.
func (p *Prior[T]) Precondition(dst, residual []T) {
	p.eachStrip(func(w *worker[T], first, end int) {
		for y := first; y < end; y++ {
			w.advance(residual, p.basis, y)
			for group := range p.groups {
				w.prefetch(dst, y, group*lanes, group*lanes+p.components(group))
				w.multiply(w.left, w.below[group*p.rowLength():], p.inverses, y, group)
				w.transpose(w.left, group)
			}
			w.turnBack(p.basis)
			for plane := range p.planes {
				copy(w.planeRow(dst, plane, y), w.out[plane*p.pitch:])
			}
		}
	})
}

// roughness returns each group's matrix of the sum of squared differences between frames.
func (p *Prior[T]) roughness(basis []T) []T {
	width := p.groups * lanes
	out, differences := make([]T, p.groups*entries), make([]T, p.steps()*p.Parts*width)
	vec.AddScaled(differences, basis[p.Parts*width:], -1, basis)
	for group := 0; group < p.groups && p.steps() > 0; group++ {
		vec.Multiply(&vec.Product{Rows: lanes, Inner: p.steps() * p.Parts, Columns: lanes, ARow: 1, AColumn: width, BRow: width, CRow: lanes},
			out[group*entries:], differences[group*lanes:], differences[group*lanes:])
	}
	return out
}

// blockMeans returns the mean of some images, or zero for none, over each block of a row of blocks. It uses dst for that.
func (w *worker[T]) blockMeans(dst, images []T, row int) []T {
	dst = dst[:w.Width]
	clear(dst)
	count := len(images) / w.pixels
	first, end := w.rowsOf(row)
	for image := range count {
		for y := first; y < end; y++ {
			vec.AddScaled(dst, dst, 1/T(count*(end-first)), w.row(images, image, y))
		}
	}
	for block := range w.across {
		var sum T
		columns := dst[block*side : min((block+1)*side, w.Width)]
		for _, v := range columns {
			sum += v
		}
		dst[block] = sum / T(len(columns))
	}
	return dst[:w.across]
}
