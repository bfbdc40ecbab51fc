package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jointmri/jointmri/internal/simd"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// command is a program and its arguments, which runs in the peer's folder.
type command []string

func (b *bench) recon(input string, flags ...string) command {
	input, _ = filepath.Abs(input)
	return append(command{b.peer.Path("jointmri"), "recon", input, "-o", "image.npy", "--quiet"}, flags...)
}

func bartCommand(line string) command { return append(command{"bart"}, strings.Fields(line)...) }

func (b *bench) execute(ctx context.Context, c command, env ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, c[0], c[1:]...)
	cmd.Dir, cmd.Env = b.peer.Folder, append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("%v: %w\n%s", c, err, out)
	}
	return out, nil
}

// whole times a process from its start to its exit.
func (b *bench) whole(ctx context.Context, c command, env ...string) contender {
	return func() (float64, error) {
		start := time.Now()
		_, err := b.execute(ctx, c, env...)
		return time.Since(start).Seconds(), err
	}
}

// memory gives the peak resident size in MB. It asks GNU time, because a
// child's own count starts from the peak of the process that spawned it.
func (b *bench) memory(ctx context.Context, c command) contender {
	return func() (float64, error) {
		out, err := b.execute(ctx, append(command{"/usr/bin/time", "-f", "\n%M"}, c...))
		if err != nil {
			return 0, err
		}
		words := strings.Fields(string(out))
		kibibytes, err := strconv.ParseFloat(words[len(words)-1], 64)
		return kibibytes * 1024 / 1e6, err
	}
}

func (b *bench) processes(ctx context.Context) error {
	paths, _ := filepath.Glob(filepath.Join(b.data, "cases", "*.npy"))
	fmt.Println("| Case | jointmri | AVX2 | Portable | BART, 100 iterations | Ratio | BART, 30 | Ratio | Peak memory | `pics` | Ratio |\n|---|---|---|---|---|---|---|---|---|---|---|")
	for _, path := range append(paths, filepath.Join(b.data, "files", "cartesian_ksp.npy")) {
		scan, err := mriio.ReadScan(path)
		if err != nil {
			return err
		}
		if err := b.peer.PutCoils("kspace", scan); err != nil {
			return err
		}
		name := strings.TrimSuffix(filepath.Base(path), ".npy")
		if err := b.compare(ctx, name, b.recon(path), "-S -e -R W:3:0:0.005", b.whole(ctx, bartCommand("ecalib -m1 kspace maps"))); err != nil {
			return err
		}
	}

	path := filepath.Join(b.data, "paper", "kspace.npy")
	if err := b.putAveraged(path); err != nil {
		return err
	}
	paper := b.recon(path, strings.Fields("--model coils --real --combine mean --noise-var 1e-3 --beta 1 --vartheta 1e-3")...)
	return b.compare(ctx, "the paper's problem", paper, "-w1 -c -u0.25 -R T:3:0:0.014", func() (float64, error) { return 0, nil })
}

// compare prints one row. BART's times are those of calibrate and pics together.
func (b *bench) compare(ctx context.Context, name string, ours command, flags string, calibrate contender) error {
	pics := func(iterations int) command {
		return bartCommand(fmt.Sprintf("pics -i%d %s kspace maps image", iterations, flags))
	}
	// Each side's timed runs follow one of its own, as a change of program slows the next by some milliseconds.
	t, err := b.race(calibrate, b.whole(ctx, pics(100)), b.whole(ctx, pics(30)), b.memory(ctx, ours),
		b.whole(ctx, ours), b.whole(ctx, ours, simd.Switch+"=avx2"), b.whole(ctx, ours, simd.Switch+"=portable"),
		b.memory(ctx, pics(30)))
	if err != nil {
		return err
	}
	long, short, best := t[0]+t[1], t[0]+t[2], t[4]
	fmt.Printf("| %s | %.0f ms | %.0f ms | %.0f ms | %.0f ms | **%.0f×** | %.0f ms | %.0f× | %.0f MB | %.0f MB | **%.2f** |\n",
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
	if err := b.peer.PutCoils("kspace", one); err != nil {
		return err
	}
	one.Data = slices.Repeat([]complex64{1}, n)
	return b.peer.PutCoils("maps", one)
}
