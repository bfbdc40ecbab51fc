package io

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/kspace"
)

const (
	// bundleLines is the number of readouts that are transformed together.
	bundleLines = 64
	// fullEnough is the least share of a readout's samples that must be measured. Integer data holds some true zeros.
	fullEnough = 0.9
)

// volume serves 3-D Cartesian k-space as slices across its readout.
type volume struct {
	data view
	// mask may be nil.
	mask *side
	// order lists the axes of space as they are stored.
	order []role
	// served is origin.served.
	served []role

	// channels holds repetition loaded, by (contrast, coil).
	channels []channel
	loaded   int
	pattern  []bool
}

// channel is the measured readouts of one coil and contrast, transformed to image space.
type channel struct {
	// places holds the index of each readout in the plane.
	places []int32
	// re and im are (bundle, position, readout in the bundle).
	re, im []float32
}

// block is one coil and contrast of the volume, as it is stored.
type block struct {
	values   []complex64
	measured []bool
}

func (s *Study) openVolume(data view, o *origin, guessed bool) error {
	if err := data.fitsMemory(contrastAxis, coilAxis, zAxis, yAxis, xAxis); err != nil {
		return err
	}
	v := &volume{data: data, mask: s.mask, order: data.byStride(zAxis, yAxis, xAxis)}
	if guessed {
		if err := v.checkEncoded(&s.notes); err != nil {
			return err
		}
	}
	readout, cover, err := v.findReadout()
	if err != nil {
		return err
	}
	if v.served, err = volumeRoles(data, readout); err != nil {
		return err
	}
	name := readout.String()
	if o.format == CFL {
		name = fmt.Sprint("dimension ", slices.Index(data.roles, readout))
	}
	s.notes.addf("split the 3-D volume into %d slices along %s, which is fully sampled", data.length(readout), name)
	if cover.extent < 1 || cover.fill() < 0.99 {
		s.notes.addf("part of each readout is zero, and counts as measured: expect some blur along %s", name)
	}
	// The measured lines, one block with its marks, and an output that runs across the slices.
	s.resident = 8*int64(cover.lines)*int64(data.length(readout)) + 17*int64(data.count(v.order...))
	// The mask has done its work by the time that there are slices.
	o.served, s.read, s.mask = v.served, v.scan, nil
	return nil
}

// checkEncoded looks for coils or slices that were stored in one of BART's
// dimensions of space: the signal falls off along the other two, but not along that.
func (v *volume) checkEncoded(n *notes) error {
	var flat []role
	for _, r := range v.order {
		var at position
		for _, other := range v.order {
			at[other] = v.data.length(other) / 2
		}
		at[r] = 0
		profile := make([]float64, v.data.length(r))
		lines, err := v.data.read(at, coilAxis, r)
		if err != nil {
			return err
		}
		for i, value := range lines {
			profile[i%len(profile)] += energy(value)
		}
		if centralShare(profile) < 0.5 {
			flat = append(flat, r)
		}
	}
	if len(flat) != 1 {
		return nil
	}
	dim, length := slices.Index(v.data.roles, flat[0]), v.data.length(flat[0])
	fault := fmt.Sprintf("dimension %d, of length %d, has no peak in its middle as k-space does: BART has coils in dimension 3 and slices in 13, "+
		"and --axes says otherwise, as in y,x,coil or y,x,slice,coil", dim, length)
	if v.data.length(coilAxis) == 1 && length <= strayCoils {
		return usageError(fault + " (z,y,x confirms a volume)")
	}
	n.addf("the data was read as a 3-D volume, but %s", fault)
	return nil
}

