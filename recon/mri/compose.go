package mri

import (
	"errors"
	"slices"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/operator"
)

// composer turns the solver's vectors into the output. It goes by way of the
// scanner's own coil images, so whitening leaves no trace in scale or shading.
type composer struct {
	*pipeline
	// virtual combines the coils into one whose phase is the image's. If it is nil, the maps do.
	virtual []complex64
	// slots are the scratch space of the coils that are worked on at once.
	slots []slot
	power []float32
	sum   tile.Block[float32]
}

type slot struct{ image, correction, measured, modelled []float32 }

func (p *pipeline) newComposer() *composer {
	n := p.pixels()
	c := &composer{pipeline: p, power: simd.Make[float32](n), sum: tile.Split(simd.Make[float32](2 * n))}
	c.slots = make([]slot, min(parallel.Workers(), p.scan.Coils))
	switch {
	case p.options.Combine == CombineMean:
		c.virtual = slices.Repeat([]complex64{complex(1/float32(len(p.noise.Live)), 0)}, p.scan.Coils)
	case p.sensitivities == nil:
		c.virtual = coil.NewMixing(p.scan, p.noise, p.region).Reference()
	case p.options.Maps == nil && !p.options.Real:
		c.virtual = p.sensitivities.mixing.Reference()
	}
	return c
}

// magnitudeOnly reports whether the output is the plain root sum of squares.
func (p *pipeline) magnitudeOnly() bool {
	o := p.options
	return o.Combine == CombineRSS && (o.Model == ModelCoils || o.Real && p.sensitivities == nil)
}

// compose returns the image of the vectors x, with or without the measured
// samples put back. It also fills coilImages, unless that is nil.
func (c *composer) compose(x [][]float32, putBack bool, coilImages *kspace.Image) *kspace.Image {
	out := c.newImage(c.scan.NumContrasts(), c.options.Real || c.magnitudeOnly())
	for contrast, l := range c.levels {
		if l.gain == 0 {
			continue
		}
		var share float64
		if putBack {
			share = c.putBack(contrast)
		}
		clear(c.power)
		c.sum.Clear()
		// A batch of coils is made in parallel and then added in order, so the sums do not depend on the cores.
		for batch := range slices.Chunk(c.liveCoils(contrast), len(c.slots)) {
			parallel.For(len(batch), func(i int) {
				image := c.coilImage(&c.slots[i], x, contrast, batch[i])
				if share > 0 {
					c.restoreSamples(&c.slots[i], contrast, batch[i], share)
				}
				if l.padding != nil {
					c.slots[i].empty(l.padding)
				}
				if c.options.Real && c.sensitivities == nil {
					clear(image.Im)
				}
				if coilImages != nil {
					c.store(coilImages, contrast*c.scan.Coils+batch[i], image, 1/l.gain)
				}
			})
			c.eachChunk(func(from, to int) { c.accumulate(batch, from, to) })
		}
		c.eachChunk(c.finish)
		c.store(out, contrast, c.sum, 1/l.gain)
	}
	return out
}

func (p *pipeline) liveCoils(contrast int) (coils []int) {
	for c, s := range p.samplings[contrast] {
		if s != nil {
			coils = append(coils, c)
		}
	}
	return coils
}

func (p *pipeline) eachChunk(body func(from, to int)) {
	const chunk = 4096
	parallel.For((p.pixels()+chunk-1)/chunk, func(i int) { body(i*chunk, min((i+1)*chunk, p.pixels())) })
}

