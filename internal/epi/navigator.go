package epi

import (
	"math"
	"math/cmplx"

	"github.com/jointmri/jointmri/internal/vec"
)

// NavigatorPhase returns the phase that the profiles of lines without phase encoding show. It reports false if they show none.
//
// Each line is compared with the next. With three or more, the phase that off-resonance adds from echo to echo then cancels.
func (l *Lines) NavigatorPhase() (Phase, bool) {
	var sums [2][2][]float32 // of the pairs that start forward and backward; real and imaginary
	for i := range sums {
		sums[i] = [2][]float32{make([]float32, l.Width), make([]float32, l.Width)}
	}
	var seen [2]bool
	scale := l.unitScale()
	re, im := make([]float32, l.Width), make([]float32, l.Width)
	for line := 1; line < len(l.Rows); line++ {
		forward, backward, kind := line-1, line, 0
		if l.Backward[forward] == l.Backward[backward] {
			continue
		} else if l.Backward[forward] {
			forward, backward, kind = backward, forward, 1
		}
		seen[kind] = true
		for coil := range l.Coils {
			fRe, fIm := l.Coil(forward, coil)
			bRe, bIm := l.Coil(backward, coil)
			vec.Scale(re, scale*scale, fRe)
			vec.Scale(im, scale*scale, fIm)
			vec.ComplexAddConjMul(sums[kind][0], sums[kind][1], re, im, bRe, bIm)
		}
	}
	products := make([]complex128, l.Width)
	for x := range products {
		first, second := complex128(complex(sums[0][0][x], sums[0][1][x])), complex128(complex(sums[1][0][x], sums[1][1][x]))
		if products[x] = first + second; seen[0] && seen[1] && first != 0 && second != 0 {
			products[x] = first/complex(cmplx.Abs(first), 0)*complex(cmplx.Abs(second), 0) + second
		}
	}
	p, agreement := fitLine(products)
	const leastAgreement = 0.5 // noise reaches about 3/√width
	return p, agreement > leastAgreement
}

// unitScale returns the factor that brings the values near one, so that their powers fit single precision.
func (l *Lines) unitScale() float32 {
	var peak float32
	for i := 0; i < len(l.re); i += 7 {
		peak = max(peak, l.re[i], -l.re[i])
	}
	return 1 / min(max(peak, 1e-18), 1e18)
}

// fitLine returns the phase that the columns' products have, each weighted by its size, and the share of them that it explains.
func fitLine(products []complex128) (p Phase, agreement float64) {
	var neighbours complex128
	total := cmplx.Abs(products[0])
	for x := 1; x < len(products); x++ {
		neighbours, total = neighbours+cmplx.Conj(products[x-1])*products[x], total+cmplx.Abs(products[x])
	}
	if !(total > 0) {
		return p, 0
	}
	p.Delay = cmplx.Phase(neighbours) * float64(len(products)) / (2 * math.Pi)
	p.Constant = cmplx.Phase(turnedSum(products, p))
	for range 4 {
		p, _ = climb(products, p)
	}
	return p, real(turnedSum(products, p)) / total
}

// turnedSum adds up the columns' values with a phase taken out.
func turnedSum(values []complex128, p Phase) (sum complex128) {
	factor, step := cmplx.Rect(1, -p.at(position(0, len(values)))), cmplx.Rect(1, -2*math.Pi*p.Delay/float64(len(values)))
	for _, v := range values {
		sum += v * factor
		factor *= step
	}
	return sum
}

// climb moves a phase towards the largest real part of turnedSum, and returns the root mean square of the move.
func climb(values []complex128, p Phase) (Phase, float64) {
	factor, step := cmplx.Rect(1, -p.at(position(0, len(values)))), cmplx.Rect(1, -2*math.Pi*p.Delay/float64(len(values)))
	var w, wx, wxx, g, gx float64
	for i, v := range values {
		x, size, slope := 2*math.Pi*position(i, len(values)), math.Sqrt(real(v)*real(v)+imag(v)*imag(v)), imag(v*factor)
		w, wx, wxx, g, gx = w+size, wx+size*x, wxx+size*x*x, g+slope, gx+slope*x
		factor *= step
	}
	determinant := w*wxx - wx*wx
	if !(determinant > 1e-9*w*w) {
		return p, 0
	}
	constant, delay := (wxx*g-wx*gx)/determinant, (w*gx-wx*g)/determinant
	return Phase{p.Constant + constant, p.Delay + delay}, math.Sqrt(max(constant*g+delay*gx, 0) / w)
}
