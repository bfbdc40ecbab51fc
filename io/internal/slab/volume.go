package slab

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/rounding"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/companion"
	"github.com/jointmri/jointmri/io/internal/content"
	"github.com/jointmri/jointmri/io/internal/message"
)

// fullEnough is the least share of a readout's samples that must be measured. Integer data holds some true zeros.
const fullEnough = 0.9

// ErrNoReadout is the error for a volume that cannot be split into slices.
var ErrNoReadout = errors.New("no axis of this 3-D volume is fully sampled")

// Volume serves 3-D Cartesian k-space as slices across its readout.
type Volume struct {
	// Resident is about how many bytes it holds, at most.
	Resident int64
	// RoundingError is the largest share of a coil's k-space that held only rounding error so far, and was cleared.
	RoundingError float64

	data axes.View
	// mask may be nil.
	mask *companion.Array
	// order lists the axes of space as they are stored.
	order []axes.Role
	// served is origin.served.
	served []axes.Role

	// clearsRounding says that the gaps of k-space hold rounding error, which is taken for zero.
	clearsRounding bool

	// loaded is the repetition that was read last, and spare is memory to read into.
	loaded     *acquisition.Acquisition
	repetition int
	spare      *block
}

// OpenVolume finds the readout of 3-D k-space, and records in o how the volume is served. The mask may be nil.
// guessed says that nobody named the axes. With mends, rounding error in the gaps of k-space is cleared, as it would hide them.
func OpenVolume(data axes.View, mask *companion.Array, o *axes.Origin, guessed, mends bool, n *message.Notes) (*Volume, error) {
	if err := data.FitsMemory(axes.Contrast, axes.Coil, axes.Z, axes.Y, axes.X); err != nil {
		return nil, err
	}
	v := &Volume{data: data, mask: mask, order: data.ByStride(axes.Z, axes.Y, axes.X)}
	if guessed {
		if err := v.checkEncoded(n); err != nil {
			return nil, err
		}
	}
	readout, cover, err := v.findReadout(mends)
	if err != nil {
		return nil, err
	}
	if v.served, err = axes.VolumeRoles(data, readout); err != nil {
		return nil, err
	}
	name := readout.String()
	if o.Convention.IsNumbered() {
		name = fmt.Sprint("dimension ", slices.Index(data.Roles, readout))
	}
	n.Addf("read a 3-D volume, whose %d slices lie across %s, which is fully sampled", data.Length(readout), name)
	if cover.fill() < 0.99 {
		n.Addf("the readouts have gaps, whose zeros count as measured: expect some ghosts along %s", name)
	}
	// The measured lines, one block with its marks, and an output that runs across the slices.
	v.Resident = 8*int64(cover.lines)*int64(data.Length(readout)) + 17*int64(data.Count(v.order...))
	o.Served = v.served
	return v, nil
}

// checkEncoded looks for coils or slices that were stored in one of BART's
// dimensions of space: the signal falls off along the other two, but not along that.
func (v *Volume) checkEncoded(n *message.Notes) error {
	var flat []axes.Role
	for _, r := range v.order {
		var at axes.Position
		for _, other := range v.order {
			at[other] = v.data.Length(other) / 2
		}
		at[r] = 0
		profile := make([]float64, v.data.Length(r))
		lines, err := v.data.Read(at, axes.Coil, r)
		if err != nil {
			return err
		}
		for i, value := range lines {
			profile[i%len(profile)] += vec.Power(value)
		}
		if content.CentralShare(profile) < 0.5 {
			flat = append(flat, r)
		}
	}
	if len(flat) != 1 {
		return nil
	}
	dim, length := slices.Index(v.data.Roles, flat[0]), v.data.Length(flat[0])
	fault := fmt.Sprintf("dimension %d, of length %d, has no peak in its middle as k-space does: BART has coils in dimension 3 and slices in 13, "+
		"and Options.Axes says otherwise, as in y,x,coil or y,x,slice,coil", dim, length)
	if v.data.Length(axes.Coil) == 1 && length <= axes.StrayCoils {
		return message.Usagef("%s (z,y,x confirms a volume)", fault)
	}
	n.Addf("the data was read as a 3-D volume, but %s", fault)
	return nil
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
func (v *Volume) stride(r axes.Role) int {
	return v.data.Count(v.order[slices.Index(v.order, r)+1:]...)
}

func (v *Volume) coverage(b *block, along axes.Role) (c coverage) {
	c.add(b.measured(), v.data.Length(along), v.stride(along))
	return c
}

// coverages returns that of each axis of space in the first repetition.
func (v *Volume) coverages(space []axes.Role, mends bool) ([]coverage, error) {
	covers, b, coils := make([]coverage, len(space)), v.newBlock(), v.data.Length(axes.Coil)
	for contrast := range v.data.Length(axes.Contrast) {
		var previous []bool
		var gains []coverage
		// The last coil goes first. If the first is sampled alike, it is taken that all are, and it stays in the block for loading.
		for k := range coils {
			at := axes.Position{axes.Contrast: contrast, axes.Coil: (k + coils - 1) % coils}
			if err := v.read(b, at); err != nil {
				return nil, err
			}
			if mends && !v.clearsRounding && b.marks == nil && rounding.Level(b.values) > 0 {
				v.clearsRounding, b.at = true, nil
				return v.coverages(space, false)
			}
			measured, count := b.measured(), 1
			if !slices.Equal(measured, previous) {
				previous, gains = measured, make([]coverage, len(space))
				parallel.For(len(space), func(i int) { gains[i].add(measured, v.data.Length(space[i]), v.stride(space[i])) })
			} else if k == 1 && gains[0].measured > 0 {
				count = coils - 1
			}
			for i, gain := range gains {
				c := &covers[i]
				c.measured, c.possible, c.lines = c.measured+count*gain.measured, c.possible+count*gain.possible, c.lines+count*gain.lines
				c.extent = max(c.extent, gain.extent)
			}
			if count > 1 {
				break
			}
		}
	}
	return covers, nil
}

// findReadout returns the axis whose lines are measured most fully. Of equals, it takes the array's first.
func (v *Volume) findReadout(mends bool) (axes.Role, coverage, error) {
	space := axes.SpaceRoles(v.data.Roles)
	covers, err := v.coverages(space, mends)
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
		return 0, coverage{}, ErrNoReadout
	}
	return space[best], covers[best], nil
}
