package speed

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon/mri"
)

// simulated returns a scan with a random mask, which is the dearest kind, and the file that holds it.
func (b *bench) simulated(side, coils int) (*kspace.Scan, string, error) {
	scan, err := kspace.Simulate(kspace.Phantom(side, side), kspace.Acquisition{
		Coils: coils, Maps: kspace.Sensitivities(side, side, coils), Mask: kspace.RandomMask(side, side, 6, 24, 1), NoiseVariance: 1e-4,
	})
	if err != nil {
		return nil, "", err
	}
	path := b.Path(fmt.Sprintf("scan%d.npy", side))
	return scan, path, mriio.WriteScan(path, scan)
}

// stages are the seconds of one reconstruction. step is the loop's time for each CG step, θ-updates included.
type stages struct {
	calibrate, solve, finish, step float64
	summary                        mri.Summary
}

// staged reconstructs with the given threads, and picks one of its times.
func staged(ctx context.Context, scan *kspace.Scan, threads int, pick func(stages) float64) contender {
	return func() (float64, error) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
		var ends [mri.StageSample]float64
		start := time.Now()
		result, err := mri.Reconstruct(ctx, scan, mri.Options{Progress: func(p mri.Progress) { ends[p.Stage] = time.Since(start).Seconds() }})
		if err != nil {
			return 0, err
		}
		solve := ends[mri.StageSolve] - ends[mri.StageCalibrate]
		return pick(stages{
			ends[mri.StageCalibrate], solve, time.Since(start).Seconds() - ends[mri.StageSolve],
			solve / float64(result.Summary.CGSteps), result.Summary,
		}), nil
	}
}

func (b *bench) scaling(ctx context.Context) error {
	small, smallPath, smallErr := b.simulated(256, 8)
	large, largePath, largeErr := b.simulated(512, 20)
	if err := errors.Join(smallErr, largeErr); err != nil {
		return err
	}
	step := func(s stages) float64 { return s.step }
	channels := func(s stages) float64 { return float64(s.summary.VirtualCoils) }
	t, err := b.race(
		staged(ctx, small, 1, step), staged(ctx, small, 2, step), staged(ctx, large, 2, step), staged(ctx, large, 2, channels),
		b.whole(ctx, b.recon(smallPath, "--threads", "1")), b.whole(ctx, b.recon(smallPath, "--threads", "2")),
		b.memory(ctx, b.recon(smallPath)), b.memory(ctx, b.recon(largePath)))
	if err != nil {
		return err
	}
	smallNormal, smallErr := normal(small)
	largeNormal, largeErr := normal(large)
	if err := errors.Join(smallErr, largeErr); err != nil {
		return err
	}
	n, err := b.race(smallNormal, largeNormal)
	if err != nil {
		return err
	}
	harness.Header("Measure", "From", "To", "Ratio")
	harness.Row("CG step, one core to two | %.0f µs | %.0f µs | **%.2f**", 1e6*t[0], 1e6*t[1], t[0]/t[1])
	harness.Row("Whole process, one core to two | %.0f ms | %.0f ms | **%.2f**", 1e3*t[4], 1e3*t[5], t[4]/t[5])
	harness.Row("CG step, to 512² with 20 coils (compressed to %.0f) | %.0f µs | %.0f µs | **%.1f**", t[3], 1e6*t[1], 1e6*t[2], t[2]/t[1])
	harness.Row("SENSE normal product, to 512² with all 20 | %.0f µs | %.0f µs | **%.1f**", 1e6*n[0], 1e6*n[1], n[1]/n[0])
	harness.Row("Peak memory, to 512² with 20 coils | %.0f MB | %.0f MB | **%.1f**", t[6], t[7], t[7]/t[6])
	return nil
}

// normal times the SENSE normal product of a scan's mask and number of coils.
func normal(scan *kspace.Scan) (contender, error) {
	n := scan.Samples()
	fourier, err := operator.NewFourier[float32](scan.Height, scan.Width, scan.Mask[:n])
	if err != nil {
		return nil, err
	}
	sense, err := operator.NewSENSE(slices.Repeat([]*operator.Fourier[float32]{fourier}, scan.Coils), slices.Repeat([]float32{0.1}, 2*n*scan.Coils))
	dst, x := simd.Make[float32](2*n), simd.Make[float32](2*n)
	return repeated(20, func() { sense.Normal(dst, x) }), err
}

// breakdown tells where the time of a 256² scan with 8 coils goes, and what bounds a CG step.
func (b *bench) breakdown(ctx context.Context) error {
	const side, coils = 256, 8
	scan, path, err := b.simulated(side, coils)
	if err != nil {
		return err
	}
	product, err := normal(scan)
	if err != nil {
		return err
	}
	// The butterflies of one product, on a tile that stays in the first-level cache.
	transform, work := tile.NewTransform[float32](side), tile.NewBlock[float32](side)
	butterflies := repeated(10, func() {
		for range 2 * coils * tile.Count(side) {
			transform.Scramble(work, work)
			transform.Unscramble(work, work)
		}
	})
	// The least that one product must read: each map once.
	maps := slices.Repeat([]float32{0.1}, 2*side*side*coils)
	stream := repeated(10, func() { vec.Dot(maps[:len(maps)/2], maps[len(maps)/2:]) })
	oneCore := func() (float64, error) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
		return product()
	}
	all := runtime.NumCPU()
	t, err := b.race(
		b.whole(ctx, b.recon(path)), b.whole(ctx, harness.Command{b.Binary, "--version"}),
		staged(ctx, scan, all, func(s stages) float64 { return s.calibrate }),
		staged(ctx, scan, all, func(s stages) float64 { return s.solve }),
		staged(ctx, scan, all, func(s stages) float64 { return s.finish }),
		staged(ctx, scan, 1, func(s stages) float64 { return s.step }), oneCore, butterflies, stream)
	if err != nil {
		return err
	}
	harness.Header("Part of the process", "Time")
	for i, name := range []string{"All", "Start and exit", "Noise, maps and set-up", "The loop", "Putting back and combining"} {
		harness.Row("%s | %.1f ms", name, 1e3*t[i])
	}
	harness.Row("The rest: reading, writing, page faults | %.1f ms", 1e3*(t[0]-t[1]-t[2]-t[3]-t[4]))
	fmt.Println()
	harness.Header("Part of a CG step, one core", "Time", "Share")
	for i, name := range []string{"All, with its share of the θ-updates", "The SENSE normal product", "Its butterflies alone, in cache", "Reading its maps once"} {
		harness.Row("%s | %.0f µs | %.0f%%", name, 1e6*t[5+i], 100*t[5+i]/t[5])
	}
	return nil
}
