package recon_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

var tight = recon.Settings{Tolerance: 1e-10, MaxIterations: 5000}

func TestSolveFindsAMinimumOfTheDenseObjective(t *testing.T) {
	for name, problem := range models() {
		t.Run(name, func(t *testing.T) {
			result, d := must(recon.Solve(t.Context(), problem, tight)), newDense(problem)
			if result.Stop != recon.Converged {
				t.Errorf("stopped by %v", result.Stop)
			}
			x, theta := slices.Concat(result.X...), firstTheta(result)
			mean, _ := d.posterior(theta)
			expectClose(t, "x", x, mean, 1e-7)
			best := d.objective(x, theta)
			expectClose(t, "the objective", result.Objective[result.Iterations-1:], []float64{best}, 1e-9)
			expectFalling(t, result.Objective, 1e-12)
			if problem.Prior == (recon.Gaussian{}) {
				expectClose(t, "θ", theta, problem.StartTheta, 1e-14)
				return
			}
			for k := range theta {
				for _, factor := range []float64{0.9999, 1.0001} {
					moved := slices.Clone(theta)
					if moved[k] *= factor; d.objective(x, moved) < best-1e-12*math.Abs(best) {
						t.Fatalf("θ[%d] times %g is better", k, factor)
					}
				}
			}
		})
	}
}

func TestInexactUpdatesNeverRaiseTheObjective(t *testing.T) {
	for name, problem := range models() {
		t.Run(name, func(t *testing.T) {
			result := must(recon.Solve(t.Context(), problem, recon.Settings{MaxCGSteps: 2, MaxIterations: 15, Tolerance: 1e-12}))
			expectFalling(t, result.Objective, 1e-12)
			want := newDense(problem).objective(slices.Concat(result.X...), firstTheta(result))
			expectClose(t, "the objective", result.Objective[14:], []float64{want}, 1e-9)
			if result.Stop != recon.IterationLimit || result.CGSteps > 2*15*3 {
				t.Errorf("stopped by %v after %d CG steps", result.Stop, result.CGSteps)
			}
		})
	}
}

func TestConvexProblemsMatchAGeneralMinimiser(t *testing.T) {
	for _, prior := range []recon.IAS{{R: 1, Beta: 2, Vartheta: 0.1}, {R: 1.5, Beta: 1.5, Vartheta: 0.1}} {
		problem := stepProblem(rand.New(rand.NewPCG(1, 1)), 1)
		problem.Prior, problem.Measurements = prior, problem.Measurements[:1]
		d := newDense(problem)
		objective := func(v []float64) float64 {
			theta := make([]float64, signalLength-1)
			for k := range theta {
				theta[k] = math.Exp(v[signalLength+k])
			}
			return d.objective(v[:signalLength], theta)
		}
		gradient := func(dst, v []float64) {
			for i := range dst {
				up, down := slices.Clone(v), slices.Clone(v)
				up[i], down[i] = v[i]+1e-6, v[i]-1e-6
				dst[i] = (objective(up) - objective(down)) / 2e-6
			}
		}
		want := must(optimize.Minimize(optimize.Problem{Func: objective, Grad: gradient}, make([]float64, 2*signalLength-1),
			&optimize.Settings{GradientThreshold: 1e-4}, &optimize.BFGS{}))
		got := must(recon.Solve(t.Context(), problem, recon.Settings{}))
		expectClose(t, "x", got.X[0], want.X[:signalLength], 1e-3)
		if got.Convexity != recon.GloballyConvex {
			t.Errorf("convexity is %v", got.Convexity)
		}
	}
}

