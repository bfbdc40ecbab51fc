package mri

import (
	"context"
	"math"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/prior"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// The shortcut is for a scan whose coils alone nearly determine the image, as a large array does at a usual acceleration.
// A few steps of plain SENSE then come much closer to it than the zero-filled image, and a few short updates finish it.
// Whether that holds is not guessed: the first part of the scan is solved both ways, and the others take the shortcut if the two agree.

// mayTakeShortcut reports whether the shortcut is worth a trial.
func (p plan) mayTakeShortcut(s *survey.Survey, o Options) bool {
	return p.checks && !p.series && p.model == ModelSense && o.Tolerance == 0 && o.MaxIterations == 0 &&
		float64(len(s.Noise.Live))*s.Fraction() >= tuning.LeastRedundancy
}

// considerShortcut has the first of a volume's slabs, or the slice that leads a stack, try the shortcut. Other slices take over what that found.
func (s *shared) considerShortcut(t *task, slabs int, o Options) {
	if !s.mayTakeShortcut(s.Survey, o) || s.IsGroup() || s.HasPhases() {
		return
	}
	if s.triesShortcut = slabs > 2 && t.run == nil || t.leads; t.leads {
		t.samples = levelsOf(s)
	} else if t.lead != nil && t.lead.suits(s) {
		s.verdict, s.borrowed = new(*t.lead.verdict), true
	}
}

// lead is what the middle slice of a stack found.
type lead struct {
	verdict *check.Verdict
	samples levels
}

// suits reports whether a slice is sampled as the leading one was.
func (l *lead) suits(s *shared) bool {
	own := levelsOf(s)
	own.powers = l.samples.powers
	return own.matches(l.samples)
}

// findLead solves the middle slice of a stack, if the others may profit. Its verdict serves them only if it found nothing unusual.
func (d *driver) findLead(ctx context.Context, middle *opened, position int) error {
	measured := float64(len(middle.Contrasts[0].MeasuredBy(1))) / float64(middle.Grid.Voxels())
	if d.repetitions > 1 || d.positions < tuning.ShortestLedStack || middle.Grid.Depth > 1 || len(middle.Contrasts) > 1 ||
		middle.Coils <= tuning.SmallArray || float64(middle.Coils)*measured < tuning.LeastRedundancy || measured > 0.98 {
		return nil
	}
	t := &task{position: position, window: window.Window{End: 1, KeepEnd: 1}, options: d.options.suited(middle.Acquisition), reference: d.reference, own: &precedent{}, leads: true}
	t.options.Details = false
	var warned bool
	// A fault shows in the slice's own turn.
	err := d.solve(ctx, t, []*opened{middle}, func(p plane) error {
		warned = p.result == nil || len(p.result.Summary.Warnings) > len(middle.warnings)
		return nil
	})
	if v := t.own.verdict; err == nil && !warned && v != nil && v.Shortcut && v.Excess == 1 {
		d.lead = &lead{v, t.samples}
	}
	return ctx.Err()
}

// shortcut solves a problem in that way.
func shortcut(ctx context.Context, s *model.System, w prior.Weighed, settings *recon.Settings) (*recon.Result[float32], error) {
	plain, _ := prior.None(s, prior.Choice{Sharing: recon.Separate}, 1)
	unfolded, err := recon.Solve(ctx, plain.Problem, recon.Settings{MaxIterations: 1, MaxCGSteps: tuning.UnfoldingSteps})
	if err != nil {
		return nil, err
	}
	for i, x := range unfolded.X {
		w.Measurements[i].Start = x
	}
	settings.MaxIterations, settings.MaxCGSteps, settings.CGTolerance = tuning.ShortUpdates, tuning.ShortCGSteps, 0
	settings.EndOnX = true
	result, err := recon.Solve(ctx, w.Problem, *settings)
	if err == nil {
		result.CGSteps, result.Stop = result.CGSteps+unfolded.CGSteps, recon.Converged
	}
	return result, err
}

// tryShortcut records in the verdict whether the shortcut comes to the same vectors as a solution did.
func tryShortcut(ctx context.Context, s *model.System, solved solution) error {
	settings := solved.settings
	settings.Progress = nil
	short, err := shortcut(ctx, s, solved.Weighed, &settings)
	if err != nil {
		return err
	}
	var apart float64
	for i, x := range short.X {
		vec.AddScaled(x, x, -1, solved.X[i])
		apart += vec.Dot(x, x) / s.Levels[s.Vectors[i].Contrast].Noise
	}
	// The difference is set against the noise that one fully sampled coil would leave in the object.
	var object float64
	for _, x := range solved.X {
		object += check.ObjectSize(x, s.Voxels())
	}
	solved.verdict.Shortcut = math.Sqrt(apart/object) < tuning.MostShortcutGap
	return nil
}

// fitsAsTheFirst reports whether a solution under a verdict from another slice leaves no more of its data unexplained than noise would.
func (solved solution) fitsAsTheFirst(s *model.System) bool {
	var values float64
	for _, v := range s.Vectors {
		values += float64(len(v.Data))
	}
	// The misfit is in units of the variance that the prior is weighed against.
	level := s.Levels[s.Vectors[0].Contrast]
	residual := 2 * solved.Misfit * solved.Measurements[0].NoiseVariance / values / (level.Noise / 2)
	return residual < tuning.MostExcess
}
