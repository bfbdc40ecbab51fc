package vec

import "github.com/jointmri/jointmri/internal/simd"

// The generator understands one range loop for each function, made of assignments with
// + − * / min max sqrt. A named result is a sum, written "sum += float64(a * b)",
// in which a·b must be zero where all slices are.

// scale sets dst = a·x.
func scale[T simd.Float](dst []T, a T, x []T) {
	for i := range dst {
		dst[i] = a * x[i]
	}
}

// addScaled sets dst = x + a·y.
func addScaled[T simd.Float](dst, x []T, a T, y []T) {
	for i := range dst {
		dst[i] = x[i] + a*y[i]
	}
}

// mul sets dst = x·y.
func mul[T simd.Float](dst, x, y []T) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

// addMul adds x·y to dst.
func addMul[T simd.Float](dst, x, y []T) {
	for i := range dst {
		dst[i] += x[i] * y[i]
	}
}

// root sets dst = √x.
func root[T simd.Float](dst, x []T) {
	for i := range dst {
		dst[i] = sqrt(x[i])
	}
}

// dot returns Σ x·y.
func dot[T simd.Float](x, y []T) (sum float64) {
	for i := range x {
		sum += float64(x[i] * y[i])
	}
	return sum
}

// complexDot returns Σ conj(x)·y.
func complexDot[T simd.Float](xRe, xIm, yRe, yIm []T) (re, im float64) {
	for i := range xRe {
		a, b, c, d := xRe[i], xIm[i], yRe[i], yIm[i]
		re += float64((a*c + b*d) * 1)
		im += float64((a*d - b*c) * 1)
	}
	return re, im
}

// complexAddScaled adds (aRe + i·aIm)·x to the complex vector (re, im).
func complexAddScaled[T simd.Float](re, im []T, aRe, aIm T, xRe, xIm []T) {
	for i := range re {
		c, d := xRe[i], xIm[i]
		re[i], im[i] = re[i]+aRe*c-aIm*d, im[i]+aRe*d+aIm*c
	}
}

// complexWeigh multiplies the complex vector (re, im) by real weights.
func complexWeigh[T simd.Float](re, im, weights []T) {
	for i := range re {
		w := weights[i]
		re[i], im[i] = w*re[i], w*im[i]
	}
}

// complexMul sets (re, im) = x·y.
func complexMul[T simd.Float](re, im, xRe, xIm, yRe, yIm []T) {
	for i := range re {
		a, b, c, d := xRe[i], xIm[i], yRe[i], yIm[i]
		re[i], im[i] = a*c-b*d, a*d+b*c
	}
}

// complexAddMul adds x·y to (re, im).
func complexAddMul[T simd.Float](re, im, xRe, xIm, yRe, yIm []T) {
	for i := range re {
		a, b, c, d := xRe[i], xIm[i], yRe[i], yIm[i]
		re[i], im[i] = re[i]+a*c-b*d, im[i]+a*d+b*c
	}
}

// complexConjMul sets (re, im) = conj(x)·y.
func complexConjMul[T simd.Float](re, im, xRe, xIm, yRe, yIm []T) {
	for i := range re {
		a, b, c, d := xRe[i], xIm[i], yRe[i], yIm[i]
		re[i], im[i] = a*c+b*d, a*d-b*c
	}
}

// complexAddConjMul adds conj(x)·y to (re, im).
func complexAddConjMul[T simd.Float](re, im, xRe, xIm, yRe, yIm []T) {
	for i := range re {
		a, b, c, d := xRe[i], xIm[i], yRe[i], yIm[i]
		re[i], im[i] = re[i]+a*c+b*d, im[i]+a*d-b*c
	}
}

// addSquares adds re² + im² to dst.
func addSquares[T simd.Float](dst, re, im []T) {
	for i := range dst {
		a, b := re[i], im[i]
		dst[i] = dst[i] + a*a + b*b
	}
}

// addWeightedDifferences adds wBefore·(x − before) + wAfter·(x − after) to dst,
// which is the gradient's weighted normal along one axis.
func addWeightedDifferences[T simd.Float](dst, x, before, after, wBefore, wAfter []T) {
	for i := range dst {
		v := x[i]
		dst[i] = dst[i] + wBefore[i]*(v-before[i]) + wAfter[i]*(v-after[i])
	}
}

// haarBands sets the three detail coefficients of the 2×2 blocks with corners a, b (above) and c, d (below).
func haarBands[T simd.Float](alongX, alongY, diagonal, a, b, c, d []T) {
	for i := range alongX {
		falling, rising := a[i]-d[i], c[i]-b[i]
		diagonal[i] = 0.25 * ((a[i] - b[i]) - (c[i] - d[i]))
		alongX[i], alongY[i] = 0.25*(falling+rising), 0.25*(falling-rising)
	}
}

// haarCorners is the adjoint of HaarBands, for one row of blocks. left and right get
// what the blocks give to their upper corners, plus the carries from the row
// above. The carries are replaced by what they give to their lower corners.
func haarCorners[T simd.Float](left, right, carryLeft, carryRight, alongX, alongY, diagonal []T) {
	for i := range left {
		x, y, g := alongX[i], alongY[i], 0.25*diagonal[i]
		falling, rising := 0.25*(x+y), 0.25*(x-y)
		left[i], right[i] = carryLeft[i]+(g+falling), carryRight[i]-(g+rising)
		carryLeft[i], carryRight[i] = rising-g, g-falling
	}
}

// haarWeighted is HaarBands, then the weights, then HaarCorners. wXY couples the first two bands.
func haarWeighted[T simd.Float](left, right, carryLeft, carryRight, a, b, c, d, wX, wY, wDiagonal, wXY []T) {
	for i := range left {
		p, q, r, s, cross := a[i], b[i], c[i], d[i], wXY[i]
		down, up := 0.0625*(p-s), 0.0625*(r-q)
		alongX, alongY := down+up, down-up
		x, y, g := wX[i]*alongX+cross*alongY, wY[i]*alongY+cross*alongX, 0.0625*wDiagonal[i]*((p-q)-(r-s))
		falling, rising := x+y, x-y
		left[i], right[i] = carryLeft[i]+(g+falling), carryRight[i]-(g+rising)
		carryLeft[i], carryRight[i] = rising-g, g-falling
	}
}

// addConstant adds a to each entry of dst.
func addConstant[T simd.Float](dst []T, a T) {
	for i := range dst {
		dst[i] += a
	}
}

// addPower adds a·|x|² to both re and im.
func addPower[T simd.Float](re, im []T, a T, xRe, xIm []T) {
	for i := range re {
		c, d := xRe[i], xIm[i]
		power := a * (c*c + d*d)
		re[i], im[i] = re[i]+power, im[i]+power
	}
}

// addScaledPair adds a·(x + y) to dst.
func addScaledPair[T simd.Float](dst []T, a T, x, y []T) {
	for i := range dst {
		dst[i] += a * (x[i] + y[i])
	}
}

// unitPhase divides each entry of (re, im) by its magnitude, and turns zero into one.
func unitPhase[T simd.Float](re, im []T) {
	for i := range re {
		a, b := re[i]+1e-18, im[i]
		inverse := 1 / sqrt(max(a*a+b*b, 1e-37))
		re[i], im[i] = a*inverse, b*inverse
	}
}

// vanish returns Σ 0·x, which is NaN unless all of x is finite.
func vanish[T simd.Float](x []T) (sum float64) {
	for i := range x {
		sum += float64(0 * x[i])
	}
	return sum
}
