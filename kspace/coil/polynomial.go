package coil

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/cg"
	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
)

// These were set on four real scans that were cropped or folded, and on simulated surface coils.
const (
	// A polynomial's coefficient has the prior standard deviation constantSpread·exp(−degree). Beyond mostDegree that is nothing.
	constantSpread, mostDegree = 0.3, 9
	// The polynomials and the image are fitted in turn for polynomialRounds, with imageSteps of CG for the image.
	// With more steps the image takes up what the sensitivities should explain at the border.
	polynomialRounds, imageSteps = 7, 3
	// The residual is firstResidual of the energy at the start, and never less than leastResidual, which single precision needs.
	firstResidual, leastResidual = 1e-3, 1e-7
)

// term is the product of two Legendre polynomials, and the prior standard deviation of its coefficient.
type term struct {
	y, x   int
	spread float32
}

func polynomialTerms() (terms []term) {
	for i := range (mostDegree + 1) * (mostDegree + 1) {
		y, x := i/(mostDegree+1), i%(mostDegree+1)
		if order := y*y + x*x; order <= mostDegree*mostDegree+1 {
			terms = append(terms, term{y, x, float32(constantSpread * math.Exp(-math.Sqrt(float64(order))))})
		}
	}
	return terms
}

// legendre returns the polynomials of unit mean square, at so many points from −reach to reach, as (degree, point).
func legendre(points int, reach float64) [][]float32 {
	values := make([][]float32, mostDegree+1)
	for i := range points {
		at, before, own := reach*float64(2*i-points+1)/float64(max(points-1, 1)), 0.0, 1.0
		for n := range values {
			values[n] = append(values[n], float32(own*math.Sqrt(float64(2*n+1))))
			before, own = own, (float64(2*n+1)*at*own-float64(n)*before)/float64(n+1)
		}
	}
	return values
}

// polynomialFit is the model in which each channel sees one small image through a polynomial (Ying and Sheng, Magn Reson Med 57:1196, 2007).
type polynomialFit struct {
	height, width int
	fourier       *operator.Fourier[float32]
	terms         []term
	down, across  [][]float32
	// data and coefficients have a row for each channel.
	data, coefficients hermitian.Matrix
	channels           int
	image              []float32
	// variance is that of a sample's residual, against which the prior is weighed.
	variance float64
}

// fitPolynomials returns the sensitivities, of any norm, at the nodes of the grid.
func (g grid) fitPolynomials(centre hermitian.Matrix, channels int, region Region) (field, error) {
	h, w := g.y.nodes, g.x.nodes
	mask := make([]bool, h*w)
	for _, i := range (Region{region.Top - g.y.pixels/2 + h/2, region.Left - g.x.pixels/2 + w/2, region.Height, region.Width}).indices(w) {
		mask[i] = true
	}
	fourier, err := operator.NewFourier[float32](h, w, mask)
	if err != nil {
		return field{}, err
	}
	f := &polynomialFit{
		height: h, width: w, fourier: fourier, terms: polynomialTerms(), channels: channels,
		down: legendre(h, 1-1/float64(h)), across: legendre(w, 1-1/float64(w)),
	}
	f.start(g, centre, region)
	for round := range polynomialRounds {
		if round > 0 {
			if err := f.fitImage(); err != nil {
				return field{}, err
			}
		}
		f.fitCoefficients()
	}
	out := g.newField(channels)
	values := f.evaluate(legendre(h, 1-1/float64(g.y.pixels)), legendre(w, 1-1/float64(g.x.pixels)))
	for i := range h * channels {
		from := tile.Split(values[i%channels*2*h*w:][:2*h*w]).From(i / channels * w)
		re, im := out.values.Row(i)
		copy(re, from.Re)
		copy(im, from.Im)
	}
	return out, nil
}

// cellShift is how far, in fields of view, the small image must move for its cells to end where the pixels do.
func (a axis) cellShift() float64 {
	return (0.5+float64(a.nodes/2))/float64(a.nodes) - (0.5+float64(a.pixels/2))/float64(a.pixels)
}

