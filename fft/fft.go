// Package fft computes discrete Fourier transforms of any length, on a grid or off it.
//
// Transforms are unitary and centred: along an axis of length n, both position
// zero and frequency zero are at index n/2, rounded down. The forward transform
// has the negative exponent. Arrays are row-major.
//
// In single precision the work is done by AVX-512 or AVX2 kernels where the
// processor has them. The environment variable JOINTMRI_SIMD, set to avx2 or
// portable, caps that choice.
package fft

import (
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// Float is the precision of a transform.
type Float interface{ float32 | float64 }

// Plan transforms arrays of one shape, held as separate real and imaginary
// parts. It is safe for concurrent use. A transform runs on the caller's
// goroutine and, after the first, allocates nothing.
type Plan[T Float] struct {
	size int
	axes []axis[T]
	// scale is applied once, along the first of the axes.
	scale      T
	workspaces pool.Pool[workspace[T]]
}

// axis views the array as (outer, length, inner).
type axis[T Float] struct {
	outer, inner int
	transform    *tile.Transform[T]
	// Entry i of the array is row natural[i] of the array, row centred[i] of the
	// tile before the transform, and row scrambled[i] after it.
	natural, centred, scrambled tile.Order
}

type workspace[T Float] struct{ tile, scratch tile.Block[T] }

// NewPlan plans the transform along the given axes of an array, or along all if none are given.
func NewPlan[T Float](shape []int, axes ...int) (*Plan[T], error) {
	size, err := limit.Elements(shape...)
	if err != nil {
		return nil, fmt.Errorf("fft: %w", err)
	}
	if size == 0 || len(shape) == 0 {
		return nil, fmt.Errorf("fft: an array of shape %v is empty", shape)
	}
	for i, a := range axes {
		if a < 0 || a >= len(shape) || slices.Contains(axes[:i], a) {
			return nil, fmt.Errorf("fft: %v are not distinct axes of an array of shape %v", axes, shape)
		}
	}
	p := &Plan[T]{size: size}
	outer, points := 1, 1
	for a, n := range shape {
		if n > 1 && (len(axes) == 0 || slices.Contains(axes, a)) {
			t := tile.NewTransform[T](n)
			p.axes = append(p.axes, axis[T]{
				outer: outer, inner: size / outer / n, transform: t,
				natural:   tile.Natural(n),
				centred:   tile.NewOrder(n, func(i int) int { return (i + n - n/2) % n }),
				scrambled: tile.NewOrder(n, t.CentredRow),
			})
			points *= n
		}
		outer *= n
	}
	p.scale = T(1 / math.Sqrt(float64(points)))
	p.workspaces.New = p.newWorkspace
	return p, nil
}

// Forward transforms the array in place. It panics if a slice does not match the plan's shape.
func (p *Plan[T]) Forward(re, im []T) {
	if len(re) != p.size || len(im) != p.size {
		panic(fmt.Sprintf("fft: the plan is for %d values, not %d and %d", p.size, len(re), len(im)))
	}
	w := p.workspaces.Get()
	data, scale := tile.Block[T]{Re: re, Im: im}, p.scale
	for i := range p.axes {
		if a := &p.axes[i]; a.inner == 1 {
			a.transformRows(data, scale, w)
		} else {
			a.transformColumns(data, scale, w)
		}
		scale = 1
	}
	p.workspaces.Put(w)
}

// Inverse undoes Forward.
func (p *Plan[T]) Inverse(re, im []T) { p.Forward(im, re) }

func (p *Plan[T]) newWorkspace() *workspace[T] {
	var rows, scratch int
	for _, a := range p.axes {
		rows, scratch = max(rows, a.transform.Len()), max(scratch, a.transform.ScratchRows())
	}
	return &workspace[T]{tile.NewBlock[T](rows), tile.NewBlock[T](scratch)}
}

func (a *axis[T]) transformColumns(data tile.Block[T], scale T, w *workspace[T]) {
	for o := range a.outer {
		for column := 0; column < a.inner; column += tile.Lanes {
			width := min(tile.Lanes, a.inner-column)
			if width < tile.Lanes {
				w.tile.Clear() // unused lanes would otherwise grow to Inf
			}
			array := tile.Rows[T]{Block: data.From(o*a.transform.Len()*a.inner + column), Order: a.natural, Stride: a.inner}
			tile.Copy(w.tile.In(a.centred), array, width, scale)
			a.transform.Scramble(w.tile, w.scratch)
			tile.Copy(array, w.tile.In(a.scrambled), width, 1)
		}
	}
}

func (a *axis[T]) transformRows(data tile.Block[T], scale T, w *workspace[T]) {
	n := a.transform.Len()
	work := w.tile.Rows(0, n)
	for first := 0; first < a.outer; first += tile.Lanes {
		array := tile.Rows[T]{Block: data.From(first * n), Order: tile.FirstRows(a.outer - first), Stride: n}
		if array.Order.Len() < tile.Lanes {
			work.Clear()
		}
		tile.LoadRows(work.In(a.centred), array, tile.Lanes)
		if scale != 1 {
			vec.Scale(work.Re, scale, work.Re)
			vec.Scale(work.Im, scale, work.Im)
		}
		a.transform.Scramble(work, w.scratch)
		tile.StoreRows(array, work.In(a.scrambled), tile.Lanes)
	}
}
