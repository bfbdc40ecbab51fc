package vec

import "github.com/jointmri/jointmri/internal/simd"

// line is the length of a cache line in single precision.
const line = 16

// Prefetch asks for n numbers of x from first on, or as many as it has, so that they come from memory while
// the caller computes. It is only a hint. It waits once about a hundred cache lines are on their way.
func Prefetch[T simd.Float](x []T, first, n int) { PrefetchRows(x, first, line, (n+line-1)/line) }

// PrefetchRows is Prefetch for the first cache line of count rows that lie stride apart.
func PrefetchRows[T simd.Float](x []T, first, stride, count int) {
	count = min(count, (len(x)-first+stride-1)/stride)
	switch level := simd.For[T](); {
	case level == simd.Portable || count <= 0:
	case level == simd.NEON:
		prefetchNEON(simd.Pointer(x[first:]), stride, count)
	default:
		prefetchAVX2(simd.Pointer(x[first:]), stride, count)
	}
}
