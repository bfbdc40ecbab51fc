// Package vec holds the element-wise kernels.
//
// Each is a plain Go loop in a loops*.go file, which is its portable version and also
// the source from which internal/gen compiles the AVX2 and AVX-512 ones. A kernel
// runs over the length of its first slice; the others may be longer. Arguments
// may be the same slice, but must not overlap otherwise.
package vec

import (
	"math"

	"github.com/jointmri/jointmri/internal/simd"
)

//go:generate go run -C ../gen .

// sumBlock is how many products the assembly adds up in single precision, spread
// over its lanes, before the sum moves on to double precision.
const sumBlock = 2048

const tooShort = "vec: a slice is shorter than the first"

func sqrt[T simd.Float](x T) T { return T(math.Sqrt(float64(x))) }
