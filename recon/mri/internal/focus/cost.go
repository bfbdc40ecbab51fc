package focus

import (
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

const (
	// faintest is the share of the signal level below which a ghost does not count. noiseShare of the noise's variance is added to its square.
	faintest, noiseShare = 0.04, 0.25
	// imaginaryWeight multiplies that log.
	imaginaryWeight = 1.5
)

// cost is the prior's opinion of an image: the mean of the logs of three local energies. They are those of its gradient,
// of the image itself, and of its imaginary part, all without the smooth phase. The image is periodic.
type cost struct {
	width  int
	phase  tile.Block[float32]
	floor  float32
	window operator.Operator[float32]
	// parts are those of the image without the phase, and edges the weights of its differences. Each has a row of margin on either side.
	parts [2][]float32
	edges []float32
	// pooled has the three local energies. weights has each pixel's own, and then its weights.
	pooled, weights []float32
}

func newCost(height, width int, noise float64) (c *cost, err error) {
	n := height * width
	c = &cost{width: width, phase: tile.Split(simd.Make[float32](2 * n)), floor: float32(noiseShare*noise + faintest*faintest)}
	for _, padded := range []*[]float32{&c.parts[0], &c.parts[1], &c.edges} {
		*padded = simd.Make[float32](n + 2*width)
	}
	c.pooled, c.weights = simd.Make[float32](3*n), simd.Make[float32](3*n)
	c.window, err = operator.NewWindowMean[float32](3, height, width, tuning.Window)
	return c, err
}

// of returns the cost of an image of at most 4,096 pixels.
func (c *cost) of(image tile.Block[float32]) (mean float64) {
	n, w, energies := len(image.Re), c.width, c.weights
	re, im := c.parts[0][w:][:n], c.parts[1][w:][:n]
	vec.ComplexConjMul(re, im, c.phase.Re, c.phase.Im, image.Re, image.Im)
	clear(energies)
	for _, part := range c.parts {
		c.wrap(part)
		vec.AddSquaredDifference(energies[:n], part[w+1:], part[w:])
		vec.AddSquaredDifference(energies[:n], part[2*w:], part[w:])
	}
	vec.Scale(energies[:n], 0.5, energies)
	vec.AddSquares(energies[n:2*n], re, im)
	vec.AddScaledMul(energies[2*n:], 2, im, im)
	c.window.Apply(c.pooled, energies)
	vec.AddConstant(c.pooled, c.floor)
	for i, weight := range [3]float64{1, 1, imaginaryWeight} {
		mean += weight * vec.SumOfLogs(c.pooled[i*n:][:n]) / float64(n)
	}
	return mean
}

// setSlope sets half the gradient of the sum whose mean was last taken.
func (c *cost) setSlope(slope tile.Block[float32]) {
	n, w := len(slope.Re), c.width
	vec.RationalWeights(c.pooled, 1, 0)
	c.window.Apply(c.weights, c.pooled)
	vec.Scale(c.edges[w:][:n], 0.5, c.weights)
	vec.Scale(c.weights[2*n:], imaginaryWeight, c.weights[2*n:])
	c.wrap(c.edges)
	for i, out := range [2][]float32{slope.Re, slope.Im} {
		part := c.parts[i]
		vec.Mul(out, c.weights[n:], part[w:])
		vec.AddWeightedDifferences(out, part[w:], part[w-1:], part[w+1:], c.edges[w-1:], c.edges[w:])
		vec.AddWeightedDifferences(out, part[w:], part, part[2*w:], c.edges, c.edges[w:])
	}
	vec.AddScaledMul(slope.Im, 2, c.weights[2*n:], c.parts[1][w:])
	vec.ComplexMul(slope.Re, slope.Im, c.phase.Re, c.phase.Im, slope.Re, slope.Im)
}

// wrap fills the margins.
func (c *cost) wrap(padded []float32) {
	end := len(padded) - c.width
	copy(padded[:c.width], padded[end-c.width:])
	copy(padded[end:], padded[c.width:])
}

// curvature returns how fast the last slope changes with the image, on average.
func (c *cost) curvature() (mean float64) {
	n := len(c.weights) / 3
	for i, weight := range c.weights {
		if mean += float64(weight); i < n { // a pixel has four differences, each with half the weight
			mean += float64(weight)
		}
	}
	return mean / float64(n)
}