// eachBlock reads every coil and contrast at a position into the same memory.
func (v *volume) eachBlock(at position, use func(block) error) error {
	n := v.data.count(v.order...)
	b := block{make([]complex64, n), make([]bool, n)}
	for k := range v.data.count(contrastAxis, coilAxis) {
		at[contrastAxis], at[coilAxis] = k/v.data.length(coilAxis), k%v.data.length(coilAxis)
		if v.mask != nil && (k == 0 || v.mask.view.count(contrastAxis, coilAxis) > 1) {
			if err := v.mask.view.arranged(at, v.order...).ReadAt(b.values, 0); err != nil {
				return fmt.Errorf("%s: %w", v.mask.label, err)
			}
			if hasNonFinite(b.values) {
				return fmt.Errorf("%s: it holds NaN or Inf", v.mask.label)
			}
			b.markNonZero()
		}
		if err := v.data.arranged(at, v.order...).ReadAt(b.values, 0); err != nil {
			return err
		}
		if v.mask == nil {
			b.markNonZero()
		}
		if err := use(b); err != nil {
			return err
		}
	}
	return nil
}

func (b block) markNonZero() {
	for i, value := range b.values {
		b.measured[i] = value != 0
	}
}

// coverage says how fully the lines along an axis were measured.
type coverage struct {
	// measured counts samples, and possible those that the touched lines have between the first and the last position in use.
	measured, possible int
	// lines counts those that hold any sample.
	lines int
	// extent is the largest share of the axis between those positions.
	extent float64
}

func (c coverage) fill() float64 { return float64(c.measured) / float64(max(c.possible, 1)) }

// add counts one block, which is (outer, axis, inner).
func (c *coverage) add(measured []bool, length, inner int) {
	first, last, lines := length, -1, 0
	touched := make([]bool, inner)
	for slab := range slices.Chunk(measured, length*inner) {
		clear(touched)
		for i := range length {
			before := c.measured
			for j, is := range slab[i*inner:][:inner] {
				if is {
					if c.measured++; !touched[j] {
						touched[j] = true
						lines++
					}
				}
			}
			if c.measured > before {
				first, last = min(first, i), max(last, i)
			}
		}
	}
	span := max(last-first+1, 0)
	c.lines, c.possible = c.lines+lines, c.possible+lines*span
	c.extent = max(c.extent, float64(span)/float64(length))
}

// stride returns the distance between entries along an axis of a block.
func (v *volume) stride(r role) int { return v.data.count(v.order[slices.Index(v.order, r)+1:]...) }

// findReadout returns the axis whose lines are measured most fully. Of equals, it takes the array's first.
func (v *volume) findReadout() (role, coverage, error) {
	space := spaceRoles(v.data.roles)
	covers := make([]coverage, len(space))
	var previous []bool
	var gains []coverage
	err := v.eachBlock(position{}, func(b block) error {
		// Coils nearly always share their pattern.
		if !slices.Equal(b.measured, previous) {
			previous, gains = append(previous[:0], b.measured...), make([]coverage, len(space))
			parallel.For(len(space), func(i int) { gains[i].add(b.measured, v.data.length(space[i]), v.stride(space[i])) })
		}
		for i, gain := range gains {
			c := &covers[i]
			c.measured, c.possible, c.lines = c.measured+gain.measured, c.possible+gain.possible, c.lines+gain.lines
			c.extent = max(c.extent, gain.extent)
		}
		return nil
	})
	if err != nil {
		return 0, coverage{}, err
	}
	best := 0
	for i, c := range covers {
		const margin = 1e-3
		if gain := c.fill() - covers[best].fill(); gain > margin || gain > -margin && c.extent > covers[best].extent {
			best = i
		}
	}
	switch {
	case covers[best].measured == 0:
		return 0, coverage{}, errors.New("the volume holds no measured sample: it or its mask is all zero")
	case covers[best].fill() < fullEnough:
		return 0, coverage{}, errors.New("no axis of this 3-D volume is fully sampled, so it cannot be split into slices; " +
			"if one axis holds slices or coils, say so with --axes")
	}
	return space[best], covers[best], nil
}

