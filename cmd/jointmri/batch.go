package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/batch"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/heap"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/internal/memory"
)

const (
	outputFormats = "npy|npz|cfl|mat|nii|nii.gz|dcm|png|tif|tiff|json"
	defaultTasks  = 16
)

type batchCommand struct {
	batch.Batch
	*console
	// extensions are those of the formats, with their dots.
	extensions []string
	// extras says which of job.Extras were asked for.
	extras     []bool
	list       string
	slurm      bool
	tasks      int
	sbatchArgs []string
	// given holds each flag as it was set, in order, for the processes that this one starts.
	given []givenFlag
}

func newBatch() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "batch INPUTS... --out DIR",
		Short: "Reconstruct many files, here or on a Slurm cluster",
		Long: `Reconstruct many files into one folder, on all cores and within a memory budget.

INPUTS are k-space files, or folders to search for them. One bad file does not stop the rest.
DIR/index.html shows each scan with its warnings.
A second run skips what is done with the same input and options.`,
		Example: `  jointmri batch scans/*.h5 --out images
  jointmri batch scans --out images --format nii.gz --format json --std --report --memory 8G
  jointmri batch scans --out images --slurm --tasks 20 --threads 4 --sbatch-arg=--time=30`,
	}
	c := &batchCommand{tasks: defaultTasks, extras: make([]bool, len(job.Extras))}
	flags := cmd.Flags()
	flags.Var(name(&c.Dir), "out", "write into `DIR`, which is created if need be")
	flags.Var(&value{parse: c.addFormat}, "format", "output `FORMAT` (default npy), which may be repeated: "+strings.ReplaceAll(outputFormats, "|", ", "))
	complete(cmd, "format", outputFormats, cobra.ShellCompDirectiveNoFileComp)
	for i, extra := range job.Extras {
		flags.BoolVar(&c.extras[i], extra.Flag, false, "also write "+extra.What+" into DIR/"+extra.Folder)
	}
	addSampleFlags(cmd, &c.Spec.Options)
	flags.Var(name(&c.list), "list", "read more inputs from `FILE`, one to a line or in a column")
	flags.Var(parsed(&c.Spec.Memory, memory.Parse), "memory", "plan to use at most `SIZE`, such as 8G (default: half of what there is); --slurm asks for it")
	flags.Var(parsed(&c.Shard, batch.ParseShard), "shard", "do only share `I/N` of the files, with I from 1 to N")
	flags.BoolVar(&c.Spec.Strict, "strict", false, "fail a file that has a warning, and write nothing for it")
	flags.BoolVar(&c.Refresh, "refresh", false, "make again the images that another version of jointmri made")
	flags.BoolVar(&c.slurm, "slurm", false, "submit an array job with sbatch, a shard to each task")
	flags.Var(count(&c.tasks, 1, math.MaxInt32), "tasks", "give that job at most `N` tasks (default 16)")
	flags.StringArrayVar(&c.sbatchArgs, "sbatch-arg", nil, "pass `ARG` on to sbatch, as in --sbatch-arg=--time=30; may be repeated")
	addReconFlags(cmd, &c.Spec.Read, &c.Spec.Options)
	addThreadsFlag(cmd)
	flags.VisitAll(func(f *pflag.Flag) {
		if !slices.Contains([]string{"slurm", "tasks", "sbatch-arg", "list"}, f.Name) {
			f.Value = remembered{f.Value, f.Name, &c.given}
		}
	})
	c.console = newConsole(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := c.plan(cmd, args); err != nil {
			return err
		}
		if c.slurm {
			return c.submit(cmd)
		}
		return c.runHere(cmd)
	}
	return cmd
}

func (c *batchCommand) addFormat(text string) error {
	format := strings.ToLower(strings.TrimPrefix(text, "."))
	if formats := strings.Split(outputFormats, "|"); !slices.Contains(formats, format) {
		return fmt.Errorf("it must be one of %s", strings.Join(formats, ", "))
	}
	c.extensions = append(c.extensions, "."+format)
	return nil
}

