package mri

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/compose"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
)

// newResult composes the image, its uncertainty and the summary.
func newResult(ctx context.Context, s *model.System, p plan, solution solution, o Options) (r *Result, err error) {
	r = &Result{Summary: summarise(s, p, solution, o), Field: fieldImage(s.Acquisition)}
	out := compose.New(s, p.output)
	if p.dataConsistency {
		r.Summary.PutBack = out.DataConsistency(solution.verdict.SignalShare(s.Traits().Channels))
	}
	if o.Combine == CombineSense && !out.Matched && len(s.Noise.Live) > 1 {
		r.Summary.Notes = append(r.Summary.Notes, "the matched filter needs sensitivity maps, and this scan gives none, so the image is the root sum of squares")
	}
	r.Summary.remark(s, p, solution, o)
	if o.Samples == 0 && !out.Matched {
		solution.Measurements = nil
		s.Release()
	}
	o.report(StageCombine, 1, 2)
	if o.Details {
		r.CoilImages = out.NewImage(len(s.Contrasts)*s.Coils, out.RealCoils())
		r.ZeroFilled, r.Residual = out.Unexplained(nil), out.Unexplained(solution.X)
		r.Theta = out.ThetaImages(solution.Theta, p.prior)
		r.Maps = out.MapImages()
	}
	r.Image = out.Image(solution.X, r.Summary.PutBack, r.CoilImages)
	if err = compose.CheckFinite(r.Image); err == nil && o.Samples > 0 {
		r.Std, err = uncertainty(ctx, r, p, solution, out, o)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

func summarise(s *model.System, p plan, solution solution, o Options) Summary {
	first := s.Levels[s.Vectors[0].Contrast]
	return Summary{
		Model: p.model, ModelReason: p.reason, Method: o.Method, Transform: p.transform, Combine: o.Combine, Real: o.Real,
		Sampling: describe(s.Survey), VirtualCoils: s.Traits().Channels, MapSets: s.Traits().Sets,
		NoiseVariance: cmp.Or(o.NoiseVariance, first.Noise/2/first.Power()), SignalLevel: s.SignalLevel, Strength: cmp.Or(o.Strength, 1),
		R: solution.R, Beta: solution.Beta, Vartheta: solution.Vartheta, PriorWeight: solution.Weight, ImaginaryWeight: solution.ImaginaryWeight,
		Tolerance: solution.settings.Tolerance, MaxIterations: solution.settings.MaxIterations, Iterations: solution.Iterations,
		CGSteps: solution.CGSteps, Objective: solution.Objective, Stop: solution.Stop, Convexity: solution.Convexity,
		Notes: slices.Concat(s.Notes, solution.notes), Warnings: []kspace.Warning{}, Check: newCheck(solution.verdict),
	}
}

func describe(s *survey.Survey) Sampling {
	return Sampling{
		Fraction: s.Fraction(), CommonMask: s.Noise.CommonMask, CalibrationHeight: s.Region.Height, CalibrationWidth: s.Region.Width,
		NoiseStd: math.Sqrt(s.Noise.Variance / 2), NoiseScan: s.Noise.FromScan,
	}
}
