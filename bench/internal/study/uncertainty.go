package study

import (
	"context"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/jointmri/jointmri/bench/internal/harness"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/recon/mri"
)

// uncertainty compares the standard deviation of the magnitude with the true error of the magnitude, over the object.
func (s study) uncertainty(ctx context.Context) error {
	subjects, err := s.subjects()
	if err != nil {
		return err
	}
	harness.Header("Case", "Within ±1.96 std", "RMS error / RMS std", "Rank correlation")
	for _, subject := range subjects {
		paths, _ := filepath.Glob(filepath.Join(s.Data, "cases", subject.name+"-*.npy"))
		for _, path := range paths {
			scan, err := mriio.ReadScan(path)
			if err != nil {
				return err
			}
			result, err := mri.Reconstruct(ctx, scan, mri.Options{Samples: 100})
			if err != nil {
				return err
			}
			image, std := result.Image.Magnitude(), result.Std.Magnitude()
			for i := range std {
				std[i] /= math.Sqrt2
			}
			wrong := make([]float32, len(image))
			var errs, stds []float64
			covered := 0
			for i, truth := range subject.reference {
				if wrong[i] = max(image[i]-truth*subject.level, truth*subject.level-image[i]); truth > 0.1 {
					errs, stds = append(errs, float64(wrong[i])), append(stds, float64(std[i]))
					if wrong[i] <= 1.96*std[i] {
						covered++
					}
				}
			}
			name := strings.TrimSuffix(filepath.Base(path), ".npy")
			harness.Row("%s | %.0f%% | %.2f | %.2f", name, math.Round(100*float64(covered)/float64(len(errs))),
				floats.Norm(errs, 2)/floats.Norm(stds, 2), stat.Correlation(ranks(errs), ranks(stds), nil))
			if err := s.picture("uncertainty-"+name, scan.Height, scan.Width, image, std, wrong); err != nil {
				return err
			}
		}
	}
	return nil
}

// ranks sorts values.
func ranks(values []float64) []float64 {
	order, ranks := make([]int, len(values)), make([]float64, len(values))
	floats.Argsort(values, order)
	for rank, i := range order {
		ranks[i] = float64(rank)
	}
	return ranks
}
