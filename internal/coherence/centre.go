package coherence

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/vec"
)

// centre is the fully sampled middle of the k-space of a few channels, each scaled to noise of variance one.
type centre struct {
	height, width int
	channels      [][]complex64
	noise         [MostChannels][MostChannels]complex128
}

// plane is k-space whose positions count from its peak, and wrap around.
type plane struct {
	channels              [][]complex64
	height, width, y0, x0 int
}

func (p plane) index(y, x int) int {
	return (p.y0+y+p.height)%p.height*p.width + (p.x0+x+p.width)%p.width
}

// centreOf returns nil where there is too little to go by.
func centreOf(data []complex64, height, width int) *centre {
	all := slices.Collect(slices.Chunk(data, height*width))
	p, n := plane{height: height, width: width}, min(len(all), MostChannels)
	for k := range n {
		if channel := all[k*len(all)/n]; slices.ContainsFunc(channel, func(v complex64) bool { return v != 0 }) {
			p.channels = append(p.channels, channel)
		}
	}
	if len(p.channels) < 2 || min(height, width) < leastSide {
		return nil
	}
	var peak float64
	for i, v := range p.channels[len(p.channels)/2] {
		if e := vec.Power(v); e > peak {
			peak, p.y0, p.x0 = e, i/width, i%width
		}
	}
	top, left, bottom, right := p.sampledBox()
	c := &centre{height: bottom - top, width: right - left}
	deviations := c.measureNoise(p, 0.35)
	if deviations == nil {
		// Zeros may pad the outer part.
		deviations = c.measureNoise(p, 0.15)
	}
	if min(c.height, c.width) < leastSide || deviations == nil {
		return nil
	}
	for k, channel := range p.channels {
		values := make([]complex64, 0, c.height*c.width)
		for y := top; y < bottom; y++ {
			for x := left; x < right; x++ {
				v := channel[p.index(y, x)]
				values = append(values, complex(float32(float64(real(v))/deviations[k]), float32(float64(imag(v))/deviations[k])))
			}
		}
		c.channels = append(c.channels, values)
	}
	if c.hasSpike() {
		return nil
	}
	return c
}

// sampledBox grows a box about the peak for as long as every channel has measured it. Its sides are even.
func (p plane) sampledBox() (top, left, bottom, right int) {
	measured := func(top, left, bottom, right int) bool {
		var peak, faint float64
		for _, channel := range p.channels {
			peak = max(peak, vec.Power(channel[p.index(0, 0)]))
		}
		for y := top; y < bottom; y++ {
			for x := left; x < right; x++ {
				// Gaps may hold rounding error, and integer data holds some true zeros.
				i := p.index(y, x)
				if min(vec.Power(p.channels[0][i]), vec.Power(p.channels[len(p.channels)-1][i])) < 1e-13*peak {
					faint++
				}
			}
		}
		return faint <= float64((bottom-top)*(right-left))/32
	}
	bottom, right = 1, 1
	for grew := true; grew; {
		before := bottom - top + right - left
		if bottom-top < min(mostSide, p.height) && measured(top-1, left, top, right) {
			top--
		}
		if right-left < min(mostSide, p.width) && measured(top, left-1, bottom, left) {
			left--
		}
		if bottom-top < min(mostSide, p.height) && bottom < mostSide/2 && measured(bottom, left, bottom+1, right) {
			bottom++
		}
		if right-left < min(mostSide, p.width) && right < mostSide/2 && measured(top, right, bottom, right+1) {
			right++
		}
		grew = bottom-top+right-left > before
	}
	// A box that is lopsided, as with partial Fourier, would put the peak outside the window's middle.
	halfHeight, halfWidth := min(-top, bottom, (bottom-top)/2), min(-left, right, (right-left)/2)
	return -halfHeight, -halfWidth, halfHeight, halfWidth
}

// measureNoise sets the correlation of the samples beyond a radius, in cycles per pixel. It returns their standard deviations, or nil.
func (c *centre) measureNoise(p plane, radius float64) []float64 {
	const wanted, fewest = 512, 32
	var count float64
	clear(c.noise[:])
	for i := 0; i < p.height*p.width && count < wanted; i++ {
		// A prime step spreads the picks over the plane.
		at := i * 1_000_003 % (p.height * p.width)
		y, x := at/p.width-p.height/2, at%p.width-p.width/2
		if at = p.index(y, x); p.channels[0][at] == 0 || math.Hypot(float64(y)/float64(p.height), float64(x)/float64(p.width)) < radius {
			continue
		}
		count++
		for j, a := range p.channels {
			for k, b := range p.channels {
				c.noise[j][k] += complex128(a[at]) * cmplx.Conj(complex128(b[at]))
			}
		}
	}
	deviations := make([]float64, len(p.channels))
	for k := range deviations {
		if deviations[k] = math.Sqrt(real(c.noise[k][k]) / count); count < fewest || !(deviations[k] > 0) || math.IsInf(deviations[k], 0) {
			return nil
		}
	}
	for j, a := range deviations {
		for k, b := range deviations {
			c.noise[j][k] /= complex(count*a*b, 0)
		}
	}
	return deviations
}

// noiseAlong returns the variance of the noise along a unit vector.
func (c *centre) noiseAlong(u []complex128) (variance float64) {
	for j, a := range u {
		for k, b := range u {
			variance += real(cmplx.Conj(a) * c.noise[j][k] * b)
		}
	}
	return variance
}

// hasSpike reports whether one sample away from the peak stands out. Its stripes would pass for a second object.
func (c *centre) hasSpike() bool {
	var total, strongest float64
	for i := range c.channels[0] {
		y, x := i/c.width-c.height/2, i%c.width-c.width/2
		var e float64
		for _, channel := range c.channels {
			e += vec.Power(channel[i]) * float64(y*y+x*x)
		}
		total, strongest = total+e, max(strongest, e)
	}
	return !(strongest < total/16)
}

// images returns those of the channels under a smooth window and a filter, and the variance of their noise.
func (c *centre) images(filter func(radius float64) float64) (images [][]complex64, gain float64) {
	window := func(n int) (weights []float64) {
		for i := range n {
			weights = append(weights, math.Sin(math.Pi*float64(i)/float64(n)))
		}
		return weights
	}
	size, down, across := c.height*c.width, window(c.height), window(c.width)
	values := make([]complex64, len(c.channels)*size)
	for i := range size {
		y, x := i/c.width-c.height/2, i%c.width-c.width/2
		weight := down[i/c.width] * across[i%c.width] * filter(math.Sqrt(float64(y*y+x*x)))
		gain += weight * weight / float64(size)
		for k, channel := range c.channels {
			values[k*size+i] = complex(real(channel[i])*float32(weight), imag(channel[i])*float32(weight))
		}
	}
	// The shape is small and fits the values, so this cannot fail.
	_ = fft.Inverse(values, []int{len(c.channels), c.height, c.width}, 1, 2)
	return slices.Collect(slices.Chunk(values, size)), gain
}
