// Package study measures what lies beyond one Cartesian image: true radial data beside
// BART, several contrasts recovered jointly, and the worth of the uncertainty map.
package study

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

type study struct{ *harness.Bench }

// Radial compares true radial sampling with BART.
func Radial(ctx context.Context, b *harness.Bench) error { return study{b}.radial(ctx) }

// Heart draws a radial scan of a heart, beside BART.
func Heart(ctx context.Context, b *harness.Bench) error { return study{b}.heart(ctx) }

// Contrasts compares joint with separate recovery.
func Contrasts(ctx context.Context, b *harness.Bench) error { return study{b}.contrasts(ctx) }

// Uncertainty compares the standard deviation with the error.
func Uncertainty(ctx context.Context, b *harness.Bench) error { return study{b}.uncertainty(ctx) }

// subject is a fully sampled scan in image space.
type subject struct {
	name string
	// coils holds the coil images, scaled so that the 99th percentile of reference is one.
	coils     *kspace.Scan
	reference []float32
	// level is that percentile in the file's units.
	level float32
}

func (s study) subjects() (all []subject, err error) {
	paths, _ := filepath.Glob(filepath.Join(s.Data, "scans", "*.npy"))
	if len(paths) == 0 {
		return nil, errors.New("the data folder has no scans/*.npy")
	}
	for _, path := range paths {
		scan, err := mriio.ReadScan(path)
		if err != nil {
			return nil, err
		}
		if err := fft.Inverse(scan.Data, []int{scan.Coils, scan.Height, scan.Width}, 1, 2); err != nil {
			return nil, err
		}
		n := scan.Height * scan.Width
		level := float32(metric.Percentile(metric.RootSumOfSquares(scan.Data, n), 99))
		for i := range scan.Data {
			scan.Data[i] /= complex(level, 0)
		}
		all = append(all, subject{strings.TrimSuffix(filepath.Base(path), ".npy"), scan, metric.RootSumOfSquares(scan.Data, n), level})
	}
	return all, nil
}

// picture writes images side by side, each white at its own 99.5th percentile.
func (s study) picture(name string, height, width int, images ...[]float32) error {
	row := &kspace.Image{Height: height, Width: width * len(images), Pixels: make([]complex64, height*width*len(images)), Real: true}
	for k, image := range images {
		white := float32(metric.Percentile(image, 99.5))
		for i, v := range image {
			row.Pixels[i/width*row.Width+k*width+i%width] = complex(min(v/white, 1), 0)
		}
	}
	if err := os.MkdirAll(s.Out, 0o777); err != nil {
		return err
	}
	return mriio.WriteImage(filepath.Join(s.Out, name+".png"), row)
}
