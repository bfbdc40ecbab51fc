package recon

import (
	"cmp"
	"context"
	"slices"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
)

// Solve returns the maximum a posteriori estimate (3.1) of x and θ, by the
// paper's MMV-IAS or MMV-GSBL algorithm. Reaching the limit
// on iterations is not an error: see Result.Stop. If ctx ends, Solve returns its
// error within a CG step.
//
// The estimate is unique given θ only if F and R have no common kernel (3.6).
// Otherwise the data and the prior say nothing about that part of x.
func Solve[T operator.Float](ctx context.Context, problem Problem[T], settings Settings) (*Result[T], error) {
	if err := settings.validate(); err != nil {
		return nil, err
	}
	settings.Tolerance = cmp.Or(settings.Tolerance, 1e-5)
	settings.MaxIterations = cmp.Or(settings.MaxIterations, 500)
	m, err := newModel(problem, settings.Preconditioning, settings.Serial)
	if err != nil {
		return nil, err
	}
	l := &loop[T]{model: m, settings: settings}
	if err := l.prepare(ctx); err != nil {
		return nil, err
	}
	perTurn := len(l.groups)
	if m.Sharing == Sequential {
		perTurn = 1
	}
	for _, u := range l.rules {
		l.progress.Total += len(l.groups) / perTurn * cmp.Or(u.maxIterations, settings.MaxIterations)
	}
	var before *group[T]
	for turn := range slices.Chunk(l.groups, perTurn) {
		if err := l.begin(turn, before); err != nil {
			return nil, err
		}
		for phase := range l.rules {
			if err := l.alternate(turn, phase); err != nil {
				return nil, err
			}
		}
		before = turn[0]
	}
	return l.result(), nil
}

// loop is the state of Solve.
type loop[T operator.Float] struct {
	*model[T]
	settings Settings
	rules    []rule
	groups   []*group[T]
	// active has the systems of the groups that have not converged, and updateX solves one of them.
	active  []*system[T]
	updateX func(worker, i int)
	limits  limits
	// histories has the objectives of each phase, summed over the turns so far. history is that of this turn.
	histories [][]float64
	history   []float64
	progress  Progress
}

func (l *loop[T]) prepare(ctx context.Context) (err error) {
	systems, vectors := 1, 1
	if l.Sharing == Joint {
		systems, vectors = len(l.systems), len(l.Measurements)
	}
	if l.rules, err = rulesOf(l.Prior, vectors*l.Parts); err != nil {
		return err
	}
	if l.settings.ThetaFromStart && l.StartTheta != nil {
		return invalid("the first θ is given twice: by StartTheta and by ThetaFromStart")
	}
	for own := range slices.Chunk(l.systems, systems) {
		g, err := l.newGroup(own, l.rules)
		if err != nil {
			return err
		}
		l.groups = append(l.groups, g)
	}
	parallel.ForWorkers(len(l.solvers), len(l.systems), func(_, i int) {
		s := l.systems[i]
		var start []T
		for _, m := range s.penalty.members {
			if copy(m.whole(s.x, l.Parts), l.Measurements[m.index].Start) > 0 {
				start = s.x
			}
		}
		if k := &s.likelihood; k.projection != nil { // descent is then a difference, with the rounding errors of its terms
			s.largestDescent = k.precision * k.precision * vec.Dot(k.projection, k.projection)
		}
		s.misfit, s.likelihood.projection = s.likelihood.evaluate(s.descent, start), nil
	})
	l.limits = limits{cmp.Or(l.settings.CGTolerance, 1e-4), cmp.Or(l.settings.MaxCGSteps, 200)}
	l.updateX = func(worker, i int) { l.solvers[worker].solve(ctx, l.active[i], l.limits) }
	l.active = make([]*system[T], 0, len(l.systems))
	l.histories = make([][]float64, len(l.rules))
	l.history = make([]float64, 0, min(l.settings.MaxIterations, 1000))
	return ctx.Err()
}

