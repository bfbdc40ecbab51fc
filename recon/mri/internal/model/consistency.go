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
		v.withPhase(dst, dst, 0)
	}
}

// StrongestChannel returns the image that the channel with the most signal sees of the first contrast, with its measured samples put back.
func (s *System) StrongestChannel(x [][]float32) tile.Block[float32] {
	var vector, channel int
	var data []float32
	var most float64
	for i, v := range s.Vectors {
		for c, rest := 0, v.Data; v.Contrast == s.Vectors[0].Contrast && c < len(v.Channels); c++ {
			own := rest[:v.Channels[c].Length()]
			if energy := vec.Dot(own, own); energy >= most {
				vector, channel, data, most = i, c, own, energy
			}
			rest = rest[len(own):]
		}
	}
	v, n := s.Vectors[vector], s.Voxels()
	image, spare, maps := simd.Make[float32](2*n), simd.Make[float32](2*n), s.ChannelMaps()
	for set := range s.Parts / 2 {
		own := tile.Split(spare)
		own.Set(Image(x[vector], set, n))
		v.withPhase(own, own, set)
		if maps != nil {
			m := Image(maps, set*len(v.Channels)+channel, n)
			vec.ComplexMul(own.Re, own.Im, own.Re, own.Im, m.Re, m.Im)
		}
		vec.AddScaled(image, image, 1, spare)
	}
	residual := simd.Make[float32](len(data))
	v.Channels[channel].Encoding.Apply(residual, image)
	vec.AddScaled(residual, data, -1, residual)
	v.Channels[channel].Encoding.Adjoint(spare, residual)
	vec.AddScaled(image, image, 1, spare)
	return tile.Split(image)
}
