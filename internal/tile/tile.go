// Package tile is the engine of the FFT: it transforms sixteen sequences at once.
//
// A tile has a row for each position and a lane for each sequence, with real
// and imaginary parts in separate planes. A row is one AVX-512 vector, so a
// butterfly needs no shuffles, any length vectorises equally well, and a tile of
// a few hundred rows stays in the first-level cache. Transforms work in place and
// leave the frequencies scrambled; callers undo that as they move rows, or not at all.
package tile

import "github.com/jointmri/jointmri/internal/simd"

// Lanes is the number of sequences in a tile.
const Lanes = 16

// Count returns the number of tiles that n sequences take.
func Count(n int) int { return (n + Lanes - 1) / Lanes }

// Block is a complex array in two planes: a tile, several, or an image. A real
// image has no Im, and then rows move to and from it in the real plane only.
type Block[T simd.Float] struct{ Re, Im []T }

// NewBlock returns an aligned block with the given number of rows.
func NewBlock[T simd.Float](rows int) Block[T] {
	// The gap keeps equal rows of the two planes out of the same cache set.
	const gap = 3 * Lanes
	n := rows * Lanes
	x := simd.Make[T](2*n + gap)
	return Block[T]{x[:n:n], x[n+gap:]}
}

// Split views x, its real parts followed by its imaginary parts, as a block.
func Split[T simd.Float](x []T) Block[T] { return Block[T]{x[:len(x)/2], x[len(x)/2:]} }

// Rows returns count rows from first on.
func (b Block[T]) Rows(first, count int) Block[T] {
	return Block[T]{b.Re[first*Lanes : (first+count)*Lanes], b.Im[first*Lanes : (first+count)*Lanes]}
}

// From returns the block without its first offset numbers.
func (b Block[T]) From(offset int) Block[T] {
	if b.Im == nil {
		return Block[T]{Re: b.Re[offset:]}
	}
	return Block[T]{b.Re[offset:], b.Im[offset:]}
}

// Swapped exchanges the planes. The forward transform of a swapped block is the
// inverse transform of the block, so the engine needs only one direction.
func (b Block[T]) Swapped() Block[T] { return Block[T]{b.Im, b.Re} }

// Clear sets the block to zero.
func (b Block[T]) Clear() {
	clear(b.Re)
	clear(b.Im)
}

// Set copies src to the start of the block.
func (b Block[T]) Set(src Block[T]) {
	copy(b.Re, src.Re)
	copy(b.Im, src.Im)
}
