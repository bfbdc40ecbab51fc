package batch

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/shell"
	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/internal/parallel"
	mriio "github.com/jointmri/jointmri/io"
)

// result is how a task ended.
type result struct {
	made   record
	status Status
	err    error
}

// do settles the names of one input's outputs, and makes those that are not there from one reconstruction.
// Its error is that of the tasks whose results it has not set.
func (r *run) do(ctx context.Context, tasks []Task, results []result, now turn) error {
	if err := r.checkPresent(tasks[0]); err != nil {
		return err
	}
	for i := range tasks {
		if err := tasks[i].claim(r.Dir); err != nil {
			return err
		}
		unlock, locked := lock(ctx, tasks[i].lockPath(r.Dir), now == waiting)
		if !locked {
			return errLater
		}
		defer unlock()
	}
	var missing []Task
	for i, t := range tasks {
		if results[i] = r.recall(ctx, t); results[i].status == "" {
			missing = append(missing, t)
		}
	}
	if missing == nil {
		r.ensureThumbnail(tasks, results)
		return nil
	}
	// An extra is made together with all else, so that they agree even if another version made the earlier image.
	if _, extra := extraOf(missing[len(missing)-1].Output); extra {
		missing = tasks
	}
	made, err := r.reconstruct(ctx, tasks[0], r.orderOf(missing), now)
	if err != nil {
		return err
	}
	made.Source, made.Input, made.Version, made.Settings = recordText(tasks[0].source), tasks[0].Input, r.Spec.Version, r.settings
	for i, t := range tasks {
		if !slices.ContainsFunc(missing, func(m Task) bool { return m.Output == t.Output }) {
			continue
		}
		if made.Digest, err = r.outputDigest(context.WithoutCancel(ctx), t); err != nil {
			return err
		}
		made.draws = r.drawsOf(t)
		if err := made.write(r.Dir, t.Output); err != nil {
			return err
		}
		results[i] = result{made: made, status: Done}
	}
	r.ensureThumbnail(tasks, results)
	return nil
}

// recall clears what a killed run left of a task, and returns its earlier result if that still holds.
func (r *run) recall(ctx context.Context, t Task) result {
	for _, path := range append(mriio.OutputFiles(r.outputPath(t)), recordPath(r.Dir, t.Output)) {
		atomicfile.RemoveStale(path)
	}
	switch before := r.released.complete(readRecord(r.Dir, t.Output), t.Output); {
	case !r.current(ctx, t, before):
		return result{}
	case r.Spec.Strict && len(before.Warnings) > 0:
		return result{status: Failed, err: &job.StrictError{Input: t.Input, Warnings: before.Warnings}}
	default:
		return result{made: before, status: Skipped}
	}
}

// checkPresent keeps a mistyped path from claiming a name for good.
func (r *run) checkPresent(t Task) error {
	if t.fault != nil || len(mriio.InputFiles(t.Input)) > 0 {
		return t.fault
	}
	study, err := mriio.Open(t.Input, r.Spec.Read)
	if err != nil {
		return err
	}
	return study.Close()
}

func (r *run) outputPath(t Task) string { return filepath.Join(r.Dir, t.Output) }

func (r *run) outputDigest(ctx context.Context, t Task) (string, error) {
	return digest(ctx, "", mriio.InputFiles(r.outputPath(t)))
}

// current reports whether the input, the options and the output are all as recorded.
func (r *run) current(ctx context.Context, t Task, made record) bool {
	// The first release gave no warnings, so its images cannot pass for free of them.
	if made.Key == "" || made.draws != r.drawsOf(t) || r.Refresh && made.Version != r.Spec.Version || r.Spec.Strict && made.isReleased() {
		return false
	}
	if sum, err := r.outputDigest(ctx, t); err != nil || sum != made.Digest {
		return false
	}
	matches := func(options string, files []string) bool {
		key, err := digest(ctx, options, files)
		return err == nil && key == made.Key
	}
	if made.isReleased() {
		return slices.ContainsFunc(r.releasedOptions(), func(options string) bool { return matches(options, mriio.InputFiles(t.Input)) })
	}
	study, err := mriio.Open(t.Input, r.Spec.Read)
	if err != nil {
		return false
	}
	files := r.ownFiles(t, study.Files())
	return study.Close() == nil && matches(r.options, files)
}

// hopeless is how many times the memory that there is an estimate must be for a file not to be tried at all.
const hopeless = 4

func (r *run) reconstruct(ctx context.Context, t Task, o order, now turn) (made record, err error) {
	spec := o.spec
	if len(r.Recon) > 0 {
		spec.Command = shell.Join(slices.Concat([]string{"jointmri"}, r.Recon[1:], o.arguments, []string{"--", t.Input})...)
	}
	j, err := job.Open(spec)
	if err != nil {
		return made, err
	}
	defer func() { err = errors.Join(err, j.Close()) }()
	need := j.Footprint()
	total := need.Shared + need.PerSlice
	risky := total > memory.Budget()
	if limit := memory.Limit(); limit > 0 && total > hopeless*limit {
		return made, tooLarge(t, total)
	}
	if now == sideBySide && (risky || parallel.FillsCores(need.Slices) || !parallel.FillsCores(int(spec.Memory/total))) {
		return made, errLater
	}
	defer r.budget.reserve(total)()
	if total > spec.Memory {
		defer limitHeap(total)() // a limit that cannot be met would only waste time
	}

	key, err := digest(ctx, r.options, r.ownFiles(t, j.Files()))
	if err != nil {
		return made, err
	}
	var thumbnail []byte
	if risky {
		made, err = r.runApart(ctx, t, o, total)
	} else {
		made, thumbnail, err = runHere(ctx, j)
	}
	if err == nil {
		r.keepThumbnail(t, thumbnail)
	}
	if made.Key = key; total > spec.Memory {
		made.Notes = append(made.Notes, fmt.Sprintf("it needs about %v, which is more than the budget of %v, so it ran alone", total+programSize, spec.Memory+programSize))
	}
	return made, err
}

// ownFiles returns those of an input, and then any that its reader found for itself, such as a sequence beside it.
func (r *run) ownFiles(t Task, read []string) []string {
	files, shared := mriio.InputFiles(t.Input), r.sharedFiles()
	for _, file := range read {
		if !slices.Contains(files, file) && !slices.Contains(shared, file) {
			files = append(files, file)
		}
	}
	return files
}

func runHere(ctx context.Context, j *job.Job) (made record, thumbnail []byte, err error) {
	outcome, err := j.Run(ctx)
	if err != nil {
		return record{}, nil, err
	}
	return record{Slices: len(outcome.Slices), Notes: outcome.Notes, Warnings: outcome.Warnings}, outcome.Thumbnail, nil
}
