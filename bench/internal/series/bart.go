package series

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// BART's penalties across frames: locally low rank, total variation along time and space, and joint wavelets.
var penalties = []func(weight float64) string{
	func(w float64) string { return fmt.Sprintf("-e -b8 -R L:3:3:%g", w) },
	func(w float64) string { return fmt.Sprintf("-u0.05 -R T:32:0:%g -R T:3:0:%g", w, w/3) },
	func(w float64) string { return fmt.Sprintf("-e -R W:3:32:%g", w) },
}

// put writes the scan, and for calibration the mean of each sample over the frames that measured it.
func put(peer *harness.Workspace, scan *kspace.Scan) error {
	mean := frameOf(scan, 0)
	mean.Data = make([]complex64, len(mean.Data))
	for i := range mean.Data {
		var count float32
		for j := i; j < len(scan.Data); j += len(mean.Data) {
			if scan.Data[j] != 0 {
				mean.Data[i], count = mean.Data[i]+scan.Data[j], count+1
			}
		}
		mean.Data[i] /= complex(max(count, 1), 0)
	}
	return errors.Join(peer.PutCoils("mean", mean), peer.Put("kspace", scan.Data, scan.Contrasts, 1, scan.Coils, 1, scan.Height, scan.Width))
}

// tuned returns BART's lowest error over its penalties and their weights, with two sets of maps.
func tuned(ctx context.Context, peer *harness.Workspace, s series) (best float64, flags string, err error) {
	if _, err := peer.Run(ctx, "ecalib -m2 mean maps"); err != nil {
		return 0, "", err
	}
	best, n := math.Inf(1), s.images.Height*s.images.Width
	for _, penalty := range penalties {
		// The weight halves for as long as the error falls.
		for weight, last := 0.008, math.Inf(1); weight > 1e-4; weight /= 2 {
			sets, err := peer.Compute(ctx, "pics -i100 -w1 "+penalty(weight)+" kspace maps", "image")
			if err != nil {
				return 0, "", err
			}
			var magnitude []float32
			for frame := range slices.Chunk(sets, 2*n) {
				magnitude = append(magnitude, metric.RootSumOfSquares(frame, n)...)
			}
			own := metric.Object(magnitude, s.images.Magnitude())
			if own < best {
				best, flags = own, penalty(weight)
			}
			if !(own < last) {
				break
			}
			last = own
		}
	}
	return best, flags, nil
}

// BesideBART compares the errors with those of BART, tuned for each case, which takes minutes a case.
func BesideBART(ctx context.Context, b *harness.Bench) error {
	all, err := loadSeries(b.Data)
	if err != nil {
		return err
	}
	peer := b.Workspace
	harness.Header("Series", "Masks", "jointmri", "BART", "Ratio", "`pics` flags")
	for _, s := range all {
		for _, m := range []masks{oneMask, maskForEach} {
			scan, err := s.measure(m)
			if err != nil {
				return err
			}
			magnitude, err := s.reconstruct(ctx, m, mri.MMVIAS)
			if err = errors.Join(err, put(peer, scan)); err != nil {
				return err
			}
			theirs, flags, err := tuned(ctx, peer, s)
			if err != nil {
				return err
			}
			ours := metric.Object(magnitude, s.images.Magnitude())
			harness.Row("%s | %s | %.4f | %.4f | %.2f | `%s`", s.name, m, ours, theirs, ours/theirs, flags)
		}
	}
	return nil
}

// measureRecon writes the frames of a scan so many times over, and measures their reconstruction.
func measureRecon(ctx context.Context, b *harness.Bench, scan *kspace.Scan, times int) (harness.Cost, error) {
	out, err := mriio.CreateKSpace(b.Path("series.npy"), mriio.Layout{Repetitions: times * scan.Contrasts})
	if err != nil {
		return harness.Cost{}, err
	}
	for i := 0; i < times*scan.Contrasts && err == nil; i++ {
		err = out.Write(frameOf(scan, i%scan.Contrasts))
	}
	if err == nil {
		err = out.Commit(ctx)
	}
	if err = errors.Join(err, out.Close()); err != nil {
		return harness.Cost{}, err
	}
	return b.Repeat(ctx, b.RoundsOr(3), b.Recon("series.npy", "--axes", "time,coil,y,x", "-o", "image.npy"))
}

// Speed compares time and memory with BART, and with ten times the frames.
func Speed(ctx context.Context, b *harness.Bench) error {
	all, err := loadSeries(b.Data)
	if err != nil {
		return err
	}
	harness.Header("Cine", "jointmri", "BART", "Ratio", "Peak memory", "`pics`", "Ratio", "Ten times the frames: time", "memory")
	for _, m := range []masks{oneMask, maskForEach} {
		scan, err := all[0].measure(m)
		if err != nil {
			return err
		}
		if err := put(b.Workspace, scan); err != nil {
			return err
		}
		ours, errOurs := measureRecon(ctx, b, scan, 1)
		long, errLong := measureRecon(ctx, b, scan, 10)
		calibration, errCalibration := b.Repeat(ctx, b.RoundsOr(3), harness.BART("ecalib -m2 mean maps"))
		pics, errPics := b.Measure(ctx, harness.BART("pics -i100 -w1 "+penalties[0](0.001)+" kspace maps image"))
		if err := errors.Join(errOurs, errLong, errCalibration, errPics); err != nil {
			return err
		}
		theirs := calibration.Seconds + pics.Seconds
		harness.Row("%s | %.2f s | %.1f s | **%.0f×** | %.0f MB | %.0f MB | **%.2f** | %.1f× | %.2f×", m, ours.Seconds, theirs, theirs/ours.Seconds,
			ours.Megabytes, pics.Megabytes, ours.Megabytes/pics.Megabytes, long.Seconds/ours.Seconds, long.Megabytes/ours.Megabytes)
	}
	return nil
}
