package batch

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/recon/mri"
)

func plan(inputs []string, dir string) ([]Task, error) {
	b := Batch{Dir: dir}
	err := b.Plan(inputs, ".npy")
	return b.Tasks, err
}

func TestLongNamesFitAndStayApart(t *testing.T) {
	long := "x" + strings.Repeat("é", 120)
	tasks, err := plan([]string{long + "/" + long + "1.npy", long + "/" + long + "2.npy"}, t.TempDir())
	if err != nil || tasks[0].Output == tasks[1].Output {
		t.Fatalf("got %v, %v", tasks, err)
	}
	if name := filepath.Base(recordPath("", tasks[0].Output)); len(name) > 255 || !utf8.ValidString(name) {
		t.Errorf("%q is no name for a file", name)
	}
}

func TestShardsShareOutDistinctOutputsWhateverTheOrder(t *testing.T) {
	dir := t.TempDir()
	testenv.Property(t, func(t *rapid.T) {
		inputs := rapid.SliceOfNDistinct(rapid.StringMatching(`([ab]/){0,2}[kK]\.(npy|h5)`), 1, 12, rapid.ID).Draw(t, "inputs")
		count := rapid.IntRange(1, 5).Draw(t, "shards")
		sources, outputs := map[string]bool{}, map[string]bool{}
		for index := 1; index <= count; index++ {
			tasks, err := plan(append(rapid.Permutation(inputs).Draw(t, "order"), "./"+inputs[0]), dir)
			if err != nil {
				t.Fatal(err)
			}
			for _, task := range (Shard{index, count}).take(tasks) {
				if sources[task.source] || outputs[strings.ToLower(task.Output)] {
					t.Fatalf("%+v comes twice", task)
				}
				sources[task.source], outputs[strings.ToLower(task.Output)] = true, true
			}
		}
		if len(sources) != len(inputs) {
			t.Fatalf("%d tasks for %d inputs", len(sources), len(inputs))
		}
	})
}

func outputFolder(t *testing.T) string {
	t.Helper()
	b := Batch{Dir: t.TempDir()}
	if err := b.Prepare(); err != nil {
		t.Fatal(err)
	}
	return b.Dir
}

func TestNamesHoldAcrossRuns(t *testing.T) {
	dir := outputFolder(t)
	given := map[string]string{}
	for _, inputs := range [][]string{{"a/k.npy"}, {"b/k.npy"}, {"a/k.npy", "b/k.npy", "a/j.npy", "b/j.npy"}, {"b/j.npy"}, {"c/K.npy"}} {
		tasks, err := plan(inputs, dir)
		if err != nil {
			t.Fatal(err)
		}
		for _, task := range tasks {
			if before, seen := given[task.Input]; seen && before != task.Output {
				t.Errorf("%s went to %s, and now to %s", task.Input, before, task.Output)
			}
			if owner := readRecord(dir, task.Output).Source; owner != "" && owner != recordText(task.source) {
				t.Errorf("%s takes %s from %s", task.Input, task.Output, owner)
			}
			given[task.Input] = task.Output
			if err := (record{Source: recordText(task.source)}).write(dir, task.Output); err != nil {
				t.Fatal(err)
			}
		}
	}
	if given["a/k.npy"] != "k.npy" || !strings.HasPrefix(given["b/k.npy"], "k-b-") {
		t.Errorf("got %v", given)
	}
}

func TestBudgetIsExceededOnlyByOneTaskAlone(t *testing.T) {
	b := newBudget(10)
	var used atomic.Int64
	var tasks sync.WaitGroup
	for _, size := range []memory.Size{4, 4, 4, 25, 6, 6, 1, 9, 3} {
		tasks.Go(func() {
			defer b.reserve(size)()
			if now := used.Add(int64(size)); now > 10 && now != int64(size) {
				t.Errorf("%d in use", now)
			}
			time.Sleep(2 * time.Millisecond)
			used.Add(-int64(size))
		})
	}
	tasks.Wait()
}

