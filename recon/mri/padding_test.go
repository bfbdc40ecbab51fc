package mri_test

import (
	"math"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

func TestPaddedScansComeBackAsTheirRootSumOfSquares(t *testing.T) {
	const h, w, coils = 80, 71, 4
	for name, measured := range map[string]func(y, x int) bool{
		"even box": func(y, x int) bool { return y >= -24 && y < 24 && x >= -20 && x < 20 },
		"rows":     func(y, _ int) bool { return y*y <= 25*25 },
		"disc":     func(y, x int) bool { return y*y+x*x < 30*30 },
	} {
		mask := make([]bool, h*w)
		for i := range mask {
			mask[i] = measured(i/w-h/2, i%w-w/2)
		}
		scan, err := kspace.Simulate(kspace.Phantom(h, w),
			kspace.Acquisition{Coils: coils, Maps: kspace.Sensitivities(h, w, coils), Mask: mask, NoiseVariance: 1e-2})
		if err != nil {
			t.Fatal(err)
		}
		result, err := mri.Reconstruct(t.Context(), scan, mri.Options{})
		if err != nil {
			t.Fatal(err)
		}
		images, want := slices.Clone(scan.Data), make([]float32, h*w)
		if err := fft.Inverse(images, []int{coils, h, w}, 1, 2); err != nil {
			t.Fatal(err)
		}
		for i, v := range images {
			want[i%(h*w)] = float32(math.Hypot(float64(want[i%(h*w)]), math.Hypot(float64(real(v)), float64(imag(v)))))
		}
		if got := metric.Object(result.Image.Magnitude(), want); !(got < 1e-4) {
			t.Errorf("%s: the error is %g", name, got)
		}
	}
}

func TestTheLobesOfAPaddedLatticeAreNoFolds(t *testing.T) {
	const side = 128
	image := object(side, side)
	for _, half := range []int{26, 32, 38} {
		mask := kspace.LineMask(side, side, 2, 24)
		for i := range mask {
			y, x := i/side-side/2, i%side-side/2
			mask[i] = mask[i] && max(y, -y, x, -x) < half && y > -half*2/3
		}
		if got := warned(reconstruct(t, measure(image, 4, mask), mri.Options{})); got != nil {
			t.Errorf("%d lines to either side: %v", half, got)
		}
	}
}
