package encoding

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
)

// Coils is the forward model F: each channel encodes the image times its sensitivity. With several sets of maps there
// is an image for each, and a channel sees their sum. The channels' samples lie end to end. It is safe for concurrent use.
type Coils interface {
	operator.Normaler[float32]
	// With returns the model that has the same maps, and other encodings.
	With(channels []Encoding) (Coils, error)
	// Maps returns a copy of the maps.
	Maps() []float32
}

// NewCoils takes the encoding of each channel, and maps as (set, channel, part, z, y, x), which it copies.
func NewCoils(channels []Encoding, maps []float32) (Coils, error) {
	if transforms := fusedForms(channels); transforms != nil {
		sense, err := operator.NewSENSE(transforms, maps)
		return fusedCoils{sense}, err
	}
	if e, ok := commonOffResonance(channels); ok {
		return e.coils(len(channels), maps)
	}
	return newFusedOrPlain(channels, slices.Clone(maps), nil)
}

// fusedForms returns nil unless all channels have one.
func fusedForms(channels []Encoding) (transforms []*operator.Fourier[float32]) {
	for _, e := range channels {
		f, ok := e.(fusable)
		if !ok {
			return nil
		}
		transforms = append(transforms, f.fused())
	}
	return transforms
}

// fusedCoils is the fast case, in which the maps and the transforms take one pass.
type fusedCoils struct{ *operator.SENSE[float32] }

func (c fusedCoils) With(channels []Encoding) (Coils, error) {
	transforms := fusedForms(channels)
	if transforms == nil {
		return newPlainCoils(channels, c.Maps())
	}
	sense, err := c.Resampled(transforms)
	return fusedCoils{sense}, err
}

// plainCoils serves any encoding.
type plainCoils struct {
	channels []Encoding
	maps     []float32
	// size is the length of one complex image. starts has where each channel's samples begin, and then their end.
	sets, size int
	starts     []int
	scratch    pool.Pool[[]float32]
}

func newPlainCoils(channels []Encoding, maps []float32) (*plainCoils, error) {
	c := &plainCoils{channels: channels, maps: maps, starts: []int{0}}
	for i, e := range channels {
		rows, cols := e.Dims()
		c.starts, c.size = append(c.starts, c.starts[i]+rows), cols
	}
	if c.size == 0 || len(maps) == 0 || len(maps)%(len(channels)*c.size) != 0 {
		return nil, fmt.Errorf("%d values are not whole sets of maps for %d channels", len(maps), len(channels))
	}
	c.sets = len(maps) / (len(channels) * c.size)
	c.scratch.New = func() *[]float32 { return new(simd.Make[float32](c.size)) }
	return c, nil
}

func (c *plainCoils) Dims() (rows, cols int) { return c.starts[len(c.channels)], c.sets * c.size }

func (c *plainCoils) With(channels []Encoding) (Coils, error) { return newPlainCoils(channels, c.maps) }

func (c *plainCoils) Maps() []float32 { return slices.Clone(c.maps) }

func (c *plainCoils) image(images []float32, i int) tile.Block[float32] {
	return tile.Split(images[i*c.size:][:c.size])
}

// withSeen calls use with the image that a channel sees of x.
func (c *plainCoils) withSeen(x []float32, channel int, use func(image []float32)) {
	loan := c.scratch.Get()
	defer c.scratch.Put(loan)
	clear(*loan)
	for set := range c.sets {
		sum, m, own := tile.Split(*loan), c.image(c.maps, set*len(c.channels)+channel), c.image(x, set)
		vec.ComplexAddMul(sum.Re, sum.Im, m.Re, m.Im, own.Re, own.Im)
	}
	use(*loan)
}

// combine sums the channels' images through their maps. A batch is made in parallel and then added in order, so the sum does not depend on the cores.
func (c *plainCoils) combine(dst []float32, fill func(image []float32, channel int)) {
	images := make([]*[]float32, min(parallel.Workers(), len(c.channels)))
	for i := range images {
		images[i] = c.scratch.Get()
		defer c.scratch.Put(images[i])
	}
	clear(dst)
	for first := 0; first < len(c.channels); first += len(images) {
		count := min(len(images), len(c.channels)-first)
		parallel.For(count, func(i int) { fill(*images[i], first+i) })
		for i := range count * c.sets {
			set, channel := i%c.sets, first+i/c.sets
			sum, m, own := c.image(dst, set), c.image(c.maps, set*len(c.channels)+channel), tile.Split(*images[i/c.sets])
			vec.ComplexAddConjMul(sum.Re, sum.Im, m.Re, m.Im, own.Re, own.Im)
		}
	}
}

func (c *plainCoils) Apply(dst, x []float32) {
	parallel.For(len(c.channels), func(i int) {
		c.withSeen(x, i, func(seen []float32) { c.channels[i].Apply(dst[c.starts[i]:c.starts[i+1]], seen) })
	})
}

func (c *plainCoils) Adjoint(dst, y []float32) {
	c.combine(dst, func(image []float32, i int) { c.channels[i].Adjoint(image, y[c.starts[i]:c.starts[i+1]]) })
}

func (c *plainCoils) Normal(dst, x []float32) {
	c.combine(dst, func(image []float32, i int) {
		c.withSeen(x, i, func(seen []float32) { c.channels[i].Normal(image, seen) })
	})
}
