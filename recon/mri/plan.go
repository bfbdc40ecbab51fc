package mri

import (
	"fmt"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/compose"
	"github.com/jointmri/jointmri/recon/mri/internal/prior"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// plan is every choice that follows from the options and the survey. No later stage makes one again.
type plan struct {
	algorithm
	model     Model
	reason    string
	transform Transform
	prior     prior.Choice
	output    compose.Settings
	// verdict, if not nil, is that of another part of the same scan, which this one takes over.
	verdict *check.Verdict
	// series says that the contrasts have a local covariance.
	series bool
	// triesShortcut says that other parts will take over the verdict, and may profit from the shortcut.
	triesShortcut bool
	// judged says that the sampling and the fit of another slab were judged, and gave these warnings.
	judged   bool
	warnings []kspace.Warning
	// fit is what the residual of that slab showed, and repairs what was done about an earlier one.
	fit     check.Fit
	repairs []repair.Repair
	// hidesMotion says that the readouts which were left out may be only the edge of those that moved.
	hidesMotion bool
}

func newPlan(s *survey.Survey, grid acquisition.Shape, o Options) (plan, error) {
	p := plan{algorithm: chooseAlgorithm(o), model: ModelSense, transform: o.Transform, prior: hyperPriors[o.Method]}
	switch obstacle := s.CalibrationObstacle(); {
	case o.Maps != nil:
		p.reason = "sensitivity maps were given"
	case o.Model == ModelSense && obstacle != "":
		return p, fmt.Errorf("cannot estimate coil sensitivities, as %s: give them with Options.Maps, or use ModelAuto", obstacle)
	case o.Model != ModelAuto:
		p.model, p.reason = o.Model, "it was asked for"
	case obstacle != "":
		p.model, p.reason = ModelCoils, obstacle
	case !s.OnGrid() && !s.Region.Usable():
		p.reason = "the trajectory covers the centre of k-space"
	case !s.Region.Usable():
		p.reason = "the fully sampled centre is small, so the coil sensitivities are estimated together with the image"
	default:
		p.reason = fmt.Sprintf("a %d×%d calibration region gives the coil sensitivities", s.Region.Height, s.Region.Width)
	}
	switch {
	case o.Method == LeastSquares:
		p.transform = Identity
	case o.Transform != TransformAuto:
	case o.Model == ModelCoils:
		p.transform = Gradient
	case p.model == ModelCoils:
		p.transform = p.coilsTransform
	default:
		p.transform = Haar
	}
	p.prior.R, p.prior.Beta, p.prior.Vartheta = o.R, o.Beta, o.Vartheta
	p.choosePrior(s, grid, o)
	p.data.Real, p.data.NoiseVariance = o.Real, o.NoiseVariance
	p.data.SmoothPhase = p.data.SmoothPhase && p.prior.SmoothPhase && !o.Real
	p.output = compose.Settings{
		Mean: o.Combine == CombineMean, Matched: p.model == ModelSense && (o.Combine == CombineSense || o.Combine == CombineRSS && len(s.Noise.Live) > tuning.LargeArray && !s.FullySampled()), Real: o.Real,
		Magnitude: o.Combine != CombineMean && (o.Model == ModelCoils || o.Real && p.model == ModelCoils),
	}
	if p.model == ModelCoils && !p.prior.HoldsMean {
		return p, s.CheckCommonKernel()
	}
	return p, nil
}

// choosePrior takes a prior that learns covariances where the options and the model allow it, and otherwise that of the transform.
func (p *plan) choosePrior(s *survey.Survey, grid acquisition.Shape, o Options) {
	learns := o.LearnsCovariance() && (p.model == ModelSense || len(s.Noise.Live) == 1)
	switch {
	case learns && len(s.LiveContrasts()) > 1:
		p.series, p.prior.Regulariser, p.weigh, p.budget, p.data.Series = true, prior.Series, prior.Learned, seriesBudget, true
	case grid.Depth == 1:
		p.prior.Regulariser = regularisers[p.transform].slice
	case learns && !p.prior.Precisions && min(grid.Height, grid.Width) > 1:
		p.prior.Regulariser, p.weigh = prior.Cubes, prior.LearnedVolume
	default:
		p.prior.Regulariser = regularisers[p.transform].volume
	}
}

// fillsEcho reports whether the missing end of an asymmetric echo may be filled in, which needs the image's phase.
func (p plan) fillsEcho() bool { return p.checks && !p.output.Real && !p.output.Magnitude }
