package batch

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/memory"
)

// runApart reconstructs in another process, since no Go program survives running out of memory.
func (r *run) runApart(ctx context.Context, t Task, o order, need memory.Size) (record, error) {
	args := slices.Concat(r.Recon[1:], o.arguments)
	cmd := exec.CommandContext(ctx, r.Recon[0], append(args, "--json", "--quiet", "--", t.Input)...)
	cmd.Env = append(os.Environ(), fmt.Sprintf("GOMEMLIMIT=%d", usable(need+programSize)))
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, 2*time.Second
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		atomicfile.Relist()
		for _, path := range o.paths {
			atomicfile.RemoveStale(path)
		}
		return record{}, explainExit(t, need, err, stderr.String())
	}
	var result struct {
		record
		Slices []json.RawMessage `json:"slices"` // only of a stack
	}
	if err := json.Unmarshal(out, &result); err != nil {
		return record{}, err
	}
	return record{Slices: max(len(result.Slices), 1), Notes: result.Notes, Warnings: result.Warnings}, nil
}

func explainExit(t Task, need memory.Size, err error, stderr string) error {
	var exit *exec.ExitError
	_, message, said := strings.Cut("\n"+stderr, "\njointmri: ")
	switch {
	case !errors.As(err, &exit):
		return err
	case said:
		message, _, _ = strings.Cut(message, "\nRun '")
		return errors.New(strings.TrimSpace(message))
	case !exit.Exited(), ranOutOfMemory(stderr):
		return tooLarge(t, need) // the kernel ends a process that takes too much with a signal
	}
	first, _, _ := strings.Cut(stderr, "\n")
	return fmt.Errorf("%s: its reconstruction ended with %w: %s", t.Input, err, first)
}

// ranOutOfMemory reads the last words of a Go program. The collector does not check its own allocations, and
// faults on the runtime's stack, goroutine 0, when one fails. A fault in our code starts with other words.
func ranOutOfMemory(stderr string) bool {
	return strings.Contains(stderr, "out of memory") || strings.Contains(stderr, "cannot allocate memory") ||
		strings.HasPrefix(stderr, "SIGSEGV") && strings.Contains(stderr, "\ngoroutine 0 ")
}

func tooLarge(t Task, need memory.Size) error {
	there := "than there is"
	if limit := memory.Limit(); limit > 0 {
		there = fmt.Sprintf("than the %v that this process may use", limit)
	}
	return fmt.Errorf("%s: too large: it needs more memory %s, about %v by estimate; run it where there is more", t.Input, there, need+programSize)
}