func TestSeparateAndSequentialAreRunsOfOneVector(t *testing.T) {
	for _, prior := range []recon.HyperPrior{recon.IAS{R: -1, Vartheta: 0.01}, recon.GSBL{Vartheta: 100}} {
		for _, sharing := range []recon.Sharing{recon.Separate, recon.Sequential} {
			problem := stepProblem(rand.New(rand.NewPCG(1, 2)), 2)
			problem.Prior, problem.Sharing = prior, sharing
			all := must(recon.Solve(t.Context(), problem, tight))
			expectFalling(t, all.Objective, 1e-12)
			one, sum := problem, 0.0
			one.Sharing = recon.Joint
			for l := range problem.Measurements {
				one.Measurements = problem.Measurements[l : l+1]
				alone := must(recon.Solve(t.Context(), one, tight))
				expectClose(t, "x", all.X[l], alone.X[0], 1e-8)
				expectClose(t, "θ", all.Theta[l], alone.Theta[0], 1e-7)
				if sum += alone.Objective[alone.Iterations-1]; sharing == recon.Sequential {
					one.StartTheta = alone.Theta[0]
				}
			}
			expectClose(t, "the objective", all.Objective[all.Iterations-1:], []float64{sum}, 1e-9)
		}
	}
}

func TestHybridGoesOnFromTheConvexEstimate(t *testing.T) {
	problem := stepProblem(rand.New(rand.NewPCG(1, 3)), 1)
	first := recon.IAS{R: 1, Beta: 2.6, Vartheta: 0.1}
	problem.Prior = recon.Hybrid{First: first, Second: recon.IAS{R: -1}, After: 7}
	hybrid := must(recon.Solve(t.Context(), problem, tight))
	if hybrid.Switch != 7 {
		t.Fatalf("the switch is at %d", hybrid.Switch)
	}
	expectFalling(t, hybrid.Objective[7:], 1e-12)

	problem.Prior = first
	for l, x := range must(recon.Solve(t.Context(), problem, recon.Settings{MaxIterations: 7})).X {
		problem.Measurements[l].Start = x
	}
	// At zero energy θ is ϑ·η = 0.01 under the first, and ϑ/3.5 under the second.
	problem.Prior = recon.IAS{R: -1, Vartheta: 0.035}
	settings := tight
	settings.ThetaFromStart = true
	want := must(recon.Solve(t.Context(), problem, settings))
	expectClose(t, "the objectives", hybrid.Objective[7:10], want.Objective[:3], 1e-6)
	expectClose(t, "θ", hybrid.Theta[0], want.Theta[0], 1e-7)
}

func TestThetaSolvesItsEquationOverManyScales(t *testing.T) {
	data := append(floats.LogSpan(make([]float64, 60), 1e-12, 1e12), 0)
	identity := must(operator.NewIdentity[float64](len(data)))
	for _, r := range []float64{-20, -3, -1, -0.999, -0.1, 0.1, 0.5, 1, 1.001, 2, 20} {
		beta := recon.DefaultBeta(r, 1) * 1.2
		result := must(recon.Solve(t.Context(), recon.Problem[float64]{
			Measurements: []recon.Measurement[float64]{{Forward: identity, Data: data}},
			Prior:        recon.IAS{R: r, Beta: beta, Vartheta: 0.3},
		}, recon.Settings{MaxIterations: 1}))
		for k, theta := range result.Theta[0] {
			power, eta, ratio := r*math.Pow(theta/0.3, r), r*beta-1.5, result.X[0][k]*result.X[0][k]/2/theta
			if !(math.Abs(power-eta-ratio) <= 1e-11*(math.Abs(eta)+ratio)) {
				t.Errorf("r = %g, x = %g: θ = %g leaves %g", r, result.X[0][k], theta, power-eta-ratio)
			}
		}
	}
}

