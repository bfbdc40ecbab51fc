// Package job takes a file of k-space to its output files, slice by slice.
package job

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/advice"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/heap"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/report"
	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/internal/parallel"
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
	if j.spec.Options.Mends() {
		if j.spec.Options.Plan, err = PlanRepairs(ctx, j.study); err != nil {
			return nil, err
		}
	}

	outcome, n := &Outcome{}, j.study.Len()
	if j.spec.Alone && n > 1 {
		heap.Lean()
	}
	read := func(i int) (func() (solved, error), error) { return j.read(ctx, i, out.report) }
	write := func(i int, s solved) error {
		slice := j.position(i)
		if slice.Empty = s.result == nil; !slice.Empty {
			summary := s.result.Summary // a copy, which lets go of the images
			slice.Summary = &summary
		}
		outcome.Slices = append(outcome.Slices, slice)
		if n > 1 && j.study.Volumes() != 1 { // one volume tells its own progress
			j.spec.Progress.Report(Slices, i+1, n)
		}
		return out.write(s)
	}
	framing := j.framing()
	switch volumes := j.study.Volumes() > 0; {
	case framing.frames > 1 && volumes:
		err = j.runVolumeSeries(ctx, &framing, out.report, write)
	case framing.frames > 1:
		err = j.runSeries(ctx, &framing, out.report, write)
	case volumes:
		err = j.runVolumes(ctx, out.report, write)
	default:
		err = inOrder(ctx, n, j.lanes(), read, write)
	}
	if err != nil {
		return nil, err
	}
	if out.blank == nil {
		return nil, fmt.Errorf("%s: all %d slices: %w", j.spec.Input, n, mri.ErrNoSignal)
	}
	outcome.Notes = slices.Concat(j.spec.Notes, advice.Notes(j.study.Notes(), j.spec.Input), framing.notes(j), j.sliceNotes(outcome.Slices))
	outcome.Warnings, outcome.Repairs = j.warnings(outcome.Slices), j.repairs(outcome.Slices)
	if err := j.refuseWarnings(outcome.Warnings); err != nil {
		return nil, err
	}
	if err := out.commit(ctx, outcome); err != nil {
		return nil, err
	}
	return outcome, nil
}

// read loads a slice, and returns the work that remains to be done on it.
func (j *Job) read(ctx context.Context, i int, page *report.Report) (func() (solved, error), error) {
	scan, err := j.study.Scan(i)
	if err != nil {
		return nil, err
	}
	options := j.spec.Options
	if options.Maps, err = j.study.Maps(i); err != nil {
		return nil, err
	}
	shown, stack := page != nil && page.Wants(i), j.study.Len() > 1
	options.Details = shown || j.spec.Outputs.needDetails()
	if !stack {
		options.Progress = j.follow
	}
	place := j.spec.Input
	if stack {
		place += ", " + j.label(j.position(i))
	}
	return func() (s solved, err error) {
		s.result, err = mri.Reconstruct(ctx, scan, options)
		switch {
		case stack && errors.Is(err, mri.ErrNoSignal):
			return solved{}, nil
		case err != nil:
			return solved{}, fmt.Errorf("%s: %w", place, err)
		}
		summary := &s.result.Summary
		summary.Notes, summary.ModelReason = advice.Notes(summary.Notes), advice.Text(summary.ModelReason)
		summary.Warnings = advice.Warnings(summary.Warnings)
		if shown {
			s.page, err = page.Render(i, scan, s.result)
		}
		return s, err
	}, nil
}

// follow is told the progress of a single slice.
func (j *Job) follow(p mri.Progress) {
	j.spec.Progress.Report(p.Stage, p.Done, p.Total)
	switch {
	case !j.spec.Alone:
	case p.Stage == mri.StageCalibrate && p.Done == 0:
		heap.Pause()
	case p.Stage == mri.StageCalibrate, p.Stage == mri.StageSolve && 2*p.Done == p.Total, p.Stage == mri.StageCombine && p.Done > 0:
		heap.Collect()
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

// lanes is the number of slices to run side by side. With one, the engine spreads each slice over the cores.
func (j *Job) lanes() int {
	lanes := min(j.study.Len(), parallel.Workers())
	if lanes < 2 {
		return 1
	}
	budget := j.spec.Memory
	if budget == 0 {
		budget = memory.Budget()
	}
	need := j.Footprint()
	lanes = int(min(memory.Size(lanes), (budget-need.Shared)/need.PerSlice))
	if !FillsCores(lanes) {
		return 1
	}
	return lanes
}

// FillsCores reports whether n tasks of one core each use the machine better than one task of all cores.
func FillsCores(n int) bool { return n > 1 && 2*n > parallel.Workers() }
