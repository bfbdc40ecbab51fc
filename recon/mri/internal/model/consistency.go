package model

import (
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
)

// Consistent returns the vectors x with a share of the measured samples put back in each channel, and the channels
// combined by the matched filter. That is one step down the gradient of the misfit, and adds the noise of one coil, however many there are.
func (s *System) Consistent(x [][]float32, share float64) [][]float32 {
	out := make([][]float32, len(x))
	for i, v := range s.Vectors {
		step := simd.Make[float32](len(x[i]))
		v.Forward.(operator.Normaler[float32]).Normal(step, x[i])
		vec.AddScaled(step, v.Start, -1, step)
		if s.Traits().OwnPhase {
			s.divideByPower(step)
		}
		vec.AddScaled(step, x[i], float32(share), step)
		out[i] = step
	}
	return out
}

// divideByPower divides the image of each set by the squared norm of its maps. Whitening leaves the caller's maps with any norm.
func (s *System) divideByPower(x []float32) {
	n, maps, traits := s.Voxels(), s.ChannelMaps(), s.Traits()
	power, parts := make([]float32, n), s.Parts/traits.Sets
	for set := range traits.Sets {
		clear(power)
		for channel := range traits.Channels {
			m := Image(maps, set*traits.Channels+channel, n)
			vec.AddSquares(power, m.Re, m.Im)
		}
		// Where the maps fade out, so does the step.
		const least = 0.25
		vec.Reciprocal(power, 1, power, 0, power, least)
		for part := range parts {
			own := x[(set*parts+part)*n:][:n]
			vec.Mul(own, own, power)
		}
	}
}

// Shaded sets dst to a contrast's vector among x, with its phase, times the [Model.Shading].
func (s *System) Shaded(dst tile.Block[float32], x [][]float32, contrast int, shading []float32) {
	for i, v := range s.Vectors {
		if v.Contrast != contrast {
			continue
		}
		own, by := tile.Split(x[i]), tile.Split(shading)
		vec.ComplexMul(dst.Re, dst.Im, own.Re, own.Im, by.Re, by.Im)
		if v.phases != nil {
			phase := tile.Split(v.phases)
			vec.ComplexMul(dst.Re, dst.Im, dst.Re, dst.Im, phase.Re, phase.Im)
		}
	}
}
