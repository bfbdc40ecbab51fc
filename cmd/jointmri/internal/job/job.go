// Package job takes a file of k-space to its output files, slice by slice.
package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/advice"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/heap"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/report"
	"github.com/jointmri/jointmri/internal/memory"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/recon/mri"
)

// Spec says what to reconstruct, how, and where to put it.
type Spec struct {
	Input   string
	Read    mriio.Options
	Options mri.Options
	Outputs Outputs
	// Command and Version are for the report.
	Command, Version string
	// Notes on the command come first among those of the outcome.
	Notes []string
	// Memory bounds how many slices run side by side. Zero means memory.Budget.
	Memory memory.Size
	// Alone says that the process does nothing else, so that the job may run the garbage collector.
	Alone bool
	// Strict makes a warning an error.
	Strict bool
	// Progress may be nil.
	Progress Progress
}

// Outcome is what a job did.
type Outcome struct {
	Slices []Slice
	Files  []string
	// Notes holds each kind of note once, however many slices gave it.
	Notes    []string
	Warnings []Warning
	Repairs  []Repair
	// Layout is that of the outputs.
	Layout mriio.Layout
	// Thumbnail is a small PNG of the middle slice, if the outputs asked for it.
	Thumbnail []byte
}

// Slice is what was chosen for one slice. Summary is nil if it had no signal.
type Slice struct {
	Repetition int  `json:"repetition"`
	Slice      int  `json:"slice"`
	Empty      bool `json:"empty"`
	*mri.Summary
}

// Job is an open input whose outputs have been checked.
type Job struct {
	spec  Spec
	study *mriio.Study
	// framing reads a few slices when it is first called.
	framing func() framing
}

// Open does every check that needs no computation. The caller closes the job.
func Open(spec Spec) (*Job, error) {
	if err := spec.Options.Validate(); err != nil {
		return nil, err
	}
	spec.Read.AsIs = !spec.Options.Mends()
	study, err := mriio.Open(spec.Input, spec.Read)
	if err != nil {
		return nil, err
	}
	if err := spec.Outputs.check(study.Files()); err != nil {
		return nil, errors.Join(err, study.Close())
	}
	j := &Job{spec: spec, study: study}
	if err := j.admit(); err != nil {
		return nil, errors.Join(err, study.Close())
	}
	j.framing = sync.OnceValue(j.chooseFraming)
	return j, nil
}

// Close closes the input.
func (j *Job) Close() error { return j.study.Close() }

// Run opens, runs and closes a job.
func Run(ctx context.Context, spec Spec) (*Outcome, error) {
	j, err := Open(spec)
	if err != nil {
		return nil, err
	}
	outcome, err := j.Run(ctx)
	return outcome, errors.Join(err, j.Close())
}

// solved is a slice on its way to the outputs. Its result is nil if it had no signal.
type solved struct {
	result *mri.Result
	page   report.Slice
}

