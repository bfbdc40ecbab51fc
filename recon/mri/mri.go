// Package mri turns a scan into an image, and chooses every parameter from the data.
//
// By default it estimates the noise and the coil sensitivities, and then runs
// MMV-IAS on a SENSE model, with an undecimated Haar transform whose neighbouring
// coefficients share θ. Where the scan allows no calibration, it recovers the coil
// images jointly. The same scan and options give the same bits with any number of threads.
package mri

import (
	"context"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
)

// ErrNoSignal is the error for a scan in which nothing but zeros was measured.
var ErrNoSignal = survey.ErrNoSignal

// Inspect describes what a scan measured, without reconstructing it.
func Inspect(scan *kspace.Scan) (Sampling, error) {
	return inspect(context.Background(), acquisition.Stored{Scan: scan}, Options{AsIs: true})
}

// Reconstruct recovers the image of one slice. It does not change the scan. It
// uses all cores, or shares them with calls that run beside it.
//
// A scan with more contrasts than are solved at once has the summary, the maps and θ of the first window, and the warnings of all.
// For a multiband group, each frame of the result and of Options.Maps is one for each slice, as in a [VolumeResult].
func Reconstruct(ctx context.Context, scan *kspace.Scan, options Options) (*Result, error) {
	var planes []plane
	err := runAlone(ctx, acquisition.Stored{Scan: scan, Maps: options.Maps}, options, func(p plane) error {
		planes = append(planes, p)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return whole(planes), nil
}

// runAlone drives a scan that is one slice or volume, for which it is an error to have no signal.
func runAlone(ctx context.Context, stored acquisition.Stored, o Options, visit func(plane) error) error {
	one := frameSource{1, func(int) (acquisition.Stored, error) { return stored, nil }}
	return newDriver(one, StudyOptions{Options: o}, func(p plane) error {
		if p.result == nil {
			return ErrNoSignal
		}
		return visit(p)
	}).run(ctx)
}

// frameSource is a scan of one position, in so many frames.
type frameSource struct {
	frames int
	read   func(frame int) (acquisition.Stored, error)
}

func (s frameSource) Size() (repetitions, positions int) { return s.frames, 1 }

func (s frameSource) Read(frame, _ int) (acquisition.Stored, error) { return s.read(frame) }

func (frameSource) Blame(_, _ int, err error) error { return err }