// coilImage sets the slot's image to what the model says that a coil sees.
func (c *composer) coilImage(s *slot, x [][]float32, contrast, coil int) tile.Block[float32] {
	n := c.pixels()
	if s.image == nil {
		s.image, s.correction = simd.Make[float32](2*n), simd.Make[float32](2*n)
	}
	i := slices.IndexFunc(c.unknowns, func(u unknown) bool { return u.contrast == contrast && (c.sensitivities != nil || u.coil == coil) })
	image, spare := tile.Split(s.image), tile.Split(s.correction)
	image.Clear()
	for set := range max(c.summary.MapSets, 1) {
		v := spare
		if c.options.Real {
			copy(v.Re, x[i])
			clear(v.Im)
		} else {
			v = plane(x[i], set, n)
		}
		if phases := c.unknowns[i].phases; phases != nil {
			phase := plane(phases, set, n)
			vec.ComplexMul(spare.Re, spare.Im, v.Re, v.Im, phase.Re, phase.Im)
			v = spare
		}
		if c.sensitivities == nil {
			image.Set(v)
		} else {
			m := plane(c.sensitivities.coilMaps, set*c.scan.Coils+coil, n)
			vec.ComplexAddMul(image.Re, image.Im, m.Re, m.Im, v.Re, v.Im)
		}
	}
	return image
}

// restoreSamples moves the slot's image that share of the way towards the samples that the coil measured.
func (c *composer) restoreSamples(s *slot, contrast, coil int, share float64) {
	l, sampling := c.levels[contrast], c.samplings[contrast][coil]
	n := sampling.length()
	s.measured, s.modelled = slices.Grow(s.measured[:0], n)[:n], slices.Grow(s.modelled[:0], n)[:n]
	sampling.gather(s.measured, c.scan.Coil(contrast, coil), l.gain)
	sampling.fourier.Apply(s.modelled, s.image)
	vec.AddScaled(s.measured, s.measured, -1, s.modelled)
	sampling.fourier.Adjoint(s.correction, s.measured)
	vec.AddScaled(s.image, s.image, float32(share), s.correction)
}

// empty removes the frequencies that border samples from the slot's image.
func (s *slot) empty(border *operator.Fourier[float32]) {
	border.Normal(s.correction, s.image)
	vec.AddScaled(s.image, s.image, -1, s.correction)
}

func (c *composer) accumulate(coils []int, from, to int) {
	re, im := c.sum.Re[from:to], c.sum.Im[from:to]
	for i, coil := range coils {
		image := tile.Split(c.slots[i].image).From(from)
		vec.AddSquares(c.power[from:to], image.Re, image.Im)
		if c.virtual != nil {
			vec.ComplexAddScaled(re, im, real(c.virtual[coil]), -imag(c.virtual[coil]), image.Re, image.Im)
		} else {
			m := plane(c.sensitivities.coilMaps, coil, c.pixels()).From(from)
			vec.ComplexAddConjMul(re, im, m.Re, m.Im, image.Re, image.Im)
		}
	}
}

// finish gives the sum its final magnitude.
func (c *composer) finish(from, to int) {
	re, im, magnitude := c.sum.Re[from:to], c.sum.Im[from:to], c.power[from:to]
	if c.options.Real {
		clear(im)
	}
	vec.Root(magnitude, magnitude)
	switch {
	case c.magnitudeOnly():
		copy(re, magnitude)
		clear(im)
	case c.options.Combine == CombineRSS:
		vec.UnitPhase(re, im)
		vec.ComplexWeigh(re, im, magnitude)
	}
}

// newImage returns zeros of the size of the output.
func (p *pipeline) newImage(frames int, isReal bool) *kspace.Image {
	h, w := p.scan.ImageSize()
	return &kspace.Image{Height: h, Width: w, Pixels: make([]complex64, frames*h*w), Real: isReal}
}

// store sets a frame of dst to scale times the middle of an image on the scan's grid.
func (p *pipeline) store(dst *kspace.Image, frame int, image tile.Block[float32], scale float64) {
	top, left := p.scan.Height/2-dst.Height/2, p.scan.Width/2-dst.Width/2
	for y := range dst.Height {
		from, to := image.From((top+y)*p.scan.Width+left), dst.Frame(frame)[y*dst.Width:][:dst.Width]
		for x := range to {
			to[x] = complex(float32(scale*float64(from.Re[x])), float32(scale*float64(from.Im[x])))
		}
	}
}

func checkFinite(image *kspace.Image) error {
	if !vec.Finite(image.Pixels) {
		return errors.New("the image is beyond the range of single precision")
	}
	return nil
}
