package mri_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// denseModel is the paper's model of real coil images, written out as matrices from its definitions.
type denseModel struct {
	forward  []*mat.Dense
	data     []*mat.VecDense
	gradient *mat.Dense
}

func newDenseModel(scan *kspace.Scan, sigma float64) denseModel {
	h, w, n := scan.Height, scan.Width, scan.Samples()
	var m denseModel
	for c := range scan.Coils {
		var rows, data []float64
		for k, v := range scan.Coil(0, c) {
			if !scan.Measured(c*n + k) {
				continue
			}
			pair := make([]float64, 2*n)
			for i := range n {
				cycles := float64((k/w-h/2)*(i/w-h/2))/float64(h) + float64((k%w-w/2)*(i%w-w/2))/float64(w)
				sin, cos := math.Sincos(-2 * math.Pi * cycles)
				pair[i], pair[n+i] = cos/math.Sqrt(float64(n))/sigma, sin/math.Sqrt(float64(n))/sigma
			}
			rows, data = append(rows, pair...), append(data, float64(real(v))/sigma, float64(imag(v))/sigma)
		}
		m.forward, m.data = append(m.forward, mat.NewDense(len(data), n, rows)), append(m.data, mat.NewVecDense(len(data), data))
	}
	m.gradient = mat.NewDense(2*n-h-w, n, nil)
	row := 0
	for i := range n {
		for _, j := range []int{i + w, i + 1} {
			if j < n && (j == i+w || j%w != 0) {
				m.gradient.Set(row, i, -1)
				m.gradient.Set(row, j, 1)
				row++
			}
		}
	}
	return m
}

// objective returns the paper's G at z, which is the images and then log θ, and sets grad unless it is nil.
func (m denseModel) objective(grad, z []float64, r, eta, vartheta float64) (g float64) {
	rows, n := m.gradient.Dims()
	if grad == nil {
		grad = make([]float64, len(z))
	}
	logs, logsGrad := z[len(z)-rows:], grad[len(z)-rows:]
	for k, t := range logs {
		power := math.Pow(math.Exp(t)/vartheta, r)
		g, logsGrad[k] = g+power-eta*t, r*power-eta
	}
	for l, f := range m.forward {
		x, xGrad := mat.NewVecDense(n, z[l*n:][:n]), mat.NewVecDense(n, grad[l*n:][:n])
		var residual, edges, back mat.VecDense
		residual.MulVec(f, x)
		residual.SubVec(&residual, m.data[l])
		edges.MulVec(m.gradient, x)
		g += mat.Dot(&residual, &residual) / 2
		for k, t := range logs {
			e := edges.AtVec(k)
			g, logsGrad[k] = g+e*e*math.Exp(-t)/2, logsGrad[k]-e*e*math.Exp(-t)/2
			edges.SetVec(k, e*math.Exp(-t))
		}
		back.MulVec(m.gradient.T(), &edges)
		xGrad.MulVec(f.T(), &residual)
		xGrad.AddVec(xGrad, &back)
	}
	return g
}

func TestConvexEstimateAndItsSpreadMatchDenseAlgebra(t *testing.T) {
	const h, w, n, coils, variance, vartheta = 9, 10, 90, 2, 1e-2, 5e-2
	mask := append(kspace.RandomMask(h, w, 2, 2, 1), kspace.RandomMask(h, w, 2, 2, 2)...)
	image := kspace.Phantom(h, w)
	for i := range image.Pixels {
		image.Pixels[i] *= 7 // away from the pipeline's own scale
	}
	scan := must(kspace.Simulate(image, kspace.Acquisition{Coils: coils, Mask: mask, NoiseVariance: variance}))
	m := newDenseModel(scan, math.Sqrt(variance))
	rows, _ := m.gradient.Dims()
	for _, r := range []float64{1, 1.5} {
		const beta = 2.2
		eta := r*beta - (coils/2 + 1)
		best, err := optimize.Minimize(optimize.Problem{
			Func: func(z []float64) float64 { return m.objective(nil, z, r, eta, vartheta) },
			Grad: func(grad, z []float64) { m.objective(grad, z, r, eta, vartheta) },
		}, make([]float64, coils*n+rows), &optimize.Settings{GradientThreshold: 1e-4}, &optimize.LBFGS{})
		if err != nil {
			t.Fatal(err)
		}
		mean, variances := make([]complex64, n), make([]float64, n)
		for l, f := range m.forward {
			precision := mat.NewSymDense(n, nil)
			precision.SymOuterK(1, f.T())
			for k, logTheta := range best.X[coils*n:] {
				precision.SymRankOne(precision, math.Exp(-logTheta), m.gradient.RowView(k))
			}
			var covariance mat.Dense
			if err := covariance.Inverse(precision); err != nil {
				t.Fatal(err)
			}
			for i := range n {
				mean[i] += complex(float32(best.X[l*n+i]/coils), 0)
				variances[i] += covariance.At(i, i) / coils / coils
			}
		}
		std := make([]complex64, n)
		for i, v := range variances {
			std[i] = complex(float32(math.Sqrt(v)), 0)
		}

		result := reconstruct(t, scan, mri.Options{
			Model: mri.ModelCoils, Real: true, Combine: mri.CombineMean,
			NoiseVariance: variance, R: r, Beta: beta, Vartheta: vartheta, Samples: 2000,
		})
		expectBelow(t, fmt.Sprint("estimate, r = ", r), metric.Relative(result.Image.Pixels, mean), 1e-3)
		expectBelow(t, "standard deviation", metric.Relative(result.Std.Pixels, std), 0.04)
		if got := result.Summary.Convexity.String(); got != "global" {
			t.Errorf("convexity %s", got)
		}
	}
}
