package tile

import (
	"math"

	"github.com/jointmri/jointmri/internal/simd"
)

// rader is the DFT of a prime length p as a cyclic convolution of length p−1,
// padded if that has a large prime factor too.
type rader[T simd.Float] struct {
	convolution *Transform[T]
	// inputs and outputs are the powers of a generator and of its inverse.
	inputs, outputs, natural Order
	// spectrum is that of the convolution's kernel, scrambled, in pairs.
	spectrum []T
}

func newRader[T simd.Float](p int) *rader[T] {
	m := p - 1
	n := m
	if findRadix(largestPrimeFactor(m)) == nil {
		n = FastLength(2*m - 1)
	}
	powers := generatorPowers(p)
	r := &rader[T]{
		convolution: NewTransform[T](n),
		inputs:      NewOrder(m, func(i int) int { return powers[i] }),
		outputs:     NewOrder(m, func(i int) int { return powers[(m-i)%m] }),
		natural:     Natural(m),
	}
	kernel := NewBlock[float64](n)
	for lag := 1 - m; lag < m; lag++ {
		sin, cos := math.Sincos(-2 * math.Pi * float64(powers[(m-lag)%m]) / float64(p))
		at := (lag + n) % n * Lanes
		kernel.Re[at], kernel.Im[at] = cos/float64(n), sin/float64(n)
	}
	exact := NewTransform[float64](n)
	exact.Scramble(kernel, NewBlock[float64](exact.scratchRows))
	for i := range n {
		r.spectrum = append(r.spectrum, T(kernel.Re[i*Lanes]), T(kernel.Im[i*Lanes]))
	}
	return r
}

// generatorPowers returns g⁰ … g^(p−2) modulo p, for the least g that makes them all differ.
func generatorPowers(p int) []int {
	for g := 2; ; g++ {
		powers := []int{1}
		for next := g; next != 1; next = next * g % p {
			powers = append(powers, next)
		}
		if len(powers) == p-1 {
			return powers
		}
	}
}

func (r *rader[T]) scratchRows() int { return r.convolution.n + r.convolution.scratchRows }

// transform works in place, in natural order.
func (r *rader[T]) transform(b, scratch Block[T]) {
	n := r.convolution.n
	work, rest := scratch.Rows(0, n), scratch.From(n*Lanes)
	Copy(work.In(r.natural), b.In(r.inputs), Lanes, 1)
	work.From(r.natural.Len() * Lanes).Clear()
	r.convolution.Scramble(work, rest)
	// Frequency zero is the sum of the inputs, and adding to it adds to every output.
	firstRe, firstIm := *row(b.Re, 0), *row(b.Im, 0)
	for l := range Lanes {
		b.Re[l] += work.Re[l]
		b.Im[l] += work.Im[l]
	}
	run(&rotate1Kernel, work, r.spectrum, n)
	for l := range Lanes {
		work.Re[l] += firstRe[l]
		work.Im[l] += firstIm[l]
	}
	r.convolution.Unscramble(work.Swapped(), rest)
	Copy(b.In(r.outputs), work.In(r.natural), Lanes, 1)
}
