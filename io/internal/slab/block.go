package slab

import (
	"fmt"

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
