package repair

import (
	"context"
	"errors"

	"github.com/jointmri/jointmri/kspace"
)

// VolumeResult is a mended volume. It shares with the input all that did not change.
type VolumeResult struct {
	// Volume has the grid of the input. Its trajectory may have gained points.
	Volume *kspace.Volume
	// Maps are those of the Options, with frames (set, coil, z), moved with the volume if they had its flaw.
	Maps     *kspace.Image
	Repairs  []Repair
	Warnings []kspace.Warning
	// Notes names the flaws that cannot be looked for in this kind of data.
	Notes []string
	// Plan gives later frames or repetitions the same repairs, as Options.Plan.
	Plan *Plan
}

// MendVolume is [Mend] for a volume that is held whole. It does not change its arguments.
func MendVolume(ctx context.Context, volume *kspace.Volume, options Options) (*VolumeResult, error) {
	if volume == nil {
		return nil, errors.New("the volume is nil")
	}
	if err := volume.Validate(); err != nil {
		return nil, err
	}
	m := newMender(ctx, *volume, options, following)
	if err := m.runSteps(); err != nil {
		return nil, err
	}
	result := &VolumeResult{Volume: volume, Maps: m.maps, Repairs: m.repairs, Warnings: m.allWarnings(), Notes: m.notes(), Plan: new(m.plan)}
	if m.repairs != nil {
		result.Volume = m.scan
	}
	return result, nil
}
