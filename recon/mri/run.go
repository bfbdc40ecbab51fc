package mri

import (
	"context"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// run is what a repetition that is recovered separately has in common with those before it at its position.
// It takes over their maps and their weight, and nothing of their images, so the frames stay independent.
type run struct {
	repetition int
	maps       *mapsRelay
	weight     relay[levels, weight]
}

// weight is the outcome of a check. verdict is nil if there was none.
type weight struct {
	verdict *check.Verdict
	levels  []model.Level
}

// newRun returns that of a repetition. before is nil for the first.
func newRun(repetition int, before *run) *run {
	r := &run{repetition: repetition}
	var maps *mapsRelay
	if before != nil {
		maps, r.weight.before = before.maps, &before.weight
	}
	r.maps, r.weight.known = newMapsRelay(maps), make(chan struct{})
	return r
}

// end releases the repetitions that wait for this one. Like the other methods, it also serves a nil run, which shares nothing.
func (r *run) end() {
	if r != nil {
		r.maps.end()
		r.weight.end()
	}
}

// reconstruct is that of shared. The first slab takes over the weight of an earlier frame that is like it, or else settles it.
func (r *run) reconstruct(ctx context.Context, s *shared, slab window.Window, o Options) (*Result, error) {
	if r == nil || r.weight.taken {
		return s.reconstruct(ctx, slab, o)
	}
	own := levelsOf(s)
	if w, _ := r.weight.take(own, own.matches); w.verdict != nil {
		s.verdict, s.data.Levels = new(*w.verdict), w.levels
		return s.reconstruct(ctx, slab, o)
	}
	result, err := s.reconstruct(ctx, slab, o)
	if err != nil || s.verdict == nil {
		r.weight.give(weight{})
		return result, err
	}
	// This frame went on from where its check ended. Solved again as the later ones will be, it is no outlier
	// among them, and shows how many updates they need. A number that varied would add noise along time.
	if r.repetition < tuning.SettlingFrames {
		o.Progress = nil
		if result, err = s.reconstruct(ctx, slab, o); err != nil {
			return nil, err
		}
		s.verdict.Updates = result.Summary.Iterations
	}
	r.weight.give(weight{new(*s.verdict), s.data.Levels})
	return result, nil
}

// levels is what the weight of a frame depends on.
type levels struct {
	model   Model
	layers  int
	samples []*acquisition.Table
	// measured has the lists of all contrasts, and powers that of the noise and then that of each contrast.
	measured [][]int32
	powers   []float64
}

func levelsOf(s *shared) levels {
	l := levels{model: s.model, layers: s.Layers.Layers(), powers: []float64{s.Survey.Noise.Variance}}
	for _, c := range s.Survey.Overview.Contrasts {
		l.samples, l.measured, l.powers = append(l.samples, c.Samples), append(l.measured, c.Measured...), append(l.powers, c.Energy())
	}
	return l
}

func (l levels) matches(other levels) bool {
	near := func(ratio float64) func(a, b float64) bool {
		return func(a, b float64) bool { return max(a, b) <= ratio*min(a, b) }
	}
	return l.model == other.model && l.layers == other.layers &&
		near(tuning.SameNoise)(l.powers[0], other.powers[0]) && slices.EqualFunc(l.powers[1:], other.powers[1:], near(tuning.SameLevel)) &&
		slices.EqualFunc(l.samples, other.samples, (*acquisition.Table).Equal) && slices.EqualFunc(l.measured, other.measured, slices.Equal)
}
