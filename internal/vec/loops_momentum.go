package vec

import "github.com/jointmri/jointmri/internal/simd"

// extrapolate moves x and its descent d on by a times their change since lastX and c·lastD, which take their
// values from before the move. It returns Σ (the move of x)·(d before + d after).
func extrapolate[T simd.Float](x, d, lastX, lastD []T, a, c T) (slopes float64) {
	for i := range x {
		u, before := x[i], d[i]
		move, after := a*(u-lastX[i]), before+a*(before-c*lastD[i])
		x[i], d[i], lastX[i], lastD[i] = u+move, after, u, before
		slopes += float64(move * (before + after))
	}
	return slopes
}
