package mri_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

func warned(result *mri.Result) (codes []kspace.WarningCode) {
	for _, w := range result.Summary.Warnings {
		codes = append(codes, w.Code)
	}
	return codes
}

func withNoise(scan *kspace.Scan, std float64) *kspace.Scan {
	rng := rand.New(rand.NewPCG(5, 6))
	return edit(scan, func(_, _, _ int, v complex64) complex64 {
		if v == 0 {
			return 0
		}
		return v + complex64(complex(std*rng.NormFloat64(), std*rng.NormFloat64()))
	})
}

// smooth is an object without edges or texture, which wants a far stronger prior than a textured one.
func smooth(h, w int) *kspace.Image {
	image := &kspace.Image{Height: h, Width: w}
	for i := range h * w {
		y, x := 2*float64(i/w)/float64(h)-1, 2*float64(i%w)/float64(w)-1
		image.Pixels = append(image.Pixels, complex64(cmplx.Rect(1/(1+math.Exp(30*(math.Hypot(y, x)-0.7))), x)))
	}
	return image
}

// mottled is the object with a texture whose spectrum falls, as that of tissue does.
func mottled(h, w int) *kspace.Image {
	image, rng := object(h, w), rand.New(rand.NewPCG(3, 4))
	for range 300 {
		ky, kx, phase := 3*rng.NormFloat64(), 3*rng.NormFloat64(), 7*rng.Float64()
		size := 0.02 / (1 + math.Hypot(ky, kx)/2)
		for i := range image.Pixels {
			image.Pixels[i] *= complex(float32(1+size*math.Cos(0.3*(ky*float64(i/w)+kx*float64(i%w))+phase)), 0)
		}
	}
	return image
}

func TestTheScanChoosesAboutTheBestStrength(t *testing.T) {
	var chosen []float64
	for _, image := range []*kspace.Image{mottled(96, 96), smooth(96, 96)} {
		for _, mask := range [][]bool{kspace.RandomMask(96, 96, 4, 20, 1), kspace.LineMask(96, 96, 3, 16)} {
			scan := withNoise(measure(image, 4, mask), 0.01)
			result := reconstruct(t, scan, mri.Options{})
			best := math.Inf(1)
			for _, strength := range []float64{0.25, 4} {
				best = min(best, objectError(reconstruct(t, scan, mri.Options{Strength: strength}), image.Magnitude()))
			}
			expectBelow(t, "error", objectError(result, image.Magnitude()), 1.06*best)
			if s := result.Summary; s.Stop.String() != "converged" || warned(result) != nil {
				t.Errorf("stop %v, warnings %v", s.Stop, s.Warnings)
			}
			chosen = append(chosen, result.Summary.Check.Strength)
		}
	}
	expectBelow(t, "mottled over smooth", chosen[0]/chosen[2], 0.5)
}

func TestAnIllConditionedScanGetsMoreUpdates(t *testing.T) {
	image := object(96, 96)
	mask := make([]bool, 96*96)
	for _, y := range append(rand.New(rand.NewPCG(1, 1)).Perm(96)[:32], 44, 45, 46, 47, 48, 49, 50, 51) {
		copy(mask[y*96:], slices.Repeat([]bool{true}, 96))
	}
	scan := measure(image, 1, mask)
	result, early := reconstruct(t, scan, mri.Options{}), reconstruct(t, scan, mri.Options{MaxIterations: 2})
	expectBelow(t, "error", objectError(result, image.Magnitude()), 0.6*objectError(early, image.Magnitude()))
	if got := warned(early); !slices.Equal(got, []kspace.WarningCode{kspace.WarnNotConverged}) || warned(result) != nil {
		t.Errorf("two updates give the warnings %v, and the default %v", got, warned(result))
	}
}

func TestOneNoisyCoilStaysNearThePlainImage(t *testing.T) {
	scan := withNoise(measure(smooth(96, 96), 1, kspace.RandomMask(96, 96, 3, 20, 1)), 0.3)
	// All that is missing is noise, so whatever is filled in is invented.
	expectBelow(t, "distance from the plain image", objectError(reconstruct(t, scan, mri.Options{}), rootSumOfSquares(scan)), 0.05)
}