// begin sets the first θ of the groups, which is that of the group before if there is one.
func (l *loop[T]) begin(groups []*group[T], before *group[T]) error {
	for _, g := range groups {
		switch first := &l.rules[0]; {
		case l.Prior == nil:
		case before != nil: // only a componentwise θ is ever handed on
			own := g.theta.(*componentwise[T])
			copy(own.precisions, before.theta.(*componentwise[T]).precisions)
			own.spread()
		case l.settings.ThetaFromStart && !first.fixed:
			if err := g.update(first); err != nil {
				return err
			}
		default:
			g.theta.start(l.StartTheta, first)
		}
	}
	return nil
}

// alternate updates x and θ in turn (3.4), until every group has converged or the iterations are spent.
func (l *loop[T]) alternate(groups []*group[T], phase int) error {
	u := &l.rules[phase]
	for _, g := range groups {
		g.converged = false
		if phase > 0 {
			if err := g.update(u); err != nil {
				return err
			}
		}
	}
	l.history = l.history[:0]
	iterations := cmp.Or(u.maxIterations, l.settings.MaxIterations)
	for iteration := range iterations {
		l.active = l.active[:0]
		for _, g := range groups {
			if !g.converged {
				l.active = append(l.active, g.systems...)
			}
		}
		if len(l.active) == 0 {
			break
		}
		parallel.ForWorkers(len(l.solvers), len(l.active), l.updateX)
		if err := firstError(l.active); err != nil {
			return err
		}
		l.progress.Objective, l.progress.Change = 0, 0
		for _, g := range groups {
			if !g.converged {
				if last := iteration == iterations-1 && phase == len(l.rules)-1; !last || !l.settings.EndOnX {
					if err := g.update(u); err != nil {
						return err
					}
				}
				// A start may suit the first θ, and yet not the θ that follows from it.
				g.converged = g.change() < l.settings.Tolerance && (iteration > 0 || u.fixed)
				l.progress.Change = max(l.progress.Change, g.change())
			}
			l.progress.Objective += g.objective
		}
		l.history = append(l.history, l.progress.Objective)
		if l.progress.Done++; l.settings.Progress != nil {
			l.settings.Progress(l.progress)
		}
		if l.Guide != nil {
			if err := l.follow(l.Guide(l.vectors(), l.progress), groups); err != nil {
				return err
			}
		}
	}
	l.histories[phase] = addHistories(l.histories[phase], l.history)
	return nil
}

func (l *loop[T]) follow(guidance Guidance, groups []*group[T]) error {
	if guidance.Reweigh != 0 && !positive(guidance.Reweigh) || guidance.MaxCGSteps < 0 {
		return invalid("guidance must not be negative: %+v", guidance)
	}
	l.limits.steps = cmp.Or(guidance.MaxCGSteps, l.limits.steps)
	for _, g := range groups {
		g.converged = guidance.Stop
	}
	for i := 0; guidance.Reweigh != 0 && i < len(l.systems); i++ {
		l.systems[i].scalePrecision(1 / guidance.Reweigh)
	}
	return nil
}

func firstError[T operator.Float](systems []*system[T]) error {
	for _, s := range systems {
		if s.last.err != nil {
			return s.last.err
		}
	}
	return nil
}

// addHistories returns a + b, where the shorter keeps its last value.
func addHistories(a, b []float64) []float64 {
	sum := make([]float64, max(len(a), len(b)))
	for i := range sum {
		if sum[i] = b[min(i, len(b)-1)]; a != nil {
			sum[i] += a[min(i, len(a)-1)]
		}
	}
	return sum
}

func (l *loop[T]) result() *Result[T] {
	r := &Result[T]{X: l.vectors(), Objective: slices.Concat(l.histories...), Convexity: GloballyConvex}
	last := l.rules[len(l.rules)-1]
	r.Iterations = len(r.Objective)
	r.Switch = r.Iterations - len(l.histories[len(l.rules)-1])
	for _, s := range l.systems {
		r.CGSteps += s.steps
		r.Misfit += s.misfit
	}
	for _, g := range l.groups {
		if !g.converged {
			r.Stop = IterationLimit
		}
		if l.Prior == nil {
			continue
		}
		theta, convexity := g.theta.result(&last)
		r.Theta, r.Weights = append(r.Theta, theta), append(r.Weights, g.systems[0].weights.values)
		r.Convexity = min(r.Convexity, convexity)
	}
	return r
}