// Run reconstructs every slice. No output changes until all of them are done.
func (j *Job) Run(ctx context.Context) (_ *Outcome, err error) {
	defer func() {
		if !errors.Is(err, ErrStrict) {
			err = j.study.Explain(err)
		}
	}()
	out, err := j.createSink()
	if err != nil {
		return nil, err
	}
	defer out.close()

	outcome, framing, n := &Outcome{}, j.framing(), j.study.Len()
	if j.spec.Alone && n > 1 {
		heap.Steady()
	}
	joint := false
	err = mri.ReconstructStudy(ctx, j.study, j.studyOptions(out.report), func(i int, slice mri.Slice) error {
		place, s := j.position(i), solved{result: slice.Result}
		if place.Empty, joint = slice.Result == nil, joint || slice.Joint; !place.Empty {
			summary := &slice.Summary
			summary.Notes, summary.ModelReason = advice.Notes(summary.Notes), advice.Text(summary.ModelReason)
			summary.Warnings = advice.Warnings(summary.Warnings)
			place.Summary = new(*summary) // a copy, which lets go of the images
		}
		if !place.Empty && out.report != nil && out.report.Wants(i) {
			var err error
			if s.page, err = out.report.Render(i, slice.Sampled, slice.Result); err != nil {
				return err
			}
		}
		outcome.Slices = append(outcome.Slices, place)
		return out.write(s)
	})
	if err != nil {
		return nil, err
	}
	if framing.frames > 1 && !joint {
		framing.frames, framing.reason = 1, "their coils allow no calibration, even from all frames together"
		if j.study.Volumes() > 0 {
			framing.reason = "their coils allow no calibration, or too few of them fit in memory"
		}
	}
	if out.blank == nil && (n == 1 || j.study.Volumes() == 1) {
		return nil, fmt.Errorf("%s: %w", j.spec.Input, mri.ErrNoSignal)
	}
	if out.blank == nil {
		return nil, fmt.Errorf("%s: all %d slices: %w", j.spec.Input, n, mri.ErrNoSignal)
	}
	outcome.Notes = slices.Concat(j.spec.Notes, advice.Notes(j.study.Notes(), j.spec.Input), framing.notes(j), j.sliceNotes(outcome.Slices), j.fullScanNotes(outcome.Slices))
	outcome.Warnings, outcome.Repairs = j.warnings(outcome.Slices), j.repairs(outcome.Slices)
	if err := j.refuseWarnings(outcome.Warnings); err != nil {
		return nil, err
	}
	if err := out.commit(ctx, outcome); err != nil {
		return nil, err
	}
	return outcome, nil
}

// studyOptions asks for the details that the outputs and the report need. page may be nil.
func (j *Job) studyOptions(page *report.Report) mri.StudyOptions {
	o := mri.StudyOptions{Options: j.spec.Options, Frames: j.framing().frames}
	o.Details, o.Progress = j.spec.Outputs.needDetails(), j.follow
	o.Memory = int64(max(cmp.Or(j.spec.Memory, memory.Budget())-memory.Size(j.study.Resident()), 1))
	if page != nil {
		o.DetailsOf = func(repetition, position int) bool {
			return j.study.Volumes() > 0 || page.Wants(repetition*max(j.study.Layout().Slices, 1)+position)
		}
	}
	return o
}

// follow shows the progress. Between the stages of a single slice, it also collects the garbage.
func (j *Job) follow(p mri.Progress) {
	if n := j.study.Len(); n > 1 && j.study.Volumes() != 1 && p.Stage == mri.StageSolve {
		j.spec.Progress.Report(Slices, p.Done*n/p.Total, n)
	} else {
		j.spec.Progress.Report(p.Stage, p.Done, p.Total)
	}
	switch {
	case j.spec.Alone && j.study.Len() > 1 && j.study.Volumes() == 1:
		// The next stage of a volume would take its memory before the collector has noticed that the last one's is free.
		if p.Stage != mri.StageSolve {
			heap.Release()
		} else if 2*p.Done == p.Total {
			heap.Collect()
		}
	case !j.spec.Alone || j.study.Len() > 1:
	case p.Stage == mri.StageCalibrate && p.Done == 0:
		heap.Pause()
	case p.Stage == mri.StageSolve && 2*p.Done == p.Total:
		heap.Collect()
	case p.Stage == mri.StageCalibrate, p.Stage == mri.StageCombine && p.Done > 0:
		heap.CollectIfLarge()
	case p.Stage == mri.StageSample && p.Done == 0:
		heap.Lean()
	}
}

func (j *Job) position(i int) Slice {
	n := max(j.study.Layout().Slices, 1)
	return Slice{Repetition: i / n, Slice: i % n}
}

func (j *Job) label(s Slice) string {
	if j.study.Layout().Repetitions > 1 {
		return fmt.Sprintf("slice %d of repetition %d", s.Slice, s.Repetition)
	}
	return fmt.Sprint("slice ", s.Slice)
}