// load transforms a repetition along the readout.
func (v *volume) load(repetition int) error {
	length := v.data.length(v.served[1])
	plan, err := fft.NewPlan[float32]([]int{length, bundleLines}, 0)
	if err != nil {
		return err
	}
	var at position
	at[v.served[0]] = repetition
	var channels []channel
	v.channels = nil
	err = v.eachBlock(at, func(b block) error {
		c, err := v.transform(b, plan)
		channels = append(channels, c)
		return err
	})
	if err != nil {
		return err
	}
	v.channels, v.loaded, v.pattern = channels, repetition, v.patternOf(channels)
	return nil
}

func (v *volume) transform(b block, plan *fft.Plan[float32]) (channel, error) {
	readout, down, across := v.served[1], v.served[2], v.served[3]
	length, width := v.data.length(readout), v.data.length(across)
	step, stepDown, stepAcross := v.stride(readout), v.stride(down), v.stride(across)
	var c channel
	var starts []int
	for place := range v.data.count(down, across) {
		start := place/width*stepDown + place%width*stepAcross
		// The middle of a readout is the likeliest to be measured.
		for i := range length {
			if b.measured[start+(i+length/2)%length*step] {
				c.places, starts = append(c.places, int32(place)), append(starts, start)
				break
			}
		}
	}
	if v.hasGaps(b, len(starts)) {
		return c, fmt.Errorf("this repetition is not fully sampled along %s, as the first is", readout)
	}
	bundles, size := (len(starts)+bundleLines-1)/bundleLines, length*bundleLines
	c.re, c.im = make([]float32, bundles*size), make([]float32, bundles*size)
	parallel.For(bundles, func(k int) {
		re, im := c.re[k*size:][:size], c.im[k*size:][:size]
		for line, start := range starts[k*bundleLines : min((k+1)*bundleLines, len(starts))] {
			for i := range length {
				if from := start + i*step; b.measured[from] {
					re[i*bundleLines+line], im[i*bundleLines+line] = real(b.values[from]), imag(b.values[from])
				}
			}
		}
		plan.Inverse(re, im)
	})
	return c, nil
}

// hasGaps reports whether a block of a series has gaps in its readouts, which were chosen by the first repetition alone.
func (v *volume) hasGaps(b block, lines int) bool {
	if v.data.length(v.served[0]) == 1 || lines == 0 {
		return false
	}
	var c coverage
	c.add(b.measured, v.data.length(v.served[1]), v.stride(v.served[1]))
	return c.fill() < fullEnough
}

// patternOf returns the mask of every slice: one plane if all channels that hold anything share it.
func (v *volume) patternOf(channels []channel) []bool {
	plane := v.data.count(v.served[2:]...)
	live := slices.DeleteFunc(slices.Clone(channels), func(c channel) bool { return len(c.places) == 0 })
	if len(live) > 0 && !slices.ContainsFunc(live, func(c channel) bool { return !slices.Equal(c.places, live[0].places) }) {
		channels = live[:1]
	}
	pattern := make([]bool, len(channels)*plane)
	for k, c := range channels {
		for _, place := range c.places {
			pattern[k*plane+int(place)] = true
		}
	}
	return pattern
}

func (v *volume) scan(at position) (*kspace.Scan, error) {
	if v.channels == nil || v.loaded != at[repetitionAxis] {
		if err := v.load(at[repetitionAxis]); err != nil {
			return nil, err
		}
	}
	scan := &kspace.Scan{
		Coils: v.data.length(coilAxis), Height: v.data.length(v.served[2]), Width: v.data.length(v.served[3]),
		Contrasts: v.data.length(contrastAxis), Mask: slices.Clone(v.pattern),
	}
	plane, length := scan.Height*scan.Width, v.data.length(v.served[1])
	scan.Data = make([]complex64, len(v.channels)*plane)
	for k, c := range v.channels {
		for line, place := range c.places {
			from := (line/bundleLines*length+at[sliceAxis])*bundleLines + line%bundleLines
			scan.Data[k*plane+int(place)] = complex(c.re[from], c.im[from])
		}
	}
	return scan, nil
}
