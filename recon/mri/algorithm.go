package mri

import (
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/prior"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// algorithm is all in which the default differs from the paper's own algorithm, and both from least squares.
type algorithm struct {
	// mends lets the flaws of the scan be mended.
	mends bool
	// data says what is done to the scan.
	data model.Settings
	// coilsTransform is the transform of a scan that turns out to need ModelCoils.
	coilsTransform Transform
	weigh          prior.Weigher
	budget         func(s *model.System, w prior.Weighed) recon.Settings
	// fromZero starts without the zero-filled image.
	fromZero bool
	// checks lets held-out samples choose the weight and the stop, and looks for reasons to warn.
	checks bool
	// dataConsistency lets the measured samples replace the model's.
	dataConsistency bool
}

var derivedAlgorithm = algorithm{
	data:           model.Settings{Whiten: true, Sampler: survey.Sampler{WeighDensity: true}, ScaleContrasts: true, SmoothPhase: true, FindPadding: true},
	coilsTransform: Haar, weigh: prior.Derived, checks: true, dataConsistency: true, mends: true,
	budget: func(s *model.System, w prior.Weighed) recon.Settings {
		settings := recon.Settings{Tolerance: 1e-3, MaxIterations: s.Traits().Updates, MaxCGSteps: tuning.CGSteps, ThetaFromStart: true}
		// Where all is measured the residual falls at once, and says nothing of the samples that are held out.
		if !s.FullySampled() {
			settings.CGTolerance = tuning.CGTolerance
		}
		if s.Layer().Depth > 1 && !s.OnGrid() {
			settings.MaxCGSteps = tuning.TrajectoryCGSteps
		}
		if w.Sharing == recon.Sequential {
			settings.MaxIterations *= 2
		}
		return settings
	},
}

var publishedAlgorithm = algorithm{
	coilsTransform: Gradient, weigh: prior.Published, fromZero: true,
	budget: func(s *model.System, w prior.Weighed) recon.Settings {
		switch {
		case s.Voxels() <= tuning.SmallProblem:
			return recon.Settings{Tolerance: 1e-6, MaxIterations: 2000}
		case w.R >= 1: // there is one minimum, which is worth reaching
			return recon.Settings{Tolerance: 1e-5, MaxIterations: 500, MaxCGSteps: 20}
		}
		return recon.Settings{Tolerance: 3e-3, MaxIterations: 100, MaxCGSteps: 8}
	},
}

func seriesBudget(s *model.System, _ prior.Weighed) recon.Settings {
	settings := recon.Settings{Tolerance: 1e-3, MaxIterations: tuning.SeriesUpdates, MaxCGSteps: tuning.SeriesCGSteps, ThetaFromStart: true}
	if prior.Moving(s) {
		settings.MaxCGSteps = tuning.MovingCGSteps
	}
	return settings
}

func chooseAlgorithm(o Options) algorithm {
	a := derivedAlgorithm
	if o.NoiseVariance > 0 && o.Vartheta > 0 {
		a = publishedAlgorithm
	}
	a.dataConsistency = a.dataConsistency && !o.Denoise
	if o.Method == LeastSquares {
		a.weigh, a.checks, a.dataConsistency, a.data.FindPadding = prior.None, false, false, false
		a.budget = func(*model.System, prior.Weighed) recon.Settings {
			return recon.Settings{Tolerance: 1e-3, MaxIterations: 1, MaxCGSteps: 30}
		}
	}
	return a
}
