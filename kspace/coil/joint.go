package coil

import (
	"context"
	"math"

	"github.com/jointmri/jointmri/internal/cg"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
)

// These were set on twofold and threefold scans with 4 to 6 central rows, and on spirals, of seven anatomies.
const (
	// cosines is the number of basis functions of a sensitivity along each axis. More change nothing.
	cosines = 10
	// A cosine of f cycles per field of view has the prior standard deviation (1 + (f/sobolevKnee)²)⁻².
	// At 3, the sensitivities begin to take up folds of the object.
	sobolevKnee = 1.8
	// The penalty starts at firstPenalty, and shrinks by penaltyDecay with each of the newtonSteps.
	newtonSteps, firstPenalty, penaltyDecay = 8, 0.1, 0.4
	// innerSteps bounds the conjugate gradients of one Newton step, which end when the residual has fallen to innerTolerance.
	innerSteps, innerTolerance = 30, 0.1
)

// bilinear is the model in which each channel sees one small image through a smooth sensitivity,
// and both are unknown (Uecker et al., Magn Reson Med 60:674, 2008). The sensitivities are sums of
// cosines, so that they need not be periodic where the object fills the field of view.
//
// A vector of unknowns is the image, (part, y, x), and then the coefficients, (channel, part, y, x).
type bilinear struct {
	height, width int
	fourier       *operator.Fourier[float32]
	// down and across are (cosine, pixel), and spread is the prior standard deviation of each coefficient.
	down, across, spread []float32
	// image is that of the unknowns at which the model is linearised.
	image    []float32
	channels []channel
}

// channel holds complex planes for one channel.
type channel struct {
	gridded, sensitivity []float32
	seen, back, rows     []float32 // scratch
}

// newBilinear takes the samples of each channel, strongest first, in the form of the operator's output.
func newBilinear(height, width int, fourier *operator.Fourier[float32], data [][]float32) *bilinear {
	m := &bilinear{height: height, width: width, fourier: fourier, down: cosineBasis(height), across: cosineBasis(width)}
	for i := range 2 * cosines * cosines {
		fy, fx := float64(i/cosines%cosines)/2, float64(i%cosines)/2
		m.spread = append(m.spread, float32(math.Pow(1+(fy*fy+fx*fx)/(sobolevKnee*sobolevKnee), -2)))
	}
	plane := func() []float32 { return simd.Make[float32](2 * height * width) }
	for _, samples := range data {
		c := channel{plane(), plane(), plane(), plane(), simd.Make[float32](cosines * width)}
		fourier.Adjoint(c.gridded, samples)
		m.channels = append(m.channels, c)
	}
	return m
}

// cosineBasis returns orthonormal rows.
func cosineBasis(n int) []float32 {
	basis := make([]float32, cosines*n)
	for k := range min(cosines, n) {
		norm := math.Sqrt(float64(min(k+1, 2)) / float64(n))
		for i := range n {
			basis[k*n+i] = float32(norm * math.Cos(math.Pi*float64(k)*(float64(i)+0.5)/float64(n)))
		}
	}
	return basis
}

func (m *bilinear) coefficients(x []float32, channel int) []float32 {
	return x[2*m.height*m.width+channel*len(m.spread):][:len(m.spread)]
}

// expand sets a plane to the sum of cosines with the given coefficients.
func (m *bilinear) expand(plane, coefficients, rows []float32) {
	h, w := m.height, m.width
	clear(plane)
	for part := range 2 {
		clear(rows)
		for ky := range cosines {
			row := rows[ky*w:][:w]
			for kx := range cosines {
				i := (part*cosines+ky)*cosines + kx
				vec.AddScaled(row, row, coefficients[i]*m.spread[i], m.across[kx*w:])
			}
			for y, weight := range m.down[ky*h:][:h] {
				out := plane[(part*h+y)*w:][:w]
				vec.AddScaled(out, out, weight, row)
			}
		}
	}
}