func TestEachWarningComesWithAWrongImage(t *testing.T) {
	const side = 96
	image, rng := mottled(side, side), rand.New(rand.NewPCG(2, 3))
	lines := func(coils int, step float64, centre int) *kspace.Scan {
		return measure(image, coils, kspace.LineMask(side, side, step, centre))
	}
	moved, turns := lines(6, 2, 24), make([]complex64, side)
	for y := range turns {
		turns[y] = complex64(cmplx.Rect(1, 2*math.Pi*3*float64(rng.IntN(2)*(y-side/2))/side))
	}
	moved = edit(moved, func(_, y, _ int, v complex64) complex64 { return v * turns[y] })
	otherMaps := kspace.Sensitivities(side, side, 6)
	otherMaps.Pixels = slices.Concat(otherMaps.Pixels[side*side:], otherMaps.Pixels[:side*side])
	scattered := make([]bool, side*side)
	for y := range side {
		if near := (y - side/2) * (y - side/2); near == 0 || near > 1 && rng.IntN(3) == 0 {
			copy(scattered[y*side:], slices.Repeat([]bool{true}, side))
		}
	}
	sound := objectError(reconstruct(t, lines(6, 2, 24), mri.Options{}), image.Magnitude())
	for _, c := range []struct {
		scan    *kspace.Scan
		options mri.Options
		code    kspace.WarningCode
		advice  string
	}{
		{lines(1, 3, 8), mri.Options{}, kspace.WarnAliasing, "one coil"},
		{lines(2, 5, 12), mri.Options{}, kspace.WarnAliasing, "2 coils differ too little"},
		{lines(6, 2, 0), mri.Options{}, kspace.WarnAliasing, "Scan.Calibration"},
		{measure(image, 6, scattered), mri.Options{}, kspace.WarnAliasing, "lines are missing"},
		{lines(6, 3, 8), mri.Options{Model: mri.ModelCoils}, kspace.WarnAliasing, "ModelAuto"},
		{moved, mri.Options{}, kspace.WarnMotion, "moved"},
		{lines(6, 2, 24), mri.Options{Maps: otherMaps}, kspace.WarnMisfit, "Options.Maps"},
	} {
		result := reconstruct(t, c.scan, c.options)
		expectBelow(t, "three times the sound error", 3*sound, objectError(result, image.Magnitude()))
		if !slices.ContainsFunc(result.Summary.Warnings, func(w kspace.Warning) bool { return w.Code == c.code && strings.Contains(w.Message, c.advice) }) {
			t.Errorf("want %s with %q, got %v", c.code, c.advice, result.Summary.Warnings)
		}
	}
}

func TestAFewLinesAtRandomAreNoLattice(t *testing.T) {
	const side = 48
	image := smooth(side, side)
	for seed := range uint64(12) {
		mask, rng := kspace.LineMask(side, side, side, 12), rand.New(rand.NewPCG(seed, 1))
		for _, y := range rng.Perm(side)[:14] {
			copy(mask[y*side:], slices.Repeat([]bool{true}, side))
		}
		if got := warned(reconstruct(t, measure(image, 4, mask), mri.Options{})); slices.Contains(got, kspace.WarnAliasing) {
			t.Errorf("seed %d: %v", seed, got)
		}
	}
}

func TestDenoise(t *testing.T) {
	image := object(96, 96)
	for _, coils := range []int{1, 4} {
		scan := withNoise(measure(image, coils, nil), 0.05)
		plain := reconstruct(t, scan, mri.Options{Strength: 2})
		if notes := strings.Join(plain.Summary.Notes, " "); !strings.Contains(notes, "Options.Denoise") {
			t.Errorf("notes: %s", notes)
		}
		expectBelow(t, "denoised", objectError(reconstruct(t, scan, mri.Options{Denoise: true}), image.Magnitude()), 0.75*objectError(plain, image.Magnitude()))
	}
}

func TestStdHasTheSizeOfTheError(t *testing.T) {
	image := mottled(128, 128)
	for name, c := range map[string]struct {
		mask    []bool
		denoise bool
	}{"points": {mask: kspace.RandomMask(128, 128, 4, 20, 1)}, "lines": {mask: kspace.LineMask(128, 128, 3, 20)}, "full": {}, "denoised": {denoise: true},
		"few radial lines": {mask: kspace.RadialMask(128, 128, 16, 0)}} {
		result := reconstruct(t, withNoise(measure(image, 4, c.mask), 0.015), mri.Options{Samples: 20, Denoise: c.denoise})
		expectStdOfError(t, name, result, image.Magnitude())
	}
}

