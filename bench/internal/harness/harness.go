// Package harness is what all benchmarks share: building the binary, timing processes, running BART and printing tables.
package harness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/jointmri/jointmri/internal/simd"
)

// Benchmark prints one table, or a few. It returns an error if it fails, or misses a target.
type Benchmark struct {
	Name, About string
	Needs       Needs
	Run         func(context.Context, *Bench) error
}

// Needs are what is made ready before a benchmark runs.
type Needs int

// The values of Needs, which may be combined.
const (
	NeedsData Needs = 1 << iota
	NeedsBART
	NeedsBinary
)

// Options are the command's flags, which explain them.
type Options struct {
	Data, Out, Binary, Only string
	Quick, Save, Tune       bool
	Rounds                  int
	Seed                    uint64
	Strength                float64
}

// Bench is what a benchmark works with. Its folder is empty at first, and is removed afterwards.
type Bench struct {
	Options
	*Workspace
}

// RoundsOr returns how often to run each contender, given the benchmark's usual number.
func (b *Bench) RoundsOr(usual int) int {
	if b.Quick {
		usual = 1
	}
	return cmp.Or(max(b.Rounds, 0), usual)
}

// Recon returns the command that reconstructs an input, which is absolute or in the workspace.
func (b *Bench) Recon(input string, flags ...string) Command {
	return append(Command{b.Binary, "recon", input, "--quiet"}, flags...)
}

// RunAll runs some benchmarks in turn. One that fails does not stop the others.
func RunAll(ctx context.Context, o Options, benchmarks []Benchmark) (err error) {
	var needs Needs
	for _, b := range benchmarks {
		needs |= b.Needs
	}
	if info, err := os.Stat(o.Data); needs&NeedsData != 0 && (err != nil || !info.IsDir()) {
		return errors.New("name the folder of test data with -data, or in JOINTMRI_DATA")
	}
	// Processes run in a workspace, so paths must hold from there.
	for _, path := range []*string{&o.Data, &o.Binary} {
		if *path != "" {
			if *path, err = filepath.Abs(*path); err != nil {
				return err
			}
		}
	}
	folder, err := os.MkdirTemp("", "jointmri-bench")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	shared := &Workspace{Folder: folder}
	machine := fmt.Sprintf("%s, %d cores, %v; %s", processor(), runtime.NumCPU(), simd.Best(), runtime.Version())
	if needs&NeedsBART != 0 {
		version, err := shared.Run(ctx, "version")
		if err != nil {
			return fmt.Errorf("this needs Debian's bart package: %w", err)
		}
		shared.Version = strings.TrimSpace(version)
		machine += "; BART " + shared.Version
	}
	if needs&NeedsBinary != 0 && o.Binary == "" {
		if o.Binary, err = shared.Build(ctx, "cmd/jointmri"); err != nil {
			return err
		}
	}
	fmt.Println(machine + ".")
	for _, b := range benchmarks {
		if ctx.Err() != nil {
			return errors.Join(err, ctx.Err())
		}
		fmt.Printf("\n## %s: %s\n\n", b.Name, b.About)
		if failed := b.runIn(ctx, o, Workspace{Version: shared.Version, Folder: shared.Path("work")}); failed != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", b.Name, failed))
		}
	}
	return err
}

func (b Benchmark) runIn(ctx context.Context, o Options, w Workspace) error {
	if err := os.Mkdir(w.Folder, 0o777); err != nil {
		return err
	}
	return errors.Join(b.Run(ctx, &Bench{o, &w}), os.RemoveAll(w.Folder))
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	if m := regexp.MustCompile(`(?m)^cpu family\s*: (.*)\nmodel\s*: (.*)\nmodel name\s*: (.*?)\s*$`).FindSubmatch(info); m != nil {
		return fmt.Sprintf("%s (family %s, model %s)", m[3], m[1], m[2])
	}
	return runtime.GOARCH
}
