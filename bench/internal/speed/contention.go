package speed

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"github.com/jointmri/jointmri/bench/internal/harness"
)

// contention compares the processor time of runs that compete for the cores with that of runs on one thread each.
func (b *bench) contention(ctx context.Context) error {
	_, phantom, err := b.simulated(256, 8)
	if err != nil {
		return err
	}
	harness.Header("Case, two runs at once", "CPU time with `--threads 1`", "With no flag", "Ratio")
	cases := filepath.Join(b.Data, "cases")
	for _, path := range []string{filepath.Join(cases, "t1-7ch-random.npy"), filepath.Join(cases, "t2-4ch-lines.npy"), phantom} {
		t, err := b.race(b.twoAtOnce(ctx, b.recon(path, "--threads", "1")), b.twoAtOnce(ctx, b.recon(path)))
		if err != nil {
			return err
		}
		harness.Row("%s | %.0f ms | %.0f ms | **%.2f**", filepath.Base(path), 1e3*t[0], 1e3*t[1], t[1]/t[0])
	}
	return nil
}

// twoAtOnce gives the mean processor time of a run, where two queues of them go side by side.
func (b *bench) twoAtOnce(ctx context.Context, c harness.Command) contender {
	const runs = 3
	return func() (float64, error) {
		var seconds [2]float64
		var errs [2]error
		var queues sync.WaitGroup
		for q := range seconds {
			queues.Go(func() {
				for range runs {
					cost, err := b.Time(ctx, append(slices.Clone(c), "-o", "queue"+strconv.Itoa(q)+".npy"))
					seconds[q], errs[q] = seconds[q]+cost.CPU, errors.Join(errs[q], err)
				}
			})
		}
		queues.Wait()
		return (seconds[0] + seconds[1]) / (2 * runs), errors.Join(errs[:]...)
	}
}
