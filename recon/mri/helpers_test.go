package mri_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

func must[V any](v V, err error) V {
	if err != nil {
		panic(err)
	}
	return v
}

// object is the phantom with soft shading and a smooth phase.
func object(h, w int) *kspace.Image {
	image := kspace.Phantom(h, w)
	image.Real = false
	for i, v := range image.Pixels {
		y, x := float64(i/w)/float64(h), float64(i%w)/float64(w)
		image.Pixels[i] = complex64(cmplx.Rect(math.Sqrt(max(float64(real(v)), 0))*(1+0.3*math.Sin(5*y)), 2*x-y))
	}
	return image
}

// measure returns a scan of the image in which zeros mark what was not measured.
func measure(image *kspace.Image, coils int, mask []bool) *kspace.Scan {
	scan := must(kspace.Simulate(image, kspace.Acquisition{
		Coils: coils, Maps: kspace.Sensitivities(image.Height, image.Width, coils), Mask: mask, NoiseVariance: 2e-5, Seed: 1,
	}))
	scan.Mask = nil
	return scan
}

// usual returns a typical scan and its true magnitude.
func usual(h, w, coils int) (*kspace.Scan, []float32) {
	image := object(h, w)
	return measure(image, coils, kspace.RandomMask(h, w, 3, 20, 1)), image.Magnitude()
}

func edit(scan *kspace.Scan, f func(coil, y, x int, v complex64) complex64) *kspace.Scan {
	out := *scan
	out.Data = slices.Clone(scan.Data)
	for i, v := range out.Data {
		out.Data[i] = f(i/scan.Samples(), i%scan.Samples()/scan.Width, i%scan.Width, v)
	}
	return &out
}

func rootSumOfSquares(scan *kspace.Scan) []float32 {
	images := slices.Clone(scan.Data)
	if err := fft.Inverse(images, []int{scan.Coils, scan.Height, scan.Width}, 1, 2); err != nil {
		panic(err)
	}
	return metric.RootSumOfSquares(images, scan.Samples())
}

func reconstruct(t *testing.T, scan *kspace.Scan, options mri.Options) *mri.Result {
	t.Helper()
	result, err := mri.Reconstruct(t.Context(), scan, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func objectError(result *mri.Result, truth []float32) float64 {
	return metric.Object(result.Image.Magnitude(), truth)
}

func expectBelow(t *testing.T, what string, value, limit float64) {
	t.Helper()
	if t.Logf("%s: %.4g, limit %.4g", what, value, limit); !(value < limit) {
		t.Fail()
	}
}
