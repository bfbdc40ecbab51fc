package batch

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/shell"
	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/memory"
)

// Array is a Slurm array job in which each task takes one shard of a batch.
type Array struct {
	// Sbatch is the path of the program, and Arguments go to it after the defaults, which they override.
	Sbatch    string
	Arguments []string
	// Command runs the batch once it is given --list and --shard.
	Command []string
	Shards  int
	// Messages receives what sbatch writes to its standard error.
	Messages io.Writer
}

// LogFolder is where the tasks of an array job write their messages.
func (b *Batch) LogFolder() string { return filepath.Join(b.Dir, "logs") }

// Submit hands the batch to Slurm, after Prepare, and returns the job's ID.
func (b *Batch) Submit(ctx context.Context, a Array) (string, error) {
	// The list fixes the inputs now, so that the shards agree even if a folder changes while they queue.
	var list []byte
	for _, input := range b.Inputs() {
		list = append(append(list, input...), 0)
	}
	hash := sha256.Sum256(list)
	listPath := filepath.Join(b.Dir, stateFolder, fmt.Sprintf("inputs-%x", hash[:8]))
	if err := atomicfile.WriteFile(listPath, list); err != nil {
		return "", err
	}
	logs, err := filepath.Abs(b.LogFolder())
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(logs, 0o777); err != nil {
		return "", err
	}
	here, err := os.Getwd()
	if err != nil {
		return "", err
	}
	sbatch := exec.CommandContext(ctx, a.Sbatch, slices.Concat([]string{
		"--parsable", "--job-name=jointmri", fmt.Sprintf("--array=1-%d", a.Shards), "--open-mode=append", "--output=" + logPattern(logs),
	}, memoryRequest(b.Spec.Memory, a.Arguments), a.Arguments)...)
	sbatch.Stdin = strings.NewReader(fmt.Sprintf("#!/bin/sh\ncd %s && exec %s %s --shard=\"$SLURM_ARRAY_TASK_ID/%d\"\n",
		shell.Quote(here), shell.Join(a.Command...), shell.Quote("--list="+listPath), a.Shards))
	sbatch.Stderr = a.Messages
	out, err := sbatch.Output()
	id, _, _ := strings.Cut(strings.TrimSpace(string(out)), ";") // the cluster's name may follow
	switch {
	case ctx.Err() != nil:
		return id, ctx.Err()
	case err != nil && id != "":
		return id, fmt.Errorf("a task of Slurm job %s failed; see the logs in %s", id, b.LogFolder())
	case err != nil:
		return "", fmt.Errorf("sbatch did not take the job: %w", err)
	}
	return id, nil
}

// memoryRequest asks for the budget, if there is one. Slurm refuses two kinds of request, so the user's own comes alone.
func memoryRequest(budget memory.Size, arguments []string) []string {
	if budget == 0 || slices.ContainsFunc(arguments, func(argument string) bool {
		name, _, _ := strings.Cut(argument, "=")
		return name == "--mem" || strings.HasPrefix(name, "--mem-per-")
	}) {
		return nil
	}
	return []string{fmt.Sprintf("--mem=%dM", (budget+memory.MiB-1)/memory.MiB)}
}

// logPattern keeps Slurm from reading a folder's name as a pattern. A backslash
// turns patterns off altogether, so the tasks then share one log.
func logPattern(folder string) string {
	if strings.Contains(folder, `\`) {
		return strings.ReplaceAll(folder, `\`, `\\`) + "/slurm.log"
	}
	return strings.ReplaceAll(folder, "%", "%%") + "/slurm-%A_%a.log"
}
