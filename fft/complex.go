package fft

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// Forward transforms data in place along the given axes, or along all if none
// are given. It plans and allocates on each call; a [Plan] does neither.
func Forward(data []complex64, shape []int, axes ...int) error {
	return transformComplex(data, shape, axes, (*Plan[float32]).Forward)
}

// Inverse undoes [Forward].
func Inverse(data []complex64, shape []int, axes ...int) error {
	return transformComplex(data, shape, axes, (*Plan[float32]).Inverse)
}

func transformComplex(data []complex64, shape, axes []int, transform func(p *Plan[float32], re, im []float32)) error {
	if size, err := limit.Elements(shape...); err == nil && size != len(data) {
		return fmt.Errorf("fft: an array of shape %v has %d values, not %d", shape, size, len(data))
	}
	// Leading axes that are not transformed are taken one entry at a time, which keeps the split copy small.
	shape = slices.Clone(shape)
	size := len(data)
	for a := 0; len(axes) > 0 && a < min(slices.Min(axes), len(shape)-2) && shape[a] > 0; a++ {
		size, shape[a] = size/shape[a], 1
	}
	plan, err := NewPlan[float32](shape, axes...)
	if err != nil {
		return err
	}
	split := tile.Split(simd.Make[float32](2 * size))
	for part := range slices.Chunk(data, size) {
		vec.Deinterleave(split.Re, split.Im, part)
		transform(plan, split.Re, split.Im)
		vec.Interleave(part, split.Re, split.Im)
	}
	return nil
}
