package mri

import (
	"cmp"

	"github.com/jointmri/jointmri/recon"
)

// smallProblem is the number of pixels up to which solving accurately takes no time to speak of.
const smallProblem = 64 * 64

// settings returns the budget of the loop. Large problems take a few CG steps for
// each θ-update: the next update moves the target, so solving tightly is waste.
func (p *pipeline) settings(o Options) recon.Settings {
	s := recon.Settings{Tolerance: 1e-3, MaxIterations: 6, MaxCGSteps: 7, ThetaFromStart: true}
	if p.sensitivities == nil {
		s.MaxIterations = 12 // the prior alone has to fill k-space, which takes longer
	}
	switch {
	case o.Method == LeastSquares:
		s = recon.Settings{Tolerance: 1e-3, MaxIterations: 1, MaxCGSteps: 30}
	case o.literal() && p.pixels() <= smallProblem:
		s = recon.Settings{Tolerance: 1e-6, MaxIterations: 2000}
	case o.literal() && p.summary.R >= 1: // there is one minimum, which is worth reaching
		s = recon.Settings{Tolerance: 1e-5, MaxIterations: 500, MaxCGSteps: 20}
	case o.literal():
		s = recon.Settings{Tolerance: 3e-3, MaxIterations: 100, MaxCGSteps: 8}
	case p.problem.Sharing == recon.Sequential:
		s.MaxIterations *= 2
	}
	if o.Tolerance > 0 {
		s.Tolerance, s.MaxIterations = o.Tolerance, max(s.MaxIterations, 1000)
	}
	s.MaxIterations = cmp.Or(o.MaxIterations, s.MaxIterations)
	return s
}
