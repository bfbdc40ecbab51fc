package encoding

import (
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// shots is the Encoding of a Cartesian scan in which each shot saw the image times a phase of its own.
type shots struct {
	each []shot
	// samples is the number of all, and size the length of an image.
	samples, size int
	// scratch has room for two images.
	scratch *pool.Pool[[]float32]
}

type shot struct {
	Encoding
	// places has that of each of its samples among all.
	places []int32
	phase  []float32
}

func newShots(encoder Encoder, a *acquisition.Acquisition, samples *acquisition.Table) (Encoding, error) {
	e := &shots{samples: samples.Len(), size: 2 * a.Grid.Voxels()}
	e.scratch = &pool.Pool[[]float32]{New: func() *[]float32 { return new(simd.Make[float32](2 * e.size)) }}
	for number, places := range samples.ByShot() {
		if places == nil {
			continue
		}
		own := samples.Select(places)
		own.Phases = nil
		inner, err := encoder.Whole(a, own, nil)
		if err != nil {
			return nil, err
		}
		e.each = append(e.each, shot{inner, places, samples.Phases[number]})
	}
	return e, nil
}

// turn sets each image of dst to that of x times the shot's phase.
func (s shot) turn(dst, x []float32) {
	for at := 0; at < len(x); at += len(s.phase) {
		to, phase, from := tile.Split(dst[at:][:len(s.phase)]), tile.Split(s.phase), tile.Split(x[at:][:len(s.phase)])
		vec.ComplexMul(to.Re, to.Im, phase.Re, phase.Im, from.Re, from.Im)
	}
}

// addTurnedBack adds the adjoint of turn to dst.
func (s shot) addTurnedBack(dst, x []float32) {
	for at := 0; at < len(x); at += len(s.phase) {
		to, phase, from := tile.Split(dst[at:][:len(s.phase)]), tile.Split(s.phase), tile.Split(x[at:][:len(s.phase)])
		vec.ComplexAddConjMul(to.Re, to.Im, phase.Re, phase.Im, from.Re, from.Im)
	}
}

func (e *shots) Dims() (rows, cols int) { return 2 * e.samples, e.size }

// withScratch lends two images. A shot has no more samples than an image has pixels.
func (e *shots) withScratch(use func(first, second []float32)) {
	loan := e.scratch.Get()
	defer e.scratch.Put(loan)
	use((*loan)[:e.size], (*loan)[e.size:])
}

func (e *shots) Apply(dst, x []float32) {
	e.withScratch(func(image, samples []float32) {
		for _, s := range e.each {
			n := len(s.places)
			s.turn(image, x)
			s.Apply(samples[:2*n], image)
			for i, at := range s.places {
				dst[at], dst[e.samples+int(at)] = samples[i], samples[n+i]
			}
		}
	})
}

func (e *shots) Adjoint(dst, y []float32) {
	clear(dst)
	e.withScratch(func(image, samples []float32) {
		for _, s := range e.each {
			n := len(s.places)
			for i, at := range s.places {
				samples[i], samples[n+i] = y[at], y[e.samples+int(at)]
			}
			s.Adjoint(image, samples[:2*n])
			s.addTurnedBack(dst, image)
		}
	})
}

func (e *shots) Normal(dst, x []float32) {
	clear(dst)
	e.withScratch(func(image, product []float32) {
		for _, s := range e.each {
			s.turn(image, x)
			s.Normal(product, image)
			s.addTurnedBack(dst, product)
		}
	})
}

func (e *shots) Without(samples []int32) (_ Encoding, err error) {
	rest := *e
	rest.each = slices.Clone(e.each)
	for i, s := range e.each {
		var own []int32
		for _, sample := range samples {
			if at, found := slices.BinarySearch(s.places, sample); found {
				own = append(own, int32(at))
			}
		}
		if rest.each[i].Encoding, err = s.Without(own); err != nil {
			return nil, err
		}
	}
	return &rest, nil
}

// shotCoils is the forward model whose normal operator is the sum of those of the shots, each as quick as it is alone.
type shotCoils struct {
	*plainCoils
	shots *shots
	each  []Coils
	// vectors has room for two.
	vectors pool.Pool[[]float32]
}

func (e *shots) fuse(plain *plainCoils, like Coils) (_ Coils, err error) {
	c := &shotCoils{plainCoils: plain, shots: e, each: make([]Coils, len(e.each))}
	c.vectors.New = func() *[]float32 { return new(simd.Make[float32](2 * plain.sets * plain.size)) }
	for i := 0; err == nil && i < len(e.each); i++ {
		if channels := slices.Repeat([]Encoding{e.each[i].Encoding}, len(plain.channels)); like == nil {
			c.each[i], err = NewCoils(channels, plain.maps)
			like = c.each[i]
		} else {
			c.each[i], err = like.With(channels)
		}
	}
	return c, err
}

func (c *shotCoils) With(channels []Encoding) (Coils, error) {
	return newFusedOrPlain(channels, c.maps, c.each[0])
}

func (c *shotCoils) Normal(dst, x []float32) {
	loan := c.vectors.Get()
	defer c.vectors.Put(loan)
	turned, product := (*loan)[:len(x)], (*loan)[len(x):]
	clear(dst)
	for i, s := range c.shots.each {
		s.turn(turned, x)
		c.each[i].Normal(product, turned)
		s.addTurnedBack(dst, product)
	}
}
