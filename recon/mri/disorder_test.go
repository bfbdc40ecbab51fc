package mri_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

func warnsOfMotion(r *mri.Result, words string) bool {
	return slices.ContainsFunc(r.Summary.Warnings, func(w kspace.Warning) bool { return w.Code == kspace.WarnMotion && strings.Contains(w.Message, words) })
}

func shiftedBy(image *kspace.Image, pixels int) *kspace.Image {
	return &kspace.Image{Height: image.Height, Width: image.Width, Pixels: slices.Concat(image.Pixels[pixels:], image.Pixels[:pixels])}
}

func TestLinesThatTheImageAbsorbsAreStillMotion(t *testing.T) {
	const height, width = 96, 81
	image, centre := object(height, width), [2]int{height / 2, width / 2}
	for _, coils := range []int{1, 6} {
		still, moved := measure(image, coils, nil), measure(shiftedBy(image, 3*width+3), coils, nil)
		if got := warned(reconstruct(t, still, mri.Options{})); got != nil {
			t.Errorf("%d coils, still: %v", coils, got)
		}
		for axis := range 2 {
			// Each flaw gives the scan and the line from which a line is taken.
			for words, source := range map[string]func(line int) (*kspace.Scan, int){
				"apart from the rest": func(line int) (*kspace.Scan, int) {
					return map[bool]*kspace.Scan{false: still, true: moved}[line > 4], line
				},
				"disagree": func(line int) (*kspace.Scan, int) {
					return map[bool]*kspace.Scan{false: still, true: moved}[(line+100)%7 < 2], line
				},
				"change places": func(line int) (*kspace.Scan, int) { return still, line + map[int]int{0: 1, 1: -1}[line] },
			} {
				result := reconstruct(t, edit(still, func(coil, y, x int, _ complex64) complex64 {
					at := [2]int{y, x}
					scan, line := source(at[axis] - centre[axis])
					at[axis] = line + centre[axis]
					return scan.Coil(0, coil)[at[0]*width+at[1]]
				}), mri.Options{AsIs: words != "apart from the rest"})
				if !warnsOfMotion(result, words) || leftOut(result.Summary) {
					t.Errorf("%d coils, axis %d, %q: %v, %v", coils, axis, words, result.Summary.Warnings, result.Summary.Repairs)
				}
			}
		}
	}
}

func TestALastingMovementBetweenSpokesIsMotion(t *testing.T) {
	const side, count = 64, 60
	image, trajectory := object(side, side), kspace.RadialTrajectory(side, side, count, 2*side)
	scan, moved := spokes(image, trajectory), spokes(shiftedBy(image, side), trajectory)
	for i := range scan.Data {
		if i/(2*side)%count >= count/2 {
			scan.Data[i] = moved.Data[i]
		}
	}
	if result := reconstruct(t, scan, mri.Options{}); !warnsOfMotion(result, "place the object apart") {
		t.Errorf("%v", result.Summary.Warnings)
	}
}

func TestBurstsAtTheEdgeAreNotTakenForNoise(t *testing.T) {
	const side, coils, std = 64, 12, 0.01
	image, random := object(side, side), rand.New(rand.NewPCG(1, 2))
	sound := withNoise(measure(image, coils, nil), std)
	burst := make([]complex64, side)
	for x := range burst {
		burst[x] = complex64(complex(30*std*random.NormFloat64(), 30*std*random.NormFloat64()))
	}
	before, after := reconstruct(t, sound, mri.Options{}), reconstruct(t, edit(sound, func(coil, y, x int, v complex64) complex64 {
		if y == 2 {
			v += burst[x] * complex64(cmplx.Rect(1, float64(coil*coil)))
		}
		return v
	}), mri.Options{})
	if !leftOut(after.Summary) {
		t.Errorf("the burst stays: %v", after.Summary.Warnings)
	}
	expectBelow(t, "the error", objectError(after, image.Magnitude()), 1.2*objectError(before, image.Magnitude()))
}

func TestARoughPhaseSeldomPassesForMotion(t *testing.T) {
	const side, scans = 64, 60
	var alarms float64
	for seed := range uint64(scans) {
		random, image := rand.New(rand.NewPCG(seed, 7)), filled(side)
		for range 6 {
			ky, kx, phase := 0.2*random.NormFloat64(), 0.2*random.NormFloat64(), 7*random.Float64()
			for i := range image.Pixels {
				image.Pixels[i] *= complex64(cmplx.Rect(1, 1.5*math.Cos(ky*float64(i/side)+kx*float64(i%side)+phase)))
			}
		}
		// The readout is oversampled.
		wide := &kspace.Image{Height: side, Width: 2 * side, Pixels: make([]complex64, 2*side*side)}
		for y := range side {
			copy(wide.Pixels[2*y*side+side/2:], image.Pixels[y*side:][:side])
		}
		alarms += float64(len(warned(reconstruct(t, measure(wide, 1, nil), mri.Options{AsIs: true}))))
	}
	expectBelow(t, "the share with a warning", alarms/scans, 0.1)
}

func TestTheEdgeOfALastingMovementIsNotLeftOut(t *testing.T) {
	const side = 64
	image, mask := object(side, side), kspace.LineMask(side, side, 2, 16)
	still, moved := measure(image, 8, mask), measure(shiftedBy(image, 2*side+2), 8, mask)
	for _, last := range []int{26, 36} {
		result := reconstruct(t, edit(still, func(coil, y, x int, v complex64) complex64 {
			if y > last {
				return moved.Coil(0, coil)[y*side+x]
			}
			return v
		}), mri.Options{})
		if leftOut(result.Summary) || !warnsOfMotion(result, "") {
			t.Errorf("after row %d: %v, %v", last, result.Summary.Repairs, result.Summary.Warnings)
		}
	}
}
