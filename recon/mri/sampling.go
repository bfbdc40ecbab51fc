package mri

import (
	"context"
	"math"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
)

// sampling is a list of measured positions with its Fourier operator.
type sampling struct {
	fourier   *operator.Fourier[float32]
	positions []int32
	// factors are the roots of the density weights, by which operator and data
	// are both multiplied. They are nil on a grid.
	factors []float32
	// filled is the share of their bounding box that the positions cover.
	filled float64
}

// buildSamplings makes one sampling for each distinct list of positions.
func (p *pipeline) buildSamplings(context.Context) (err error) {
	type key struct {
		first      *int32
		trajectory int
	}
	known := map[key]*sampling{}
	for contrast, tracks := range p.tracks {
		row := make([]*sampling, len(tracks))
		for c, t := range tracks {
			if !t.live() {
				continue
			}
			k := key{first: &t.positions[0]}
			if len(p.scan.Trajectory) > p.scan.Samples() {
				k.trajectory = contrast
			}
			if known[k] == nil {
				if known[k], err = p.newSampling(contrast, t.positions); err != nil {
					return err
				}
			}
			row[c] = known[k]
		}
		p.samplings = append(p.samplings, row)
	}
	return nil
}

func (p *pipeline) newSampling(contrast int, positions []int32) (s *sampling, err error) {
	h, w := p.scan.Height, p.scan.Width
	s = &sampling{positions: positions}
	if p.scan.Trajectory == nil {
		mask, left, right := make([]bool, h*w), int32(w), int32(0)
		for _, j := range positions {
			mask[j] = true
			left, right = min(left, j%int32(w)), max(right, j%int32(w))
		}
		rows := int(positions[len(positions)-1])/w - int(positions[0])/w + 1
		s.filled = float64(len(positions)) / float64(rows*int(right-left+1))
		s.fourier, err = operator.NewFourier[float32](h, w, mask)
		return s, err
	}
	ky, kx := make([]float64, len(positions)), make([]float64, len(positions))
	for i, j := range positions {
		ky[i], kx[i] = p.frequency(contrast, j)
	}
	if !p.options.literal() {
		for _, weight := range densityWeights(h, w, ky, kx) {
			s.factors = append(s.factors, float32(math.Sqrt(weight)))
		}
	}
	s.fourier, err = operator.NewNonUniformFourier(h, w, ky, kx, s.factors)
	return s, err
}

// length is the number of reals in the operator's output.
func (s *sampling) length() int { return 2 * len(s.positions) }

// gather sets dst to gain times a coil's samples, in the form of the operator's output.
func (s *sampling) gather(dst []float32, data []complex64, gain float64) {
	re, im := dst[:len(s.positions)], dst[len(s.positions):s.length()]
	for i, j := range s.positions {
		re[i], im[i] = float32(gain*float64(real(data[j]))), float32(gain*float64(imag(data[j])))
	}
	if s.factors != nil {
		vec.ComplexWeigh(re, im, s.factors)
	}
}
