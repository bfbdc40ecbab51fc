package job

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/advice"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/recon/mri"
)

// framing is how a job treats the repetitions of its study.
type framing struct {
	// frames is how many consecutive ones are recovered jointly, and reason says why.
	frames int
	reason string
}

// chooseFraming follows the study, unless the job cannot.
func (j *Job) chooseFraming() framing {
	frames, reason := j.study.Frames()
	switch {
	case frames == 1:
	case !j.spec.Options.LearnsCovariance():
		return framing{1, "joint recovery of frames needs the default method, model and prior"}
	case j.mapsChange():
		return framing{1, "each has its own sensitivity maps"}
	case mri.FramesInWindow(j.study.Layout().Contrasts) == 1:
		return framing{1, "each has so many contrasts, which are recovered jointly"}
	}
	return framing{frames, reason}
}

// mapsChange reports whether the given maps of the first and the last repetition differ.
func (j *Job) mapsChange() bool {
	if j.spec.Read.Maps == "" {
		return false
	}
	// A fault shows when they are used.
	first, _ := j.study.Maps(0)
	last, _ := j.study.Maps(j.study.Len() - max(j.study.Layout().Slices, 1))
	if j.study.Volumes() > 0 && j.study.Planes(0) == nil {
		_, first, _ = j.study.Volume(0)
		_, last, _ = j.study.Volume(j.study.Volumes() - j.study.Volumes()/j.study.Layout().Repetitions)
	}
	return first != nil && last != nil && !slices.Equal(first.Pixels, last.Pixels)
}

// notes tells the user which way was taken, where there was a choice.
func (f framing) notes(j *Job) []string {
	repetitions := j.study.Layout().Repetitions
	switch {
	case repetitions > 1 && f.reason == "":
	case repetitions > 1 && f.frames == 1:
		return []string{advice.Text(fmt.Sprintf("recovered the %d frames separately, as %s", repetitions, f.reason))}
	case repetitions > 1 && j.spec.Read.Frames == mriio.JoinAuto:
		return []string{fmt.Sprintf("recovered the %d frames jointly, as %s (--frames separate overrides this)", repetitions, f.reason)}
	case repetitions > 1:
		return []string{fmt.Sprintf("recovered the %d frames jointly, as %s", repetitions, f.reason)}
	case j.spec.Read.Frames != mriio.JoinAuto:
		return []string{"--frames was ignored, as there is one frame; --method ias recovers contrasts separately"}
	}
	return nil
}
