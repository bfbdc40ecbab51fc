package mri

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/jointmri/jointmri/recon"
)

// mostExcess is how many times the noise variance the residual may be. With a right
// estimate of the noise, it is between 0.25 and 1.5 on the cases of bench/quality.
const mostExcess = 1.6

// solve runs the loop, and holds the estimate of the noise against the residual.
// The edge of k-space understates the noise if the scanner has filtered it, and
// knows nothing of errors in the maps or the trajectory. A prior that is
// too weak amplifies those, so the residual then takes the place of the estimate.
func (p *pipeline) solve(ctx context.Context) (*recon.Result[float32], error) {
	o := p.options
	if p.sensitivities == nil || o.Method == LeastSquares || o.NoiseVariance > 0 || o.Vartheta > 0 || o.Beta > 0 || cmp.Or(o.R, -1) != -1 {
		return p.attempt(ctx, o)
	}
	// The caller's strength and budget would change the residual too.
	usual := o
	usual.Strength, usual.Tolerance, usual.MaxIterations = 0, 0, 0
	solution, err := p.attempt(ctx, usual)
	if err != nil {
		return nil, err
	}
	var values int
	for _, m := range p.problem.Measurements {
		values += len(m.Data)
	}
	if excess := 2 * solution.Misfit * p.summary.PriorWeight / float64(values); excess > mostExcess {
		for contrast := range p.levels {
			p.levels[contrast].noise *= excess
		}
		p.summary.Notes = append(p.summary.Notes, fmt.Sprintf("the model misses the data by %.1f times the noise at the edge of k-space, "+
			"as it does where k-space was filtered or the subject moved, so the prior is weighed against that", math.Sqrt(excess)))
	} else if cmp.Or(o.Strength, 1) == 1 && o.Tolerance == 0 && o.MaxIterations == 0 {
		return solution, nil
	}
	return p.attempt(ctx, o)
}

// attempt solves from the zero-filled images, with the weights that the levels and the given strength imply.
func (p *pipeline) attempt(ctx context.Context, o Options) (*recon.Result[float32], error) {
	s := &p.summary
	s.Strength = cmp.Or(o.Strength, 1)
	p.weigh()
	settings := p.settings(o)
	problem, err := p.correlateContrasts(ctx, settings)
	if err != nil {
		return nil, err
	}
	settings.Progress = func(at recon.Progress) { o.report(StageSolve, at.Done, at.Total) }
	solution, err := recon.Solve(ctx, problem, settings)
	if err != nil {
		return nil, err
	}
	s.Tolerance, s.MaxIterations, s.Iterations = settings.Tolerance, settings.MaxIterations, solution.Iterations
	s.Objective, s.Stop, s.Convexity = solution.Objective, solution.Stop, solution.Convexity
	s.CGSteps += solution.CGSteps
	return solution, nil
}
