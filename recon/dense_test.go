package recon_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

// This file writes a joint problem out as dense matrices, from the documentation alone.

func must[V any](v V, err error) V {
	if err != nil {
		panic(err)
	}
	return v
}

func normals(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

func randomOperator(random *rand.Rand, rows, cols int) operator.Operator[float64] {
	return must(operator.NewDense[float64](mat.NewDense(rows, cols, normals(random, rows*cols))))
}

func randomCovariance(random *rand.Rand, n int, scale float64) *mat.SymDense {
	var c mat.SymDense
	c.SymOuterK(scale/float64(n), mat.NewDense(n, 2*n, normals(random, 2*n*n)))
	return &c
}

// bare hides an operator's fused forms and its diagonal.
type bare[T operator.Float] struct{ operator.Operator[T] }

func matrixOf(op operator.Operator[float64]) *mat.Dense {
	rows, cols := op.Dims()
	m, column := mat.NewDense(rows, cols, nil), make([]float64, rows)
	for j := range cols {
		unit := make([]float64, cols)
		unit[j] = 1
		op.Apply(column, unit)
		m.SetCol(j, column)
	}
	return m
}

func inverse(m mat.Matrix) *mat.Dense {
	var inv mat.Dense
	if err := inv.Inverse(m); err != nil {
		panic(err)
	}
	return &inv
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

func blockDiagonal(blocks []mat.Matrix) *mat.Dense {
	var rows, cols int
	for _, b := range blocks {
		r, c := b.Dims()
		rows, cols = rows+r, cols+c
	}
	m := mat.NewDense(rows, cols, nil)
	rows, cols = 0, 0
	for _, b := range blocks {
		r, c := b.Dims()
		m.Slice(rows, rows+r, cols, cols+c).(*mat.Dense).Copy(b)
		rows, cols = rows+r, cols+c
	}
	return m
}

func eye(n int, value float64) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	for i := range n {
		m.Set(i, i, value)
	}
	return m
}

type dense struct {
	recon.Problem[float64]
	forward, noisePrecision, transform, data *mat.Dense
	rows                                     int
}

func newDense(p recon.Problem[float64]) *dense {
	d := &dense{Problem: p}
	d.Parts = max(p.Parts, 1)
	var forwards, noises, transforms []mat.Matrix
	var data []float64
	for _, m := range p.Measurements {
		forwards, data = append(forwards, matrixOf(m.Forward)), append(data, m.Data...)
		switch {
		case m.NoiseCovariance != nil:
			noises = append(noises, m.NoiseCovariance)
		case m.NoiseVariance != 0:
			noises = append(noises, eye(len(m.Data), m.NoiseVariance))
		default:
			noises = append(noises, eye(len(m.Data), 1))
		}
		_, cols := m.Forward.Dims()
		r := eye(cols/d.Parts, 1)
		if m.Transform != nil {
			r = matrixOf(m.Transform)
		} else if p.Transform != nil {
			r = matrixOf(p.Transform)
		}
		d.rows, _ = r.Dims()
		for range d.Parts {
			transforms = append(transforms, r)
		}
	}
	d.forward, d.transform, d.data = blockDiagonal(forwards), blockDiagonal(transforms), mat.NewDense(len(data), 1, data)
	d.noisePrecision = inverse(blockDiagonal(noises))
	if c := p.NoiseCovariance; c != nil {
		var full mat.Dense
		full.Kronecker(c, eye(len(data)/c.SymmetricDim(), 1))
		d.noisePrecision = inverse(&full)
	}
	return d
}

// priorHessian is that of the term in x, given θ as a Result holds it.
func (d *dense) priorHessian(theta []float64) *mat.Dense {
	weights := append([]float64{}, theta...)
	if _, precisions := d.Prior.(recon.GSBL); !precisions {
		for k := 2 * d.Pairs; k < len(theta)-d.Pairs; k++ {
			weights[k] = 1 / theta[k]
		}
		for k := range d.Pairs {
			w := inverse(d.pair(theta, k))
			weights[k], weights[d.Pairs+k], weights[d.rows+k] = w.At(0, 0), w.At(1, 1), w.At(0, 1)
		}
	}
	if d.Pooling != nil {
		weights = product(matrixOf(d.Pooling).T(), mat.NewDense(len(weights), 1, weights)).RawMatrix().Data
	}
	count := len(d.Measurements)
	w := mat.NewDense(count*d.Parts*d.rows, count*d.Parts*d.rows, nil)
	for k := range d.rows {
		group := eye(count, 1)
		if c := d.GroupCovariances; c != nil {
			group = inverse(c[k%len(c)])
		}
		for part := range d.Parts {
			for a := range count * count {
				v := group.At(a/count, a%count)
				if d.PartWeights != nil {
					v *= d.PartWeights[part]
				}
				i, j := (a/count*d.Parts+part)*d.rows+k, (a%count*d.Parts+part)*d.rows+k
				w.Set(i, j, v*weights[k])
				if k < d.Pairs {
					w.Set(i, j+d.Pairs, v*weights[d.rows+k])
					w.Set(i+d.Pairs, j, v*weights[d.rows+k])
				}
			}
		}
	}
	return product(d.transform.T(), w, d.transform)
}

func (d *dense) pair(theta []float64, k int) *mat.Dense {
	return mat.NewDense(2, 2, []float64{theta[k], theta[d.rows+k], theta[d.rows+k], theta[d.Pairs+k]})
}

// posterior returns the mean and the covariance of x given θ.
func (d *dense) posterior(theta []float64) ([]float64, *mat.Dense) {
	hessian := product(d.forward.T(), d.noisePrecision, d.forward)
	if d.Prior != nil {
		hessian.Add(hessian, d.priorHessian(theta))
	}
	covariance := inverse(hessian)
	return product(covariance, d.forward.T(), d.noisePrecision, d.data).RawMatrix().Data, covariance
}

func (d *dense) objective(x, theta []float64) float64 {
	column := mat.NewDense(len(x), 1, x)
	residual := product(d.forward, column)
	residual.Sub(residual, d.data)
	sum := product(residual.T(), d.noisePrecision, residual).At(0, 0) / 2
	if d.Prior == nil {
		return sum
	}
	sum += product(column.T(), d.priorHessian(theta), column).At(0, 0) / 2
	// A pair counts as its two eigenvalues.
	values := append([]float64{}, theta[:len(theta)-d.Pairs]...)
	for k := range d.Pairs {
		m := d.pair(theta, k)
		half := mat.Trace(m) / 2
		gap := math.Sqrt(half*half - mat.Det(m))
		values[k], values[d.Pairs+k] = half+gap, half-gap
	}
	count := float64(len(d.Measurements) * d.Parts)
	scale := func(one float64, each []float64, k int) float64 {
		if each != nil {
			return each[k]
		}
		return one
	}
	for k, t := range values {
		log := math.Log(t)
		if k < 2*d.Pairs && d.PairStrength != 0 {
			log *= d.PairStrength
		}
		switch p := d.Prior.(type) {
		case recon.IAS:
			sum += math.Pow(t/scale(p.Vartheta, p.Varthetas, k), p.R) - (p.R*p.Beta-count/2-1)*log
		case recon.GSBL:
			sum += t/scale(p.Vartheta, p.Varthetas, k) + (1-count/2-p.Beta)*log
		}
	}
	return sum
}

func expectClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if distance := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(distance <= tolerance) {
		t.Errorf("%s is off by %.3g, above %g", what, distance, tolerance)
	}
}

