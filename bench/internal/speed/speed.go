// Package speed measures jointmri beside its peers in one run. Contenders take turns, and each figure is the median over the rounds.
package speed

import (
	"context"
	"time"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/simd"
)

type bench struct{ *harness.Bench }

// Processes times whole processes, beside BART.
func Processes(ctx context.Context, b *harness.Bench) error { return (&bench{b}).processes(ctx) }

// Transforms times the FFT, beside FFTW and two in Go.
func Transforms(ctx context.Context, b *harness.Bench) error { return (&bench{b}).transforms(ctx) }

// Scaling measures what a second core gains, and what a larger slice costs.
func Scaling(ctx context.Context, b *harness.Bench) error { return (&bench{b}).scaling(ctx) }

// Contention measures runs that compete for the cores.
func Contention(ctx context.Context, b *harness.Bench) error { return (&bench{b}).contention(ctx) }

// Breakdown divides the time of a process and of a CG step.
func Breakdown(ctx context.Context, b *harness.Bench) error { return (&bench{b}).breakdown(ctx) }

// A contender does its work once, and returns the seconds that count.
type contender func() (float64, error)

// race returns the median of each contender, after a round to warm up.
func (b *bench) race(contenders ...contender) ([]float64, error) {
	times := make([][]float64, len(contenders))
	for range b.RoundsOr(7) + 1 {
		for i, run := range contenders {
			seconds, err := run()
			if err != nil {
				return nil, err
			}
			times[i] = append(times[i], seconds)
		}
	}
	medians := make([]float64, len(times))
	for i, all := range times {
		medians[i] = harness.Median(all[1:])
	}
	return medians, nil
}

// repeated times one call of work, as the mean over count.
func repeated(count int, work func()) contender {
	return func() (float64, error) {
		start := time.Now()
		for range count {
			work()
		}
		return time.Since(start).Seconds() / float64(count), nil
	}
}

// at runs a contender with the given instruction set, or returns zero if the processor lacks it.
func at(want simd.Level, run contender) contender {
	return func() (float64, error) {
		for level := range simd.Each {
			if level == want {
				return run()
			}
		}
		return 0, nil
	}
}
