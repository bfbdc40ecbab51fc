package recon_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/jointmri/jointmri/recon"
)

func withMomentum(share float64) recon.Problem[float64] {
	p := seriesProblem[float64](3, 6, 9)
	prior := p.Prior.(recon.LocalCovariance)
	prior.Momentum = share
	p.Prior = prior
	return p
}

func TestMomentumCarriesTheSecondUpdateOn(t *testing.T) {
	after := func(updates int, share float64) []float64 {
		return must(recon.Solve(t.Context(), withMomentum(share), recon.Settings{MaxIterations: updates, MaxCGSteps: 3})).X[1]
	}
	want := after(2, 0)
	floats.Scale(1.5, want)
	if floats.AddScaled(want, -0.5, after(1, 0)); !floats.EqualApprox(after(2, 0.5), want, 1e-10) {
		t.Error("x is not half of its last change further on")
	}
	for _, share := range []float64{-0.1, 1, math.NaN()} {
		if _, err := recon.Solve(t.Context(), withMomentum(share), recon.Settings{}); err == nil {
			t.Errorf("a momentum of %g is accepted", share)
		}
	}
}

// The loop never evaluates the misfit again, so it is right only if the descent has followed x, through a change of weight too.
func TestMomentumKeepsTheMisfitInStep(t *testing.T) {
	p := withMomentum(0.6)
	p.Guide = func(_ [][]float64, at recon.Progress) recon.Guidance {
		return recon.Guidance{Reweigh: map[int]float64{2: 3}[at.Done]}
	}
	got := must(recon.Solve(t.Context(), p, recon.Settings{MaxIterations: 5, MaxCGSteps: 2}))
	var want float64
	for l, m := range p.Measurements {
		modelled := make([]float64, len(m.Data))
		m.Forward.Apply(modelled, got.X[l])
		want += math.Pow(floats.Distance(modelled, m.Data, 2), 2) / (2 * 3 * m.NoiseVariance)
	}
	if !(math.Abs(got.Misfit/want-1) < 1e-9) {
		t.Errorf("the misfit is %g, not %g", got.Misfit, want)
	}
}
