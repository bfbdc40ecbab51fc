package field

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// spline is a smooth surface over an image: a cubic B-spline whose knots are spacing pixels apart. The first knot lies one spacing before the image.
type spline struct {
	spacing int
	knots   plane
	// value and slope are, for each pixel between two knots, the weights of the four knots around it.
	value, slope [][4]float64
}

func newSpline(height, width, spacing int) *spline {
	s := &spline{spacing: spacing, knots: plane{height: (height-1)/spacing + 4, width: (width-1)/spacing + 4}}
	s.knots.values = make([]float64, s.knots.height*s.knots.width)
	for i := range spacing {
		h := float64(spacing)
		t := float64(i) / h
		u := 1 - t
		s.value = append(s.value, [4]float64{u * u * u / 6, (3*t*t*t - 6*t*t + 4) / 6, (3*u*u*u - 6*u*u + 4) / 6, t * t * t / 6})
		s.slope = append(s.slope, [4]float64{-u * u / (2 * h), (3*t*t - 4*t) / (2 * h), (4*u - 3*u*u) / (2 * h), t * t / (2 * h)})
	}
	return s
}

// refined returns the same surface with knots twice as dense.
func (s *spline) refined(height, width int) *spline {
	fine := newSpline(height, width, s.spacing/2)
	// An odd knot lies on an old one, and an even knot between two.
	taps := [2][3]float64{{0.5, 0.5, 0}, {0.125, 0.75, 0.125}}
	for i := range fine.knots.values {
		y, x := i/fine.knots.width, i%fine.knots.width
		for k := range 9 {
			fine.knots.values[i] += taps[y%2][k/3] * taps[x%2][k%3] * s.knots.at(y/2+k/3, x/2+k%3)
		}
	}
	return fine
}

// column sets dst to the knots of the curve down one column of the image.
func (s *spline) column(dst []float64, x int) {
	for y := range dst {
		dst[y] = dot(&s.value[x%s.spacing], s.knots.values[y*s.knots.width+x/s.spacing:])
	}
}

func dot(weights *[4]float64, v []float64) float64 {
	return weights[0]*v[0] + weights[1]*v[1] + weights[2]*v[2] + weights[3]*v[3]
}

// equations are the normal equations of a step of the knots. band has each row of the matrix from its diagonal on.
type equations struct {
	reach          int
	band, gradient []float64
}

func (s *spline) newEquations() *equations {
	n, reach := len(s.knots.values), 3*s.knots.width+3
	return &equations{reach, make([]float64, n*(reach+1)), make([]float64, n)}
}

// add leaves out the lower triangle.
func (e *equations) add(i, j int, v float64) {
	if j >= i {
		e.band[i*e.reach+j] += v
	}
}

// addColumn adds the equations of one column's curve, whose matrix has four entries from each diagonal on.
func (e *equations) addColumn(s *spline, x int, band [][4]float64, gradient []float64) {
	across, width := &s.value[x%s.spacing], s.knots.width
	for y := range band {
		for a, left := range across {
			i := y*width + x/s.spacing + a
			e.gradient[i] += left * gradient[y]
			for down, v := range band[y][:min(4, len(band)-y)] {
				for b, right := range across {
					e.add(i, i+down*width+b-a, left*right*v)
				}
			}
		}
	}
}

// penalty returns the weighted sum over the image of the squared curvatures and slopes, and adds its terms to e unless that is nil.
func (s *spline) penalty(curvature, slope float64, e *equations) (sum float64) {
	w, area := s.knots.width, float64(s.spacing*s.spacing)
	for _, difference := range []struct {
		down, across int
		offsets      []int
		taps         []float64
		weight       float64
	}{
		{0, 2, []int{0, 1, 2}, []float64{1, -2, 1}, curvature / area},
		{2, 0, []int{0, w, 2 * w}, []float64{1, -2, 1}, curvature / area},
		{1, 1, []int{0, 1, w, w + 1}, []float64{1, -1, -1, 1}, 2 * curvature / area},
		{0, 1, []int{0, 1}, []float64{1, -1}, slope},
		{1, 0, []int{0, w}, []float64{1, -1}, slope},
	} {
		for i := range (s.knots.height - difference.down) * w {
			if i%w+difference.across >= w {
				continue
			}
			var v float64
			for k, offset := range difference.offsets {
				v += difference.taps[k] * s.knots.values[i+offset]
			}
			sum += difference.weight * v * v
			for k := 0; e != nil && k < len(difference.taps); k++ {
				e.gradient[i+difference.offsets[k]] += difference.weight * difference.taps[k] * v
				for m, offset := range difference.offsets {
					e.add(i+difference.offsets[k], i+offset, difference.weight*difference.taps[k]*difference.taps[m])
				}
			}
		}
	}
	return sum
}

// solve returns the step that is to be subtracted, or nil if the equations are singular. It spoils them.
func (e *equations) solve() []float64 {
	n := len(e.gradient)
	factor, ok := lapack64.Pbtrf(blas64.SymmetricBand{Uplo: blas.Upper, N: n, K: e.reach, Stride: e.reach + 1, Data: e.band})
	if !ok {
		return nil
	}
	for _, way := range []blas.Transpose{blas.Trans, blas.NoTrans} {
		blas64.Tbsv(way, factor, blas64.Vector{N: n, Inc: 1, Data: e.gradient})
	}
	return e.gradient
}
