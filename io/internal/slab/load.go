package slab

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/kspace"
)

// Scan returns one slice.
func (v *Volume) Scan(at axes.Position) (*kspace.Scan, error) {
	a, err := v.Acquisition(at[axes.Repetition])
	if err != nil {
		return nil, err
	}
	return a.Scan(at[axes.Slice]), nil
}

// HandOver is Acquisition for a caller that becomes the owner of the values. The volume would read them again.
func (v *Volume) HandOver(repetition int) (*acquisition.Acquisition, error) {
	a, err := v.Acquisition(repetition)
	v.loaded = nil
	return a, err
}

// Acquisition returns a repetition, transformed along the readout. The volume keeps it until another is asked for.
func (v *Volume) Acquisition(repetition int) (*acquisition.Acquisition, error) {
	if v.loaded != nil && v.repetition == repetition {
		return v.loaded, nil
	}
	v.loaded = nil // free to be collected while the next one loads
	grid := acquisition.ShapeOf([3]int(v.data.Lengths(v.served[1:]...)))
	a := &acquisition.Acquisition{Grid: grid, Crop: grid, Coils: v.data.Length(axes.Coil)}
	transform, err := NewTransform(grid.Depth, 0, grid.Depth)
	if err != nil {
		return nil, err
	}
	var at axes.Position
	at[v.served[0]] = repetition
	b := v.newBlock()
	for at[axes.Contrast] = range v.data.Length(axes.Contrast) {
		// Coils nearly always share their lines, so those of the first spare a pass over the file.
		c, err := v.load(at, b, transform, false)
		if errors.Is(err, errOtherLines) {
			c, err = v.load(at, b, transform, true)
		}
		if err != nil {
			return nil, err
		}
		a.Contrasts = append(a.Contrasts, c)
	}
	a.ShareEqualSamples()
	v.loaded, v.repetition, v.spare = a, repetition, nil
	return a, nil
}

var errOtherLines = errors.New("a coil has lines that the first lacks")

// load reads a contrast. It makes room for the lines of all its coils, or else for those of the first that has any.
func (v *Volume) load(at axes.Position, b *block, transform *Transform, all bool) (c acquisition.Contrast, err error) {
	coils, used := v.data.Length(axes.Coil), make([]bool, v.data.Count(v.served[2:]...))
	for at[axes.Coil] = 0; at[axes.Coil] < coils && (all || !slices.Contains(used, true)); at[axes.Coil]++ {
		if err := v.read(b, at); err != nil {
			return c, err
		}
		// The readout was chosen by the first repetition alone.
		if v.data.Length(v.served[0]) > 1 || all {
			if cover := v.coverage(b, v.served[1]); cover.measured > 0 && cover.fill() < fullEnough {
				return c, fmt.Errorf("this repetition or coil is not fully sampled along %s, as the first is", v.served[1])
			}
		}
		for cell, is := range v.measuredLines(b) {
			used[cell] = used[cell] || is
		}
	}
	cells := vec.Marked(used)
	c = transform.NewContrast(v.data.Length(v.served[2]), v.data.Length(v.served[3]), cells, coils)
	starts := make([]int, len(cells))
	for i, cell := range cells {
		starts[i] = v.start(int(cell))
	}
	bundles := (len(cells) + Bundle - 1) / Bundle
	peaks, failures := make([]float32, bundles+1), make([]error, bundles)
	for at[axes.Coil] = range coils {
		if err := v.read(b, at); err != nil {
			return c, err
		}
		own := v.measuredLines(b)
		var samples []int32
		for i, cell := range cells {
			if own[cell] {
				samples, own[cell] = append(samples, int32(i)), false
			}
		}
		if slices.Contains(own, true) {
			return c, errOtherLines
		}
		parallel.For(bundles, func(k int) {
			peaks[k], failures[k] = transform.Put(&c, at[axes.Coil], k*Bundle, b.values, starts[k*Bundle:min((k+1)*Bundle, len(starts))], v.stride(v.served[1]))
		})
		if err := cmp.Or(failures...); err != nil {
			return c, err
		}
		SetMeasured(&c, at[axes.Coil], samples, slices.Max(peaks))
	}
	return c, nil
}

// start returns where in a block the readout through a cell of the plane begins.
func (v *Volume) start(cell int) int {
	width := v.data.Length(v.served[3])
	return cell/width*v.stride(v.served[2]) + cell%width*v.stride(v.served[3])
}

// measuredLines marks the cells of the plane whose readouts hold any sample.
func (v *Volume) measuredLines(b *block) []bool {
	length, inner := v.data.Length(v.served[1]), v.stride(v.served[1])
	// seen is (outer, inner), where the block is (outer, readout, inner). It is read in the order in which it is stored.
	seen, piece := make([]uint32, len(b.values)/length), min(inner, 1024)
	pieces := (inner + piece - 1) / piece
	parallel.For(len(seen)/inner*pieces, func(i int) {
		outer, from := i/pieces, i%pieces*piece
		own := seen[outer*inner+from : outer*inner+min(from+piece, inner)]
		// The middle of a readout is the likeliest to be measured, and then the rest need not be read.
		for k := 0; k < length && (k != 1 || slices.Contains(own, 0)); k++ {
			at := (outer*length+(k+length/2)%length)*inner + from
			if k == 1 && inner == 1 {
				own[0] = b.anyOf(outer*length, length)
				break
			}
			b.mark(own, at)
		}
	})
	lines, width, down, across := make([]bool, len(seen)), v.data.Length(v.served[3]), v.stride(v.served[2]), v.stride(v.served[3])
	// Without the readout, the strides of the axes outside it shrink by its length.
	for _, stride := range []*int{&down, &across} {
		if *stride > inner {
			*stride /= length
		}
	}
	for y := range len(lines) / width {
		for x := range width {
			lines[y*width+x] = seen[y*down+x*across] != 0
		}
	}
	return lines
}