// start sets the data, for pixels of about one, and a first image: the root sum of squares, with the phase of the strongest channel.
func (f *polynomialFit) start(g grid, centre hermitian.Matrix, region Region) {
	n, samples := f.height*f.width, region.Height*region.Width
	gain := math.Sqrt(float64(n) / energy(centre, f.channels))
	f.data, f.image = hermitian.NewMatrix(f.channels, samples), simd.Make[float32](2*n)
	f.variance = firstResidual * float64(n) / float64(f.channels*samples)
	turns, window := tile.Split(make([]float32, 2*samples)), make([]float32, samples)
	for i := range samples {
		y, x := i/region.Width, i%region.Width
		turn := cmplx.Rect(gain, 2*math.Pi*(float64(region.Top+y-g.y.pixels/2)*g.y.cellShift()+float64(region.Left+x-g.x.pixels/2)*g.x.cellShift()))
		turns.Re[i], turns.Im[i] = float32(real(turn)), float32(imag(turn))
		window[i] = float32(math.Sin(math.Pi*float64(y+1)/float64(region.Height+1)) * math.Sin(math.Pi*float64(x+1)/float64(region.Width+1)))
	}
	blurred, power := make([]float32, 2*samples), make([]float32, n)
	for c := f.channels - 1; c >= 0; c-- {
		re, im := f.data.Row(c)
		fromRe, fromIm := centre.Row(c)
		vec.ComplexMul(re, im, turns.Re, turns.Im, fromRe, fromIm)
		vec.Mul(blurred[:samples], re, window)
		vec.Mul(blurred[samples:], im, window)
		f.fourier.Adjoint(f.image, blurred)
		vec.AddSquares(power, f.image, f.image[n:])
	}
	vec.Root(power, power)
	vec.UnitPhase(f.image[:n], f.image[n:])
	vec.ComplexWeigh(f.image[:n], f.image[n:], power)
}

// fitCoefficients solves for those of all channels at once, as they have one normal matrix.
func (f *polynomialFit) fitCoefficients() {
	rows, _ := f.fourier.Dims()
	n, count := f.height*f.width, len(f.terms)
	seen, shaded, samples, weights := hermitian.NewMatrix(count, rows/2), make([]float32, 2*n), make([]float32, rows), make([]float32, n)
	for i, t := range f.terms {
		for y, v := range f.down[t.y] {
			vec.Scale(weights[y*f.width:][:f.width], t.spread*v, f.across[t.x])
		}
		copy(shaded, f.image)
		vec.ComplexWeigh(shaded[:n], shaded[n:], weights)
		f.fourier.Apply(samples, shaded)
		re, im := seen.Row(i)
		copy(re, samples)
		copy(im, samples[rows/2:])
	}
	inverse := seen.Gram().ShiftedInverse(f.variance)
	f.coefficients = hermitian.NewMatrix(f.channels, count)
	for c := range f.channels {
		dataRe, dataIm := f.data.Row(c)
		re, im := f.coefficients.Row(c)
		for i := range count {
			seenRe, seenIm := seen.Row(i)
			addRow(re, im, complex(vec.ComplexDot(seenRe, seenIm, dataRe, dataIm)), inverse, i)
		}
	}
}

// evaluate returns the planes of all channels, at the points at which the polynomials are given.
func (f *polynomialFit) evaluate(down, across [][]float32) []float32 {
	h, w := f.height, f.width
	planes, lines := simd.Make[float32](2*f.channels*h*w), make([]float32, len(down)*w)
	for part, plane := range slices.Collect(slices.Chunk(planes, h*w)) {
		re, im := f.coefficients.Row(part / 2)
		clear(lines)
		for i, t := range f.terms {
			line := lines[t.y*w:][:w]
			vec.AddScaled(line, line, t.spread*[2]float32{re[i], im[i]}[part%2], across[t.x])
		}
		for n, values := range down {
			for y, v := range values {
				vec.AddScaled(plane[y*w:][:w], plane[y*w:], v, lines[n*w:])
			}
		}
	}
	return planes
}

// fitImage moves the image towards the best for the coefficients, and measures the residual. It works on maps of unit norm, which suit CG.
func (f *polynomialFit) fitImage() error {
	const damping = 1e-4
	n, maps := f.height*f.width, f.evaluate(f.down, f.across)
	norms := make([]float32, n)
	for plane := range slices.Chunk(maps, n) {
		vec.AddMul(norms, plane, plane)
	}
	vec.Root(norms, norms)
	vec.ComplexWeigh(f.image[:n], f.image[n:], norms)
	vec.RationalWeights(norms, 1, 1e-6)
	for plane := range slices.Chunk(maps, n) {
		vec.Mul(plane, plane, norms)
	}
	sense, err := operator.NewSENSE(slices.Repeat([]*operator.Fourier[float32]{f.fourier}, f.channels), maps)
	if err != nil {
		return err
	}
	var data []float32
	for c := range f.channels {
		re, im := f.data.Row(c)
		data = append(append(data, re...), im...)
	}
	residual, step := simd.Make[float32](2*n), simd.Make[float32](2*n)
	sense.Adjoint(residual, data)
	sense.Normal(step, f.image)
	vec.AddScaled(residual, residual, -1, step)
	cg.Solve(step, residual, sense.Normal, damping, imageSteps, 1e-3)
	vec.AddScaled(f.image, f.image, 1, step)
	modelled := make([]float32, len(data))
	sense.Apply(modelled, f.image)
	vec.AddScaled(data, data, -1, modelled)
	f.variance = max(vec.Dot(data, data), leastResidual*float64(n)) / float64(len(data)/2)
	vec.ComplexWeigh(f.image[:n], f.image[n:], norms)
	return nil
}
