package epi

import (
	"math"

	"github.com/jointmri/jointmri/internal/vec"
)

// A Reference is a reference scan, which tells how the coils see each place of a slice or of a multiband group.
type Reference struct {
	// Slices has the profiles of each, as wide as those that it is compared with. Their rows ascend.
	Slices []*Lines
	// Shifts has, for each, the share of the field of view by which it is moved along the phase axis in the data.
	Shifts []float64
}

// Unfolds reports whether places fold onto each other, and fewer than the coils can tell apart.
func (r *Reference) Unfolds(coils, step int) bool {
	return r != nil && step*len(r.Slices) > 1 && step*len(r.Slices)+2 <= coils
}

// unexplained returns, for some rows of the folded image, what is left once all that the folded places can give is taken out.
func (r *Reference) unexplained(l *Lines, step int) view {
	rows := min(len(l.Rows), 12)
	v := newView(rows*l.Width, true)
	r.eachUnexplainedRow(l, step, rows, func(y int, forward, backward image) {
		for coil := range l.Coils {
			v.add(y*l.Width, forward.part(coil*l.Width, l.Width), backward.part(coil*l.Width, l.Width))
		}
	})
	return v
}

// Misfit returns the energy of some profiles that the reference does not explain, in units that depend on the profiles alone.
// It reports false if the coils are too few to tell.
func (r *Reference) Misfit(l *Lines) (energy float64, told bool) {
	step := l.lattice()
	if !r.Unfolds(l.Coils, step) {
		return 0, false
	}
	r.eachUnexplainedRow(l, step, min(len(l.Rows), 12), func(_ int, forward, backward image) {
		vec.AddScaled(forward.re, forward.re, 1, backward.re)
		vec.AddScaled(forward.im, forward.im, 1, backward.im)
		energy += vec.Dot(forward.re, forward.re) + vec.Dot(forward.im, forward.im)
	})
	return energy, true
}

func (r *Reference) eachUnexplainedRow(l *Lines, step, rows int, visit func(y int, forward, backward image)) {
	n, places := l.Coils*l.Width, step*len(r.Slices)
	all := newImage((places + 2) * n)
	weights, tapers := l.taper(), make([][]float32, len(r.Slices))
	for s, slice := range r.Slices {
		tapers[s] = slice.taper()
	}
	forward, backward := all.part(places*n, n), all.part((places+1)*n, n)
	for y := range rows {
		clear(all.re)
		clear(all.im)
		at := position(y, rows) / float64(step)
		for i := range places {
			s := i / step
			r.Slices[s].addImageRow(all.part(i*n, n), at+float64(i%step)/float64(step)-r.Shifts[s], tapers[s], func(int) bool { return true })
		}
		l.addImageRow(forward, at, weights, func(i int) bool { return !l.Backward[i] })
		l.addImageRow(backward, at, weights, func(i int) bool { return l.Backward[i] })
		for i := range places {
			projectOut(all.part(i*n, n), all.part((i+1)*n, (places+1-i)*n), l.Width)
		}
		visit(y, forward, backward)
	}
}

// projectOut takes the coil vector of each column of basis, (coil, x), out of that column in each of the others, (other, coil, x).
func projectOut(basis, others image, width int) {
	n := len(basis.re)
	squares, products := make([]float32, n), newImage(n)
	vec.AddSquares(squares, basis.re, basis.im)
	sumOverCoils(squares, width)
	for x, square := range squares[:width] {
		squares[x] = float32(-1 / math.Max(float64(square), 1e-30))
	}
	for first := 0; first < len(others.re); first += n {
		other := others.part(first, n)
		vec.ComplexConjMul(products.re, products.im, basis.re, basis.im, other.re, other.im)
		for _, part := range [][]float32{products.re, products.im} {
			sumOverCoils(part, width)
			vec.Mul(part[:width], part[:width], squares[:width])
			for filled := width; filled < n; filled *= 2 {
				copy(part[filled:], part[:filled])
			}
		}
		vec.ComplexAddMul(other.re, other.im, products.re, products.im, basis.re, basis.im)
	}
}

// sumOverCoils leaves the sum of values, (coil, x), in its first coil.
func sumOverCoils(values []float32, width int) {
	for coils := len(values) / width; coils > 1; coils -= coils / 2 {
		low := values[:coils/2*width]
		vec.AddScaled(low, low, 1, values[(coils-coils/2)*width:][:len(low)])
	}
}
