package repair_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

// eachGrid runs a test on sound scans of several sizes, coil counts, masks and contrasts.
func eachGrid(t *testing.T, test func(t *testing.T, sound *kspace.Scan)) {
	columns := make([]bool, 70*56)
	for i, measured := range kspace.LineMask(56, 70, 2, 16) {
		columns[i%70*56+i/70] = measured
	}
	for _, c := range []struct {
		h, w, coils, contrasts int
		mask                   []bool
		explicit               bool
	}{
		{64, 64, 1, 1, nil, false},
		{63, 81, 4, 1, kspace.LineMask(63, 81, 3, 16), false},
		{70, 56, 2, 2, columns, true},
		{72, 64, 12, 1, kspace.RandomMask(72, 64, 3, 16, 1), false},
	} {
		t.Run(fmt.Sprintf("%d×%d×%d", c.coils, c.h, c.w), func(t *testing.T) {
			sound := head(t, c.h, c.w, c.coils, c.contrasts, kspace.Acquisition{Mask: c.mask})
			if c.explicit {
				sound.Mask = c.mask
			}
			test(t, sound)
		})
	}
}

func expectWarning(t *testing.T, r *repair.Result, text string) {
	t.Helper()
	if !slices.ContainsFunc(r.Warnings, func(w kspace.Warning) bool {
		return w.Code == kspace.WarnAcquisition && strings.Contains(w.Message, text)
	}) {
		t.Errorf("got %v and %v, want a warning with %q", r.Repairs, r.Warnings, text)
	}
}

func TestOffCentreEcho(t *testing.T) {
	eachGrid(t, func(t *testing.T, sound *kspace.Scan) {
		h, w := sound.Height, sound.Width
		for _, by := range [][2]int{{0, 17}, {-9, 0}, {14, -20}, {-h / 2, -w / 2}, {-h / 2, 0}} {
			got := mend(t, rollScan(sound, by[0], by[1]), repair.Options{}, repair.OffCentre).Scan
			// The object's own phase moves its echo by up to a sample.
			found := false
			for i := range 9 {
				found = found || same(got, rollScan(sound, i/3-1, i%3-1))
			}
			if !found || by[0] == -h/2 && !same(got, sound) {
				t.Errorf("a shift of %v was not undone", by)
			}
		}
	})
}

func TestEchoOutsideTheCalibrationLines(t *testing.T) {
	scan := rollScan(head(t, 64, 64, 4, 1, kspace.Acquisition{}), 14, 0)
	if err := scan.Undersample(kspace.LineMask(64, 64, 2, 12)); err != nil {
		t.Fatal(err)
	}
	r := mendAnyhow(t, scan, repair.Options{})
	if expectWarning(t, r, "outside the fully sampled lines"); r.Repairs != nil {
		t.Errorf("the calibration region was given up: %v", r.Repairs)
	}
}

func TestContrastsWithEchoesApart(t *testing.T) {
	scan := head(t, 64, 64, 2, 2, kspace.Acquisition{})
	copy(scan.Data[2*64*64:], roll(scan.Data[2*64*64:], 64, 64, 0, 20))
	expectWarning(t, mendAnyhow(t, scan, repair.Options{}), "unlike the others")
}

func TestAlternatingSigns(t *testing.T) {
	eachGrid(t, func(t *testing.T, sound *kspace.Scan) {
		for _, along := range [][2]int{{1, 1}, {1, 0}, {0, 1}} {
			flawed := alternate(sound, along[0], along[1])
			if sound.Coils > 1 || along[0] == along[1] {
				expectClose(t, mend(t, flawed, repair.Options{}, repair.AlternatingSigns).Scan.Data, sound.Data, 0)
				continue
			}
			r := mendAnyhow(t, flawed, repair.Options{})
			expectClose(t, r.Scan.Data, sound.Data, 0)
			expectWarning(t, r, "two limbs")
		}
	})
}

// The phantom's ventricles leave less of it along its middle than elsewhere.
func TestAlternatingSignsOfAnObjectWithADarkMiddle(t *testing.T) {
	sound := simulate(t, kspace.Phantom(128, 128), kspace.Acquisition{Maps: kspace.Sensitivities(128, 128, 8)})
	expectClose(t, mend(t, alternate(sound, 1, 0), repair.Options{}, repair.AlternatingSigns).Scan.Data, sound.Data, 0)
}

// A plain FFT has its origin in the corner of both the image and k-space.
func TestPlainFFT(t *testing.T) {
	eachGrid(t, func(t *testing.T, sound *kspace.Scan) {
		h, w := sound.Height, sound.Width
		plain := rollScan(edit(sound, func(_, y, x int, v complex64) complex64 {
			return v * complex64(cmplx.Rect(1, -2*math.Pi*(float64(y*(h/2))/float64(h)+float64(x*(w/2))/float64(w))))
		}), -h/2, -w/2)
		expectClose(t, mend(t, plain, repair.Options{}, repair.OffCentre, repair.AlternatingSigns).Scan.Data, sound.Data, 1e-6)
	})
}

