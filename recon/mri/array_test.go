package mri_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// loops returns the sensitivities, (coil, z), of small coils on a helix around z. Unlike those of
// package kspace, each sees little but its own neighbourhood, and their root sum of squares varies.
func loops(d, h, w, coils int) *kspace.Image {
	maps := &kspace.Image{Height: h, Width: w}
	for c := range coils {
		at, level := cmplx.Rect(1.3, 2.4*float64(c)), (2*(float64(c)+0.5)/float64(coils)-1)*float64(min(d-1, 1))
		for i := range d * h * w {
			away, along := complex(2*float64(i%w)/float64(w)-1, 2*float64(i/w%h)/float64(h)-1)-at, 2*float64(i/(h*w))/float64(d)-1-level
			squared := real(away*cmplx.Conj(away)) + along*along*float64(min(d-1, 1))
			maps.Pixels = append(maps.Pixels, complex64(away*cmplx.Rect(0.25/math.Pow(squared+0.1, 1.5), float64(c))))
		}
	}
	return maps
}

// shaded returns the root sum of squares of an image under some maps.
func shaded(image, maps *kspace.Image) []float32 {
	truth := metric.RootSumOfSquares(maps.Pixels, len(image.Pixels))
	for i, v := range image.Magnitude() {
		truth[i] *= v
	}
	return truth
}

// background returns the median of an image where the truth is zero.
func background(got, truth []float32) float64 {
	var empty []float32
	for i, v := range truth {
		if v == 0 {
			empty = append(empty, got[i])
		}
	}
	return metric.Percentile(empty, 50)
}

func TestTheNoiseOfALargeArrayLeavesNoHaze(t *testing.T) {
	const side, std = 96, 0.01
	image := object(side, side)
	for _, coils := range []int{17, 32} {
		maps := loops(1, side, side, coils)
		truth, scanOf := shaded(image, maps), func(mask []bool) *kspace.Scan {
			return must(kspace.Simulate(image, kspace.Acquisition{Maps: maps, Mask: mask, NoiseVariance: 2 * std * std}))
		}
		half, full := scanOf(kspace.LineMask(side, side, 2, 24)), scanOf(nil)
		for name, c := range map[string]struct {
			scan    *kspace.Scan
			options mri.Options
			most    float64
		}{
			"undersampled": {half, mri.Options{}, 0.5}, "with given maps": {half, mri.Options{Maps: maps}, 0.9},
			"fully sampled, by the matched filter": {full, mri.Options{Combine: mri.CombineSense}, 0.9},
		} {
			result := reconstruct(t, c.scan, c.options)
			expectBelow(t, name+": haze over one coil's noise", background(result.Image.Magnitude(), truth)/std, c.most)
			expectBelow(t, name+": error", objectError(result, truth), 0.03)
		}
		expectBelow(t, "from the root sum of squares, fully sampled", objectError(reconstruct(t, full, mri.Options{}), rootSumOfSquares(full)), 1e-5)
	}
}

func TestTheMatchedFilterNeedsMaps(t *testing.T) {
	scan := measure(object(32, 32), 3, kspace.RandomMask(32, 32, 3, 0, 1))
	scan.Mask, scan.Data[16*32+16], scan.Data[32*32+16*32+16], scan.Data[2*32*32+16*32+16] = nil, 1, 1, 1
	for i := range 32 * 32 / 2 { // each coil has a mask of its own
		scan.Data[i*2+1] = 0
	}
	if notes := reconstruct(t, scan, mri.Options{Combine: mri.CombineSense}).Summary.Notes; !strings.Contains(strings.Join(notes, " "), "matched filter") {
		t.Errorf("the notes are %q", notes)
	}
	if err := (mri.Options{Combine: mri.CombineSense, Model: mri.ModelCoils}).Validate(); err == nil {
		t.Error("the coils model takes the matched filter")
	}
}

func TestTheMatchedFilterPutsBackAsMuchAsIsSignal(t *testing.T) {
	const side = 96
	share := func(image *kspace.Image, std float64) float64 {
		scan := must(kspace.Simulate(image, kspace.Acquisition{Maps: loops(1, side, side, 17), Mask: kspace.LineMask(side, side, 4, 24), NoiseVariance: 2 * std * std}))
		return reconstruct(t, scan, mri.Options{}).Summary.PutBack
	}
	if noise, texture := share(smooth(side, side), 0.03), share(textured(side, side), 0.003); noise != 0.6 || texture < noise+0.1 {
		t.Errorf("the share is %g for a smooth, noisy object and %g for a textured, clean one", noise, texture)
	}
}

