//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/batch"
	"github.com/jointmri/jointmri/internal/testenv"
)

func parseSummary(t *testing.T, text string) (s batch.Summary) {
	t.Helper()
	must(t, json.Unmarshal([]byte(text), &s))
	return s
}

// statuses maps inputs to how they ended.
func statuses(s batch.Summary) map[string]batch.Status {
	all := map[string]batch.Status{}
	for _, e := range s.Files {
		all[e.Input] = e.Status
	}
	return all
}

func expectStatuses(t *testing.T, summary string, want map[string]batch.Status) {
	t.Helper()
	if got := statuses(parseSummary(t, summary)); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// mayFail runs a batch in which files may fail, and returns its JSON.
func mayFail(t *testing.T, args ...string) string {
	t.Helper()
	out, _ := exec.CommandContext(t.Context(), "jointmri", append([]string{"batch", "--json"}, args...)...).Output()
	return string(out)
}

func TestABatchKilledAtRandomEndsLikeOneLeftAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	simulateInto(t, "in/a/k.npy", "in/b/k.npy", "in/c.npy", "in/d.cfl", "in/e.mat", "in/f.npz", "in/g.npy", "in/h.npy")
	random := rand.New(rand.NewPCG(1, 2))
	for _, format := range []string{"npy", "cfl"} {
		start := time.Now()
		jointmri(t, "batch", "in", "--method=ls", "--format", format, "--out", format)
		whole, want := time.Since(start), contents(t, format)
		for trial := range 3 {
			dir := fmt.Sprint(format, trial)
			for range 2 {
				cmd := exec.CommandContext(t.Context(), "jointmri", "batch", "in", "--method=ls", "--format", format, "--out", dir)
				must(t, cmd.Start())
				time.Sleep(time.Duration(random.Float64() * 0.7 * float64(whole)))
				// It may have finished already.
				_, _ = cmd.Process.Kill(), cmd.Wait()
			}
			jointmri(t, "batch", "in", "--method=ls", "--format", format, "--out", dir)
			expectSame(t, contents(t, dir), want)
		}
	}
}

func TestBatchesThatShareAFolderAndAreKilledKeepSubjectsApart(t *testing.T) {
	t.Chdir(t.TempDir())
	var inputs []string
	for _, subject := range []string{"a", "b", "c"} {
		inputs = append(inputs, subject+"/t1.npy", subject+"/t2.npy", subject+"/flair.npy")
	}
	simulateInto(t, inputs...)
	// Some runs have different inputs of the same names, and some the same inputs.
	runs := [][]string{{"a"}, {"b"}, {"c", "--shard=1/2"}, {"c"}, {"a", "b"}}
	random := rand.New(rand.NewPCG(3, 4))
	for _, format := range []string{"npy", "cfl"} {
		start := func(dir string) (all []*exec.Cmd) {
			for _, run := range runs {
				cmd := exec.CommandContext(t.Context(), "jointmri", append([]string{"batch", "--method=ls", "--threads=1", "--json", "--format", format, "--out", dir}, run...)...)
				cmd.Stdout, cmd.Stderr = new(strings.Builder), new(strings.Builder)
				must(t, cmd.Start())
				all = append(all, cmd)
			}
			return all
		}
		want := map[string]string{}
		for _, input := range inputs {
			jointmri(t, "recon", input, "--method=ls", "-o", "alone."+format)
			image, err := os.ReadFile("alone." + format)
			must(t, err)
			want[input] = string(image)
		}
		var whole time.Duration
		for trial := range 3 { // the first is left alone, and timed
			dir := fmt.Sprint(format, trial)
			for range min(trial, 2) {
				all := start(dir)
				for _, i := range random.Perm(len(all)) {
					time.Sleep(time.Duration(random.Float64() * float64(whole) / 4))
					_, _ = all[i].Process.Kill(), all[i].Wait() // it may have finished already
				}
				left, _ := filepath.Glob(dir + "/[^.]*." + format)
				for _, path := range left {
					if image, _ := os.ReadFile(path); !slices.Contains(slices.Collect(maps.Values(want)), string(image)) {
						t.Errorf("%s is not whole", path)
					}
				}
			}
			began, entries, done := time.Now(), []batch.Entry{}, 0
			for _, cmd := range start(dir) {
				if err := cmd.Wait(); err != nil {
					t.Fatalf("%v: %s", err, cmd.Stderr)
				}
				s := parseSummary(t, fmt.Sprint(cmd.Stdout))
				entries, done = append(entries, s.Files...), done+s.Done
			}
			if trial == 0 {
				whole = time.Since(began)
			}
			files := contents(t, dir)
			folder := parseSummary(t, files["summary.json"])
			for _, e := range append(entries, folder.Files...) {
				if files[e.Output] != want[e.Input] {
					t.Errorf("%s/%s is not the image of %s", dir, e.Output, e.Input)
				}
			}
			if images, _ := filepath.Glob(dir + "/*." + format); len(images) != len(inputs) || folder.Done != len(inputs) || done > len(inputs) {
				t.Errorf("%s: %d made, %d in the summary, and the images %q", dir, done, folder.Done, images)
			}
			for name := range files {
				if strings.Contains(name, ".tmp") {
					t.Errorf("%s/%s was left behind", dir, name)
				}
			}
		}
	}
}