func TestPlainFFTOfAFillingObjectGivesAWarning(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	scan := simulate(t, picture(r, textured(r, ellipse(0, 0, 2, 2)), 48, 48, 1), kspace.Acquisition{NoiseVariance: 1e-4})
	expectWarning(t, mendAnyhow(t, rollScan(scan, 24, 24), repair.Options{}), "may be swapped")
}

func TestMapsAndReferenceScanFollowTheData(t *testing.T) {
	const h, w = 64, 48
	sound := head(t, h, w, 4, 1, kspace.Acquisition{Mask: kspace.LineMask(h, w, 2, 16)})
	maps := kspace.Sensitivities(h, w, 4)
	swapped := &kspace.Image{Height: h, Width: w, Pixels: roll(maps.Pixels, h, w, h/2, w/2)}
	for _, given := range []*kspace.Image{maps, swapped} {
		expectClose(t, mend(t, alternate(sound, 1, 1), repair.Options{Maps: given}, repair.AlternatingSigns).Maps.Pixels, maps.Pixels, 0)
	}
	ramped := &kspace.Image{Height: h, Width: w}
	for i, v := range maps.Pixels {
		ramped.Pixels = append(ramped.Pixels, v*complex64(cmplx.Rect(1, math.Pi*float64(i%w-w/2))))
	}
	for _, given := range []*kspace.Image{maps, ramped} {
		expectClose(t, mend(t, rollScan(sound, 0, w/2), repair.Options{Maps: given}, repair.OffCentre).Maps.Pixels, maps.Pixels, 1e-5)
	}

	reference := head(t, h, w, 4, 1, kspace.Acquisition{Mask: kspace.LineMask(h, w, h, 16)})
	for _, given := range []*kspace.Scan{reference, rollScan(alternate(reference, 1, 1), h/2, w/2)} {
		flawed := rollScan(alternate(sound, 1, 1), h/2, w/2)
		flawed.Calibration = given.Data
		expectClose(t, mend(t, flawed, repair.Options{}, repair.OffCentre, repair.AlternatingSigns).Scan.Calibration, reference.Data, 0)
	}
}

func TestRoundingError(t *testing.T) {
	eachGrid(t, func(t *testing.T, sound *kspace.Scan) {
		flawed, shape := clone(sound), []int{sound.Contrasts * sound.Coils, sound.Height, sound.Width}
		if flawed.Mask = nil; fft.Inverse(flawed.Data, shape, 1, 2) != nil || fft.Forward(flawed.Data, shape, 1, 2) != nil {
			t.Fatal("no transform")
		}
		if !slices.Contains(sound.Data, 0) {
			mend(t, flawed, repair.Options{})
			return
		}
		for i, v := range mend(t, flawed, repair.Options{}, repair.RoundingError).Scan.Data {
			if (v == 0) != (sound.Data[i] == 0) {
				t.Fatalf("sample %d is %v, and was %v", i, v, sound.Data[i])
			}
		}
	})
}

func TestSpikes(t *testing.T) {
	eachGrid(t, func(t *testing.T, sound *kspace.Scan) {
		// The last is in one coil only, and lasts three samples.
		spike := func(y, x int) bool {
			return y == 24 && x == -10 || y == 0 && x == 20 || y == -18 && x >= -22 && x < -19
		}
		flawed := edit(sound, func(coil, y, x int, v complex64) complex64 {
			if spike(y, x) && v != 0 && (y >= 0 || coil == 0) {
				return v + 10
			}
			return v
		})
		want := edit(sound, func(_, y, x int, v complex64) complex64 { return v * complex(float32(inside(!spike(y, x))), 0) })
		got := mend(t, flawed, repair.Options{}, repair.Spikes).Scan
		expectClose(t, got.Data, want.Data, 0)
		for i, v := range want.Data {
			if got.Measured(i) != (v != 0) {
				t.Fatalf("the mask is wrong at %d", i)
			}
		}
	})
}

func TestASpikeIsNotTheEcho(t *testing.T) {
	sound := head(t, 64, 64, 4, 1, kspace.Acquisition{})
	sound.Data[10*64+50] = 1e4
	mend(t, sound, repair.Options{}, repair.Spikes)
	mend(t, rollScan(sound, 0, -12), repair.Options{}, repair.OffCentre, repair.Spikes)
}

func TestLostCentre(t *testing.T) {
	eachGrid(t, func(t *testing.T, sound *kspace.Scan) {
		flawed := edit(sound, func(_, y, x int, v complex64) complex64 { return v * complex(float32(inside(y != 0 || x != 0)), 0) })
		expectClose(t, mend(t, flawed, repair.Options{}, repair.MissingCentre).Scan.Data, sound.Data, 0.02)
	})
}

