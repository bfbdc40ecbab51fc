package recon_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

// multiplied has an adjoint that is wrong by a factor.
type multiplied struct {
	operator.Operator[float64]
	factor float64
}

func (m multiplied) Adjoint(dst, y []float64) {
	m.Operator.Adjoint(dst, y)
	floats.Scale(m.factor, dst)
}

func TestErrorsNameTheCause(t *testing.T) {
	var p recon.Problem[float64]
	var m *recon.Measurement[float64]
	var s recon.Settings
	indefinite := mat.NewSymDense(3, []float64{1, 2, 0, 2, 1, 0, 0, 0, 1})
	unit := func(n int) mat.Symmetric { return mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)) }
	across := func(c mat.Symmetric) {
		p.NoiseCovariance = c
		for l := range p.Measurements {
			p.Measurements[l].NoiseVariance = 0
		}
	}
	for cause, spoil := range map[string]func(){
		"no measurements":                       func() { p.Measurements = nil },
		"measurement 1: there is no forward":    func() { m.Forward = nil },
		"the data has 7":                        func() { m.Data = m.Data[1:] },
		"data holds NaN":                        func() { m.Data[3] = math.Inf(1) },
		"the start has 1":                       func() { m.Start = []float64{1} },
		"5 equal parts":                         func() { p.Parts = 5 },
		"the transform takes 12":                func() { p.Parts = 2 },
		"2 weights for 1 parts":                 func() { p.PartWeights = []float64{1, 1} },
		"cannot share θ":                        func() { m.Transform = must(operator.NewIdentity[float64](signalLength)) },
		"noise variance must be positive":       func() { m.NoiseVariance = -1 },
		"noise is given twice":                  func() { m.NoiseCovariance = unit(8) },
		"is 3×3, but must be 8×8":               func() { m.NoiseVariance, m.NoiseCovariance = 0, unit(3) },
		"1: the noise covariance is not posit":  func() { m.NoiseVariance, m.NoiseCovariance = 0, mat.NewDiagDense(8, nil) },
		"is 8×8, but must be 24×24":             func() { across(unit(8)) },
		"the noise covariance is not positive":  func() { across(indefinite) },
		"needs joint sharing":                   func() { across(unit(3)); p.Sharing = recon.Separate },
		"group covariance 0 is not positive":    func() { p.GroupCovariances = []mat.Symmetric{indefinite} },
		"2 group covariances for 11":            func() { p.GroupCovariances = []mat.Symmetric{unit(3), unit(3)} },
		"r must be finite and not zero":         func() { p.Prior = recon.IAS{Vartheta: 1} },
		"β must exceed 2.5":                     func() { p.Prior = recon.IAS{R: 1, Beta: 2.5, Vartheta: 1} },
		"β must be positive":                    func() { p.Prior = recon.IAS{R: -1, Beta: -1, Vartheta: 1} },
		"β must exceed 1 − L/2":                 func() { p.Prior, p.Sharing = recon.GSBL{Beta: 0.5, Vartheta: 1}, recon.Separate },
		"ϑ must be positive":                    func() { p.Prior = recon.GSBL{} },
		"component 1 is NaN":                    func() { p.Prior = recon.IAS{R: 2, Varthetas: []float64{1, math.NaN()}} },
		"2 values of ϑ for 11":                  func() { p.Prior = recon.IAS{R: 2, Varthetas: []float64{1, 1}} },
		"must start with r ≥ 1":                 func() { p.Prior = recon.Hybrid{First: recon.IAS{R: -1}} },
		"first θ must be positive":              func() { p.StartTheta = []float64{0} },
		"first θ is given twice":                func() { p.StartTheta, s.ThetaFromStart = []float64{1}, true },
		"pooling is 3×3":                        func() { p.Pooling = must(operator.NewIdentity[float64](3)) },
		"too few for θ with 6 pairs":            func() { p.Pairs = 6 },
		"pairs need IAS with r = −1":            func() { p.Pairs, p.Prior = 2, recon.IAS{R: 1, Vartheta: 1} },
		"tolerance must be positive":            func() { s.Tolerance = -1 },
		"needs operators that are Diagonalers":  func() { m.Forward, s.Preconditioning = bare[float64]{m.Forward}, recon.PreconditionDiagonal },
		"test the operators with operator.Chec": func() { m.Forward = multiplied{m.Forward, -1} },
	} {
		p, s = stepProblem(rand.New(rand.NewPCG(1, 1)), 1), recon.Settings{}
		m = &p.Measurements[1]
		spoil()
		if _, err := recon.Solve(t.Context(), p, s); !errors.Is(err, recon.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("for %q: %v", cause, err)
		}
	}
}

func TestNaNIsAnError(t *testing.T) {
	p := stepProblem(rand.New(rand.NewPCG(1, 1)), 1)
	p.Measurements[2].Forward = multiplied{p.Measurements[2].Forward, math.NaN()}
	if _, err := recon.Solve(t.Context(), p, recon.Settings{}); !errors.Is(err, recon.ErrNotFinite) {
		t.Error(err)
	}
}

func TestZeroDataGivesZero(t *testing.T) {
	p := stepProblem(rand.New(rand.NewPCG(1, 1)), 1)
	for _, m := range p.Measurements {
		clear(m.Data)
	}
	if r := must(recon.Solve(t.Context(), p, recon.Settings{})); r.Stop != recon.Converged || floats.Norm(slices.Concat(r.X...), 2) != 0 {
		t.Errorf("%v at %v", r.Stop, r.X)
	}
}

func TestProgressAndCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p, calls := stepProblem(rand.New(rand.NewPCG(1, 1)), 1), 0
	p.Sharing = recon.Sequential
	_, err := recon.Solve(ctx, p, recon.Settings{MaxIterations: 3, Progress: func(progress recon.Progress) {
		if calls++; progress.Done != calls || progress.Total != 9 || !(progress.Change > 0) {
			t.Errorf("call %d has %+v", calls, progress)
		}
		if calls == 4 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || calls != 4 {
		t.Errorf("%v after %d calls", err, calls)
	}
}

func TestEnumsAreText(t *testing.T) {
	type record struct {
		Stop      recon.Stop
		Convexity recon.Convexity
	}
	want, got := record{recon.IterationLimit, recon.LocallyConvex}, record{}
	text := must(json.Marshal(want))
	if err := json.Unmarshal(text, &got); err != nil || got != want || string(text) != `{"Stop":"iteration-limit","Convexity":"local"}` {
		t.Errorf("%s gives %v, %v", text, got, err)
	}
}
