package main

import "math"

// term is scale·value. Signs and constant factors ride along in scale until an
// addition absorbs them, which turns most multiplications into fused ones.
type term struct {
	value value
	scale float64
}

func (t term) times(c float64) term { return term{t.value, t.scale * c} }

type complexTerm struct{ re, im term }

func near(a, b float64) bool { return math.Abs(a-b) < 1e-12 }

func (p *program) add(a, b term) term {
	if near(b.scale, 0) {
		return a
	}
	if near(a.scale, 0) {
		return b
	}
	if near(b.scale, 1) || near(b.scale, -1) && !near(a.scale, 1) {
		a, b = b, a
	}
	switch ratio := b.scale / a.scale; {
	case near(ratio, 1):
		return term{p.compute(opAdd, a.value, b.value), a.scale}
	case near(ratio, -1):
		return term{p.compute(opSub, a.value, b.value), a.scale}
	case ratio > 0:
		return term{p.compute(opMulAdd, b.value, p.constant(ratio), a.value), a.scale}
	default:
		return term{p.compute(opMulSub, b.value, p.constant(-ratio), a.value), a.scale}
	}
}

func (p *program) settle(t term) value {
	if near(t.scale, 1) {
		return t.value
	}
	return p.compute(opMul, t.value, p.constant(t.scale))
}

// addScaled returns a + c·b.
func (p *program) addScaled(a complexTerm, c float64, b complexTerm) complexTerm {
	return complexTerm{p.add(a.re, b.re.times(c)), p.add(a.im, b.im.times(c))}
}

func timesI(z complexTerm) complexTerm { return complexTerm{z.im.times(-1), z.re} }

// rotate returns z·exp(−2πi·k/n).
func (p *program) rotate(z complexTerm, k, n int) complexTerm {
	sin, cos := math.Sincos(-2 * math.Pi * float64(k) / float64(n))
	return p.addScaled(complexTerm{z.re.times(cos), z.im.times(cos)}, sin, timesI(z))
}

// dft emits a transform of length n. It gets every input before it puts any output, so it can work in place.
func (p *program) dft(n int, get func(int) complexTerm, put func(int, complexTerm)) {
	if n == 2 {
		a, b := get(0), get(1)
		put(0, p.addScaled(a, 1, b))
		put(1, p.addScaled(a, -1, b))
		return
	}
	for _, rows := range []int{4, 2, 3} {
		if n > rows && n%rows == 0 {
			p.compositeDFT(rows, n/rows, get, put)
			return
		}
	}
	p.primeDFT(n, get, put)
}

// compositeDFT is the Cooley–Tukey step or, for coprime factors, the Good–Thomas one, which has no twiddles.
func (p *program) compositeDFT(rows, cols int, get func(int) complexTerm, put func(int, complexTerm)) {
	n := rows * cols
	coprime := gcd(rows, cols) == 1
	middle := make([]complexTerm, n)
	for c := range cols {
		p.dft(rows, func(r int) complexTerm {
			if coprime {
				return get((r*cols + c*rows) % n)
			}
			return get(r*cols + c)
		}, func(r int, z complexTerm) { middle[r*cols+c] = z })
	}
	for r := range rows {
		p.dft(cols, func(c int) complexTerm {
			if coprime {
				return middle[r*cols+c]
			}
			return p.rotate(middle[r*cols+c], r*c, n)
		}, func(c int, z complexTerm) {
			k := r + rows*c
			for coprime && k%cols != c {
				k = (k + rows) % n
			}
			put(k, z)
		})
	}
}

// primeDFT pairs input j with n−j, which halves the multiplications of the direct sum.
func (p *program) primeDFT(n int, get func(int) complexTerm, put func(int, complexTerm)) {
	first := get(0)
	total := first
	even, odd := make([]complexTerm, n/2+1), make([]complexTerm, n/2+1)
	for j := 1; j <= n/2; j++ {
		a, b := get(j), get(n-j)
		even[j], odd[j] = p.addScaled(a, 1, b), p.addScaled(a, -1, b)
		total = p.addScaled(total, 1, even[j])
	}
	put(0, total)
	for k := 1; k <= n/2; k++ {
		cosines, sines := first, complexTerm{}
		for j := 1; j <= n/2; j++ {
			sin, cos := math.Sincos(2 * math.Pi * float64(j*k%n) / float64(n))
			cosines, sines = p.addScaled(cosines, cos, even[j]), p.addScaled(sines, sin, odd[j])
		}
		put(k, p.addScaled(cosines, -1, timesI(sines)))
		put(n-k, p.addScaled(cosines, 1, timesI(sines)))
	}
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
