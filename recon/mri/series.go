package mri

import (
	"context"
	"errors"
	"io"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Series recovers the frames of one slice jointly, as [Options.Dynamic] does, but for frames that are each a scan of their own.
// It works in overlapping windows, and so holds neither all the scans nor all the images.
//
// Where the options ask for another prior than the default, or several coils allow no calibration, it recovers each frame by itself.
type Series struct {
	driver *driver
	// solved counts the windows that are done, and ready has the rest of the last. A frame without signal is nil there.
	solved int
	ready  []*Result
	err    error
}

// NewSeries returns a series of so many frames. It calls read once for each, in order, and does not change the scans.
func NewSeries(frames int, read func(frame int) (*kspace.Scan, error), options Options) (*Series, error) {
	if frames < 1 || read == nil {
		return nil, errors.New("a series needs a frame, and a way to read it")
	}
	if err := options.Validate(); err != nil {
		return nil, err
	}
	s, source := &Series{}, frameSource{frames, func(frame int) (acquisition.Stored, error) {
		scan, err := read(frame)
		return acquisition.Stored{Scan: scan, Maps: options.Maps}, err
	}}
	var planes []plane
	s.driver = newDriver(source, StudyOptions{Options: options, Frames: frames}, func(p plane) error {
		if planes = append(planes, p); len(planes) == p.grid.Depth {
			s.ready, planes = append(s.ready, whole(planes)), nil
		}
		return nil
	})
	return s, nil
}

// Joint reports whether the frames are recovered jointly. That is settled by the first call of Next.
func (s *Series) Joint() bool { return s.driver.joint }

// Next returns the next frame, or [io.EOF] after the last. Its summary, maps and θ are those of its window.
// After [ErrNoSignal], for a frame of zeros, the series goes on. Any other error ends it.
func (s *Series) Next(ctx context.Context) (*Result, error) {
	if s.err == nil && s.solved == 0 {
		s.err = s.driver.prepare(ctx)
	}
	if s.err == nil && len(s.ready) == 0 {
		if s.solved == s.driver.tasks() {
			return nil, io.EOF
		}
		s.err, s.solved = s.driver.runTasks(ctx, s.solved, s.solved+1, 1), s.solved+1
	}
	if s.err != nil {
		return nil, s.err
	}
	next := s.ready[0]
	if s.ready[0], s.ready = nil, s.ready[1:]; next == nil {
		return nil, ErrNoSignal
	}
	return next, nil
}

// FramesInWindow returns the most frames of a [Series] that are solved at once, if each has so many contrasts.
func FramesInWindow(contrasts int) int {
	contrasts = max(contrasts, 1)
	if contrasts*tuning.ShortestWindow > tuning.MostContrasts {
		return 1
	}
	return max(tuning.WindowFrames/contrasts, tuning.ShortestWindow)
}

// ReconstructPlaneSeries is [ReconstructPlanes] for volumes that are frames in time, which it recovers jointly as a [Series]
// does. It calls visit with each plane of each frame in turn, and with a nil result for a plane without signal.
//
// It holds the planes of one window. Where too few frames fit in memory, and where a Series would, it recovers each by itself, and reports false.
func ReconstructPlaneSeries(ctx context.Context, frames []Planes, options Options, visit func(frame, z int, plane *Result) error) (joint bool, err error) {
	if len(frames) == 0 {
		return false, errors.New("a series needs a frame")
	}
	for _, f := range frames {
		if f == nil || f.Len() < 1 || f.Len() != frames[0].Len() {
			return false, errors.New("the volumes of a series need the same number of planes")
		}
	}
	if options.Maps != nil {
		return false, errMapsOfPlanes
	}
	source := frameSource{len(frames), func(frame int) (acquisition.Stored, error) { return acquisition.Stored{Planes: frames[frame]}, nil }}
	d := newDriver(source, StudyOptions{Options: options, Frames: len(frames)}, func(p plane) error { return visit(p.repetition, p.z, p.result) })
	err = d.run(ctx)
	return d.joint && err == nil, err
}