func TestAStackTakesTheShortcutOnlyWhereItGivesTheSameImage(t *testing.T) {
	const side, coils, count, moved = 96, 24, 5, 4
	image, maps := mottled(side, side), loops(1, side, side, coils)
	truth := shaded(image, maps)
	for step, short := range map[float64]bool{2: true, 8: false} {
		var stack []acquisition.Stored
		for i := range uint64(count) {
			stack = append(stack, acquisition.Stored{Scan: must(kspace.Simulate(image, kspace.Acquisition{
				Maps: maps, Mask: kspace.LineMask(side, side, step, 16), NoiseVariance: 2e-4, Seed: i,
			}))})
		}
		random := rand.New(rand.NewPCG(1, 2))
		for i := range stack[moved].Scan.Data { // this slice has noise that the edge of k-space does not show
			if v := &stack[moved].Scan.Data[i]; *v != 0 && math.Hypot(float64(i%side-side/2), float64(i/side%side-side/2)) < 0.4*side {
				*v += complex64(complex(0.03*random.NormFloat64(), 0.03*random.NormFloat64()))
			}
		}
		results, alone := reconstructStudy(t, studyOf{stack}, mri.StudyOptions{}), reconstruct(t, stack[0].Scan, mri.Options{})
		expectBelow(t, "over the error of the slice alone", objectError(results[0].Result, truth)/objectError(alone, truth), 1.03)
		tookOver := slices.Equal(results[0].Summary.Check.Errors, results[1].Summary.Check.Errors)
		if s := results[0].Summary; tookOver != short || short && s.CGSteps >= alone.Summary.CGSteps || (s.VirtualCoils < alone.Summary.VirtualCoils) != short {
			t.Errorf("every %gth line: %d steps on %d channels, and %d on %d alone", step, s.CGSteps, s.VirtualCoils, alone.Summary.CGSteps, alone.Summary.VirtualCoils)
		}
		if slices.Equal(results[moved].Summary.Check.Errors, results[0].Summary.Check.Errors) {
			t.Errorf("every %gth line: the slice that does not fit has no check of its own", step)
		}
	}
}

func TestASliceOfNoiseAtTheEndOfAStackGetsNoWarning(t *testing.T) {
	const side, coils = 160, 32
	var stack []acquisition.Stored
	for i := range uint64(5) {
		image := textured(side, side)
		if i == 0 {
			clear(image.Pixels)
		}
		stack = append(stack, acquisition.Stored{Scan: must(kspace.Simulate(image, kspace.Acquisition{
			Maps: loops(1, side, side, coils), Mask: kspace.LineMask(side, side, 4, 16), NoiseVariance: 2e-4, Seed: i,
		}))})
	}
	results := reconstructStudy(t, studyOf{stack}, mri.StudyOptions{})
	if got := warned(results[0].Result); got != nil || !slices.Equal(results[0].Summary.Check.Errors, results[1].Summary.Check.Errors) {
		t.Errorf("%v, after the checks %v and %v", got, results[0].Summary.Check, results[1].Summary.Check)
	}
}

func TestEachSlabOfALargeArrayHasItsOwnChannels(t *testing.T) {
	const d, side, coils = 21, 160, 17
	image, maps := solid(d, side, side, 0), loops(d, side, side, coils)
	var planes planesOf
	for z := range d {
		own := &kspace.Image{Height: side, Width: side}
		for c := range coils {
			own.Pixels = append(own.Pixels, maps.Frame(c*d+z)...)
		}
		planes = append(planes, must(kspace.Simulate(&kspace.Image{Height: side, Width: side, Pixels: image.Frame(z)},
			kspace.Acquisition{Maps: own, Mask: kspace.LineMask(side, side, 3, 24), NoiseVariance: 2e-5, Seed: uint64(z)})))
	}
	results, got := reconstructPlanes(t, heldPlanes{planes}, mri.Options{})
	truth, steps := shaded(image, maps), map[int]bool{}
	for z, r := range results {
		// Channels that change from slab to slab must leave no step in brightness or phase.
		var own, want float64
		for i, v := range truth[z*side*side:][:side*side] {
			own, want = own+float64(v*got[z*side*side+i]), want+float64(v*v)
		}
		if steps[r.Summary.CGSteps] = true; math.Abs(own/want-1) > 0.004 || r.Summary.VirtualCoils > 10 {
			t.Errorf("plane %d has %.4f of its brightness, on %d channels", z, own/want, r.Summary.VirtualCoils)
		}
		if z > 0 {
			expectBelow(t, "step of the phase", phaseApart(r.Image, results[z-1].Image, image.Frame(z)), 0.012)
		}
	}
	expectBelow(t, "error", metric.Object(got, truth), 0.0055)
	if len(steps) != 2 {
		t.Errorf("the slabs took %v steps, but all except the first should take the shortcut", steps)
	}
}

// heldPlanes are in memory, as those of a file are.
type heldPlanes struct{ planesOf }

func (p heldPlanes) Acquisition() (*acquisition.Acquisition, error) {
	a := acquisition.OfScan(p.planesOf[0]).Compact().WithLayers(p.Len())
	for z, plane := range p.planesOf {
		a.SetLayer(z, plane)
	}
	a.FindPeaks()
	return a, nil
}

func TestASliceOfNoiseNeedsOneSetOfMaps(t *testing.T) {
	scan := must(kspace.Simulate(&kspace.Image{Height: 64, Width: 64, Pixels: make([]complex64, 64*64)},
		kspace.Acquisition{Maps: loops(1, 64, 64, 16), Mask: kspace.LineMask(64, 64, 2, 24), NoiseVariance: 1e-4}))
	if sets := reconstruct(t, scan, mri.Options{}).Summary.MapSets; sets != 1 {
		t.Errorf("%d sets", sets)
	}
}