// project is the adjoint of expand.
func (m *bilinear) project(coefficients, plane, rows []float32) {
	h, w := m.height, m.width
	for part := range 2 {
		clear(rows)
		for ky := range cosines {
			row := rows[ky*w:][:w]
			for y, weight := range m.down[ky*h:][:h] {
				vec.AddScaled(row, row, weight, plane[(part*h+y)*w:])
			}
			for kx := range cosines {
				i := (part*cosines+ky)*cosines + kx
				coefficients[i] = m.spread[i] * float32(vec.Dot(row, m.across[kx*w:]))
			}
		}
	}
}

// linearise moves the model to x, and leaves each channel's image in its seen.
func (m *bilinear) linearise(x []float32) {
	n := m.height * m.width
	m.image = x[:2*n]
	parallel.For(len(m.channels), func(i int) {
		c := &m.channels[i]
		m.expand(c.sensitivity, m.coefficients(x, i), c.rows)
		vec.ComplexMul(c.seen[:n], c.seen[n:], c.sensitivity, c.sensitivity[n:], m.image, m.image[n:])
	})
}

// pullBack sets dst to the adjoint of the derivative, applied to the planes that fill leaves in each channel's back.
func (m *bilinear) pullBack(dst []float32, fill func(i int, c *channel)) {
	n := m.height * m.width
	parallel.For(len(m.channels), func(i int) {
		c := &m.channels[i]
		fill(i, c)
		vec.ComplexConjMul(c.seen[:n], c.seen[n:], m.image, m.image[n:], c.back, c.back[n:])
		m.project(m.coefficients(dst, i), c.seen, c.rows)
	})
	clear(dst[:2*n])
	for _, c := range m.channels {
		vec.ComplexAddConjMul(dst[:n], dst[n:], c.sensitivity, c.sensitivity[n:], c.back, c.back[n:])
	}
}

// normal sets dst to the normal operator of the derivative, applied to a step.
func (m *bilinear) normal(dst, step []float32) {
	n := m.height * m.width
	m.pullBack(dst, func(i int, c *channel) {
		m.expand(c.back, m.coefficients(step, i), c.rows)
		vec.ComplexMul(c.seen[:n], c.seen[n:], c.back, c.back[n:], m.image, m.image[n:])
		vec.ComplexAddMul(c.seen[:n], c.seen[n:], c.sensitivity, c.sensitivity[n:], step, step[n:])
		m.fourier.Normal(c.back, c.seen)
	})
}

// fit runs the iteratively regularised Gauss–Newton method.
// It leaves each channel's image, with the measured samples put back, in its seen.
func (m *bilinear) fit(ctx context.Context) error {
	n := m.height * m.width
	size := 2*n + len(m.channels)*len(m.spread)
	x, residual, step := simd.Make[float32](size), simd.Make[float32](size), simd.Make[float32](size)
	// The start gives all of the object's phase to the image. Sensitivities that take up part of it get stuck with vortices.
	copy(x, m.channels[0].gridded)
	m.coefficients(x, 0)[0] = float32(math.Sqrt(float64(n)))
	misfit := func(_ int, c *channel) {
		m.fourier.Normal(c.back, c.seen)
		vec.AddScaled(c.back, c.gridded, -1, c.back)
	}
	penalty := float32(firstPenalty)
	for range newtonSteps {
		if err := ctx.Err(); err != nil {
			return err
		}
		m.linearise(x)
		m.pullBack(residual, misfit)
		vec.AddScaled(residual, residual, -penalty, x)
		cg.Solve(step, residual, m.normal, penalty, innerSteps, innerTolerance)
		vec.AddScaled(x, x, 1, step)
		penalty *= penaltyDecay
	}
	m.linearise(x)
	for i := range m.channels {
		c := &m.channels[i]
		misfit(i, c)
		vec.AddScaled(c.seen, c.seen, 1, c.back)
	}
	return nil
}
