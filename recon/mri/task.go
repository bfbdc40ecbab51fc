package mri

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/stack"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// solve joins the frames of a task that have signal, and solves them part by part. A part is a slab of a window of
// their contrasts, which for most slices is all there is.
func (d *driver) solve(ctx context.Context, t *task, frames []*opened, send func(plane) error) error {
	out := newDelivery(t, frames, d.joint, send)
	if out.live == nil {
		return out.finish()
	}
	joined, err := out.join()
	if err != nil {
		return err
	}
	o, length := t.options, len(joined.Contrasts)
	if o.Dynamic = o.Dynamic || len(out.live) > 1; len(out.live) == 1 && o.LearnsCovariance() && joined.InMemory() {
		if length = tuning.MostContrasts; o.Dynamic {
			length = tuning.WindowFrames
		}
	}
	windows := []window.Window{{End: len(joined.Contrasts), KeepEnd: len(joined.Contrasts)}}
	if len(joined.Contrasts) > length {
		windows = window.Cut(len(joined.Contrasts), length)
	}
	for i, w := range windows {
		own := o
		own.Seed += uint64(w.First) << 48
		shared, err := d.newShared(ctx, joined.Window(w.First, w.End), own, t)
		if errors.Is(err, ErrNoSignal) {
			continue
		} else if err != nil {
			return err
		}
		out.expect(shared, len(windows))
		slabs, strongest := shared.Slabs()
		shared.considerShortcut(t, len(slabs), own)
		if len(slabs) > 1 && len(windows) == 1 && !d.joint && shared.needsOnlyChannels(own) {
			if err := shared.premix(ctx, slabs); err != nil {
				return err
			}
		}
		done := 0
		solveSlab := func(slab window.Window) (*Result, error) {
			inSlab := own
			inSlab.Seed += uint64(slab.First) << 32
			inSlab.Progress = d.progress.ofPart(t.index, i*len(slabs)+done, len(windows)*len(slabs), own.Samples > 0)
			done++
			defer delete(shared.premixed, slab)
			return t.run.reconstruct(ctx, shared, slab, inSlab)
		}
		// The slab with the most signal goes first, and settles the levels and the verdict of the others.
		first, err := solveSlab(slabs[strongest])
		if err == nil {
			shared, first, err = d.widenForOverhang(ctx, t, shared, first, slabs[strongest], own)
		}
		if err == nil {
			shared, first, err = d.leaveOutOutliers(ctx, t, shared, first, slabs[strongest], own)
		}
		if (shared.series || t.leads) && t.own.verdict == nil {
			t.own.verdict = shared.firstVerdict
		}
		for k := 0; err == nil && k < len(slabs); k++ {
			result := first
			if k == strongest {
				first = nil
			} else if result, err = solveSlab(slabs[k]); err != nil {
				break
			}
			err = out.add(result, w, slabs[k])
		}
		if err != nil {
			return err
		}
	}
	return out.finish()
}

// shared is what the slabs of a stack have in common, so that they join without a seam.
type shared struct {
	*stack.Stack
	plan
	mixing *coil.Mixing
	// maps is nil unless they are estimated. phased is the contrast whose phase they include.
	maps   *coil.VolumeMaps
	phased int
	// firstVerdict is that of the first slab, as it found it.
	firstVerdict *check.Verdict
	// borrowed says that the verdict is that of another slice.
	borrowed bool
	// rim is how far tissue that wraps would stand out. It is zero until that has been tried.
	rim float64
	// premixed has the slabs whose data were compressed beforehand.
	premixed map[window.Window]model.Estimate
}

// newShared surveys, plans and calibrates.
func (d *driver) newShared(ctx context.Context, layers *stack.Layers, o Options, t *task) (s *shared, err error) {
	if err := admit(layers.Acquisition, 1, o); err != nil {
		return nil, err
	}
	if o.Maps, err = layers.Maps(0, 1); err != nil {
		return nil, err
	}
	if err := o.Validate(); err != nil {
		return nil, err
	}
	s = &shared{}
	if s.Stack, err = stack.New(ctx, layers, o.Dynamic); err != nil {
		return nil, err
	}
	if s.plan, err = newPlan(s.Survey, layers.Grid, o); err != nil {
		return nil, err
	}
	if err := s.suitPlan(o); err != nil {
		return nil, err
	}
	s.data.Encoder, s.output.Reference, s.judged = d.encoder, t.reference, t.unjudged
	if s.series {
		s.verdict = t.own.verdict
	}
	if s.model == ModelSense {
		err = t.maps.calibrate(ctx, s, o)
	}
	return s, cmp.Or(err, ctx.Err())
}

// again is newShared for a second attempt at a task, with altered layers. It is nil if those do not allow the model of the first.
func (d *driver) again(ctx context.Context, t *task, first *shared, layers *stack.Layers, o Options) *shared {
	// The other frames of a run have nothing to learn from this one.
	alone := *t
	alone.maps = nil
	if s, err := d.newShared(ctx, layers, o, &alone); err == nil && s.model == first.model {
		return s
	}
	return nil
}

