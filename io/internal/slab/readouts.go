// Package slab cuts 3-D k-space into planes across its fully sampled readout.
package slab

import (
	"errors"
	"math"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
)

// Bundle is the most readouts that are transformed together.
const Bundle = 32

// Transform takes readouts to image space, where each position along them is a plane. It is safe for concurrent use.
type Transform struct {
	// Of the length positions, it keeps kept from first on.
	length, first, kept int
	plan                *fft.Plan[float32]
	scratch             pool.Pool[tile.Block[float32]]
}

// NewTransform returns that of readouts of a length, which keeps so many planes from first on.
func NewTransform(length, first, kept int) (t *Transform, err error) {
	t = &Transform{length: length, first: first, kept: kept}
	t.scratch.New = func() *tile.Block[float32] { return new(tile.Split(simd.Make[float32](2 * length * Bundle))) }
	t.plan, err = fft.NewPlan[float32]([]int{length, Bundle}, 0)
	return t, err
}

// NewContrast returns room for the readouts that so many coils have in some cells of a plane. Nothing is measured yet.
func (t *Transform) NewContrast(height, width int, cells []int32, coils int) acquisition.Contrast {
	c := acquisition.Contrast{
		Samples:  &acquisition.Table{Grid: acquisition.Shape{Depth: 1, Height: height, Width: width}, Cells: append([]int32{}, cells...)},
		Measured: make([][]int32, coils), Layers: make([][]complex64, t.kept),
	}
	// An odd number of cache lines between the planes keeps a readout out of one cache set.
	size := coils * len(cells)
	pitch := ((size+7)/8 | 1) * 8
	// The planes come in runs, so that those which have been used can be freed.
	const runBytes = 32 << 20
	for run := range slices.Chunk(c.Layers, runBytes/(8*pitch)+1) {
		all := memory.Large[complex64](len(run) * pitch)
		for z := range run {
			run[z] = all[z*pitch:][:size:size]
		}
	}
	return c
}

// ErrNotFinite is the error for readouts that cannot be transformed.
var ErrNotFinite = errors.New("k-space holds NaN or Inf")

// Put transforms up to a Bundle of readouts, and stores them as a coil's samples from first on. Sample i of readout
// k is values[starts[k]+i·step]. It returns the largest real or imaginary part that it stored.
func (t *Transform) Put(c *acquisition.Contrast, coil, first int, values []complex64, starts []int, step int) (peak float32, err error) {
	b := t.scratch.Get()
	defer t.scratch.Put(b)
	if len(starts) < Bundle {
		b.Clear()
	}
	if step == 1 {
		for k, start := range starts {
			re, im := b.Re[k:], b.Im[k:]
			for i, v := range values[start:][:t.length] {
				re[i*Bundle], im[i*Bundle] = real(v), imag(v)
			}
		}
	} else {
		for i := range t.length {
			re, im, row := b.Re[i*Bundle:][:len(starts)], b.Im[i*Bundle:][:len(starts)], values[i*step:]
			for k, start := range starts {
				re[k], im[k] = real(row[start]), imag(row[start])
			}
		}
	}
	t.plan.Inverse(b.Re, b.Im)
	// Magnitudes order as their bits do, with Inf and NaN last.
	var bits uint32
	for z := range t.kept {
		to := c.Coil(z, coil)[first:][:len(starts)]
		re, im := b.Re[(t.first+z)*Bundle:][:len(to)], b.Im[(t.first+z)*Bundle:][:len(to)]
		for k := range to {
			to[k] = complex(re[k], im[k])
			bits = max(bits, math.Float32bits(re[k])<<1, math.Float32bits(im[k])<<1)
		}
	}
	if peak = math.Float32frombits(bits >> 1); !(peak <= math.MaxFloat32) {
		return 0, ErrNotFinite
	}
	return peak, nil
}

// SetMeasured records the samples that a coil measured, and their peak. A coil with a peak of zero measured none.
func SetMeasured(c *acquisition.Contrast, coil int, samples []int32, peak float32) {
	if peak == 0 {
		return
	}
	if coil > 0 && slices.Equal(samples, c.Measured[coil-1]) {
		samples = c.Measured[coil-1]
	}
	c.Measured[coil], c.Peak = samples, max(c.Peak, peak)
}
