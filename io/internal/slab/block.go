package slab

import (
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/internal/rounding"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/internal/axes"
)

// block is one coil and contrast of the volume, as it is stored. What was not measured is zero.
type block struct {
	values []complex64
	// marks is the user's mask. If it is nil, what is not zero was measured.
	marks []bool
	// at is where the values were read, and masked where the marks were.
	at, masked *axes.Position
}

// newBlock returns memory for blocks, which may hold one already.
func (v *Volume) newBlock() *block {
	if v.spare == nil {
		v.spare = &block{values: memory.Large[complex64](v.data.Count(v.order...))}
	}
	return v.spare
}

// read sets a block to the coil and contrast at a position.
func (v *Volume) read(b *block, at axes.Position) error {
	if b.at != nil && *b.at == at {
		return nil
	}
	b.at = nil
	if err := v.readMask(b, at); err != nil {
		return err
	}
	if err := v.data.Arranged(at, v.order...).ReadAt(b.values, 0); err != nil {
		return err
	}
	for i, measured := range b.marks {
		if !measured {
			b.values[i] = 0
		}
	}
	if v.clearsRounding {
		v.RoundingError = max(v.RoundingError, float64(rounding.Clear(b.values, rounding.Level(b.values)))/float64(len(b.values)))
	}
	b.at = &at
	return nil
}

func (v *Volume) readMask(b *block, at axes.Position) error {
	if v.mask == nil {
		return nil
	}
	if v.mask.View.Count(axes.Contrast, axes.Coil) == 1 {
		at[axes.Contrast], at[axes.Coil] = 0, 0
	}
	if b.masked != nil && *b.masked == at {
		return nil
	}
	if err := v.mask.View.Arranged(at, v.order...).ReadAt(b.values, 0); err != nil {
		return fmt.Errorf("%s: %w", v.mask.Label, err)
	}
	if !vec.Finite(b.values) {
		return fmt.Errorf("%s: it holds NaN or Inf", v.mask.Label)
	}
	b.marks, b.masked = b.nonZero(), &at
	return nil
}

func (b *block) nonZero() []bool {
	marks := make([]bool, len(b.values))
	for i, value := range b.values {
		marks[i] = value != 0
	}
	return marks
}

// measured marks the samples that were.
func (b *block) measured() []bool {
	if b.marks != nil {
		return b.marks
	}
	return b.nonZero()
}

// mark makes an entry of seen other than zero where the sample that many places from first on was measured.
func (b *block) mark(seen []uint32, first int) {
	for j, value := range b.values[first:][:len(seen)] {
		seen[j] |= bitsOf(value)
	}
	for j := 0; b.marks != nil && j < len(seen); j++ {
		if b.marks[first+j] {
			seen[j] = 1
		}
	}
}

// anyOf is zero unless one of count samples from first on was measured.
func (b *block) anyOf(first, count int) (seen uint32) {
	if b.marks != nil && slices.Contains(b.marks[first:][:count], true) {
		return 1
	}
	for _, value := range b.values[first:][:count] {
		seen |= bitsOf(value)
	}
	return seen
}

// bitsOf is zero only for zero, of either sign. Unlike a comparison, it needs no branch.
func bitsOf(v complex64) uint32 { return (math.Float32bits(real(v)) | math.Float32bits(imag(v))) << 1 }