func (c *batchCommand) plan(cmd *cobra.Command, inputs []string) error {
	switch {
	case c.Dir == "":
		return usagef("name the output folder with --out DIR")
	case c.slurm && c.Shard.Count > 0:
		return usagef("--slurm makes its own shards; use --tasks N instead of --shard")
	case !c.slurm && (cmd.Flags().Changed("tasks") || len(c.sbatchArgs) > 0):
		return usagef("--tasks and --sbatch-arg need --slurm")
	}
	if c.extensions == nil {
		c.extensions = []string{".npy"}
	}
	for i, extra := range job.Extras {
		if c.extras[i] {
			*extra.Path(&c.Spec.Outputs) = extra.Extension(c.extensions)
		}
	}
	if err := finishSpec(cmd, &c.Spec); err != nil {
		return err
	}
	if c.list != "" {
		listed, notes, err := batch.ReadList(c.list)
		if err != nil {
			return err
		}
		if len(listed)+len(inputs) == 0 {
			return usagef("the list %s names no files", c.list)
		}
		c.notes(notes)
		inputs = append(inputs, listed...)
	}
	if len(inputs) == 0 || slices.Contains(inputs, "") {
		return usagef("batch needs k-space files or folders, as in:\n  jointmri batch scans/*.h5 --out images")
	}
	c.Spec.Version = cmd.Root().Version
	c.notes(c.Spec.Notes)
	c.Spec.Notes = nil // they are told once, not for each file
	return c.Plan(inputs, c.extensions...)
}

func (c *batchCommand) runHere(cmd *cobra.Command) (err error) {
	if c.Recon, err = c.command(newRecon(), perScanFlags()...); err != nil {
		return err
	}
	if err := c.Prepare(); err != nil {
		return err
	}
	if c.Spec.Memory == 0 {
		c.Spec.Memory = memory.Budget()
	}
	heap.Prepare(0)
	heap.Lean()
	progress := c.progress()
	defer c.bar.clear()
	older := 0
	var last batch.Entry
	c.Finished = func(e batch.Entry, finished, total int) {
		c.tellEntry(e, last)
		last = e
		if e.Status == batch.Skipped && e.Version != c.Spec.Version {
			older++
		}
		progress.Report(job.Files, finished, total)
	}
	summary, err := c.Run(cmd.Context())
	if err != nil {
		return err
	}
	if older > 0 {
		c.tell("note: kept %d images that another version of jointmri made; --refresh makes them again", older)
	}
	inputs := countInputs(summary, func(batch.Entry) bool { return true })
	if summary.Warned > 0 {
		c.tell("%d of %d files have warnings", countInputs(summary, func(e batch.Entry) bool { return e.Status != batch.Failed && len(e.Warnings) > 0 }), inputs)
	}
	c.tell("%d done, %d skipped, %d failed; see %s and %s", summary.Done, summary.Skipped, summary.Failed, c.SummaryPath(), c.IndexPath())
	if c.json {
		if err := printJSON(summary); err != nil {
			return err
		}
	}
	if summary.Failed > 0 {
		return fmt.Errorf("%d of %d files failed", countInputs(summary, func(e batch.Entry) bool { return e.Status == batch.Failed }), inputs)
	}
	return nil
}

// countInputs counts those with such an entry. The summary itself counts outputs, of which an input may have several.
func countInputs(s *batch.Summary, such func(batch.Entry) bool) int {
	inputs := map[string]bool{}
	for _, e := range s.Files {
		if such(e) {
			inputs[e.Input] = true
		}
	}
	return len(inputs)
}

// tellEntry leaves out what the last entry has said, if that was the same input in another format.
func (c *batchCommand) tellEntry(e, last batch.Entry) {
	if e.Status == batch.Done {
		c.tell("%s -> %s", e.Input, filepath.Join(c.Dir, e.Output))
	}
	if e.Input == last.Input && e.Status == last.Status && e.Error == last.Error {
		return
	}
	switch e.Status {
	case batch.Failed:
		c.warn("failed: %s: %s", e.Input, strings.TrimPrefix(e.Error, e.Input+": "))
		return // the error has the warnings
	case batch.Done:
		c.notes(e.Notes)
	}
	for _, w := range e.Warnings {
		c.tell("warning: %s: %s", e.Input, w)
	}
}

func (c *batchCommand) submit(cmd *cobra.Command) error {
	sbatch, err := exec.LookPath("sbatch")
	if err != nil {
		return fmt.Errorf("--slurm needs sbatch, so run it on a cluster's login node: %w", err)
	}
	command, err := c.command(cmd)
	if err != nil {
		return err
	}
	if err := c.Prepare(); err != nil {
		return err
	}
	array := batch.Array{Sbatch: sbatch, Command: command, Shards: min(c.tasks, len(c.Inputs())), Messages: os.Stderr}
	if threads := cmd.Flag("threads").Value.String(); strings.Trim(threads, "0") != "" {
		array.Arguments = append(array.Arguments, "--cpus-per-task="+threads)
	}
	array.Arguments = append(array.Arguments, c.sbatchArgs...)
	id, err := c.Submit(cmd.Context(), array)
	if err != nil {
		return err
	}
	c.tell("submitted Slurm job %s (files: %d, tasks: %d), with logs in %s", id, len(c.Inputs()), array.Shards, c.LogFolder())
	if !c.json {
		return nil
	}
	return printJSON(struct {
		JobID string `json:"job_id"`
		Tasks int    `json:"tasks"`
	}{id, array.Shards})
}