// The paper's proof bounds the Hessian by this second derivative, which is attained at x = 0.
func TestConvexityIsWhereTheHyperPriorCurvesUp(t *testing.T) {
	for _, r := range []float64{-2, -1, -0.5, 0.3, 0.8} {
		prior, seen := recon.IAS{R: r, Beta: 2 * recon.DefaultBeta(r, 4), Vartheta: 0.1}, map[recon.Convexity]bool{}
		for _, theta := range floats.LogSpan(make([]float64, 200), 1e-4, 1e4) {
			got := must(recon.ConvexityAt(prior, 4, []float64{1e-9, theta}))
			seen[got] = true
			if curvature := r*(r-1)*math.Pow(theta/0.1, r) + r*prior.Beta - 3; (curvature > 0) != (got == recon.LocallyConvex) {
				t.Errorf("r = %g, θ = %g: %v with curvature %g", r, theta, got, curvature)
			}
		}
		if len(seen) != 2 {
			t.Errorf("r = %g gives only %v", r, seen)
		}
	}
	if got := must(recon.ConvexityAt(recon.GSBL{Vartheta: 1}, 1, []float64{1e-9})); got != recon.NotConvex {
		t.Errorf("GSBL is %v", got)
	}
}

// exactInverse preconditions a problem whose transform is the identity.
type exactInverse struct {
	normal, inverse *mat.Dense
	updates         int
}

func (e *exactInverse) Update(weights []float64) error {
	var sum mat.Dense
	sum.Add(e.normal, mat.NewDiagDense(len(weights), weights))
	e.inverse = inverse(&sum)
	e.updates++
	return nil
}

func (e *exactInverse) Apply(dst, residual []float64) {
	mat.NewVecDense(len(dst), dst).MulVec(e.inverse, mat.NewVecDense(len(residual), residual))
}

func TestOwnPreconditionerIsToldTheWeights(t *testing.T) {
	for sharing, updates := range map[recon.Sharing]int{recon.Joint: 5, recon.Separate: 15} {
		problem := stepProblem(rand.New(rand.NewPCG(1, 4)), 1)
		problem.Transform, problem.Sharing = nil, sharing
		forward := problem.Measurements[0].Forward
		for l := range problem.Measurements {
			problem.Measurements[l].Forward, problem.Measurements[l].NoiseVariance = forward, 1
		}
		settings := recon.Settings{MaxIterations: 5, CGTolerance: 1e-9, Tolerance: 1e-12}
		want := must(recon.Solve(t.Context(), problem, settings))
		exact := &exactInverse{normal: product(matrixOf(forward).T(), matrixOf(forward))}
		for l := range problem.Measurements {
			problem.Measurements[l].Preconditioner = exact
		}
		got := must(recon.Solve(t.Context(), problem, settings))
		expectClose(t, "x", slices.Concat(got.X...), slices.Concat(want.X...), 1e-7)
		if got.CGSteps != 15 || exact.updates != updates {
			t.Errorf("%d CG steps and %d updates, want 15 and %d", got.CGSteps, exact.updates, updates)
		}
	}
}

func TestDiagonalPreconditionerSolvesADiagonalSystemAtOnce(t *testing.T) {
	const n = 20
	random := rand.New(rand.NewPCG(1, 5))
	forward := must(operator.NewDense[float64](mat.NewDiagDense(2*n, normals(random, 2*n))))
	problem := recon.Problem[float64]{
		Measurements: []recon.Measurement[float64]{{Forward: forward, Data: normals(random, 2*n), NoiseVariance: 0.1}},
		Parts:        2, PartWeights: []float64{1, 5}, Prior: recon.IAS{R: -1, Vartheta: 0.01},
	}
	steps := func(choice recon.Preconditioning) int {
		return must(recon.Solve(t.Context(), problem, recon.Settings{MaxIterations: 4, Preconditioning: choice})).CGSteps
	}
	if auto, none := steps(recon.PreconditionAuto), steps(recon.PreconditionNone); auto != 4 || none < 20 {
		t.Errorf("%d steps with the preconditioner and %d without", auto, none)
	}
}

