package batch

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/internal/atomicfile"
	mriio "github.com/jointmri/jointmri/io"
)

// Status is how a task ended.
type Status string

// The values of Status.
const (
	Done    Status = "done"
	Skipped Status = "skipped" // was done before, with the same input and options
	Failed  Status = "failed"
)

// Entry is the outcome of one task.
type Entry struct {
	Input string `json:"input"`
	// Output is a name in the batch's folder.
	Output   string        `json:"output"`
	Status   Status        `json:"status"`
	Error    string        `json:"error,omitempty"`
	Slices   int           `json:"slices"`
	Notes    []string      `json:"notes"`
	Warnings []job.Warning `json:"warnings"`
	// Version made the image, or failed to.
	Version string `json:"version"`
}

// Summary is the outcome of a batch.
type Summary struct {
	Version string `json:"version"`
	Done    int    `json:"done"`
	Skipped int    `json:"skipped"`
	Failed  int    `json:"failed"`
	// Warned counts the images that have a warning.
	Warned int     `json:"warned"`
	Files  []Entry `json:"files"`
}

func (s *Summary) add(e Entry) {
	e.Notes, e.Warnings = append([]string{}, e.Notes...), append([]job.Warning{}, e.Warnings...) // [] in JSON, not null
	s.Files = append(s.Files, e)
	if len(e.Warnings) > 0 && e.Status != Failed {
		s.Warned++
	}
	switch e.Status {
	case Done:
		s.Done++
	case Skipped:
		s.Skipped++
	case Failed:
		s.Failed++
	}
}

// SummaryPath is where Run writes the summary.
func (b *Batch) SummaryPath() string { return filepath.Join(b.Dir, b.Shard.summaryName()) }

// summarise returns what this run did, and writes the files that describe the folder.
func (r *run) summarise(ctx context.Context) (_ *Summary, err error) {
	run := &Summary{Version: r.Spec.Version, Files: []Entry{}}
	for _, e := range r.entries {
		run.add(e)
	}
	unlock, locked := lock(ctx, filepath.Join(r.Dir, stateFolder, "summary.lock"), true)
	if !locked {
		return nil, ctx.Err()
	}
	defer unlock()
	// Where locks fail, this may replace a newer summary, so it looks again until nothing has changed.
	const attempts = 5
	var written []byte
	for range attempts {
		entries := r.folderEntries()
		text, unfit := json.MarshalIndent(r.describeFolder(entries), "", "  ")
		if unfit != nil || bytes.Equal(text, written) && err == nil {
			return run, unfit
		}
		written, err = text, errors.Join(atomicfile.WriteFile(r.SummaryPath(), append(text, '\n')), r.writeIndex(entries))
	}
	return run, err
}

// work is an input in one form.
type work struct {
	source string
	form
}

func workOf(source, output string) work {
	_, f := splitOutput(output)
	return work{source, f}
}

// folderEntries are the outputs that are there and the inputs that still fail, whichever run met them.
// What was skipped counts as done, so they do not depend on how often a batch was stopped.
func (r *run) folderEntries() map[work]Entry {
	entries := r.earlierEntries()
	for i, e := range r.entries {
		if e.Status == Skipped {
			e.Status = Done
		}
		entries[workOf(r.tasks[i].source, e.Output)] = e
	}
	return entries
}

// inOrder sorts by input, with its images first.
func inOrder(entries map[work]Entry) []work {
	return slices.SortedFunc(maps.Keys(entries), func(a, b work) int {
		return cmp.Or(strings.Compare(a.source, b.source), strings.Compare(a.folder, b.folder), strings.Compare(a.extension, b.extension))
	})
}

// describeFolder lists the folder's entries. A shard has only those that it, or one like it, met.
func (r *run) describeFolder(entries map[work]Entry) *Summary {
	met := map[string]bool{}
	if r.Shard.Count > 0 {
		var before Summary
		readJSON(r.SummaryPath(), &before)
		for _, e := range before.Files {
			met[e.Output] = true
		}
	}
	own := map[work]bool{}
	for i, e := range r.entries {
		own[workOf(r.tasks[i].source, e.Output)] = true
	}
	folder := &Summary{Version: r.Spec.Version, Files: []Entry{}}
	for _, w := range inOrder(entries) {
		if r.Shard.Count == 0 || own[w] || met[entries[w].Output] {
			folder.add(entries[w])
		}
	}
	return folder
}

// earlierEntries puts later knowledge over earlier: the failures of the first release, the records, and then the failures since.
func (r *run) earlierEntries() map[work]Entry {
	entries := map[work]Entry{}
	for _, output := range slices.Sorted(maps.Keys(r.released.entries)) {
		if e := r.released.entries[output]; e.Status == Failed && stillThere(e.Input) {
			if source, err := canonical(e.Input); err == nil {
				entries[workOf(source, output)] = e
			}
		}
	}
	records := readRecords(r.Dir)
	for _, output := range slices.Sorted(maps.Keys(records)) {
		made := r.released.complete(records[output], output)
		if _, err := os.Stat(filepath.Join(r.Dir, output)); err == nil && made.Key != "" {
			entries[workOf(sourcePath(made.Source), output)] = made.entry(output, Done)
		}
	}
	for _, f := range readAll[failure](filepath.Join(r.Dir, stateFolder, failureFolder)) {
		if source := sourcePath(f.Source); stillThere(source) {
			entries[workOf(source, f.Output)] = f.Entry
		}
	}
	return entries
}

// stillThere is false for a folder that failed, as the next search may well go through it without meeting it as an input.
func stillThere(input string) bool {
	return len(mriio.InputFiles(input)) > 0 && (mriio.IsScan(input) || !isFolder(input))
}