// calibrate finds the mixing of the coils and, unless they are given, their maps.
func (s *shared) calibrate(ctx context.Context, o Options) error {
	estimate := o.Maps == nil
	calibration, phased, err := s.Calibration(ctx, estimate)
	if err != nil {
		return err
	}
	noise, signal := s.Survey.Noise, *calibration
	if !s.data.Whiten {
		noise, signal.Region, signal.Data = &coil.Noise{Live: noise.Live}, coil.Region{}, nil
	}
	// Estimated maps have a mixing for each slab.
	if !estimate || !s.data.Whiten {
		if s.mixing, err = coil.NewVolumeMixing(&signal, noise); err != nil || !estimate {
			return err
		}
	}
	return s.estimateMaps(ctx, calibration, phased, o)
}

// estimateMaps finds them in the channels of the mixing. They include the phase of the contrast phased, unless that is −1.
func (s *shared) estimateMaps(ctx context.Context, calibration *coil.VolumeCalibration, phased int, o Options) (err error) {
	sets := 0
	if o.Real {
		sets = 1
	}
	s.phased = phased
	s.maps, err = coil.EstimateVolumeMaps(ctx, calibration, s.mixing, s.Survey.Noise, sets)
	return err
}

// estimate returns the maps of a slab.
func (s *shared) estimate(slab window.Window) model.Estimate {
	if e, ready := s.premixed[slab]; ready {
		return e
	}
	each, slabOf := s.Planes()/s.Layers.Layers(), s.maps.Slab
	if s.triesShortcut || s.borrowed {
		slabOf = s.maps.CompactSlab
	}
	e := model.Estimate{Slab: slabOf(slab.First*each, slab.Len()*each), Phased: s.phased}
	if slab.Len() < s.Layers.Layers() {
		e.MostSets = s.maps.Sets
	}
	return e
}

// premix compresses the data of all slabs and lets go of the coils' own, which for a large array are most of the memory.
func (s *shared) premix(ctx context.Context, slabs []window.Window) error {
	s.premixed = map[window.Window]model.Estimate{}
	for i, slab := range slabs {
		part, err := s.Read(ctx, slab.First, slab.End)
		if err != nil {
			return err
		}
		e := s.estimate(slab)
		if e.Mixed, err = model.Mix(s.Survey.Of(part), e.Mixing, s.data); err != nil {
			return err
		}
		if s.premixed[slab] = e; i+1 < len(slabs) {
			s.Release(slab.First, slabs[i+1].First)
		} else {
			s.Release(slab.First, slab.End)
		}
	}
	return nil
}

// needsOnlyChannels reports whether the outputs can do without the data of the scanner's coils, which are a large array.
// A trajectory keeps them, as it may be solved again on a wider grid.
func (s *shared) needsOnlyChannels(o Options) bool {
	return s.maps != nil && s.OnGrid() && s.Coils > tuning.LargeArray && s.InMemory() && !o.Details && s.output.Matched
}

// forwardModel returns the planned model of a slab.
func (s *shared) forwardModel(surveyed *survey.Survey, slab window.Window, o Options) (model.Model, error) {
	switch {
	case s.model == ModelCoils:
		return model.Coils(surveyed, s.data), nil
	case o.Maps != nil:
		return model.GivenSENSE(surveyed, s.mixing, o.Maps, s.data)
	}
	return model.EstimatedSENSE(surveyed, s.estimate(slab), s.data), nil
}

// reconstruct takes one slab through the remaining stages. Each frame of its images has one for each z, on the whole grid.
func (s *shared) reconstruct(ctx context.Context, slab window.Window, o Options) (*Result, error) {
	part, err := s.Read(ctx, slab.First, slab.End)
	if err != nil {
		return nil, err
	}
	if o.Maps, err = s.Maps(slab.First, slab.End); err != nil {
		return nil, err
	}
	if (o.Maps == nil) != (s.maps != nil) && s.model == ModelSense {
		return nil, fmt.Errorf("plane %d has maps where others have none, or the reverse", slab.First)
	}
	if part, err = s.withShotPhases(ctx, part.Unfolded(), slab, o); err != nil {
		return nil, err
	}
	system, err := s.newSystem(ctx, s.Survey.Of(part), slab, o)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	if s.verdict != nil && s.data.Levels == nil {
		system.ScaleNoise(s.verdict.Excess)
	}
	o.report(StageCalibrate, 1, 1)
	solution, err := solve(ctx, system, s.plan, o)
	if err != nil {
		return nil, err
	}
	if s.borrowed && !solution.fitsAsTheFirst(system) {
		s.borrowed, s.verdict = false, nil
		return s.reconstruct(ctx, slab, o)
	}
	if s.maps != nil && system.Traits().Sets > 1 {
		solution.notes = append(solution.notes, wrapNote)
	}
	result, err := newResult(ctx, system, s.plan, solution, o)
	if err == nil && s.IsWidened {
		result = result.narrowed(s.prior.Precisions)
	}
	if err == nil && !s.judged {
		s.judged, s.warnings, s.fit = true, result.Summary.Warnings, solution.fit
	}
	if s.data.Levels == nil {
		if s.data.Levels, s.firstVerdict = slices.Clone(system.Levels), solution.verdict; solution.verdict != nil {
			// The first slab went on from where its check ended. The others lack that start, and run until they change half as much.
			s.verdict = new(*solution.verdict)
			s.verdict.Change /= 2
		}
	}
	return result, err
}
