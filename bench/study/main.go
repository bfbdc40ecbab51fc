// Study measures what lies beyond one Cartesian image: true radial data beside
// BART, several contrasts recovered jointly, and the worth of the uncertainty map.
//
//	go run ./bench/study -data DATA -out DIR [radial] [heart] [contrasts] [uncertainty]
//
// It prints Markdown tables, and writes pictures to DIR. The first two parts need Debian's bart.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

type study struct{ data, out string }

func main() {
	var s study
	flag.StringVar(&s.data, "data", os.Getenv("JOINTMRI_DATA"), "the `folder` with scans/, cases/ and files/")
	flag.StringVar(&s.out, "out", "", "the `folder` for pictures")
	flag.Parse()
	if s.data == "" || s.out == "" {
		flag.Usage()
		os.Exit(2)
	}
	if err := s.run(context.Background(), flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "study:", err)
		os.Exit(1)
	}
}

func (s study) run(ctx context.Context, names []string) error {
	parts := map[string]func(context.Context) error{"radial": s.radial, "heart": s.heart, "contrasts": s.contrasts, "uncertainty": s.uncertainty}
	if len(names) == 0 {
		names = []string{"radial", "heart", "contrasts", "uncertainty"}
	}
	if err := os.MkdirAll(s.out, 0o777); err != nil {
		return err
	}
	for _, name := range names {
		if parts[name] == nil {
			return fmt.Errorf("there is no part %q", name)
		}
		fmt.Printf("\n## %s\n\n", name)
		if err := parts[name](ctx); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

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
	paths, _ := filepath.Glob(filepath.Join(s.data, "scans", "*.npy"))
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
	return mriio.WriteImage(filepath.Join(s.out, name+".png"), row)
}
