package quality

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// anatomyCases undersamples each file in the folder: fully sampled k-space, or an image, which simulated coils then see.
func anatomyCases(folder string) (cases []testCase, err error) {
	paths, _ := filepath.Glob(filepath.Join(folder, "*.npy"))
	for _, path := range paths {
		truth, measured, err := readAnatomy(path)
		if err != nil {
			return nil, err
		}
		// Few coils can stand less acceleration.
		step, points, lines := 4.0, 6.0, 3.0
		if truth.Coils < 4 {
			step, points, lines = 2, 3, 2
		}
		masks := []struct {
			name    string
			pattern pattern
		}{{"random", random(points, 24)}, {"random-rows", randomRows(lines, 16)}, {"rows", rows(step, 24)}}
		for _, mask := range masks[:min(1+truth.Coils, len(masks))] {
			c := derive(strings.TrimSuffix(filepath.Base(path), ".npy")+"-"+mask.name, truth, measured, mask.pattern)
			c.family, c.wraps, c.noiseless = anatomy, truth.Coils > 1, truth != measured
			cases = append(cases, c)
		}
	}
	return cases, nil
}

// readAnatomy returns one scan twice for measured k-space.
func readAnatomy(path string) (truth, measured *kspace.Scan, err error) {
	stack, err := mriio.ReadStack(path, mriio.Options{})
	if err != nil || !stack.Images[0].Real {
		truth, err = mriio.ReadScan(path)
		return truth, truth, err
	}
	// A magnitude image gets a phase that is partly smooth, and partly follows the tissue.
	image := stack.Images[0]
	top := metric.Percentile(image.Magnitude(), 99)
	for i, v := range image.Magnitude() {
		y, x, size := float64(i/image.Width)/float64(image.Height), float64(i%image.Width)/float64(image.Width), float64(v)/top
		image.Pixels[i] = complex64(cmplx.Rect(size, 4*x*y-3*y*y+0.5*min(size, 1)))
	}
	image.Real = false
	const coils = 8
	if truth, err = kspace.Simulate(image, kspace.Acquisition{Coils: coils, Maps: kspace.Sensitivities(image.Height, image.Width, coils)}); err != nil {
		return nil, nil, err
	}
	return truth, noisy(truth, 0.01, 0), nil
}

// randomRows takes whole rows, more densely near the centre.
func randomRows(acceleration float64, centre int) pattern {
	return func(h, w int) []bool {
		rng, order, luck := rand.New(rand.NewPCG(5, 6)), make([]int, h), make([]float64, h)
		for y := range order {
			if order[y] = y; y < h/2-centre/2 || y >= h/2+centre/2 {
				luck[y] = rng.ExpFloat64() * (0.1 + math.Abs(float64(y)/float64(h)-0.5))
			}
		}
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(luck[a], luck[b]) })
		mask := make([]bool, h*w)
		for _, y := range order[:int(float64(h)/acceleration)] {
			copy(mask[y*w:], slices.Repeat([]bool{true}, w))
		}
		return mask
	}
}
