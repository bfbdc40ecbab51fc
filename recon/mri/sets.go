package mri

import (
	"context"

	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/prior"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

const wrapNote = "the object is larger than the field of view and wraps, so a second set of maps is used"

// newSystem sets up a slab under the planned model. An object that reaches the border gets a second set of maps only if it proves to wrap.
func (s *shared) newSystem(ctx context.Context, surveyed *survey.Survey, slab window.Window, o Options) (*model.System, error) {
	// The frames of a slice do as the first did, or their noise would differ.
	settled := s.verdict != nil && !s.borrowed && s.Layers.Layers() == 1
	if s.maps != nil && s.checks && (!settled || s.verdict.Sets == 1) {
		if one, second := model.UnwrappedSENSE(surveyed, s.estimate(slab), s.data); one != nil {
			system, err := model.NewSystem(surveyed, one, s.data)
			if err != nil || settled {
				return system, err
			}
			if wrapped, err := wraps(ctx, system, s.series && system.Dynamic, second); err != nil || !wrapped {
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

// wraps judges the image that the frames have in common, or else the first contrast.
func wraps(ctx context.Context, s *model.System, frames bool, second []float32) (bool, error) {
	vectors := s.Vectors[:1]
	if frames {
		vectors = s.Vectors
	}
	rough, err := prior.RoughImage(ctx, s, vectors)
	return err == nil && check.Wraps(s, vectors, rough, second), err
}
