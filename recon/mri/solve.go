package mri

import (
	"cmp"
	"context"

	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/prior"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// solution is a problem with its estimate of x and θ.
type solution struct {
	prior.Weighed
	*recon.Result[float32]
	settings recon.Settings
	// verdict is nil where there was no check.
	verdict *check.Verdict
	// fit is empty where another slab was judged.
	fit         check.Fit
	hidesMotion bool
	// change is the relative one of the last update.
	change float64
	notes  []string
}

// halfWay is the progress at which the check ends.
const halfWay = 50

// approach is the progress of a run of unknown length, which never gets half way.
func approach(updates int) int { return halfWay * updates / (updates + 2) }

// solve lets held-out samples choose the weight and the stopping point, and then runs the loop on all samples.
func solve(ctx context.Context, s *model.System, p plan, o Options) (out solution, err error) {
	var start [][]float32
	var steps int
	if out.verdict = p.verdict; out.verdict == nil && p.checks && (o.Denoise || !s.Complete()) {
		if out.verdict, start, steps, err = choose(ctx, s, p, o); err != nil {
			return out, err
		}
	}
	strength := cmp.Or(o.Strength, 1)
	if out.verdict != nil {
		strength *= out.verdict.Strength
	}
	if out.Weighed, err = p.weigh(s, p.prior, strength); err != nil {
		return out, err
	}
	out.settings = p.budget(s, out.Weighed)
	switch v := out.verdict; {
	case o.Tolerance > 0:
		out.settings.Tolerance, out.settings.MaxIterations = o.Tolerance, cmp.Or(o.MaxIterations, max(out.settings.MaxIterations, 1000))
	case o.MaxIterations > 0:
		out.settings.MaxIterations = o.MaxIterations
	case v != nil && v.Updates > 0:
		out.settings.Tolerance, out.settings.CGTolerance, out.settings.MaxIterations, out.settings.MaxCGSteps = 1e-6, 0, v.Updates, v.CGSteps
	case v != nil: // until it changes as little as when the predictions settled
		out.settings.Tolerance, out.settings.MaxIterations, out.settings.MaxCGSteps = max(v.Change, 1e-4), tuning.MostUpdates, v.CGSteps
		for i, x := range start {
			out.Measurements[i].Start = x
		}
	}
	if p.series && (start == nil || o.Tolerance > 0 || o.MaxIterations > 0) {
		if err = prior.StartFromStill(ctx, s, out.Weighed); err != nil {
			return out, err
		}
	}
	for i := 0; p.fromZero && i < len(s.Vectors); i++ {
		s.Vectors[i].Start, out.Measurements[i].Start, out.Measurements[i].Projection = nil, nil, nil
	}
	out.settings.Progress = func(at recon.Progress) {
		out.change = at.Change
		if start != nil {
			at.Done, at.Total = halfWay+approach(at.Done), 2*halfWay
		}
		o.report(StageSolve, at.Done, at.Total)
	}
	if p.verdict != nil && p.verdict.Shortcut {
		out.Result, err = shortcut(ctx, s, out.Weighed, &out.settings)
	} else if out.Result, err = recon.Solve(ctx, out.Problem, out.settings); err == nil && p.triesShortcut && start != nil {
		err = tryShortcut(ctx, s, out)
	}
	if err != nil {
		return out, err
	}
	if out.CGSteps += steps; o.Samples == 0 {
		out.Weights = nil // they are the largest array of a volume
	}
	o.report(StageCombine, 0, 2)
	if p.checks && !p.judged {
		out.fit = check.Judge(s, out.X, out.verdict)
		out.hidesMotion = p.hidesMotion
	}
	if out.verdict != nil && !o.Denoise {
		err = out.verdict.Taper(s, out.X)
	}
	return out, err
}

// choose runs the check, and corrects the system's noise. It also returns where to go on from, and its steps of CG.
func choose(ctx context.Context, s *model.System, p plan, o Options) (verdict *check.Verdict, start [][]float32, steps int, err error) {
	choice := p.prior
	if choice.Sharing == recon.Sequential { // all vectors must be in hand at once
		choice.Sharing = recon.Separate
	}
	solve := func(training *model.System, guide func([][]float32, recon.Progress) recon.Guidance) error {
		weighed, err := p.weigh(training, choice, 1)
		if err == nil && p.series {
			err = prior.StartFromStill(ctx, training, weighed)
		}
		if err != nil {
			return err
		}
		settings := p.budget(training, weighed)
		weighed.Guide, settings.MaxIterations = guide, 1000
		settings.Progress = func(at recon.Progress) { o.report(StageSolve, approach(at.Done), 2*halfWay) }
		result, err := recon.Solve(ctx, weighed.Problem, settings)
		if err == nil {
			steps = result.CGSteps
		}
		return err
	}
	// A parameter that the caller has set would be undone by another weight.
	reweigh := o.NoiseVariance == 0 && o.Beta == 0 && o.Vartheta == 0
	if verdict, start, err = check.Choose(s, solve, p.budget(s, prior.Weighed{}).MaxCGSteps, reweigh); verdict != nil {
		s.ScaleNoise(verdict.Excess)
		o.report(StageSolve, halfWay, 2*halfWay)
	}
	return verdict, start, steps, err
}
