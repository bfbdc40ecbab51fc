package mri

import (
	"math"

	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon"
)

func (p *pipeline) zeroFilled() *kspace.Image {
	n := p.pixels()
	out, image := p.newImage(p.scan.NumContrasts(), true), make([]float32, 2*n)
	for contrast, l := range p.levels {
		if l.gain == 0 {
			continue
		}
		sum := tile.Split(make([]float32, 2*n))
		for _, c := range p.liveCoils(contrast) {
			s := p.samplings[contrast][c]
			data := make([]float32, s.length())
			s.gather(data, p.scan.Coil(contrast, c), l.gain)
			s.fourier.Adjoint(image, data)
			vec.AddSquares(sum.Re, image[:n], image[n:])
		}
		vec.Root(sum.Re, sum.Re)
		p.store(out, contrast, sum, 1/l.gain)
	}
	return out
}

func (p *pipeline) mapImages() *kspace.Image {
	if p.sensitivities == nil {
		return nil
	}
	out := p.newImage(p.sensitivities.sets*p.scan.Coils, false)
	for frame := range out.Frames() {
		p.store(out, frame, plane(p.sensitivities.coilMaps, frame, p.pixels()), 1)
	}
	return out
}

// thetaImages lays θ out as images, in the data's units. Of a 2×2 θ it keeps the diagonal.
func (p *pipeline) thetaImages(thetas [][]float32) *kspace.Image {
	if p.options.Method == LeastSquares {
		return nil
	}
	h, w := p.scan.Height, p.scan.Width
	bands := map[Transform][][2]int{
		Gradient: {{h - 1, w}, {h, w - 1}},
		Haar:     {{h, w}, {h, w}, {h, w}},
		Identity: {{h, w}},
	}[p.summary.Transform]
	// Empty coils and contrasts keep their frames, so that every slice of a stack has as many.
	perContrast, vectors, prior := 1, 1, p.newHyperPrior()
	if p.sensitivities == nil {
		perContrast = p.scan.Coils
	}
	joint := p.options.Method.sharing() == recon.Joint
	if !joint {
		vectors = p.scan.NumContrasts() * perContrast
	}
	out, image := p.newImage(vectors*len(bands), true), tile.Split(make([]float32, 2*h*w))
	for i, theta := range thetas {
		u, vector := p.unknowns[i], 0
		if !joint {
			vector = u.contrast*perContrast + u.coil
		}
		scale := p.levels[u.contrast].power()
		if !prior.precisions {
			scale = 1 / scale
		}
		for b, size := range bands {
			clear(image.Re)
			for y := range size[0] {
				for x, v := range theta[:size[1]] {
					image.Re[y*w+x] = float32(min(scale*float64(v), math.MaxFloat32))
				}
				theta = theta[size[1]:]
			}
			p.store(out, vector*len(bands)+b, image, 1)
		}
	}
	return out
}
