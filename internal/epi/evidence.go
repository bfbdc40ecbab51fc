package epi

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
)

// An image is complex values with their parts apart.
type image struct{ re, im []float32 }

func newImage(n int) image {
	parts := make([]float32, 2*n)
	return image{parts[:n], parts[n:]}
}

func (m image) part(first, n int) image { return image{m.re[first:][:n], m.im[first:][:n]} }

// FewestLines is the least number from which a ghost can be told.
const FewestLines = 8

// Examine returns the evidence of profiles, whose rows must ascend. Each of the sets has the same coils and width,
// and may have an image phase of its own, as the shots of a diffusion scan do. The reference may be nil.
//
// With a reference that can unfold the slice, the evidence is the part of the image that its coils do not explain. Otherwise it is
// the image and its edges along the phase axis, where the object and its ghost seldom overlap even if they fill the field of view.
func Examine(reference *Reference, sets ...*Lines) *Evidence {
	e := &Evidence{twofold: true, whole: len(sets) == 1}
	for _, l := range sets {
		if len(l.Rows) < FewestLines || !slices.Contains(l.Backward, true) || !slices.Contains(l.Backward, false) {
			continue
		}
		e.width, e.coils = l.Width, l.Coils
		step := l.lattice()
		var views []view
		if reference.Unfolds(l.Coils, step) {
			views, e.twofold = []view{reference.unexplained(l, step)}, false
			e.spare = l.Coils - step*len(reference.Slices)
		} else {
			views, e.twofold, e.whole = l.imageAndEdges(step), e.twofold && l.alternates(step), e.whole && step == 1
		}
		e.views = append(e.views, slices.DeleteFunc(views, func(v view) bool { return !v.finish() })...)
	}
	return e
}

// lattice returns the largest step that all rows keep to.
func (l *Lines) lattice() (step int) {
	for _, row := range l.Rows {
		for rest := row - l.Rows[0]; rest != 0; {
			step, rest = rest, step%rest
		}
	}
	return max(step, 1)
}

// alternates reports whether the direction changes with each step of the lattice.
func (l *Lines) alternates(step int) bool {
	for i, row := range l.Rows {
		if l.Backward[i] != l.Backward[0] != ((row-l.Rows[0])/step%2 == 1) {
			return false
		}
	}
	return true
}

// taper returns a weight for each line that falls smoothly to zero on both sides of the centre, so that the object does not ring into the background.
func (l *Lines) taper() []float32 {
	scale, weights := l.unitScale(), make([]float32, len(l.Rows))
	step := l.lattice()
	for i, row := range l.Rows {
		reach := max(l.Rows[len(l.Rows)-1], 0) + step
		if row < 0 {
			reach = step - l.Rows[0]
		}
		weights[i] = scale * float32(1+math.Cos(math.Pi*float64(row)/float64(reach))) / 2
	}
	return weights
}

func (l *Lines) imageAndEdges(step int) []view {
	count := (l.Rows[len(l.Rows)-1]-l.Rows[0])/step + 1
	height := (count + 7) / 8 * 8
	n := height * l.Width
	both := newImage(2 * l.Coils * n) // (direction, coil, y, x)
	centre := -l.Rows[0] / step
	for i, weight := range l.taper() {
		first := ((l.Rows[i]-l.Rows[0])/step - centre + height/2) % height
		if first = (first + height) % height * l.Width; l.Backward[i] {
			first += l.Coils * n
		}
		for coil := range l.Coils {
			re, im := l.Coil(i, coil)
			to := both.part(first+coil*n, l.Width)
			vec.Scale(to.re, weight, re)
			vec.Scale(to.im, weight, im)
		}
	}
	planFor([3]int{2 * l.Coils, height, l.Width}).Inverse(both.re, both.im)
	inner := n - 2*l.Width
	plain, edges := newView(n, false), newView(inner, l.turns() >= FewestLines)
	slopes := [2]image{newImage(inner), newImage(inner)}
	for coil := range l.Coils {
		images := [2]image{both.part(coil*n, n), both.part((l.Coils+coil)*n, n)}
		for i, m := range images {
			vec.AddScaled(slopes[i].re, m.re[2*l.Width:], -1, m.re[:inner])
			vec.AddScaled(slopes[i].im, m.im[2*l.Width:], -1, m.im[:inner])
		}
		plain.add(0, images[0], images[1])
		edges.add(0, slopes[0], slopes[1])
	}
	// The ghosts of several shots lie so near the object that their edges overlap its own.
	if !l.alternates(step) {
		edges.image = &plain
	}
	return []view{plain, edges}
}

// turns counts the changes of direction across k-space. With few, the lines lie in bands, whose phase makes the edges ring but gives no ghost.
func (l *Lines) turns() (turns int) {
	for i := 1; i < len(l.Backward); i++ {
		if l.Backward[i] != l.Backward[i-1] {
			turns++
		}
	}
	return turns
}

// addImageRow adds to dst, (coil, x), one row of the image of some lines, at a position in fields of view from the middle.
func (l *Lines) addImageRow(dst image, at float64, weights []float32, takes func(line int) bool) {
	for i, weight := range weights {
		if takes(i) {
			sin, cos := math.Sincos(2 * math.Pi * at * float64(l.Rows[i]))
			re, im := l.line(i)
			vec.ComplexAddScaled(dst.re, dst.im, weight*float32(cos), weight*float32(sin), re, im)
		}
	}
}
