// Package field finds the map of off-resonance: it fills one that was given, and fits one to several echoes or to an opposed pair of EPI images.
// Maps are in hertz, and zero where they are not known.
package field

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
)

// harmlessCycles is the error of the field times the length of the readout that moves or blurs an image by a tenth of a pixel.
const harmlessCycles = 0.1

// Filled says what share of a map was not known, and what share was noisy.
type Filled struct{ Masked, Noisy float64 }

// Fill returns a map, whose planes are those of a layer, that continues smoothly where it is zero. Where it is too noisy for a
// readout of so many seconds, it is averaged until it is not. Elsewhere it stays as it is.
func Fill(hz []float32, layer acquisition.Shape, readout float64) (out []float32, filled Filled) {
	for known := range slices.Chunk(hz, layer.Pixels()) {
		p, trust := planeOf(known, layer), make([]float64, len(known))
		for i, noise := range p.noise() {
			if known[i] == 0 {
				filled.Masked += 1 / float64(len(hz))
				continue
			}
			ratio := noise * readout / harmlessCycles
			if trust[i] = 1 / max(ratio*ratio, 1); trust[i] < 0.5 {
				filled.Noisy += 1 / float64(len(hz))
			}
		}
		if slices.Max(trust) > 0 {
			p.blend(trust)
		}
		for _, v := range p.values {
			out = append(out, float32(v))
		}
	}
	return out, filled
}

// plane is a real image.
type plane struct {
	height, width int
	values        []float64
}

// planeOf copies the first plane of some values.
func planeOf(values []float32, grid acquisition.Shape) plane {
	p := plane{grid.Height, grid.Width, make([]float64, grid.Pixels())}
	for i := range p.values {
		p.values[i] = float64(values[i])
	}
	return p
}

func (p plane) like() plane { return plane{p.height, p.width, make([]float64, len(p.values))} }

// at repeats the pixels at the edge.
func (p plane) at(y, x int) float64 {
	return p.values[min(max(y, 0), p.height-1)*p.width+min(max(x, 0), p.width-1)]
}

// noise estimates the standard deviation around each pixel from the product of the second differences along both axes,
// which is blind to slopes and nearly so to bumps. A median over the neighbours keeps an edge from counting.
func (p plane) noise() []float64 {
	const gain, medianOfNormal = 6, 0.6745
	rough, noise := p.like(), make([]float64, len(p.values))
	taps := [3]float64{1, -2, 1}
	for i := range p.values {
		y, x := min(max(i/p.width, 1), p.height-2), min(max(i%p.width, 1), p.width-2)
		for k := range 9 {
			v := p.at(y+k/3-1, x+k%3-1)
			if v == 0 {
				rough.values[i] = math.NaN()
				break
			}
			rough.values[i] += taps[k/3] * taps[k%3] * v
		}
	}
	near := make([]float64, 0, 9)
	for i := range noise {
		near = near[:0]
		for k := range 9 {
			if v := rough.at(i/p.width+2*(k/3-1), i%p.width+2*(k%3-1)); !math.IsNaN(v) {
				near = append(near, math.Abs(v))
			}
		}
		if slices.Sort(near); len(near) > 0 {
			noise[i] = near[len(near)/2] / (gain * medianOfNormal)
		}
	}
	return noise
}

// blend replaces each value, as far as its trust falls short of one, by a mean of its neighbours from a grid half as fine.
// The trust of such a mean is the sum of theirs, so it reaches no further than it must.
func (p plane) blend(trust []float64) {
	if len(p.values) == 1 || slices.Min(trust) >= 1 {
		return
	}
	coarse := plane{height: (p.height + 1) / 2, width: (p.width + 1) / 2}
	coarse.values = make([]float64, coarse.height*coarse.width)
	sums := make([]float64, len(coarse.values))
	for i, v := range p.values {
		j := i/p.width/2*coarse.width + i%p.width/2
		coarse.values[j], sums[j] = coarse.values[j]+trust[i]*v, sums[j]+trust[i]
	}
	for j, sum := range sums {
		if sum > 0 {
			coarse.values[j] /= sum
		}
	}
	coarse.blend(sums)
	own := slices.Clone(p.values)
	mix := func(i int, mean float64) { p.values[i] = own[i] + (1-min(trust[i], 1))*(mean-own[i]) }
	for i := range own {
		y, x := i/p.width, i%p.width
		y, x, down, across := y/2, x/2, y%2*2-1, x%2*2-1
		mix(i, (9*coarse.at(y, x)+3*coarse.at(y+down, x)+3*coarse.at(y, x+across)+coarse.at(y+down, x+across))/16)
	}
	// A few sweeps join the filling to the values around it.
	const sweeps = 4
	for range sweeps {
		for i := range own {
			if y, x := i/p.width, i%p.width; trust[i] < 1 {
				mix(i, (p.at(y-1, x)+p.at(y+1, x)+p.at(y, x-1)+p.at(y, x+1))/4)
			}
		}
	}
}
