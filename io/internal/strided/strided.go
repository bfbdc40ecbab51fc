// Package strided presents part of a stored array with its axes in another order, without loading the array.
package strided

import (
	"fmt"

	"github.com/jointmri/jointmri/io/array"
)

const (
	// blockElements is the most that is read at once to be rearranged. It fits in the cache.
	blockElements = 1 << 15
	// maxGap is the most unwanted elements that are cheaper to read than to skip with another call.
	maxGap = 1 << 10
)

// Axis is an axis of a view. Stride is the distance between its entries in the
// source, in elements; zero repeats one entry.
type Axis struct {
	Length int
	Stride int64
}

type resident struct {
	array.Source
	data []complex64
}

// InMemory is [array.FromSlice] for a source that views can read without a copy.
func InMemory(header array.Header, data []complex64) array.Source {
	return resident{array.FromSlice(header, data), data}
}

// View returns the array whose first element is at base in src. Its axes are
// listed slowest first, and must stay within src. Each read moves forward through src.
func View(src array.Source, header array.Header, base int64, axes []Axis) array.Source {
	return &view{src: src, header: header, base: base, axes: axes}
}

type view struct {
	src    array.Source
	header array.Header
	base   int64
	axes   []Axis
	block  []complex64
}

// step is an axis of a box that is being copied: n entries, with their strides in the source and the destination.
type step struct {
	n    int
	from int64
	to   int
}

func (v *view) Header() array.Header { return v.header }

func (v *view) ReadAt(dst []complex64, offset int64) error {
	if length := elements(v.axes); offset < 0 || offset > length-int64(len(dst)) {
		return fmt.Errorf("%d elements from %d on lie outside an array of %d", len(dst), offset, length)
	}
	return v.readRange(dst, offset, v.base, append([]Axis{{Length: 1}}, v.axes...))
}

func elements(axes []Axis) int64 {
	n := int64(1)
	for _, a := range axes {
		n *= int64(a.Length)
	}
	return n
}

// readRange cuts a run of elements into boxes: whole entries of the first axis, and the ragged ends.
func (v *view) readRange(dst []complex64, offset, base int64, axes []Axis) error {
	inner := elements(axes[1:])
	for len(dst) > 0 {
		start, within := base+offset/inner*axes[0].Stride, offset%inner
		n := min(int64(len(dst)), inner-within)
		var err error
		if n == inner {
			whole := Axis{Length: len(dst) / int(inner), Stride: axes[0].Stride}
			n *= int64(whole.Length)
			err = v.readBox(dst[:n], start, stepsOf(append([]Axis{whole}, axes[1:]...)))
		} else {
			err = v.readRange(dst[:n], within, start, axes[1:])
		}
		if err != nil {
			return err
		}
		dst, offset = dst[n:], offset+n
	}
	return nil
}

// stepsOf lists the axes fastest first, and merges those that continue each other.
func stepsOf(axes []Axis) []step {
	var steps []step
	to := 1
	for i := len(axes) - 1; i >= 0; i-- {
		a, last := axes[i], len(steps)-1
		switch {
		case a.Length == 1:
		case last >= 0 && a.Stride == steps[last].from*int64(steps[last].n):
			steps[last].n *= a.Length
		default:
			steps = append(steps, step{a.Length, a.Stride, to})
		}
		to *= a.Length
	}
	return steps
}

// readBox halves a box until it is one run, or small and dense enough to be read as a block.
func (v *view) readBox(dst []complex64, base int64, steps []step) error {
	count, span, widest, longest := 1, int64(1), -1, -1
	for i, s := range steps {
		if s.n == 1 {
			continue
		}
		count, span = count*s.n, span+int64(s.n-1)*s.from
		if widest < 0 || s.from > steps[widest].from {
			widest = i
		}
		if longest < 0 || s.n > steps[longest].n {
			longest = i
		}
	}
	if count == 1 || steps[widest] == (step{count, 1, 1}) {
		return v.src.ReadAt(dst[:count], base)
	}
	if memory, ok := v.src.(resident); ok {
		if count > blockElements {
			return v.readHalves(dst, base, steps, longest)
		}
		scatter(dst, memory.data[base:], steps)
		return nil
	}
	outer := steps[widest]
	if gap := int64(outer.n)*outer.from - span; span > blockElements || gap > maxGap {
		return v.readHalves(dst, base, steps, widest)
	}
	if int64(len(v.block)) < span {
		v.block = make([]complex64, min(2*span, blockElements))
	}
	if err := v.src.ReadAt(v.block[:span], base); err != nil {
		return err
	}
	scatter(dst, v.block, steps)
	return nil
}

func (v *view) readHalves(dst []complex64, base int64, steps []step, axis int) error {
	whole := steps[axis]
	half := whole.n / 2
	steps[axis].n = half
	err := v.readBox(dst, base, steps)
	if err == nil {
		steps[axis].n = whole.n - half
		err = v.readBox(dst[half*whole.to:], base+int64(half)*whole.from, steps)
	}
	steps[axis] = whole
	return err
}

func scatter(dst, src []complex64, steps []step) {
	for len(steps) > 1 && steps[0].n == 1 {
		steps = steps[1:]
	}
	outer, inner := steps[len(steps)-1], steps[:len(steps)-1]
	from := int(outer.from)
	if len(inner) == 0 {
		for i := range outer.n {
			dst[i*outer.to] = src[i*from]
		}
		return
	}
	for i := range outer.n {
		scatter(dst[i*outer.to:], src[i*from:], inner)
	}
}
