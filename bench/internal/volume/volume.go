// Package volume measures jointmri beside BART on 3-D scans.
package volume

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

type bench struct{ *harness.Bench }

// Cartesian measures a head at sixfold acceleration.
func Cartesian(ctx context.Context, b *harness.Bench) error { return (&bench{b}).run(ctx, "cartesian") }

// Radial measures a head of 64³ on radial spokes.
func Radial(ctx context.Context, b *harness.Bench) error { return (&bench{b}).run(ctx, "radial") }

// Large measures one of 128³, without BART.
func Large(ctx context.Context, b *harness.Bench) error { return (&bench{b}).run(ctx, "large") }

// Huge measures one of 256³, without BART.
func Huge(ctx context.Context, b *harness.Bench) error { return (&bench{b}).run(ctx, "huge") }

func (b *bench) run(ctx context.Context, name string) error {
	head, err := mriio.ReadStack(filepath.Join(b.Data, "volumes", "head.npy"), mriio.Options{})
	if err != nil {
		return err
	}
	t, err := trials[name](withPhase(head.Images))
	if err != nil {
		return err
	}
	harness.Header("Scan", "Error", "BART's", "Ratio", "Time", "BART's", "Ratio", "Peak memory", "`pics`", "Ratio")
	return b.compare(ctx, t)
}

// outcome is what some commands took, and the error of the image that the last of them wrote.
type outcome struct{ error, seconds, megabytes float64 }

// compare prints one row. Our time is the median of three runs.
func (b *bench) compare(ctx context.Context, t *trial) error {
	if err := t.write(b.Workspace); err != nil {
		return err
	}
	recon := append(b.Recon("k.cfl", "-o", "image.cfl"), t.flags...)
	var runs []outcome
	for len(runs) < b.RoundsOr(3) && (t.pics != "" || runs == nil) {
		own, err := b.measure(ctx, t, recon)
		if err != nil {
			return err
		}
		runs = append(runs, own)
	}
	slices.SortFunc(runs, func(a, b outcome) int { return cmp.Compare(a.seconds, b.seconds) })
	own := runs[len(runs)/2]
	if t.pics == "" {
		harness.Row("%s | %.4f | | | %.1f s | | | %.0f MB | |", t.name, own.error, own.seconds, own.megabytes)
		return nil
	}
	best, err := b.runPeer(ctx, t)
	if err == nil {
		harness.Row("%s | %.4f | %.4f | **%.2f** | %.2f s | %.1f s | **%.0f×** | %.0f MB | %.0f MB | **%.2f**", t.name, own.error, best.error,
			own.error/best.error, own.seconds, best.seconds, best.seconds/own.seconds, own.megabytes, best.megabytes, own.megabytes/best.megabytes)
	}
	return err
}

// runPeer returns BART's best pics call, with the time of its calibration added.
func (b *bench) runPeer(ctx context.Context, t *trial) (outcome, error) {
	start := time.Now()
	for _, command := range t.calibration {
		if _, err := b.Run(ctx, command); err != nil {
			return outcome{}, err
		}
	}
	calibration, weights, best := time.Since(start).Seconds(), []float64{t.weight}, outcome{error: math.Inf(1)}
	if b.Tune {
		weights = append(weights, t.weight/3, t.weight*3)
	}
	for _, weight := range weights {
		got, err := b.measure(ctx, t, harness.BART(fmt.Sprintf("pics -i100 %s -R W:7:0:%g k maps image", t.pics, weight)))
		if err != nil {
			return best, err
		}
		if got.seconds += calibration; got.error < best.error {
			best = got
		}
	}
	return best, nil
}

// measure runs a command that writes image.cfl.
func (b *bench) measure(ctx context.Context, t *trial, command harness.Command) (o outcome, err error) {
	cost, err := b.Measure(ctx, command)
	if err != nil {
		return o, err
	}
	o.seconds, o.megabytes = cost.Seconds, cost.Megabytes
	stack, err := mriio.ReadStack(b.Path("image.cfl"), mriio.Options{})
	if err != nil {
		return o, err
	}
	// Sets of maps are combined as coils are.
	image := &kspace.Image{Height: t.truth.Height, Width: t.truth.Width}
	for _, plane := range stack.Images {
		for _, v := range metric.RootSumOfSquares(plane.Pixels, plane.Height*plane.Width) {
			image.Pixels = append(image.Pixels, complex(v, 0))
		}
	}
	// On a trajectory BART's scale is its own, so both sides are scaled to fit.
	scores, err := metric.Compare([]*kspace.Image{image}, []*kspace.Image{t.truth}, t.scan.Trajectory != nil)
	o.error = scores.Object
	return o, err
}
