//go:build unix

package main

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jointmri/jointmri/internal/testenv"
)

func jointmri(t *testing.T, args ...string) string {
	t.Helper()
	return testenv.Run(t, "jointmri", args...)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// simulateInto writes a different small scan to each path.
func simulateInto(t *testing.T, paths ...string) {
	t.Helper()
	for i, path := range paths {
		must(t, os.MkdirAll(filepath.Dir(path), 0o777))
		jointmri(t, "simulate", "phantom", "--size=64", "--coils=4", "--accel=2", "--noise=0.01", fmt.Sprint("--seed=", i), "--output="+path)
	}
}

// contents maps the name of each file below dir, hidden ones too, to its bytes.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := os.ReadFile(filepath.Join(dir, path))
		files[path] = string(text)
		return err
	}))
	return files
}

func expectSame(t *testing.T, got, want map[string]string) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Fatalf("the files differ in name or content:\n got %q\nwant %q", slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

func TestABatchKilledAtRandomEndsLikeOneLeftAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	simulateInto(t, "in/a/k.npy", "in/b/k.npy", "in/c.npy", "in/d.cfl", "in/e.mat", "in/f.npz", "in/g.npy", "in/h.npy")
	random := rand.New(rand.NewPCG(1, 2))
	for _, format := range []string{"npy", "cfl"} {
		start := time.Now()
		jointmri(t, "batch", "in", "--format", format, "--out", format)
		whole, want := time.Since(start), contents(t, format)
		for trial := range 6 {
			dir := fmt.Sprint(format, trial)
			for range 2 {
				cmd := exec.CommandContext(t.Context(), "jointmri", "batch", "in", "--format", format, "--out", dir)
				must(t, cmd.Start())
				time.Sleep(time.Duration(random.Float64() * 0.7 * float64(whole)))
				// It may have finished already.
				_, _ = cmd.Process.Kill(), cmd.Wait()
			}
			jointmri(t, "batch", "in", "--format", format, "--out", dir)
			expectSame(t, contents(t, dir), want)
		}
	}
}

func TestInterruptLeavesEarlierOutputs(t *testing.T) {
	t.Chdir(t.TempDir())
	simulateInto(t, "k.npy")
	args := []string{"recon", "k.npy", "-o", "image.npy", "--std", "std.png", "--report", "report.html", "--samples"}
	jointmri(t, append(args, "2")...)
	before := contents(t, ".")

	cmd := exec.CommandContext(t.Context(), "jointmri", append(args, "100000000")...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	must(t, cmd.Start())
	// A temporary file shows that the run is under way.
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if temporary, _ := filepath.Glob(".report.html.*"); len(temporary) > 0 {
			break
		}
	}
	time.Sleep(100 * time.Millisecond)
	must(t, cmd.Process.Signal(os.Interrupt))
	var exit *exec.ExitError
	if err := cmd.Wait(); !errors.As(err, &exit) || exit.ExitCode() != 1 || !strings.Contains(stderr.String(), "interrupted") {
		t.Errorf("got %v: %s", err, stderr.String())
	}
	expectSame(t, contents(t, "."), before)
}

func TestSlurmArrayEqualsALocalRun(t *testing.T) {
	testenv.Tool(t, "sbatch")
	script, err := filepath.Abs("../../scripts/with-slurm.sh")
	must(t, err)
	t.Chdir(t.TempDir())
	inputs := []string{"a b.npy", `it's "x".npy`, "$HOME $(echo x).npy", "one/k.npy", "two/k.npy", "new\nline.npy", "-dash.npy"}
	simulateInto(t, inputs...)
	const remote = "out %j 'q' $x"
	batch := func(flags ...string) []string {
		return slices.Concat([]string{"batch", "--strength=2"}, flags, []string{"--"}, inputs)
	}
	jointmri(t, batch("--out=local")...)
	testenv.Run(t, script, append([]string{"jointmri"}, batch("--out", remote, "--slurm", "--tasks=3", "--threads=1", "--sbatch-arg=--wait")...)...)

	images := func(dir string) map[string]string {
		files := contents(t, dir)
		maps.DeleteFunc(files, func(name, _ string) bool { return !strings.HasSuffix(name, ".npy") })
		return files
	}
	if got := images(remote); len(got) != len(inputs) {
		t.Fatalf("%d images of %d", len(got), len(inputs))
	}
	expectSame(t, images(remote), images("local"))
	if logs := contents(t, filepath.Join(remote, "logs")); len(logs) != 3 {
		t.Errorf("%d logs for 3 tasks", len(logs))
	}
	if out := jointmri(t, batch("--out", remote, "--json")...); !strings.Contains(out, `"skipped": 7`) {
		t.Errorf("a local run after the job did not skip its work: %s", out)
	}
}