func expectFalling(t *testing.T, objective []float64, slack float64) {
	t.Helper()
	for i := 1; i < len(objective); i++ {
		if !(objective[i] <= objective[i-1]+slack*math.Abs(objective[i-1])) {
			t.Errorf("the objective rises at iteration %d, from %v to %v", i, objective[i-1], objective[i])
			return
		}
	}
}

const signalLength = 12

// stepProblem has three noisy measurements of piecewise constant signals.
func stepProblem(random *rand.Rand, parts int) recon.Problem[float64] {
	p := recon.Problem[float64]{
		Parts: parts, Transform: must(operator.NewDifference[float64](signalLength, 1)),
		Prior: recon.IAS{R: -1, Beta: 1, Vartheta: 0.01},
	}
	for l := range 3 {
		levels, x := normals(random, 3*parts), make([]float64, signalLength*parts)
		for i := range x {
			x[i] = levels[i/4]
		}
		m := recon.Measurement[float64]{Forward: randomOperator(random, 8*parts, len(x)), NoiseVariance: 0.01 * float64(l+1)}
		m.Data = make([]float64, 8*parts)
		m.Forward.Apply(m.Data, x)
		floats.AddScaled(m.Data, 0.1, normals(random, len(m.Data)))
		p.Measurements = append(p.Measurements, m)
	}
	return p
}

