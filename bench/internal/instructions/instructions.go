// Package instructions counts what a reconstruction executes on arm64, with NEON and without. Times under emulation would mean nothing.
package instructions

import (
	"context"
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/recon/mri"
)

//go:embed counter/counter.c
var counter []byte

// counts are the instructions of a CG step, with its share of the θ-updates, and of a whole reconstruction.
type counts struct{ step, whole float64 }

// Run needs Debian's qemu-user and gcc.
func Run(ctx context.Context, b *harness.Bench) error {
	program, err := b.Build(ctx, "bench/internal/instructions/guest", "GOOS=linux", "GOARCH=arm64")
	if err != nil {
		return err
	}
	if err := os.WriteFile(b.Path("counter.c"), counter, 0o666); err != nil {
		return err
	}
	if _, err := b.Time(ctx, strings.Fields("gcc -O2 -shared -fPIC -o counter.so counter.c")); err != nil {
		return err
	}
	harness.Header("Case", "CG step, portable", "NEON", "Ratio", "Whole reconstruction, portable", "NEON", "Ratio")
	for _, name := range []string{"t1-7ch-random", "t2-4ch-lines"} {
		var both [2]counts
		for i, level := range []simd.Level{simd.Portable, simd.NEON} {
			cost, err := b.Time(ctx, harness.Command{"qemu-aarch64", "-plugin", b.Path("counter.so"), program, filepath.Join(b.Data, "cases", name+".npy")},
				"GOMAXPROCS=1", "GOGC=off", fmt.Sprintf("%s=%v", simd.Switch, level))
			if err != nil {
				return err
			}
			if both[i], err = parse(cost.Output); err != nil {
				return err
			}
		}
		portable, neon := both[0], both[1]
		harness.Row("%s | %.1f M | %.1f M | **%.2f** | %.0f M | %.0f M | %.2f", name,
			portable.step/1e6, neon.step/1e6, neon.step/portable.step, portable.whole/1e6, neon.whole/1e6, neon.whole/portable.whole)
	}
	return nil
}

// parse reads what guest printed: pairs of a stage and a count, then the number of CG steps.
func parse(out string) (counts, error) {
	var stage int // or, at the end, the steps
	var first, count float64
	ends := map[mri.Stage]float64{}
	for text := strings.NewReader(out); ; {
		n, err := fmt.Fscan(text, &stage, &count)
		if n == 1 {
			return counts{(ends[mri.StageSolve] - ends[mri.StageCalibrate]) / float64(stage), count - first}, nil
		}
		if err != nil {
			return counts{}, fmt.Errorf("reading the counts: %w", err)
		}
		if len(ends) == 0 {
			first = count
		}
		ends[mri.Stage(stage)] = count
	}
}
