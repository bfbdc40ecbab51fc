package encoding

import (
	"math"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// groupCoils is the forward model of a multiband group that is sampled in whole rows, with a fused normal operator.
//
// That needs no transform along x, so each tile of columns goes through all channels while it is in the cache.
// Slices that are shifted by whole pixels are added up before the transform along y, and share it.
type groupCoils struct {
	*plainCoils
	*groupTiles
	// weights is the mask in the transform's order, over its length. It is nil if all rows are measured and no slice needs a transform.
	weights []float32
}

// groupTiles is the part of a groupCoils that does not depend on which rows are measured.
type groupTiles struct {
	slices, height, width int
	// images is the number of planes in a vector, (set, slice).
	images int
	// mapTiles is (tile, channel, image, part).
	mapTiles  []float32
	transform *tile.Transform[float32]
	rows      tile.Order
	shifts    []sliceShift
	spaces    pool.Pool[groupSpace]
}

// sliceShift moves a slice by whole pixels or, if turns has values, by those phases of its transform.
type sliceShift struct {
	pixels int
	turns  tile.Block[float32]
}

// groupSpace is the scratch space for one tile. in and out are (image, part).
type groupSpace struct {
	in, out            []float32
	sum, work, scratch tile.Block[float32]
}

// newGroupCoils shares the tiles of like, if that has any.
func newGroupCoils(plain *plainCoils, e *multiband, rows []bool, like Coils) *groupCoils {
	c := &groupCoils{plainCoils: plain}
	if other, ok := like.(*groupCoils); ok {
		c.groupTiles = other.groupTiles
	} else {
		c.groupTiles = newGroupTiles(plain, e)
	}
	needed, weights := false, simd.Make[float32](c.height*tile.Lanes)
	for y, measured := range rows {
		if needed = needed || !measured; measured {
			vec.AddConstant(weights[c.transform.CentredRow(y)*tile.Lanes:][:tile.Lanes], 1/float32(c.height))
		}
	}
	for _, shift := range c.shifts {
		needed = needed || shift.turns.Re != nil
	}
	if needed {
		c.weights = weights
	}
	return c
}

func newGroupTiles(plain *plainCoils, e *multiband) *groupTiles {
	grid, channels := e.samples.Grid, len(plain.channels)
	g := &groupTiles{
		slices: e.group.Slices, height: grid.Height, width: grid.Width, images: plain.sets * e.group.Slices,
		transform: tile.NewTransform[float32](grid.Height), rows: tile.Natural(grid.Height),
	}
	for slice := range g.slices {
		g.shifts = append(g.shifts, g.shiftOf(e, slice))
	}
	size := 2 * g.images * g.height * tile.Lanes
	g.spaces.New = func() *groupSpace {
		return &groupSpace{
			in: simd.Make[float32](size), out: simd.Make[float32](size),
			sum: tile.NewBlock[float32](g.height), work: tile.NewBlock[float32](g.height), scratch: tile.NewBlock[float32](g.transform.ScratchRows()),
		}
	}
	g.mapTiles = simd.Make[float32](tile.Count(g.width) * channels * size)
	parallel.For(tile.Count(g.width)*channels, func(i int) {
		for image := range g.images {
			maps := plain.image(plain.maps, image/g.slices*channels+i%channels)
			g.pack(g.tile(g.mapTiles, i*g.images+image), maps, image%g.slices, i/channels)
		}
	})
	return g
}

func (g *groupTiles) shiftOf(e *multiband, slice int) sliceShift {
	// The phase then errs by less than single precision shows.
	const wholeEnough = 1e-5
	pixels := float64(slice*g.height) * e.group.Shift
	if whole := math.Round(pixels); math.Abs(pixels-whole) < wholeEnough {
		return sliceShift{pixels: (int(whole)%g.height + g.height) % g.height}
	}
	turns := tile.NewBlock[float32](g.height)
	for y, turn := range e.rowTurns(slice, g.height) {
		row := turns.Rows(g.transform.CentredRow(y), 1)
		vec.AddConstant(row.Re, real(turn))
		vec.AddConstant(row.Im, imag(turn))
	}
	return sliceShift{turns: turns}
}

// tile returns one of the tiles that lie end to end in all.
func (g *groupTiles) tile(all []float32, i int) tile.Block[float32] {
	size := 2 * g.height * tile.Lanes
	return tile.Split(all[i*size:][:size])
}

// columns returns those of tile t in one slice of an image, and their number.
func (g *groupTiles) columns(image tile.Block[float32], slice, t int) (tile.Rows[float32], int) {
	return tile.Rows[float32]{Block: image.From(slice*g.height*g.width + t*tile.Lanes), Order: g.rows, Stride: g.width}, min(tile.Lanes, g.width-t*tile.Lanes)
}

func (g *groupTiles) pack(dst, image tile.Block[float32], slice, t int) {
	columns, lanes := g.columns(image, slice, t)
	if lanes < tile.Lanes {
		dst.Clear()
	}
	tile.Copy(dst.In(g.rows), columns, lanes, 1)
}

func (c *groupCoils) With(channels []Encoding) (Coils, error) {
	return newFusedOrPlain(channels, c.maps, c)
}

func (c *groupCoils) Normal(dst, x []float32) {
	parallel.For(tile.Count(c.width), func(t int) {
		s := c.spaces.Get()
		defer c.spaces.Put(s)
		for image := range c.images {
			c.pack(c.tile(s.in, image), c.image(x, image/c.slices), image%c.slices, t)
		}
		clear(s.out)
		for channel := range c.channels {
			maps := c.mapTiles[(t*len(c.channels)+channel)*len(s.in):]
			c.fold(s, maps)
			c.unfold(s, maps)
		}
		for image := range c.images {
			columns, lanes := c.columns(c.image(dst, image/c.slices), image%c.slices, t)
			tile.Copy(columns, c.tile(s.out, image).In(c.rows), lanes, 1)
		}
	})
}

// fold sets the sum to what a channel measures of the tile.
func (c *groupCoils) fold(s *groupSpace, maps []float32) {
	s.sum.Clear()
	for slice, shift := range c.shifts {
		if shift.turns.Re == nil {
			c.addSeen(s.sum, s.in, maps, slice, shift.pixels)
		}
	}
	if c.weights == nil {
		return
	}
	c.transform.Scramble(s.sum, s.scratch)
	for slice, shift := range c.shifts {
		if shift.turns.Re != nil {
			s.work.Clear()
			c.addSeen(s.work, s.in, maps, slice, 0)
			c.transform.Scramble(s.work, s.scratch)
			vec.ComplexAddMul(s.sum.Re, s.sum.Im, shift.turns.Re, shift.turns.Im, s.work.Re, s.work.Im)
		}
	}
	vec.ComplexWeigh(s.sum.Re, s.sum.Im, c.weights)
}

// unfold is the adjoint of fold, without the weights, and adds to the output.
func (c *groupCoils) unfold(s *groupSpace, maps []float32) {
	for slice, shift := range c.shifts {
		if shift.turns.Re != nil {
			vec.ComplexConjMul(s.work.Re, s.work.Im, shift.turns.Re, shift.turns.Im, s.sum.Re, s.sum.Im)
			c.transform.Unscramble(s.work.Swapped(), s.scratch)
			c.addMatched(s.out, s.work, maps, slice, 0)
		}
	}
	if c.weights != nil {
		c.transform.Unscramble(s.sum.Swapped(), s.scratch)
	}
	for slice, shift := range c.shifts {
		if shift.turns.Re == nil {
			c.addMatched(s.out, s.sum, maps, slice, shift.pixels)
		}
	}
}

// addSeen adds a slice, times its maps and rolled down by some rows, to dst.
func (g *groupTiles) addSeen(dst tile.Block[float32], in, maps []float32, slice, rows int) {
	down, rest := rows*tile.Lanes, (g.height-rows)*tile.Lanes
	for image := slice; image < g.images; image += g.slices {
		m, x := g.tile(maps, image), g.tile(in, image)
		vec.ComplexAddMul(dst.Re[down:], dst.Im[down:], m.Re, m.Im, x.Re, x.Im)
		if down > 0 {
			vec.ComplexAddMul(dst.Re[:down], dst.Im, m.Re[rest:], m.Im[rest:], x.Re[rest:], x.Im[rest:])
		}
	}
}

// addMatched is the adjoint of addSeen.
func (g *groupTiles) addMatched(out []float32, seen tile.Block[float32], maps []float32, slice, rows int) {
	down, rest := rows*tile.Lanes, (g.height-rows)*tile.Lanes
	for image := slice; image < g.images; image += g.slices {
		m, x := g.tile(maps, image), g.tile(out, image)
		vec.ComplexAddConjMul(x.Re[:rest], x.Im, m.Re, m.Im, seen.Re[down:], seen.Im[down:])
		if down > 0 {
			vec.ComplexAddConjMul(x.Re[rest:], x.Im[rest:], m.Re[rest:], m.Im[rest:], seen.Re, seen.Im)
		}
	}
}
