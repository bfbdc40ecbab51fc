package coil_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/coil"
)

func TestNoiseFromAnyMask(t *testing.T) {
	const h, w, coils = 192, 161, 8
	padded := maskOf(h, w, func(y, x int) bool { return y*y < 70*70 && x*x < 60*60 })
	for name, mask := range map[string][]bool{
		"full":            {true},
		"lines":           kspace.LineMask(h, w, 4, 24),
		"radial":          kspace.RadialMask(h, w, 24, 0),
		"random":          kspace.RandomMask(h, w, 6, 20, 1),
		"partial Fourier": maskOf(h, w, func(y, _ int) bool { return y > -24 }),
		"zero-padded":     padded,
	} {
		// At the lower level, the phantom's sharp edges are several times as strong as the noise, right to the edge of k-space.
		for std, factor := range map[float64]float64{0.003: 2.2, 0.03: 1.2} {
			noise := must(coil.EstimateNoise(keep(phantom(h, w, coils, std*std), mask)))
			if ratio := math.Sqrt(noise.Variance) / std; max(ratio, 1/ratio) > factor || !noise.CommonMask || noise.FromScan {
				t.Errorf("%s, %g: %.2f times the noise, common mask %v", name, std, ratio, noise.CommonMask)
			}
			if v := noise.Effective(); v < noise.Variance || v > noise.EdgePower {
				t.Errorf("%s, %g: the effective variance %g is out of bounds", name, std, v)
			}
		}
	}

	// Padding is not a quiet measurement, though a mask or round-off may make it look so.
	masked := keep(phantom(h, w, coils, 1e-3), padded)
	want := must(coil.EstimateNoise(masked)).Variance
	rounded := *masked
	rounded.Data = slices.Clone(masked.Data)
	must(0, fft.Inverse(rounded.Data, []int{coils, h, w}, 1, 2))
	must(0, fft.Forward(rounded.Data, []int{coils, h, w}, 1, 2))
	masked.Mask = slices.Repeat([]bool{true}, h*w)
	for _, scan := range []*kspace.Scan{masked, &rounded} {
		if got := must(coil.EstimateNoise(scan)).Variance; math.Abs(got/want-1) > 0.05 {
			t.Errorf("with measured padding the variance is %g, want %g", got, want)
		}
	}
}

func TestNoiseWithAMaskForEachCoil(t *testing.T) {
	scan := keep(phantom(192, 192, 4, 1e-3), kspace.RadialCoilMasks(192, 192, 20, 4))
	if noise := must(coil.EstimateNoise(scan)); noise.CommonMask || math.Abs(math.Sqrt(noise.Variance/1e-3)-1) > 0.3 {
		t.Errorf("got %+v, want a variance of 1e-3 and no common mask", noise)
	}
}

func TestNoiseOnATrajectory(t *testing.T) {
	const side, coils = 128, 4
	full := phantom(side, side, coils, 1e-3)
	scan := &kspace.Scan{Coils: coils, Height: side, Width: side}
	mask := kspace.RadialMask(side, side, 30, 0)
	for i, v := range full.Data {
		if mask[i%len(mask)] {
			scan.Data = append(scan.Data, v)
			if i < len(mask) {
				scan.Trajectory = append(scan.Trajectory, kspace.Point{X: float32(i%side - side/2), Y: float32(i/side - side/2)})
			}
		}
	}
	if got := must(coil.EstimateNoise(scan)).Variance; math.Abs(got/1e-3-1) > 0.2 {
		t.Errorf("the variance is %g, want 1e-3", got)
	}
	if region := coil.FindRegion(scan); region != (coil.Region{}) {
		t.Errorf("a trajectory has the region %+v", region)
	}
}

func TestNoiseOfZerosIsAnError(t *testing.T) {
	scan := &kspace.Scan{Coils: 2, Height: 4, Width: 4, Data: make([]complex64, 32)}
	if _, err := coil.EstimateNoise(scan); err == nil {
		t.Error("no error for all zeros")
	}
	scan.Data[5], scan.Mask = 1, make([]bool, 16)
	if _, err := coil.EstimateNoise(scan); err == nil {
		t.Error("no error for an empty mask")
	}
}

