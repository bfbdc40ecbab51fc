package speed

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/simd"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

func (b *bench) recon(input string, flags ...string) harness.Command {
	return b.Recon(input, append(flags, "-o", "image.npy")...)
}

// whole times a process from its start to its exit.
func (b *bench) whole(ctx context.Context, c harness.Command, env ...string) contender {
	return func() (float64, error) {
		cost, err := b.Time(ctx, c, env...)
		return cost.Seconds, err
	}
}

// memory gives the peak resident size in MB.
func (b *bench) memory(ctx context.Context, c harness.Command) contender {
	return func() (float64, error) {
		cost, err := b.Measure(ctx, c)
		return cost.Megabytes, err
	}
}

func (b *bench) processes(ctx context.Context) error {
	paths, _ := filepath.Glob(filepath.Join(b.Data, "cases", "*.npy"))
	harness.Header("Case", "jointmri", "AVX2", "Portable", "BART, 100 iterations", "Ratio", "BART, 30", "Ratio", "Peak memory", "`pics`", "Ratio")
	for _, path := range append(paths, filepath.Join(b.Data, "files", "cartesian_ksp.npy")) {
		scan, err := mriio.ReadScan(path)
		if err != nil {
			return err
		}
		if err := b.PutCoils("kspace", scan); err != nil {
			return err
		}
		name := strings.TrimSuffix(filepath.Base(path), ".npy")
		if err := b.compare(ctx, name, b.recon(path), "-S -e -R W:3:0:0.005", b.whole(ctx, harness.BART("ecalib -m1 kspace maps"))); err != nil {
			return err
		}
	}

	path := filepath.Join(b.Data, "paper", "kspace.npy")
	if err := b.putAveraged(path); err != nil {
		return err
	}
	paper := b.recon(path, strings.Fields("--model coils --real --combine mean --noise-var 1e-3 --beta 1 --vartheta 1e-3")...)
	return b.compare(ctx, "the paper's problem", paper, "-w1 -c -u0.25 -R T:3:0:0.014", func() (float64, error) { return 0, nil })
}

// compare prints one row. BART's times are those of calibrate and pics together.
func (b *bench) compare(ctx context.Context, name string, ours harness.Command, flags string, calibrate contender) error {
	pics := func(iterations int) harness.Command {
		return harness.BART(fmt.Sprintf("pics -i%d %s kspace maps image", iterations, flags))
	}
	// Each side's timed runs follow one of its own, as a change of program slows the next by some milliseconds.
	t, err := b.race(calibrate, b.whole(ctx, pics(100)), b.whole(ctx, pics(30)), b.memory(ctx, ours),
		b.whole(ctx, ours), b.whole(ctx, ours, simd.Switch+"=avx2"), b.whole(ctx, ours, simd.Switch+"=portable"),
		b.memory(ctx, pics(30)))
	if err != nil {
		return err
	}
	long, short, best := t[0]+t[1], t[0]+t[2], t[4]
	harness.Row("%s | %.0f ms | %.0f ms | %.0f ms | %.0f ms | **%.0f×** | %.0f ms | %.0f× | %.0f MB | %.0f MB | **%.2f**",
		name, 1e3*best, 1e3*t[5], 1e3*t[6], 1e3*long, long/best, 1e3*short, short/best, t[3], t[7], t[3]/t[7])
	return nil
}

// putAveraged gives BART the paper's coils as one k-space, with a map of ones.
func (b *bench) putAveraged(path string) error {
	scan, err := mriio.ReadScan(path)
	if err != nil {
		return err
	}
	n := scan.Samples()
	one := &kspace.Scan{Coils: 1, Height: scan.Height, Width: scan.Width, Data: make([]complex64, n)}
	for i := range n {
		var count float32
		for c := range scan.Coils {
			if v := scan.Data[c*n+i]; v != 0 {
				one.Data[i], count = one.Data[i]+v, count+1
			}
		}
		one.Data[i] /= complex(max(count, 1), 0)
	}
	if err := b.PutCoils("kspace", one); err != nil {
		return err
	}
	one.Data = slices.Repeat([]complex64{1}, n)
	return b.PutCoils("maps", one)
}
