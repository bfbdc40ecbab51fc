package tile

import (
	"math"

	"github.com/jointmri/jointmri/internal/simd"
)

// Transform is the unscaled forward DFT of one length. It is safe for concurrent use.
type Transform[T simd.Float] struct {
	n           int
	stages      []stage[T]
	scratchRows int
}

// stage splits transforms of size·span rows into size transforms of span rows.
type stage[T simd.Float] struct {
	size, span int
	// Exactly one of radix and prime is set.
	radix *radix
	prime *rader[T]
	// twiddles is (span, size−1) pairs of cosine and sine.
	twiddles []T
	legs     Order
}

// NewTransform plans a transform of length n ≥ 1.
func NewTransform[T simd.Float](n int) *Transform[T] {
	t := &Transform[T]{n: n}
	span := n
	for _, size := range factorise(n).radices {
		span /= size
		s := stage[T]{size: size, span: span, radix: findRadix(size), legs: Natural(size)}
		scratch := size
		if s.radix == nil {
			s.prime = newRader[T](size)
			scratch += s.prime.scratchRows()
		}
		for j := 0; j < span && span > 1; j++ {
			for k := 1; k < size; k++ {
				sin, cos := math.Sincos(-2 * math.Pi * float64(j*k) / float64(size*span))
				s.twiddles = append(s.twiddles, T(cos), T(sin))
			}
		}
		t.stages, t.scratchRows = append(t.stages, s), max(t.scratchRows, scratch)
	}
	return t
}

// Len returns the length of the transform.
func (t *Transform[T]) Len() int { return t.n }

// ScratchRows returns the size of the scratch block that Scramble and Unscramble need.
func (t *Transform[T]) ScratchRows() int { return t.scratchRows }

// Row returns the row that holds frequency k in scrambled order.
func (t *Transform[T]) Row(k int) int {
	row := 0
	for i := range t.stages {
		s := &t.stages[i]
		row, k = row+k%s.size*s.span, k/s.size
	}
	return row
}

// CentredRow returns the scrambled row of entry i of a spectrum whose zero frequency is at Len/2.
func (t *Transform[T]) CentredRow(i int) int { return t.Row((i + t.n - t.n/2) % t.n) }

// Scramble transforms the first Len rows of b from natural to scrambled order.
func (t *Transform[T]) Scramble(b, scratch Block[T]) {
	descend(t.stages, b.Rows(0, t.n), scratch, false)
}

// Unscramble transforms the first Len rows of b from scrambled to natural order.
// On a swapped block it undoes Scramble, but for a factor of Len.
func (t *Transform[T]) Unscramble(b, scratch Block[T]) {
	descend(t.stages, b.Rows(0, t.n), scratch, true)
}

// descend works depth first, so that the parts of a long transform stay in cache.
// Reversed, it runs the transposed network, which is the same DFT with input and output orders exchanged.
func descend[T simd.Float](stages []stage[T], b, scratch Block[T], reversed bool) {
	if len(stages) == 0 {
		return
	}
	s := &stages[0]
	if len(stages) == 1 {
		s.leaves(b, scratch)
		return
	}
	if !reversed {
		s.twiddled(b, scratch, false)
	}
	if len(stages) == 2 {
		stages[1].leaves(b, scratch)
	} else {
		for k := range s.size {
			descend(stages[1:], b.Rows(k*s.span, s.span), scratch, reversed)
		}
	}
	if reversed {
		s.twiddled(b, scratch, true)
	}
}

// leaves transforms each run of size rows.
func (s *stage[T]) leaves(b, scratch Block[T]) {
	count := len(b.Re) / (Lanes * s.size)
	if s.radix != nil {
		run(s.radix.plain, b, nil, count)
		return
	}
	for k := range count {
		s.prime.transform(b.Rows(k*s.size, s.size), scratch)
	}
}

func (s *stage[T]) twiddled(b, scratch Block[T], reversed bool) {
	switch {
	case s.radix == nil || s.radix.after == nil:
		s.twiddledInScratch(b, scratch, reversed)
	case reversed:
		run(s.radix.before, b, s.twiddles, s.span)
	default:
		run(s.radix.after, b, s.twiddles, s.span)
	}
}

// twiddledInScratch serves the sizes that have no kernel with twiddle factors.
func (s *stage[T]) twiddledInScratch(b, scratch Block[T], reversed bool) {
	legs, rest := scratch.Rows(0, s.size), scratch.From(s.size*Lanes)
	for j := range s.span {
		spread := Rows[T]{b.From(j * Lanes), s.legs, s.span * Lanes}
		twiddles := s.twiddles[2*j*(s.size-1):]
		Copy(legs.In(s.legs), spread, Lanes, 1)
		if reversed {
			run(&rotate1Kernel, legs.From(Lanes), twiddles, s.size-1)
		}
		s.leaves(legs, rest)
		if !reversed {
			run(&rotate1Kernel, legs.From(Lanes), twiddles, s.size-1)
		}
		Copy(spread, legs.In(s.legs), Lanes, 1)
	}
}