func TestWhitening(t *testing.T) {
	const side, coils, n = 128, 6, 20000
	for noiseScan, tolerance := range map[bool]float64{false: 0.4, true: 0.25} {
		scan := phantom(side, side, coils, 0)
		for i, v := range correlatedNoise(coils, side*side, 0.03, 1) {
			scan.Data[i] += v
		}
		if noiseScan {
			scan.Noise = correlatedNoise(coils, 2000, 0.03, 2)
		}
		noise := must(coil.EstimateNoise(keep(scan, kspace.LineMask(side, side, 3, 24))))
		if noise.FromScan != noiseScan {
			t.Errorf("FromScan is %v", noise.FromScan)
		}
		mixing := coil.NewMixing(scan, noise, coil.FindRegion(scan))
		fresh := split(correlatedNoise(coils, n, 0.03, 3), coils)
		white := mixed(mixing, fresh, coils)
		var covariance [coils][coils]complex128
		for i := range n {
			v := vectorAt(white, n, i)
			for k := range coils * coils {
				covariance[k/coils][k%coils] += v[k/coils] * cmplx.Conj(v[k%coils]) / complex(n*noise.Variance, 0)
			}
		}
		for c, row := range covariance {
			row[c]--
			if off := norm(row[:]); off > tolerance {
				t.Errorf("noise scan %v: row %d of the covariance is %.2f from the identity's", noiseScan, c, off)
			}
		}
		back := make([]float32, len(fresh))
		mixing.Restore(back, white, 2)
		for i, v := range fresh {
			if math.Abs(float64(back[i]-2*v)) > 1e-5 {
				t.Fatalf("Restore gives %g for %g", back[i], 2*v)
			}
		}
	}
}

func TestFindRegion(t *testing.T) {
	const h, w = 64, 51
	for name, c := range map[string]struct {
		measured func(y, x int) bool
		want     coil.Region
	}{
		"full":       {func(_, _ int) bool { return true }, coil.Region{Height: h, Width: w}},
		"lines":      {func(y, _ int) bool { return y%4 == 0 || y >= -6 && y < 6 }, coil.Region{Top: 26, Height: 12, Width: w}},
		"off-centre": {func(y, x int) bool { return y >= -2 && y < 12 && x >= -9 && x < 3 }, coil.Region{Top: 30, Left: 16, Height: 14, Width: 12}},
		"no centre":  {func(y, _ int) bool { return y%2 != 0 }, coil.Region{}},
	} {
		scan := keep(phantom(h, w, 3, 1e-4), maskOf(h, w, c.measured))
		clear(scan.Coil(0, 1))
		if got := coil.FindRegion(scan); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestOnlyLoudSamplesThatDoNotFadeOutwardsAreLeftOutOfTheNoise(t *testing.T) {
	const side = 96
	estimate := func(added func(y, x int) float64) float64 {
		scan := phantom(side, side, 4, 1e-2)
		for i := range scan.Data {
			scan.Data[i] += complex(float32(added(i/side%side-side/2, i%side-side/2)), 0)
		}
		return must(coil.EstimateNoise(scan)).EdgePower
	}
	quiet := estimate(func(int, int) float64 { return 0 })
	if burst := estimate(func(y, _ int) float64 { return map[int]float64{-45: 3}[y] }); math.Abs(burst/quiet-1) > 0.05 {
		t.Errorf("a burst makes the edge %.2f times as loud", burst/quiet)
	}
	peaks := estimate(func(y, x int) float64 {
		if y%6 != 3 || x%6 != 3 {
			return 0
		}
		return 200 / math.Hypot(float64(y), float64(x))
	})
	if peaks < 2*quiet {
		t.Errorf("the peaks of a grid make the edge only %.2f times as loud", peaks/quiet)
	}
}
