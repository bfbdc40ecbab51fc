package mri

import (
	"context"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

const overhangNote = "the object is larger than the field of view, so it was solved on a grid that is twice as wide, of which this is the middle"

// widenForOverhang takes the result of the first slab. A trajectory also measures what lies beyond the grid, which no image
// on the grid explains. If that seems to be so, it solves again on a wider grid, and keeps that if it explains the data.
func (d *driver) widenForOverhang(ctx context.Context, t *task, narrow *shared, first *Result, slab window.Window, o Options) (*shared, *Result, error) {
	if !narrow.fit.Overhangs() || !narrow.canWiden(o) {
		return narrow, first, nil
	}
	o.Progress = nil
	wide := d.again(ctx, t, narrow, narrow.Widened(), o)
	if wide == nil {
		return narrow, first, ctx.Err()
	}
	result, err := wide.reconstruct(ctx, slab, o)
	if err != nil {
		return narrow, nil, err
	}
	// Flaws of the readouts stay in the residual, as they contradict each other where they cross.
	if wide.fit.Unexplained > narrow.fit.Unexplained/2 || wide.fit.Misfit > 0 || narrow.fit.Unexplained == 0 && wide.fit.Disagrees() {
		return narrow, first, nil
	}
	return wide, result, nil
}

// canWiden reports whether the scan is planes on a trajectory, with nothing that was given for its own grid.
func (s *shared) canWiden(o Options) bool {
	maps, err := s.Maps(0, 1)
	return !s.OnGrid() && s.Layer().Depth == 1 && s.Field == nil && s.Reference == nil && maps == nil && err == nil && o.Vartheta == 0
}

// narrowed returns the middle of a result on a widened grid, in the units of the scan's own.
func (r *Result) narrowed(precisions bool) *Result {
	h, w := r.Image.Height/2, r.Image.Width/2
	r = r.cropped(extent{crop: acquisition.Shape{Height: h, Width: w}, corner: [3]int{0, h - h/2, w - w/2}})
	scale := func(image *kspace.Image, factor float32) {
		if image != nil {
			vec.Scale(vec.Parts(image.Pixels), factor, vec.Parts(image.Pixels))
		}
	}
	for _, image := range r.ofContrasts() {
		scale(*image, 0.5)
	}
	ofTheta, s := 0.25, &r.Summary
	if precisions {
		ofTheta = 4
	}
	scale(r.Theta, float32(ofTheta))
	s.Vartheta, s.SignalLevel, s.Sampling.Fraction, s.Notes = ofTheta*s.Vartheta, s.SignalLevel/2, 4*s.Sampling.Fraction, append(s.Notes, overhangNote)
	return r
}
