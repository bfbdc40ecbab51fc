package harness

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Workspace is a scratch folder, in which commands run. Version is BART's, if that is needed.
type Workspace struct{ Version, Folder string }

// Path returns the path of a file in the folder.
func (w *Workspace) Path(name string) string { return filepath.Join(w.Folder, name) }

// Command is a program and its arguments.
type Command []string

// Cost is what a process took.
type Cost struct {
	// Seconds run from its start to its exit, and CPU counts those of all its threads.
	Seconds, CPU float64
	// Megabytes, of 10⁶ bytes, are its peak resident size. Only Measure sets them.
	Megabytes float64
	// Output is all that it printed.
	Output string
}

// Build compiles one of the module's programs into the folder, statically as for a release, and returns its path.
func (w *Workspace) Build(ctx context.Context, program string, env ...string) (string, error) {
	binary, here := w.Path(path.Base(program)), Workspace{}
	_, err := here.Time(ctx, Command{"go", "build", "-o", binary, "github.com/jointmri/jointmri/" + program}, append(env, "CGO_ENABLED=0")...)
	return binary, err
}

// Time runs a command, with some more variables in its environment.
func (w *Workspace) Time(ctx context.Context, c Command, env ...string) (Cost, error) {
	cmd := exec.CommandContext(ctx, c[0], c[1:]...)
	cmd.Dir, cmd.Env = w.Folder, append(os.Environ(), env...)
	start := time.Now()
	out, err := cmd.CombinedOutput()
	if err != nil {
		return Cost{}, fmt.Errorf("%s: %w\n%s", strings.Join(c, " "), err, out)
	}
	return Cost{Seconds: time.Since(start).Seconds(), CPU: (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), Output: string(out)}, nil
}

// gnuTime starts a process whose memory is measured, because a child's own count begins at its parent's peak.
const gnuTime = "/usr/bin/time"

// Measure is Time with the peak memory. It adds about a millisecond.
func (w *Workspace) Measure(ctx context.Context, c Command, env ...string) (Cost, error) {
	cost, err := w.Time(ctx, append(Command{gnuTime, "-f", "\n%M"}, c...), env...)
	if errors.Is(err, os.ErrNotExist) {
		return cost, fmt.Errorf("this needs Debian's time package: %w", err)
	}
	if err != nil {
		return cost, err
	}
	text := strings.TrimSuffix(cost.Output, "\n")
	end := max(strings.LastIndexByte(text, '\n'), 0)
	kibibytes, err := strconv.ParseFloat(strings.TrimSpace(text[end:]), 64)
	cost.Output, cost.Megabytes = text[:end], kibibytes*1024/1e6
	return cost, err
}

// Repeat measures some runs of a command, and returns the median of each figure.
func (w *Workspace) Repeat(ctx context.Context, runs int, c Command) (_ Cost, err error) {
	costs := make([]Cost, runs)
	for i := range costs {
		if costs[i], err = w.Measure(ctx, c); err != nil {
			return Cost{}, err
		}
	}
	return MedianCost(costs), nil
}

// MedianCost returns the median of each figure.
func MedianCost(costs []Cost) Cost {
	var seconds, cpu, megabytes []float64
	for _, c := range costs {
		seconds, cpu, megabytes = append(seconds, c.Seconds), append(cpu, c.CPU), append(megabytes, c.Megabytes)
	}
	return Cost{Seconds: Median(seconds), CPU: Median(cpu), Megabytes: Median(megabytes)}
}

// Median returns the middle value, or the higher of two.
func Median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
