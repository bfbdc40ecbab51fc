// Package repair measures what the search for flaws adds to the reconstruction of sound scans.
package repair

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/jointmri/jointmri/bench/internal/harness"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon/mri"
)

// mostShare is the target: the checks' time over that of the reconstruction without them.
const mostShare = 0.05

// Run takes the scans in cases/, and fails if one misses the target.
func Run(ctx context.Context, b *harness.Bench) error {
	paths, _ := filepath.Glob(filepath.Join(b.Data, "cases", "*.npy"))
	if len(paths) == 0 {
		return errors.New("the data folder has no cases/*.npy")
	}
	harness.Header("Scan", "Checks, ms", "Reconstruction, ms", "Share")
	var worst float64
	for _, path := range paths {
		scan, err := mriio.ReadScan(path)
		if err != nil {
			return err
		}
		var checks, rest []float64
		for range b.RoundsOr(7) {
			start := time.Now()
			if _, err := repair.Mend(ctx, scan, repair.Options{}); err != nil {
				return err
			}
			mended := time.Now()
			if _, err := mri.Reconstruct(ctx, scan, mri.Options{AsIs: true}); err != nil {
				return err
			}
			checks, rest = append(checks, mended.Sub(start).Seconds()), append(rest, time.Since(mended).Seconds())
		}
		share := slices.Min(checks) / slices.Min(rest)
		worst = max(worst, share)
		harness.Row("%s | %.2f | %.1f | %.1f%%", filepath.Base(path), 1000*slices.Min(checks), 1000*slices.Min(rest), 100*share)
	}
	if worst > mostShare {
		return fmt.Errorf("the checks add %.1f%%, over the target of %g%%", 100*worst, 100*mostShare)
	}
	return nil
}
