package check

import (
	"iter"
	"math"

	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Verdict is what the held-out samples say of a system.
type Verdict struct {
	// Strength is the multiple of the derived weight that predicts them best, once the noise is multiplied by Excess.
	Strength float64
	// Excess is the factor by which the estimate of the noise was wrong, or one.
	Excess float64
	// Settled says that more updates would not have improved the predictions. By then, an update of CGSteps changed the image by Change.
	Settled bool
	Change  float64
	CGSteps int
	// Updates, if not zero, is how many to take whatever they change, as the frames of a run do.
	Updates int
	// Sets is the number of sets of maps that were in use.
	Sets int
	// Shortcut says that other parts of the scan need only a few short updates, after some steps of least squares.
	Shortcut bool
	// Gains has the factor by which the detail that was filled in is to be trusted, for each ring of k-space.
	Gains []float64
	// HeldOut is the share of the samples. Errors has the power of their misses over that of the noise, at each trial.
	HeldOut float64
	Errors  []float64
	// Error is that of the trial that was kept, and Residual the same for the samples that it had seen.
	Error, Residual float64
	// best is the score of that trial. scale is that of the posterior, once it is known.
	best  score
	lines bool
	scale float64
}

// Lines reports whether the scan lacks whole lines.
func (v *Verdict) Lines() bool { return v.lines }

// Solver runs the loop on a system at the derived weight, for as long as guide asks.
type Solver func(s *model.System, guide func(x [][]float32, at recon.Progress) recon.Guidance) error

// Choose solves once without some samples, and steers by how well they are predicted. It keeps the derived weight
// unless reweigh is true. It also returns vectors to go on from. The verdict is nil if there are too few samples.
func Choose(s *model.System, solve Solver, steps int, reweigh bool) (_ *Verdict, start [][]float32, err error) {
	h, err := newHoldOut(s)
	if h == nil {
		return nil, nil, err
	}
	p := &path{holdOut: h, Verdict: Verdict{Strength: 1, Excess: 1, CGSteps: steps, HeldOut: h.share, Sets: s.Traits().Sets, lines: h.kind != scattered}}
	for _, v := range h.training.Vectors {
		p.kept = append(p.kept, v.Start)
	}
	// The loop runs as a coroutine, so that the search can be written straight down.
	var stop func()
	p.next, stop = iter.Pull2(func(yield func([][]float32, recon.Progress) bool) {
		err = solve(h.training, func(x [][]float32, at recon.Progress) recon.Guidance {
			more := yield(x, at)
			return recon.Guidance{Stop: !more, Reweigh: p.factor, MaxCGSteps: p.CGSteps}
		})
	})
	if p.settle(1); reweigh {
		p.findStrength()
	}
	p.factor = 0
	if stop(); err != nil {
		return nil, nil, err
	}
	p.Gains, p.Error, p.Residual = p.best.gains(), p.best.error, p.best.residual
	p.best.misses = nil
	return new(p.Verdict), p.kept, nil
}

// path is a run of the loop along which the weight changes.
type path struct {
	*holdOut
	Verdict
	next func() ([][]float32, recon.Progress, bool)
	// factor multiplies the weight before the update in hand.
	factor float64
	// x and change are those of the last update.
	x      [][]float32
	change float64
	// kept is a copy of the best vectors so far.
	kept [][]float32
}

// update takes one update with the weight multiplied by factor. It reports false once the loop has ended.
func (p *path) update(factor float64) bool {
	p.factor = factor
	x, at, ok := p.next()
	if ok {
		p.x, p.change, p.Strength = x, at.Change, factor*p.Strength
	}
	return ok
}

func (p *path) judge() score {
	s := p.score(p.x)
	p.Errors = append(p.Errors, s.error)
	return s
}

func (p *path) keep(s score) {
	for i, x := range p.x {
		copy(p.kept[i], x)
	}
	p.best = s
}

// settle multiplies the weight by factor, and updates until the predictions stop improving.
// A problem that is slow to get there is ill-conditioned, and gets longer runs of CG.
func (p *path) settle(factor float64) {
	p.update(factor)
	for n, before := 2, math.Inf(1); p.update(1); n++ {
		p.keep(p.judge())
		p.Change, p.Settled = p.change, !(p.best.error < (1-tuning.LeastGain)*before)
		if before = p.best.error; p.Settled || n == tuning.MostUpdates {
			return
		}
		if n >= tuning.QuickUpdates {
			p.CGSteps = min(p.CGSteps*4/3, tuning.MostCGSteps)
		}
	}
}

// findStrength tries one update at twice the weight, and moves as far as the line between the two predictions suggests.
func (p *path) findStrength() {
	// The edge of k-space understates the noise if the scanner has filtered it, and knows nothing
	// of errors in the maps or the trajectory. The residual then takes the place of the estimate.
	// Sharp edges overstate it, which shows as predictions that miss by less.
	if p.best.residual > tuning.MostExcess {
		p.Excess = p.best.residual
	} else if p.best.error < tuning.LeastError {
		level := p.whole.Levels[p.whole.Vectors[0].Contrast]
		p.Excess = min(max(p.best.error, 2*tuning.LeastNoise*tuning.LeastNoise/level.Noise), 1)
	}
	if p.Excess != 1 {
		p.settle(p.Excess)
	}
	for round := 1; p.update(2); round++ {
		probe := p.judge()
		t := p.best.towards(probe)
		if t > 0.5 {
			p.keep(probe)
		}
		switch further := round < tuning.MostProbes; {
		case t > tuning.ProbeAbove && further:
			continue
		case t < tuning.ProbeBelow && further && p.Strength <= 2*p.Excess && p.kind.least == 0:
			p.settle(1.0 / 6)
			continue
		}
		p.Strength *= p.kind.correction * math.Pow(2, tuning.ProbeTrust*min(max(t, -2), 2)-1)
		break
	}
	p.Strength = max(p.Strength/p.Excess, p.kind.least)
}