// No lock is taken here, as on a file system that has none.
func TestRunsThatPlannedTheSameNameEndWithDifferentOnes(t *testing.T) {
	dir := outputFolder(t)
	var tasks []Task
	for input, extension := range map[string]string{"a/é.npy": ".npy", "b/é.npy": ".npy", "c/É.npy": ".npy", "d/e\u0301.npy": ".npy", "e/é.npy": ".nii.gz"} {
		b := Batch{Dir: dir}
		if err := b.Plan([]string{input, input}, extension); err != nil {
			t.Fatal(err)
		}
		tasks = append(tasks, b.Tasks[0], b.Tasks[0])
	}
	var runs sync.WaitGroup
	for i := range tasks {
		runs.Go(func() {
			if err := tasks[i].claim(dir); err != nil {
				t.Error(err)
			}
		})
	}
	runs.Wait()
	owners := map[string]string{}
	for _, task := range tasks {
		stem, _ := splitOutput(task.Output)
		if other, taken := owners[fold(stem)]; taken && other != task.Input {
			t.Errorf("%s and %s share %s", task.Input, other, stem)
		}
		owners[fold(stem)] = task.Input
	}
	if len(owners) != 5 || owners["é"] == "" {
		t.Errorf("got %v", owners)
	}
}

func TestSettingsHoldWhatIsSetAndBearsOnImages(t *testing.T) {
	got := settingsOf(job.Spec{
		Input: "k.npy", Version: "v9", Memory: memory.GiB, Read: mriio.Options{Axes: "cyx"},
		Options: mri.Options{Method: mri.GSBL, Strength: 0.5, Progress: func(mri.Progress) {}},
	})
	// Stored keys depend on this very text.
	if want := "Options.Method=\"gsbl\"\nOptions.Strength=\"0.5\"\nRead.Axes=\"cyx\"\n"; got.String() != want {
		t.Errorf("got %q", got)
	}
	if len(released{}.options(t.Context(), got, nil)) == 0 {
		t.Error("the first release had these settings")
	}
	newer := maps.Clone(got)
	if newer["Options.Later"] = "true"; len(released{}.options(t.Context(), newer, nil)) > 0 {
		t.Error("the first release cannot have used an option that it lacked")
	}
}

func TestSlurmIsAskedForTheBudget(t *testing.T) {
	for _, c := range []struct {
		budget      memory.Size
		given, want []string
	}{
		{8 * memory.GiB, []string{"--time=30", "--mem-bind=local"}, []string{"--mem=8192M"}},
		{memory.MiB + 1, nil, []string{"--mem=2M"}},
		{0, nil, nil},
		{memory.GiB, []string{"--mem-per-cpu=1G"}, nil},
		{memory.GiB, []string{"--mem", "2G"}, nil},
	} {
		if got := memoryRequest(c.budget, c.given); !slices.Equal(got, c.want) {
			t.Errorf("%v with %q: got %q", c.budget, c.given, got)
		}
	}
}

func TestACrashForLackOfMemoryIsToldFromOthers(t *testing.T) {
	for stderr, want := range map[string]bool{
		"fatal error: runtime: out of memory\n":                                                                               true,
		"fatal error: runtime: cannot allocate memory\n":                                                                      true,
		"SIGSEGV: segmentation violation\nPC=0x4340dd m=2 sigcode=1 addr=0x0\n\ngoroutine 0 gp=0x1 m=2 [idle]:\n":             true,
		"panic: runtime error: invalid memory address\n[signal SIGSEGV: segmentation violation]\n\ngoroutine 1 [running]:\n":  false,
		"unexpected fault address 0x1\nfatal error: fault\n[signal SIGSEGV: segmentation violation]\n\ngoroutine 0 gp=0x1:\n": false,
	} {
		if got := ranOutOfMemory(stderr); got != want {
			t.Errorf("%q: got %v, want %v", stderr, got, want)
		}
	}
}