func TestJointRecoveryNeedsFewerMeasurements(t *testing.T) {
	const n, support, measurements, vectors = 100, 20, 40, 16
	random := rand.New(rand.NewPCG(1, 6))
	forward, positions := must(operator.NewDCT[float64](n, random.Perm(n)[:measurements])), random.Perm(n)[:support]
	problem := recon.Problem[float64]{Prior: recon.IAS{R: -1, Vartheta: 1e-4}}
	var truth []float64
	for range vectors {
		x, y := make([]float64, n), make([]float64, measurements)
		for _, k := range positions {
			x[k] = random.NormFloat64()
		}
		forward.Apply(y, x)
		floats.AddScaled(y, 1e-3, normals(random, measurements))
		truth = append(truth, x...)
		problem.Measurements = append(problem.Measurements, recon.Measurement[float64]{Forward: forward, Data: y, NoiseVariance: 1e-6})
	}
	joint := must(recon.Solve(t.Context(), problem, recon.Settings{}))
	expectClose(t, "the joint estimate", slices.Concat(joint.X...), truth, 1e-2)
	problem.Sharing = recon.Separate
	separate := must(recon.Solve(t.Context(), problem, recon.Settings{}))
	if floats.Distance(slices.Concat(separate.X...), truth, 2) < 0.1*floats.Norm(truth, 2) {
		t.Error("separate recovery succeeds too")
	}
}

func TestAGuideChangesTheWeightAndStops(t *testing.T) {
	problem := recon.Problem[float64]{
		Prior:        recon.Gaussian{},
		Measurements: []recon.Measurement[float64]{{Forward: must(operator.NewIdentity[float64](2)), Data: []float64{4, -8}}},
		Guide: func(_ [][]float64, at recon.Progress) recon.Guidance {
			if at.Done == 1 {
				return recon.Guidance{Reweigh: 3}
			}
			return recon.Guidance{Stop: at.Done == 4}
		},
	}
	result := must(recon.Solve(t.Context(), problem, tight))
	// The minimum of (x − y)²/3 + x² is at y/4.
	expectClose(t, "x", result.X[0], []float64{1, -2}, 1e-12)
	expectClose(t, "the misfit", []float64{result.Misfit}, []float64{(9 + 36) / 6.0}, 1e-12)
	if result.Iterations != 4 || result.Stop != recon.Converged {
		t.Errorf("%v after %d iterations", result.Stop, result.Iterations)
	}
}

func TestAProjectionChangesNothing(t *testing.T) {
	for name, problem := range models() {
		problem.Measurements = slices.Clone(problem.Measurements)
		for l := range problem.Measurements {
			m := &problem.Measurements[l]
			_, cols := m.Forward.Dims()
			m.Start = make([]float64, cols)
			m.Forward.Adjoint(m.Start, m.Data)
		}
		short := recon.Settings{MaxIterations: 2, MaxCGSteps: 3}
		want := must(recon.Solve(t.Context(), problem, short))
		for l := range problem.Measurements {
			problem.Measurements[l].Projection = problem.Measurements[l].Start
		}
		got := must(recon.Solve(t.Context(), problem, short))
		expectClose(t, name, slices.Concat(got.X...), slices.Concat(want.X...), 1e-9)
		expectClose(t, name+": the objective", got.Objective, want.Objective, 1e-9)
	}
}

func TestEndingOnXKeepsTheThetaThatItWasSolvedFor(t *testing.T) {
	p := stepProblem(rand.New(rand.NewPCG(1, 2)), 1)
	p.Prior = recon.IAS{R: -1, Vartheta: 1e-3}
	solve := func(s recon.Settings) *recon.Result[float64] { return must(recon.Solve(t.Context(), p, s)) }
	ended := solve(recon.Settings{MaxIterations: 3, EndOnX: true})
	expectClose(t, "x", ended.X[0], solve(recon.Settings{MaxIterations: 3}).X[0], 1e-12)
	expectClose(t, "θ", ended.Theta[0], solve(recon.Settings{MaxIterations: 2}).Theta[0], 1e-12)
}
