// Package batch reconstructs many files into one folder, and picks up where an earlier run stopped.
// Any number of runs, on any number of machines, may share the folder.
package batch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/advice"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/internal/parallel"
	mriio "github.com/jointmri/jointmri/io"
)

// Batch is a set of tasks with common options.
type Batch struct {
	Tasks []Task
	Dir   string
	Shard Shard
	// Spec is the job of every task, but for its input and images. Its other outputs are only extensions, and its Memory is the budget of all together.
	Spec job.Spec
	// Refresh has the images that another version made reconstructed again.
	Refresh bool
	// Recon is the command that does Spec's job in a process of its own, once it is given an input and an output.
	Recon []string
	// Finished, if not nil, is called after each task, never concurrently.
	Finished func(e Entry, finished, total int)

	released released
}

// Prepare makes the checks that concern all tasks, and then the output folder.
func (b *Batch) Prepare() (err error) {
	for _, name := range sharedNames(b.Spec.Read) {
		if len(mriio.InputFiles(name)) == 0 {
			return fmt.Errorf("%s: %w", name, os.ErrNotExist)
		}
	}
	if err := checkApart(b.Tasks, b.Dir, b.sharedFiles()); err != nil {
		return err
	}
	folders := []string{stateFolder + "/" + claimFolder, stateFolder + "/" + failureFolder, stateFolder + "/" + thumbnailFolder}
	for _, f := range b.extraForms() {
		folders = append(folders, f.folder, stateFolder+"/"+f.folder)
	}
	for _, folder := range folders {
		if err := os.MkdirAll(filepath.Join(b.Dir, folder), 0o777); err != nil {
			return fmt.Errorf("%w: --out must be a folder that you can write to: %w", ErrPlan, err)
		}
	}
	b.released, err = adopt(b.Dir)
	return err
}

func (b *Batch) sharedFiles() (files []string) {
	for _, name := range sharedNames(b.Spec.Read) {
		files = append(files, mriio.InputFiles(name)...)
	}
	return files
}

// run is a batch under way.
type run struct {
	*Batch
	tasks    []Task
	settings settings
	// options is a digest of all but the input that an output depends on.
	options string
	// releasedOptions are what the first release may have had for that.
	releasedOptions func() []string
	budget          *budget

	mu       sync.Mutex
	entries  []Entry
	finished int
}

// turn is a pass over the tasks. Each takes on some that the one before put off.
type turn int

const (
	sideBySide turn = iota // small files, a core each
	oneByOne               // the rest, with all cores
	waiting                // those that another process was working on
)

// errLater puts a task off until the next turn.
var errLater = errors.New("not in this turn")

// Run does the shard's tasks, after Prepare, and writes the summary. A task that fails is an entry, not an error.
func (b *Batch) Run(ctx context.Context) (*Summary, error) {
	r := &run{Batch: b, tasks: b.Shard.take(b.Tasks), settings: settingsOf(b.Spec), budget: newBudget(usable(b.Spec.Memory))}
	r.entries = make([]Entry, len(r.tasks))
	defer limitHeap(max(r.budget.total, programSize))()
	var err error
	if r.options, err = digest(ctx, r.settings.String(), b.sharedFiles()); err != nil {
		return nil, err
	}
	r.releasedOptions = sync.OnceValue(func() []string { return b.released.options(ctx, r.settings, b.sharedFiles()) })
	groups := byInput(r.tasks)
	if parallel.FillsCores(len(groups)) {
		var next atomic.Int64
		parallel.For(parallel.Workers(), func(int) {
			for i := int(next.Add(1) - 1); i < len(groups) && ctx.Err() == nil; i = int(next.Add(1) - 1) {
				r.attempt(ctx, groups[i], sideBySide)
			}
		})
	}
	for _, now := range []turn{oneByOne, waiting} {
		for _, group := range groups {
			if r.entries[group[0]].Status == "" && ctx.Err() == nil {
				r.attempt(ctx, group, now)
			}
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return r.summarise(ctx)
}

// attempt does the tasks of one input, which have these indices, unless it puts them off.
func (r *run) attempt(ctx context.Context, group []int, now turn) {
	tasks := r.tasks[group[0]:][:len(group)]
	results := make([]result, len(tasks))
	err := r.do(ctx, tasks, results, now)
	if errors.Is(err, errLater) || ctx.Err() != nil {
		return
	}
	entries := make([]Entry, len(tasks))
	for i, t := range tasks {
		if results[i].status == "" {
			results[i] = result{status: Failed, err: err}
		}
		entries[i] = r.entryOf(t, results[i])
		recordFailure(r.Dir, t, entries[i])
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for i, e := range entries {
		r.entries[group[i]] = e
		if r.finished++; r.Finished != nil {
			r.Finished(e, r.finished, len(r.tasks))
		}
	}
}

func (r *run) entryOf(t Task, end result) Entry {
	e := end.made.entry(t.Output, end.status)
	if e.Input = t.Input; end.err != nil {
		e.Error, e.Version = advice.Text(end.err.Error(), t.Input, t.Output), r.Spec.Version
	}
	if strict, refused := errors.AsType[*job.StrictError](end.err); refused {
		e.Warnings = strict.Warnings
	}
	return e
}
