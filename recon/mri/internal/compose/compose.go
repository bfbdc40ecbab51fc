// Package compose turns the solver's vectors into the output. It goes by way of the
// scanner's own coil images, so whitening leaves no trace in scale or shading.
package compose

import (
	"errors"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Settings says how coil images become one.
type Settings struct {
	// Mean takes their mean in place of the root sum of squares.
	Mean bool
	// Matched keeps only what the maps explain of the coils' images, which is the matched filter. It needs maps.
	Matched bool
	// Real drops the imaginary part, and Magnitude the phase.
	Real, Magnitude bool
	// Reference is the virtual coil, a unit vector over the coils, whose smooth phase the image takes. All parts of a scan have the same.
	Reference []complex64
}

// Composer holds the scratch space for the images of one system.
type Composer struct {
	*model.System
	Settings
	// shading, if not nil, takes a vector to the output in one product.
	shading []float32

	maps []float32
	// weights combine the coils' images into one whose phase is the output's.
	weights weights
	// slots are the scratch space of the coils that are worked on at once.
	slots []slot
	power []float32
	// sums has an image for each of the weights' sets, and then that of the virtual coil.
	sums []tile.Block[float32]
}

type slot struct{ image, correction, measured, modelled []float32 }

// New returns a composer.
func New(s *model.System, settings Settings) *Composer {
	c := &Composer{System: s, Settings: settings}
	if c.Matched {
		c.shading = s.Shading(c.Reference)
	}
	return c
}

// prepareCoils makes room for the images of the scanner's coils, which a shading does without.
func (c *Composer) prepareCoils() {
	if c.slots != nil {
		return
	}
	n := c.Voxels()
	c.maps, c.power = c.Maps(), simd.Make[float32](n)
	for range min(parallel.Workers(), c.Coils) {
		c.slots = append(c.slots, slot{image: simd.Make[float32](2 * n), correction: simd.Make[float32](2 * n)})
	}
	c.weights = c.newWeights()
	for range c.weights.sets + 1 {
		c.sums = append(c.sums, tile.Split(simd.Make[float32](2*n)))
	}
}

// DataConsistency returns how far measured samples should replace the model's. That is wholly, unless the noise
// of many coils would lift the root sum of squares by much. Fully sampled data is left as it is. The matched
// filter takes them as far as what they add to the model is signal, which is signalShare.
func (c *Composer) DataConsistency(signalShare float64) float64 {
	s := c.System
	if s.Complete() {
		return 1
	}
	if c.Matched {
		return math.Round(100*max(signalShare, tuning.LeastMatchedShare)) / 100
	}
	l := s.Levels[s.Vectors[0].Contrast]
	filled := min(s.Covered()/l.Band, 1)
	lift := l.Noise * s.Covered() * float64(len(s.Noise.Live)-1)
	trust := 1 / (1 + math.Pow(lift/tuning.HalfTrustLift, 4))
	return math.Round(100*(trust+(1-trust)*math.Pow(filled, 4))) / 100
}

// Image returns the image of the vectors x, in which the measured samples replace
// the model's by the share consistency. It also fills coilImages, unless that is nil.
func (c *Composer) Image(x [][]float32, consistency float64, coilImages *kspace.Image) *kspace.Image {
	if !c.Matched {
		return c.byCoils(x, consistency, coilImages)
	}
	if coilImages != nil {
		c.byCoils(x, consistency, coilImages)
	}
	if consistency > 0 {
		x = c.Consistent(x, consistency)
	}
	if c.shading == nil {
		return c.byCoils(x, 0, nil)
	}
	out, work := c.NewImage(len(c.Contrasts), false), slot{image: simd.Make[float32](2 * c.Voxels())}
	for contrast, l := range c.Levels {
		if l.Gain == 0 {
			continue
		}
		if c.Shaded(tile.Split(work.image), x, contrast, c.shading); l.Padding != nil {
			work.correction = slices.Grow(work.correction[:0], len(work.image))[:len(work.image)]
			work.empty(l.Padding, float32(1-l.Kept))
		}
		c.Store(out, contrast, tile.Split(work.image), 1/l.Gain)
	}
	return out
}

// byCoils is Image by way of the image of each of the scanner's coils.
func (c *Composer) byCoils(x [][]float32, consistency float64, coilImages *kspace.Image) *kspace.Image {
	c.prepareCoils()
	out := c.NewImage(len(c.Contrasts), c.Real || c.Magnitude)
	for contrast, l := range c.Levels {
		if l.Gain == 0 {
			continue
		}
		clear(c.power)
		for _, sum := range c.sums {
			sum.Clear()
		}
		// A batch of coils is made in parallel and then added in order, so the sums do not depend on the cores.
		for batch := range slices.Chunk(c.LiveCoils(contrast), len(c.slots)) {
			parallel.For(len(batch), func(i int) {
				image := tile.Split(c.slots[i].image)
				c.CoilImage(image, tile.Split(c.slots[i].correction), x, contrast, batch[i])
				if consistency > 0 {
					c.restoreSamples(&c.slots[i], contrast, batch[i], consistency)
				}
				if l.Padding != nil {
					c.slots[i].empty(l.Padding, float32(1-l.Kept))
				}
				if c.RealCoils() {
					clear(image.Im)
				}
				if coilImages != nil {
					c.Store(coilImages, contrast*c.Coils+batch[i], image, 1/l.Gain)
				}
			})
			c.eachChunk(func(from, to int) { c.accumulate(batch, from, to) })
		}
		c.eachChunk(c.finish)
		c.Store(out, contrast, c.sums[0], 1/l.Gain)
	}
	return out
}

// RealCoils reports whether the coil images are real.
func (c *Composer) RealCoils() bool { return c.Real && c.Traits().ImagePerCoil }

func (c *Composer) eachChunk(body func(from, to int)) {
	const chunk = 4096
	parallel.For((c.Voxels()+chunk-1)/chunk, func(i int) { body(i*chunk, min((i+1)*chunk, c.Voxels())) })
}

// restoreSamples moves the slot's image that share of the way to the samples that the coil measured.
func (c *Composer) restoreSamples(s *slot, contrast, coil int, share float64) {
	l, sampling := c.Levels[contrast], c.Samplings[contrast][coil]
	n := sampling.Length()
	s.measured, s.modelled = slices.Grow(s.measured[:0], n)[:n], slices.Grow(s.modelled[:0], n)[:n]
	sampling.Gather(s.measured, &c.Contrasts[contrast], coil, l.Gain)
	sampling.Encoding.Apply(s.modelled, s.image)
	vec.AddScaled(s.measured, s.measured, -1, s.modelled)
	sampling.Encoding.Adjoint(s.correction, s.measured)
	vec.AddScaled(s.image, s.image, float32(share), s.correction)
}

// empty removes a share of the frequencies that border samples from the slot's image.
func (s *slot) empty(border operator.Normaler[float32], share float32) {
	border.Normal(s.correction, s.image)
	vec.AddScaled(s.image, s.image, -share, s.correction)
}

func (c *Composer) accumulate(coils []int, from, to int) {
	for i, coil := range coils {
		image := tile.Split(c.slots[i].image).From(from)
		vec.AddSquares(c.power[from:to], image.Re, image.Im)
		c.addWeighted(image, coil, from, to)
	}
}

// finish gives the sum its final magnitude.
func (c *Composer) finish(from, to int) {
	c.joinSums(from, to)
	re, im, magnitude := c.sums[0].Re[from:to], c.sums[0].Im[from:to], c.power[from:to]
	if c.Real {
		clear(im)
	}
	vec.Root(magnitude, magnitude)
	switch {
	case c.Magnitude:
		copy(re, magnitude)
		clear(im)
	case !c.Mean:
		vec.UnitPhase(re, im)
		vec.ComplexWeigh(re, im, magnitude)
	}
}

// NewImage returns zeros for so many frames on the whole grid, each of which has an image for each z.
func (c *Composer) NewImage(frames int, isReal bool) *kspace.Image {
	return &kspace.Image{Height: c.Grid.Height, Width: c.Grid.Width, Pixels: make([]complex64, frames*c.Voxels()), Real: isReal}
}

// Store sets a frame of dst to scale times an image.
func (c *Composer) Store(dst *kspace.Image, frame int, image tile.Block[float32], scale float64) {
	to := dst.Pixels[frame*c.Voxels():][:c.Voxels()]
	for i := range to {
		to[i] = complex(float32(scale*float64(image.Re[i])), float32(scale*float64(image.Im[i])))
	}
}

// CheckFinite refuses an image with NaN or Inf.
func CheckFinite(image *kspace.Image) error {
	if !vec.Finite(image.Pixels) {
		return errors.New("the image is beyond the range of single precision")
	}
	return nil
}
