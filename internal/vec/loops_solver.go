package vec

import "github.com/jointmri/jointmri/internal/simd"

// scaledSum sets dst = a·(x + y + z).
func scaledSum[T simd.Float](dst []T, a T, x, y, z []T) {
	for i := range dst {
		dst[i] = a * (x[i] + y[i] + z[i])
	}
}

// reciprocal sets dst = 1/max(a·x + b·y, floor).
func reciprocal[T simd.Float](dst []T, a T, x []T, b T, y []T, floor T) {
	for i := range dst {
		dst[i] = 1 / max(a*x[i]+b*y[i], floor)
	}
}

// rationalWeights replaces each energy e by a/(e + b).
func rationalWeights[T simd.Float](e []T, a, b T) {
	for i := range e {
		e[i] = a / (e[i] + b)
	}
}

// rootWeights replaces each energy e by w = a/(b + √(b² + c·e)), and returns Σ e·w.
func rootWeights[T simd.Float](e []T, a, b, c T) (sum float64) {
	for i := range e {
		v := e[i]
		w := a / (b + sqrt(b*b+c*v))
		e[i] = w
		sum += float64(v * w)
	}
	return sum
}

// startResidual sets r = d − c·q, and returns Σ d², Σ r² and Σ m·r².
func startResidual[T simd.Float](r, d []T, c T, q, m []T) (dd, rr, rmr float64) {
	for i := range r {
		u := d[i]
		v := u - c*q[i]
		r[i] = v
		dd += float64(u * u)
		rr += float64(v * v)
		rmr += float64(v * (m[i] * v))
	}
	return dd, rr, rmr
}

// newDirection sets p = m·r + beta·p.
func newDirection[T simd.Float](p, m, r []T, beta T) {
	for i := range p {
		p[i] = m[i]*r[i] + beta*p[i]
	}
}

// curvature returns Σ p·(c·q + s·h).
func curvature[T simd.Float](p []T, c T, q []T, s T, h []T) (sum float64) {
	for i := range p {
		sum += float64(p[i] * (c*q[i] + s*h[i]))
	}
	return sum
}

// advance takes a CG step: x += alpha·p, d −= alpha·s·h and r −= alpha·(c·q + s·h).
// It returns Σ p·(d before + d after), Σ r² and Σ m·r².
func advance[T simd.Float](x, d, r []T, alpha T, p []T, c T, q []T, s T, h, m []T) (pd, rr, rmr float64) {
	for i := range x {
		direction, data, before := p[i], s*h[i], d[i]
		after := before - alpha*data
		v := r[i] - alpha*(data+c*q[i])
		x[i], d[i], r[i] = x[i]+alpha*direction, after, v
		pd += float64(direction * (before + after))
		rr += float64(v * v)
		rmr += float64(v * (m[i] * v))
	}
	return pd, rr, rmr
}

// accumulate adds step to x, and returns Σ step² and Σ x².
func accumulate[T simd.Float](x, step []T) (ss, xx float64) {
	for i := range x {
		u := step[i]
		v := x[i] + u
		x[i] = v
		ss += float64(u * u)
		xx += float64(v * v)
	}
	return ss, xx
}

// addScaledMul adds a·x·y to dst.
func addScaledMul[T simd.Float](dst []T, a T, x, y []T) {
	for i := range dst {
		dst[i] += a * x[i] * y[i]
	}
}

// weighPairs multiplies each pair (x, y) by the symmetric matrix with entries xx, xy and yy.
func weighPairs[T simd.Float](x, y, xx, xy, yy []T) {
	for i := range x {
		a, b, cross := x[i], y[i], xy[i]
		x[i], y[i] = xx[i]*a+cross*b, yy[i]*b+cross*a
	}
}

// invertPairs replaces each symmetric positive definite 2×2 matrix by a times its inverse.
// Against rounding, the determinant is held above floor times the product of the diagonal.
func invertPairs[T simd.Float](xx, xy, yy []T, a, floor T) {
	for i := range xx {
		u, v, cross := xx[i], yy[i], xy[i]
		f := a / max(u*v-cross*cross, floor*(u*v))
		xx[i], xy[i], yy[i] = f*v, 0-f*cross, f*u
	}
}
