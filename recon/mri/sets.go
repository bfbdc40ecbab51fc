package mri

import (
	"context"

	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/prior"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

const wrapNote = "the object reaches the edge of the field of view and may wrap, so a second set of maps is used"

// newSystem sets up a slab under the planned model. An object that reaches the border gets two sets of maps, unless it proves not to wrap.
func (s *shared) newSystem(ctx context.Context, surveyed *survey.Survey, slab window.Window, o Options) (*model.System, error) {
	// The frames of a slice keep a second set once they have it, or their noise would vary.
	keeps := s.verdict != nil && s.verdict.Sets > 1 && !s.borrowed && s.Layers.Layers() == 1
	// A few central lines do not tell the sensitivities at the border. On a trajectory, the second set also takes up signal from beyond the grid.
	calibrated := s.OnGrid() && (s.Survey.Region.Usable() || len(s.Contrasts) > 1)
	if s.maps != nil && s.checks && calibrated && !keeps {
		if one, second := model.UnwrappedSENSE(surveyed, s.estimate(slab), s.data); one != nil {
			system, err := model.NewSystem(surveyed, one, s.data)
			if err != nil {
				return nil, err
			}
			if wraps, err := s.mayWrap(ctx, system, second); err != nil || !wraps {
				return system, err
			}
		}
	}
	forward, err := s.forwardModel(surveyed, slab, o)
	if err != nil {
		return nil, err
	}
	return model.NewSystem(surveyed, forward, s.data)
}

// mayWrap judges the image that the frames have in common, or else the first contrast.
func (s *shared) mayWrap(ctx context.Context, system *model.System, second []float32) (bool, error) {
	test := check.WrapTest{System: system, Tested: system.Vectors[:1], Second: second}
	test.Rough = func(vectors []model.Vector) ([]float32, error) { return prior.RoughImage(ctx, system, vectors) }
	if s.series && system.Dynamic {
		test.Tested = system.Vectors
	}
	seen, err := test.Seen()
	if err != nil || seen > tuning.WrapRatio {
		return true, err
	}
	if s.rim == 0 {
		s.rim, err = test.Rim()
	}
	return seen >= tuning.RimShare*s.rim, err
}
