package coil_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/coil"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// phantom returns the fully sampled k-space of the phantom, which has a smooth phase, through smooth coils.
func phantom(height, width, coils int, variance float64) *kspace.Scan {
	image := kspace.Phantom(height, width)
	image.Real = false
	for i := range image.Pixels {
		image.Pixels[i] *= complex64(cmplx.Rect(1, 3*float64(i/width)/float64(height)))
	}
	scan := must(kspace.Simulate(image, kspace.Acquisition{
		Coils: coils, Maps: kspace.Sensitivities(height, width, coils), NoiseVariance: variance, Seed: 1,
	}))
	scan.Mask = nil
	return scan
}

// keep zeroes the samples outside a mask of one coil or all, and leaves the scan without a Mask.
func keep(scan *kspace.Scan, mask []bool) *kspace.Scan {
	for i := range scan.Data {
		if !mask[i%len(mask)] {
			scan.Data[i] = 0
		}
	}
	return scan
}

func maskOf(height, width int, measured func(y, x int) bool) []bool {
	mask := make([]bool, height*width)
	for i := range mask {
		mask[i] = measured(i/width-height/2, i%width-width/2)
	}
	return mask
}

// correlatedNoise returns (coil, sample) noise in which each coil shares much with the one before, and is stronger.
func correlatedNoise(coils, n int, std float64, seed uint64) []complex64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	noise := make([]complex64, coils*n)
	for i := range n {
		var v complex128
		for c := range coils {
			v = 0.7i*v + complex(rng.NormFloat64(), rng.NormFloat64())
			noise[c*n+i] = complex64(v * complex(std*(1+0.3*float64(c)), 0))
		}
	}
	return noise
}

func split(data []complex64, planes int) []float32 {
	n := len(data) / planes
	out := make([]float32, 2*len(data))
	for i, v := range data {
		out[i/n*2*n+i%n], out[(i/n*2+1)*n+i%n] = real(v), imag(v)
	}
	return out
}

// vectorAt returns the values of all planes at one position.
func vectorAt(planes []float32, n, i int) []complex128 {
	v := make([]complex128, len(planes)/(2*n))
	for c := range v {
		v[c] = complex(float64(planes[2*c*n+i]), float64(planes[(2*c+1)*n+i]))
	}
	return v
}

func dot(a, b []complex128) (sum complex128) {
	for i := range a {
		sum += cmplx.Conj(a[i]) * b[i]
	}
	return sum
}

func norm(v []complex128) float64 { return math.Sqrt(real(dot(v, v))) }

func coilImages(scan *kspace.Scan) []float32 {
	data := append([]complex64(nil), scan.Data...)
	must(0, fft.Inverse(data, []int{scan.Coils, scan.Height, scan.Width}, 1, 2))
	return split(data, scan.Coils)
}

func calibrate(tb testing.TB, scan *kspace.Scan, sets int) (*coil.Mixing, *coil.Maps) {
	tb.Helper()
	noise, region := must(coil.EstimateNoise(scan)), coil.FindRegion(scan)
	mixing := coil.NewMixing(scan, noise, region)
	return mixing, must(coil.EstimateMaps(tb.Context(), scan, region, mixing, noise, sets))
}

func mixed(mixing *coil.Mixing, planes []float32, coils int) []float32 {
	out := make([]float32, len(planes)/coils*mixing.Channels())
	mixing.Apply(out, planes, 1)
	return out
}

// restored returns the maps of the coils.
func restored(mixing *coil.Mixing, maps *coil.Maps, coils int) *coil.Maps {
	out := *maps
	out.Channels, out.Values = coils, make([]float32, len(maps.Values)/maps.Channels*coils)
	from, to := len(maps.Values)/maps.Sets, len(out.Values)/maps.Sets
	for set := range maps.Sets {
		mixing.Restore(out.Values[set*to:][:to], maps.Values[set*from:][:from], 1)
	}
	return &out
}

// unexplained returns the relative norm of the part of the images that the maps cannot represent.
func unexplained(maps *coil.Maps, images []float32) float64 {
	n := maps.Height * maps.Width
	var missed, total float64
	for i := range n {
		v, all := vectorAt(images, n, i), vectorAt(maps.Values, n, i)
		total += real(dot(v, v))
		first, last := all[:maps.Channels], all[len(all)-maps.Channels:]
		remove(v, first)
		if maps.Sets == 2 {
			remove(last, first)
			remove(v, last)
		}
		missed += real(dot(v, v))
	}
	return math.Sqrt(missed / total)
}

// remove subtracts from v its projection on s, unless s is outside the support.
func remove(v, s []complex128) {
	if size := dot(s, s); real(size) > 0.01 {
		x := dot(s, v) / size
		for c := range v {
			v[c] -= x * s[c]
		}
	}
}