// models returns a problem for each feature of the model.
func models() map[string]recon.Problem[float64] {
	type problem = recon.Problem[float64]
	random := rand.New(rand.NewPCG(3, 4))
	const rows = signalLength - 1
	varthetas := floats.LogSpan(make([]float64, rows), 0.003, 0.1)
	prior := func(h recon.HyperPrior) func(*problem) { return func(p *problem) { p.Prior = h } }
	each := func(change func(l int, m *recon.Measurement[float64])) func(*problem) {
		return func(p *problem) {
			for l := range p.Measurements {
				change(l, &p.Measurements[l])
			}
		}
	}
	noVariances := each(func(_ int, m *recon.Measurement[float64]) { m.NoiseVariance = 0 })
	pairs := func(p *problem) {
		p.Transform, p.Pairs = must(operator.NewHaar[float64](3, 4)), signalLength
		p.Pooling, p.PartWeights = must(operator.NewWindowMean[float64](4, 3, 4, 3)), []float64{1, 4}
	}
	all := map[string]problem{}
	for _, c := range []struct {
		name   string
		parts  int
		change func(*problem)
	}{
		{"r=-1", 1, func(*problem) {}},
		{"r=1", 1, prior(recon.IAS{R: 1, Beta: 2.6, Vartheta: 0.1})},
		{"r=1.5", 1, prior(recon.IAS{R: 1.5, Beta: 2, Vartheta: 0.1})},
		{"r=0.5", 1, prior(recon.IAS{R: 0.5, Beta: 5.2, Vartheta: 0.1})},
		{"r=-0.3", 1, prior(recon.IAS{R: -0.3, Beta: 2, Vartheta: 10})},
		{"r=1, each vartheta", 1, prior(recon.IAS{R: 1, Beta: 3, Varthetas: varthetas})},
		{"r=-1, each vartheta", 1, prior(recon.IAS{R: -1, Beta: 1, Varthetas: varthetas})},
		{"GSBL", 2, prior(recon.GSBL{Beta: 1, Vartheta: 100})},
		{"GSBL, each vartheta", 1, prior(recon.GSBL{Beta: 2, Varthetas: floats.Span(make([]float64, rows), 10, 100)})},
		{"Gaussian", 1, func(p *problem) { p.Prior, p.StartTheta = recon.Gaussian{}, varthetas }},
		{"least squares", 1, func(p *problem) {
			p.Prior = nil
			each(func(_ int, m *recon.Measurement[float64]) { m.Forward = randomOperator(random, 8, 5) })(p)
		}},
		{"identity", 2, func(p *problem) { p.Transform = nil }},
		{"weighted parts", 2, func(p *problem) { p.PartWeights = []float64{0.5, 3} }},
		{"bare operators", 2, each(func(_ int, m *recon.Measurement[float64]) {
			m.Forward, m.Transform = bare[float64]{m.Forward}, bare[float64]{must(operator.NewDifference[float64](signalLength, 2))}
		})},
		{"own transforms and sizes", 1, each(func(l int, m *recon.Measurement[float64]) {
			m.Forward, m.Transform = randomOperator(random, 8, signalLength+l), must(operator.NewDifference[float64](signalLength+l, l+1))
		})},
		{"start", 2, each(func(_ int, m *recon.Measurement[float64]) { m.Start = normals(random, 2*signalLength) })},
		{"window", 1, func(p *problem) { p.Pooling = must(operator.NewWindowMean[float64](1, 1, rows, 3)) }},
		{"blocks", 1, func(p *problem) {
			blocks := mat.NewDense(4, rows, nil)
			for k := range rows {
				blocks.Set(k/3, k, 1.0/3)
			}
			p.Pooling = must(operator.NewDense[float64](blocks))
		}},
		{"pairs", 2, func(p *problem) { pairs(p); p.PairStrength = 1.4 }},
		{"pairs, GSBL, bare", 2, func(p *problem) {
			pairs(p)
			p.Prior, p.Transform, p.Pooling = recon.GSBL{Beta: 1, Vartheta: 100}, bare[float64]{p.Transform}, nil
		}},
		{"pairs, Gaussian", 2, func(p *problem) {
			pairs(p)
			p.Prior, p.StartTheta = recon.Gaussian{}, floats.Span(make([]float64, 4*signalLength), 0.1, 0.05)
		}},
		{"noise covariances", 1, each(func(l int, m *recon.Measurement[float64]) {
			m.NoiseVariance, m.NoiseCovariance = 0, randomCovariance(random, 8, 0.01)
			if l == 0 {
				m.NoiseCovariance = mat.NewDiagDense(8, varthetas[:8])
			}
		})},
		{"dependent noise", 1, func(p *problem) { noVariances(p); p.NoiseCovariance = randomCovariance(random, 24, 0.01) }},
		{"noise dependent by position", 2, func(p *problem) { noVariances(p); p.NoiseCovariance = randomCovariance(random, 3, 0.01) }},
		{"one group covariance", 2, func(p *problem) { p.GroupCovariances = []mat.Symmetric{randomCovariance(random, 3, 1)} }},
		{"group covariances", 2, func(p *problem) {
			p.Measurements[1].NoiseVariance, p.Measurements[1].NoiseCovariance = 0, randomCovariance(random, 16, 0.01)
			for range rows {
				p.GroupCovariances = append(p.GroupCovariances, randomCovariance(random, 3, 1))
			}
		}},
	} {
		p := stepProblem(random, c.parts)
		c.change(&p)
		all[c.name] = p
	}
	return all
}

func firstTheta(r *recon.Result[float64]) []float64 {
	if r.Theta == nil {
		return nil
	}
	return r.Theta[0]
}
