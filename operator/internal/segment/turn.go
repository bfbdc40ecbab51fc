package segment

import (
	"math"
	"sync"
)

const steps = 1024

var circle = sync.OnceValue(func() (table *[steps]complex128) {
	table = new([steps]complex128)
	for i := range table {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / steps)
		table[i] = complex(cos, sin)
	}
	return table
})

// Turns sets (re, im) to exp(−2πi·scale·x), to within 1e-8, and several times faster than math.Sincos.
func Turns[T float32 | float64](re, im []T, scale float64, x []float64) {
	table := circle()
	for i, v := range x {
		at := -scale * v * steps
		whole := math.RoundToEven(at)
		rest := (at - whole) * (2 * math.Pi / steps)
		turn := table[int64(whole)&(steps-1)] * complex(1-rest*rest/2, rest)
		re[i], im[i] = T(real(turn)), T(imag(turn))
	}
}