func TestStdHoldsForTextureUnderEachModel(t *testing.T) {
	image := textured(96, 96)
	for _, model := range []mri.Model{mri.ModelSense, mri.ModelCoils} {
		for _, std := range []float64{0, 0.01, 0.03} {
			result := reconstruct(t, withNoise(measure(image, 6, kspace.RandomMask(96, 96, 3, 20, 1)), std), mri.Options{Samples: 20, Model: model})
			expectStdOfError(t, model.String(), result, image.Magnitude())
		}
	}
}

func TestStdDoesNotVanishWhereSignalFillsTheEdge(t *testing.T) {
	const side, std = 64, 0.002
	random := rand.New(rand.NewPCG(7, 8))
	// This spectrum falls more steeply than an object with edges would.
	sound := edit(measure(object(side, side), 1, nil), func(_, y, x int, v complex64) complex64 {
		size := 3 * std * math.Pow(math.Max(math.Hypot(float64(y-side/2), float64(x-side/2)), 16)/36, -3)
		return v*complex(float32(math.Exp(-math.Hypot(float64(y-side/2), float64(x-side/2))/3)), 0) + complex64(complex(size*random.NormFloat64(), size*random.NormFloat64()))
	})
	result := reconstruct(t, withNoise(sound, std), mri.Options{Samples: 2, AsIs: true})
	expectBelow(t, "log of the ratio", math.Abs(math.Log(float64(real(result.Std.Pixels[0]))/(math.Sqrt2*std))), math.Log(1.33))
}

func expectStdOfError(t *testing.T, name string, result *mri.Result, truth []float32) {
	t.Helper()
	got, std := result.Image.Magnitude(), result.Std.Magnitude()
	var actual, predicted float64
	for i, v := range truth {
		if v > 0.1 {
			actual, predicted = actual+math.Pow(float64(got[i]-v), 2), predicted+math.Pow(float64(std[i]), 2)/2
		}
	}
	expectBelow(t, fmt.Sprintf("%s: the ratio %.2f, from one", name, math.Sqrt(actual/predicted)), math.Abs(math.Log(actual/predicted))/2, math.Log(1.33))
}

func TestAnObjectNearTheBorderNeedsOneSetOfMaps(t *testing.T) {
	scan := withNoise(measure(kspace.Phantom(128, 128), 8, kspace.RandomMask(128, 128, 4, 24, 0)), 0.01)
	if s := reconstruct(t, scan, mri.Options{}).Summary; s.MapSets != 1 || len(s.Notes) > 0 {
		t.Errorf("%d sets, and the notes %q", s.MapSets, s.Notes)
	}
}

func TestTheNoiseOfManyCoilsDoesNotLiftTheImage(t *testing.T) {
	image := mottled(96, 96)
	result := reconstruct(t, withNoise(measure(image, 12, kspace.LineMask(96, 96, 3, 24)), 0.1), mri.Options{})
	var lift, pixels float64
	got := result.Image.Magnitude()
	for i, truth := range image.Magnitude() {
		if truth > 0.1 {
			lift, pixels = lift+float64(got[i]-truth), pixels+1
		}
	}
	expectBelow(t, "mean lift", lift/pixels, 0.02)
}

// A line that is held out of evenly spaced ones leaves a gap twice as wide as the scan's, and so asks for too strong a prior.
func TestEvenlySpacedLinesGetTheirOwnCorrection(t *testing.T) {
	const side = 96
	strength := func(image *kspace.Image, noise float64) float64 {
		return reconstruct(t, withNoise(measure(image, 6, kspace.LineMask(side, side, 3, 20)), noise), mri.Options{}).Summary.Check.Strength
	}
	// Lines at random would have 0.8/0.55 times as much.
	expectBelow(t, "strength for a smooth object", strength(smooth(side, side), 0.02), 4.8)
	// These lines cannot see their own aliasing, so the prior is never much weaker than usual.
	expectBelow(t, "floor over the strength for a mottled object", 0.79/strength(mottled(side, side), 0.002), 1)
}

func TestUpdatesOfAnEasyScanEndEarly(t *testing.T) {
	s := reconstruct(t, measure(object(64, 64), 8, kspace.RandomMask(64, 64, 2, 20, 1)), mri.Options{}).Summary
	// The check scores all of its updates but the first of each weight.
	if updates := len(s.Check.Errors) + 1 + s.Iterations; s.CGSteps >= 6*updates {
		t.Errorf("%d steps in %d updates", s.CGSteps, updates)
	}
}