func TestLostCentreWithoutBackgroundGivesAWarning(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	scan := simulate(t, picture(r, textured(r, ellipse(0, 0, 2, 2)), 48, 48, 1), kspace.Acquisition{NoiseVariance: 1e-4})
	scan.Data[24*48+24] = 0
	expectWarning(t, mendAnyhow(t, scan, repair.Options{}), "centre of k-space is missing")
}

// withNoise replaces a coil by noise.
func withNoise(s *kspace.Scan, coil int, std float64) *kspace.Scan {
	r := rand.New(rand.NewPCG(3, 3))
	return edit(s, func(c, _, _ int, v complex64) complex64 {
		if c == coil && v != 0 {
			return complex64(complex(std*r.NormFloat64(), std*r.NormFloat64()))
		}
		return v
	})
}

func TestNoiseChannel(t *testing.T) {
	eachGrid(t, func(t *testing.T, sound *kspace.Scan) {
		if sound.Coils == 1 {
			mend(t, withNoise(sound, 0, 1), repair.Options{})
			return
		}
		mend(t, withNoise(sound, 1, 0.002), repair.Options{}) // as quiet as the others
		for _, std := range []float64{0.3, 100} {
			expectClose(t, mend(t, withNoise(sound, 1, std), repair.Options{}, repair.NoiseChannel).Scan.Data, withNoise(sound, 1, 0).Data, 0)
		}
	})
}

func TestWeightedLines(t *testing.T) {
	for _, spacing := range []int{2, 3, 4} {
		sound := head(t, 96, 96, 4, 1, kspace.Acquisition{Mask: kspace.LineMask(96, 96, float64(spacing), 24)})
		flawed := edit(sound, func(_, y, _ int, v complex64) complex64 {
			if y < -12 || y >= 12 {
				return v * complex(float32(spacing), 0)
			}
			return v
		})
		expectClose(t, mend(t, flawed, repair.Options{}, repair.DensityWeights).Scan.Data, sound.Data, 1e-6)
	}
}

func TestWeightedPointsAreNamed(t *testing.T) {
	sound := head(t, 128, 128, 4, 1, kspace.Acquisition{Mask: kspace.RandomMask(128, 128, 5, 16, 1)})
	if err := sound.AddNoise(1e-3, 1); err != nil {
		t.Fatal(err)
	}
	flawed := edit(sound, func(_, y, x int, v complex64) complex64 { return v * complex(1+float32(y*y+x*x)/164, 0) })
	expectWarning(t, mendAnyhow(t, flawed, repair.Options{}), "density-weighted")
}

func TestAStackIsMendedAlike(t *testing.T) {
	const h, w = 64, 64
	middle := head(t, h, w, 4, 1, kspace.Acquisition{})
	end := simulate(t, &kspace.Image{Height: h, Width: w, Pixels: make([]complex64, h*w)}, kspace.Acquisition{Coils: 4, NoiseVariance: 1e-5})
	flaw := func(s *kspace.Scan) *kspace.Scan { return withNoise(rollScan(alternate(s, 1, 1), h/2, w/2), 2, 1) }
	plan, err := repair.NewPlan(t.Context(), flaw(end), flaw(middle))
	if err != nil {
		t.Fatal(err)
	}
	mend(t, flaw(end), repair.Options{})
	for _, slice := range []*kspace.Scan{end, middle} {
		got := mend(t, flaw(slice), repair.Options{Plan: plan}, repair.NoiseChannel, repair.OffCentre, repair.AlternatingSigns)
		expectClose(t, got.Scan.Data, withNoise(slice, 2, 0).Data, 0)
	}
	mend(t, head(t, 48, w, 4, 1, kspace.Acquisition{}), repair.Options{Plan: plan})

	if plan, err = repair.NewPlan(t.Context(), alternate(middle, 0, 1), middle, middle); err != nil {
		t.Fatal(err)
	}
	got := mendAnyhow(t, alternate(middle, 0, 1), repair.Options{Plan: plan})
	if expectWarning(t, got, "may be swapped along x"); got.Repairs != nil {
		t.Errorf("one slice outvoted two: %v", got.Repairs)
	}
}

func TestPlanesStaySampledAlike(t *testing.T) {
	sound := head(t, 64, 64, 2, 1, kspace.Acquisition{})
	first, second := clone(sound), clone(sound)
	first.Data[100], second.Data[900] = 50, 50
	plan, err := repair.NewPlan(t.Context(), first)
	if err != nil {
		t.Fatal(err)
	}
	got, err := plan.Apply(t.Context(), second, nil)
	if err != nil || got.Scan.Measured(100) || !got.Scan.Measured(900) {
		t.Errorf("the plane was judged by itself: %v", err)
	}
}
