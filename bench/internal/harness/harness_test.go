package harness

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
)

func TestThePeakIsTheChildsOwn(t *testing.T) {
	testenv.Tool(t, gnuTime)
	w := Workspace{Folder: t.TempDir()}
	small, err := w.Measure(t.Context(), Command{"sh", "-c", "printf $WORD"}, "WORD=7")
	if err != nil || small.Output != "7" || small.Megabytes > 10 {
		t.Errorf("got %+v, %v", small, err)
	}
	large, err := w.Repeat(t.Context(), 2, Command{"dd", "if=/dev/zero", "of=/dev/null", "bs=50000000", "count=1"})
	if err != nil || large.Megabytes < 50 || large.Megabytes > 60 {
		t.Errorf("a buffer of 50 MB gave %+v, %v", large, err)
	}
	if _, err := w.Measure(t.Context(), Command{"sh", "-c", "echo $((6*7)); exit 1"}); err == nil || !strings.Contains(err.Error(), "42") {
		t.Errorf("a failure gave %v", err)
	}
}

func TestAFailureStopsNoOtherBenchmarkAndLeavesNothing(t *testing.T) {
	missed, runs := errors.New("missed"), 0
	run := func(_ context.Context, b *Bench) error {
		runs++
		return errors.Join(missed, os.Mkdir(b.Path("once"), 0o777))
	}
	err := RunAll(t.Context(), Options{}, []Benchmark{{Name: "a", Run: run}, {Name: "b", Run: run}})
	if runs != 2 || !errors.Is(err, missed) || errors.Is(err, os.ErrExist) {
		t.Errorf("%d ran, with %v", runs, err)
	}
	if err := RunAll(t.Context(), Options{}, []Benchmark{{Needs: NeedsData, Run: run}}); err == nil || runs != 2 {
		t.Errorf("without data, %d ran, with %v", runs, err)
	}
}
