// Package epi times a generated multiband run from a Siemens file, against its plain Fourier images, and
// measures how the memory grows with the frames.
package epi

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/twixtest"
	"github.com/jointmri/jointmri/internal/vec"
	mriio "github.com/jointmri/jointmri/io"
)

var run = twixtest.EPI{Size: 96, Slices: 48, Coils: 32, Bands: 4, Period: 3, Shift: 1.0 / 3, Delay: 0.8, Phase: 0.6, NavigatorShare: 0.9, Noise: 0.01}

// Run needs room for 30 frames of 59 MB.
func Run(ctx context.Context, b *harness.Bench) error {
	frames := 3
	if b.Quick {
		frames = 1
	}
	run.Frames = 10 * frames
	long, path := run.Measurement(), b.Path("bold.dat")
	harness.Header("Frames", "A volume (target 1 s)", "Its CPU time", "Over the plain images' time (or target 5)", "Peak memory")
	var peaks []float64
	for _, count := range []int{frames, 10 * frames} {
		m := long
		m.Packets = slices.DeleteFunc(slices.Clone(m.Packets), func(p twixtest.Packet) bool { return int(p.Repetition) >= count })
		file, err := os.Create(path)
		if err != nil {
			return err
		}
		if err := errors.Join(twixtest.WriteVD(file, m), file.Close()); err != nil {
			return err
		}
		cost, err := b.Measure(ctx, b.Recon(path, "-o", "bold.nii", "--strict"))
		if err != nil {
			return err
		}
		start := time.Now()
		if err := plainImages(path); err != nil {
			return err
		}
		harness.Row("%d | %.2f s | %.2f s | %.1f | %.0f MB", count, cost.Seconds/float64(count), cost.CPU/float64(count), cost.Seconds/time.Since(start).Seconds(), cost.Megabytes)
		peaks = append(peaks, cost.Megabytes)
	}
	fmt.Printf("\nTen times the frames take %.2f times the memory (target 1.2).\n", peaks[1]/peaks[0])
	return nil
}

// plainImages reads each group, and takes the root sum of squares of its coils' Fourier transforms, in which the slices still overlap.
func plainImages(path string) error {
	study, err := mriio.Open(path, mriio.Options{})
	if err != nil {
		return err
	}
	n := run.Size * run.Size
	plan, err := fft.NewPlan[float32]([]int{run.Size, run.Size})
	re, im, sum := make([]float32, n), make([]float32, n), make([]float32, n)
	for i := 0; i < study.Len() && err == nil; i++ {
		if i%run.Slices >= run.Slices/run.Bands {
			continue
		}
		scan, err := study.Scan(i)
		if err != nil {
			return errors.Join(err, study.Close())
		}
		clear(sum)
		for coil := range scan.Coils {
			vec.Deinterleave(re, im, scan.Coil(0, coil))
			plan.Inverse(re, im)
			vec.AddSquares(sum, re, im)
		}
		vec.Root(sum, sum)
	}
	return errors.Join(err, study.Close())
}
