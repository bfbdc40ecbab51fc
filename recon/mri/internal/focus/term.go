package focus

import (
	"math"

	"github.com/jointmri/jointmri/internal/vec"
)

// term is one number for each row, which multiplies a shape along the row to give a phase.
type term struct {
	shape, values, velocity []float32
	// units are the values at which a row changes by the same energy. fixed is an orthonormal basis, in those units, of what may not change.
	units []float32
	fixed [][]float32
}

func newTerm(shape, power []float32, cosines int) term {
	rows, weighed := len(power)/len(shape), make([]float32, len(shape))
	t := term{shape: shape, values: make([]float32, rows), velocity: make([]float32, rows), units: make([]float32, rows)}
	for y := range rows {
		vec.Mul(weighed, shape, power[y*len(shape):])
		t.units[y] = float32(1 / math.Sqrt(vec.Dot(weighed, shape)+1e-9))
	}
	for order := range cosines {
		cosine := make([]float32, rows)
		for y := range cosine {
			cosine[y] = float32(math.Cos(math.Pi*float64(order*y)/float64(rows))) / t.units[y]
		}
		t.free(cosine)
		t.free(cosine) // once more, against rounding
		vec.Scale(cosine, float32(1/math.Sqrt(vec.Dot(cosine, cosine))), cosine)
		t.fixed = append(t.fixed, cosine)
	}
	return t
}

// free removes from a step what may not change.
func (t *term) free(step []float32) {
	for _, direction := range t.fixed {
		vec.AddScaled(step, step, -float32(vec.Dot(step, direction)), direction)
	}
}
