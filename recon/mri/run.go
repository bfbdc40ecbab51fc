package mri

import (
	"context"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// run is what a repetition that is recovered separately has in common with those before it at its position.
// It takes over their maps and their weight, and nothing of their images, so the frames stay independent.
type run struct {
	repetition int
	maps       relay[centre, calibrated]
	weight     relay[levels, weight]
}

// calibrated is the outcome of a calibration. maps is nil if that failed.
type calibrated struct {
	mixing *coil.Mixing
	maps   *coil.VolumeMaps
	phased int
}

// weight is the outcome of a check. verdict is nil if there was none.
type weight struct {
	verdict *check.Verdict
	levels  []model.Level
}

// newRun returns that of a repetition. before is nil for the first.
func newRun(repetition int, before *run) *run {
	r := &run{repetition: repetition}
	r.maps.known, r.weight.known = make(chan struct{}), make(chan struct{})
	if before != nil {
		r.maps.before, r.weight.before = &before.maps, &before.weight
	}
	return r
}

// end releases the repetitions that wait for this one. Like the other methods, it also serves a nil run, which shares nothing.
func (r *run) end() {
	if r != nil {
		r.maps.end()
		r.weight.end()
	}
}

// calibrate takes over the maps of an earlier frame that has the same data to calibrate from, and otherwise finds them.
func (r *run) calibrate(ctx context.Context, s *shared, o Options) error {
	if r == nil || o.Maps != nil {
		return s.calibrateAny(ctx, o)
	}
	own := centreOf(s.Survey)
	c, from := r.maps.take(own, own.matches)
	if c.maps != nil {
		// The maps have the smooth phase of the frame that they came from, which need not be this one's.
		if s.mixing, s.maps, s.phased = c.mixing, c.maps, c.phased; !slices.Equal(own.values, from.values) {
			s.phased = -1
		}
		return nil
	}
	err := s.calibrateAny(ctx, o)
	if err == nil {
		r.maps.give(calibrated{s.mixing, s.maps, s.phased})
	}
	return err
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

// centre is the middle of the k-space that a frame would calibrate from.
type centre struct {
	samples []*acquisition.Table
	values  []complex64
	live    []int
	// noise is the variance of a value.
	noise float64
	// apart says that it is a reference scan.
	apart bool
}

func centreOf(s *survey.Survey) centre {
	c, parts := centre{live: s.Noise.Live, noise: s.Noise.Variance, apart: s.Overview.Reference != nil && !s.Borrowed}, s.Overview.Parts()
	if s.Overview.Reference != nil {
		parts = parts[len(parts)-1:]
	}
	sides := s.Layer().Sides()
	for axis := range sides {
		sides[axis] = min(sides[axis], tuning.GriddedCentre)
	}
	for _, part := range parts {
		central, _ := part.Samples.Within(acquisition.ShapeOf(sides))
		middle := part.Select(central)
		middle = middle.Select(append([]int32{}, middle.MeasuredBy(1)...))
		c.samples, c.values = append(c.samples, middle.Samples), append(c.values, middle.Layers[0]...)
	}
	return c
}

// matches reports whether two centres are one reference scan, or are so alike but for a common phase that the object is where it was.
func (c centre) matches(other centre) bool {
	if c.apart != other.apart || !slices.Equal(c.live, other.live) || len(c.values) != len(other.values) || !slices.EqualFunc(c.samples, other.samples, (*acquisition.Table).Equal) {
		return false
	}
	if c.apart {
		return slices.Equal(c.values, other.values)
	}
	var product complex128
	var power float64
	for i, v := range c.values {
		product, power = product+complex128(v)*cmplx.Conj(complex128(other.values[i])), power+(vec.Power(v)+vec.Power(other.values[i]))/2
	}
	return 2*(power-cmplx.Abs(product)) < tuning.SameCentre*tuning.SameCentre*power+2*min(c.noise, other.noise)*float64(len(c.values))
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
