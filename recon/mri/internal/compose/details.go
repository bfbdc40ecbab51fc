package compose

import (
	"math"

	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/prior"
)

// Unexplained returns the zero-filled root sum of squares of the measured samples, less what the vectors x predict unless they are nil.
func (c *Composer) Unexplained(x [][]float32) *kspace.Image {
	c.prepareCoils()
	n := c.Voxels()
	out, image := c.NewImage(len(c.Contrasts), true), make([]float32, 2*n)
	for contrast, l := range c.Levels {
		if l.Gain == 0 {
			continue
		}
		sum := tile.Split(make([]float32, 2*n))
		for _, coil := range c.LiveCoils(contrast) {
			s := c.Samplings[contrast][coil]
			data := make([]float32, s.Length())
			s.Gather(data, &c.Contrasts[contrast], coil, l.Gain)
			if x != nil {
				modelled := make([]float32, len(data))
				c.CoilImage(tile.Split(image), tile.Split(c.slots[0].correction), x, contrast, coil)
				s.Encoding.Apply(modelled, image)
				vec.AddScaled(data, data, -1, modelled)
			}
			s.Encoding.Adjoint(image, data)
			vec.AddSquares(sum.Re, image[:n], image[n:])
		}
		vec.Root(sum.Re, sum.Re)
		c.Store(out, contrast, sum, 1/l.Gain)
	}
	return out
}

// MapImages returns the coils' sensitivities, or nil.
func (c *Composer) MapImages() *kspace.Image {
	if c.prepareCoils(); c.maps == nil {
		return nil
	}
	frames := c.Traits().Sets * c.Coils
	out := c.NewImage(c.Traits().MostSets*c.Coils, false)
	for frame := range frames {
		c.Store(out, frame, model.Image(c.maps, frame, c.Voxels()), 1)
	}
	return out
}

// ThetaImages lays θ out as images, in the data's units. Of a 2×2 θ it keeps the diagonal.
func (c *Composer) ThetaImages(thetas [][]float32, choice prior.Choice) (out *kspace.Image) {
	// Empty coils and contrasts keep their frames, so that every slice of a stack has as many.
	perContrast, vectors, joint := c.Traits().PerContrast, 1, choice.Sharing == recon.Joint
	if !joint {
		vectors = len(c.Contrasts) * perContrast
	}
	for i, theta := range thetas {
		u, vector, bands := c.Vectors[i], 0, choice.Bands(theta, c.Grid)
		if out == nil {
			out = c.NewImage(vectors*len(bands), true)
		}
		if !joint {
			vector = u.Contrast*perContrast + u.Coil
		}
		scale := c.Levels[u.Contrast].Power()
		if !choice.Precisions {
			scale = 1 / scale
		}
		for b, band := range bands {
			to := out.Pixels[(vector*len(bands)+b)*len(band):]
			for j, v := range band {
				to[j] = complex(float32(min(scale*float64(v), math.MaxFloat32)), 0)
			}
		}
	}
	return out
}
