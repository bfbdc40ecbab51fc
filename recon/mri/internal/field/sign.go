package field

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/encoding"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
)

const (
	// signSteps of conjugate gradients fit what a field allows to be fitted.
	signSteps = 3
	// One sign is clearly better if it leaves this share of the other's residual, or of its defocus.
	clearShare = 0.75
)

// LooksReversed reports whether the opposite of a layer's Field fits its samples clearly better, in least squares for one virtual coil.
// The wrong sign leaves more of an EPI unexplained, as it squeezes what was stretched. A spiral fits either, but the wrong one turns the phase at every edge.
func LooksReversed(layer *acquisition.Acquisition) (bool, error) {
	one := virtualCoil(layer)
	if one == nil {
		return false, nil
	}
	var residuals, blurs [2]float64
	for i, sign := range [2]float32{1, -1} {
		one.Field = make([]float32, len(layer.Field))
		vec.Scale(one.Field, sign, layer.Field)
		samplings, err := survey.Sampler{Encoder: encoding.OffResonant, WeighDensity: true}.All(one)
		if err != nil {
			return false, err
		}
		data := make([]float32, samplings[0][0].Length())
		samplings[0][0].Gather(data, &one.Contrasts[0], 0, 1)
		blurs[i] = defocus(leastSquares(samplings[0][0].Encoding, data), one.Grid)
		residuals[i] = math.Sqrt(vec.Dot(data, data))
	}
	// With gaps among its rows, one coil fits any field.
	t := measured(one)
	gapless := t.OnGrid() && int(t.Cell(int32(t.Len()-1))-t.Cell(0)) < t.Len()+t.Grid.Width
	return gapless && residuals[1] < clearShare*residuals[0] || blurs[1] < clearShare*blurs[0], nil
}

// leastSquares leaves the residual in data. It spares the normal operator, whose making would cost more than these few steps.
func leastSquares(e encoding.Encoding, data []float32) []float32 {
	_, n := e.Dims()
	x, gradient, direction, product := make([]float32, n), make([]float32, n), make([]float32, n), make([]float32, len(data))
	previous := math.Inf(1)
	for range signSteps {
		e.Adjoint(gradient, data)
		power := vec.Dot(gradient, gradient)
		if power == 0 {
			break
		}
		vec.AddScaled(direction, gradient, float32(power/previous), direction)
		e.Apply(product, direction)
		length := float32(power / vec.Dot(product, product))
		vec.AddScaled(x, x, length, direction)
		vec.AddScaled(data, data, -length, product)
		previous = power
	}
	return x
}

// defocus returns the size of the part of a complex image that is out of phase with its neighbourhood.
func defocus(x []float32, grid acquisition.Shape) (sum float64) {
	for at, n := 0, grid.Voxels(); at < n; at += grid.Pixels() {
		re, im := planeOf(x[at:], grid), planeOf(x[n+at:], grid)
		smoothRe, smoothIm := re.blurred(phaseBlur).values, im.blurred(phaseBlur).values
		vec.UnitPhase(smoothRe, smoothIm)
		vec.ComplexConjMul(re.values, im.values, smoothRe, smoothIm, re.values, im.values)
		sum += vec.Dot(im.values, im.values)
	}
	return math.Sqrt(sum)
}

// virtualCoil returns the first contrast with signal, as one coil in which all add up in phase at the strongest sample. It is nil for an empty layer.
func virtualCoil(a *acquisition.Acquisition) *acquisition.Acquisition {
	c := &a.Contrasts[a.LiveContrasts()[0]]
	list, power := c.MeasuredBy(1), make([]float64, c.Samples.Len())
	for coil, own := range c.Measured {
		for _, j := range own {
			power[j] += vec.Power(c.Coil(0, coil)[j])
		}
	}
	peak, sum := slices.Index(power, slices.Max(power)), make([]complex64, len(power))
	if power[peak] == 0 {
		return nil
	}
	for coil, own := range c.Measured {
		values := c.Coil(0, coil)
		weight := cmplx.Conj(complex128(values[peak])) / complex(power[peak], 0)
		for _, j := range own {
			sum[j] += complex64(weight * complex128(values[j]))
		}
	}
	one := *a
	one.Coils, one.Contrasts = 1, []acquisition.Contrast{{Samples: c.Samples, Layers: [][]complex64{sum}, Measured: [][]int32{list}, Peak: 1}}
	return &one
}