func TestAFolderThatCannotBeSearchedStopsNothing(t *testing.T) {
	// Another user must be able to reach this folder and the program.
	root, err := os.MkdirTemp("/tmp", "") //nolint:usetesting // t.TempDir is closed to others
	must(t, err)
	t.Cleanup(func() { _, _ = os.Chmod(root+"/scans/lost+found", 0o700), os.RemoveAll(root) })
	t.Chdir(root)
	simulateInto(t, "scans/z.npy")
	self, err := os.Executable()
	must(t, err)
	testenv.Run(t, "cp", self, "jointmri")
	testenv.Run(t, "chmod", "-R", "a+rwX", ".")
	must(t, os.Mkdir("scans/lost+found", 0))
	cmd := exec.CommandContext(t.Context(), "./jointmri", "batch", "scans", "--out", "out", "--json")
	if os.Getuid() == 0 { // for whom nothing is closed
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	out, err := cmd.Output()
	if cmd.ProcessState.ExitCode() != 1 {
		t.Fatalf("got %v, want exit code 1", err)
	}
	expectStatuses(t, string(out), map[string]batch.Status{"scans/lost+found": batch.Failed, "scans/z.npy": batch.Done})
}

func TestAFileTooLargeForTheMemoryStopsNothing(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells of its limits")
	}
	t.Chdir(t.TempDir())
	simulateInto(t, "scans/a.npy", "scans/z.npy")
	// The first is tried and runs out of memory; the second is not tried.
	must(t, os.WriteFile("scans/large.hdr", []byte("# Dimensions\n1024 1024 1 8\n"), 0o666))
	must(t, os.WriteFile("scans/large.cfl", slices.Repeat([]byte{0x3f}, 64<<20), 0o666))
	must(t, os.WriteFile("scans/vast.hdr", []byte("# Dimensions\n2048 2048 1 32\n"), 0o666))
	must(t, os.WriteFile("scans/vast.cfl", nil, 0o666))
	must(t, os.Truncate("scans/vast.cfl", 1<<30))
	code, stderr := underLimit(t, "-d 260000", "batch", "scans", "--out", "out", "--threads=1", "--model=coils", "--max-iter=1")
	if code != 1 || strings.Count(stderr, "too large") != 2 || strings.Contains(stderr, "goroutine") {
		t.Errorf("exit %d: %s", code, stderr)
	}
	expectStatuses(t, contents(t, "out")["summary.json"], map[string]batch.Status{
		"scans/a.npy": batch.Done, "scans/large.cfl": batch.Failed, "scans/vast.cfl": batch.Failed, "scans/z.npy": batch.Done,
	})
	if litter, _ := filepath.Glob("out/.*.tmp"); len(litter) > 0 {
		t.Errorf("%q was left behind", litter)
	}
}

func TestAFileThatMayNotFitGivesTheSameImageInAProcessOfItsOwn(t *testing.T) {
	t.Chdir(t.TempDir())
	simulateInto(t, "-k.npy")
	run := func(dir string) batch.Entry {
		return parseSummary(t, jointmri(t, "batch", "--strength=2", "--json", "--format=npy", "--format=png", "--std", "--samples=2", "--seed=3", "--out", dir, "--", "-k.npy")).Files[0]
	}
	here := run("here")
	t.Setenv("SLURM_MEM_PER_NODE", "6")
	apart := run("apart")
	if apart.Slices != 1 || len(apart.Notes) != len(here.Notes)+1 || contents(t, "apart")["-k.npy"] != contents(t, "here")["-k.npy"] {
		t.Errorf("got %+v, want the image and notes of %+v", apart, here)
	}
	if std := contents(t, "apart")["std/-k.npy"]; std == "" || std != contents(t, "here")["std/-k.npy"] {
		t.Error("the standard deviation differs, or is missing")
	}
	if picture := contents(t, "apart")["-k.png"]; picture == "" || picture != contents(t, "here")["-k.png"] {
		t.Error("the second format differs, or is missing")
	}
}

func TestSlurmArrayEqualsALocalRun(t *testing.T) {
	testenv.Tool(t, "sbatch")
	script, err := filepath.Abs("../../scripts/with-slurm.sh")
	must(t, err)
	t.Chdir(t.TempDir())
	inputs := []string{"a b.npy", `it's "x".npy`, "$HOME $(echo x).npy", "one/k.npy", "two/k.npy", "new\nline.npy", "-dash.npy"}
	simulateInto(t, inputs...)
	const remote = "out %j 'q' $x"
	arguments := func(flags ...string) []string {
		return slices.Concat([]string{"batch", "--strength=2"}, flags, []string{"--"}, inputs)
	}
	jointmri(t, arguments("--out=local")...)
	// The job is asked after while Slurm still runs.
	const andShow = `jointmri "$@" && squeue --noheader --states=all --format=%m`
	asked := testenv.Run(t, script, append([]string{"sh", "-c", andShow, "sh"}, arguments("--out", remote, "--slurm", "--tasks=3", "--threads=1", "--memory=700M", "--sbatch-arg=--wait")...)...)
	if got := slices.Compact(strings.Fields(asked)); !slices.Equal(got, []string{"700M"}) {
		t.Errorf("the tasks were given %q of memory", got)
	}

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
	if out := jointmri(t, arguments("--out", remote, "--json")...); !strings.Contains(out, `"skipped": 7`) {
		t.Errorf("a local run after the job did not skip its work: %s", out)
	}
}
