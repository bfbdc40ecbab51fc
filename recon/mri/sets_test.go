package mri_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// oneSided returns what six loops beyond the last row see of a textured object that fills a grid of h rows and overhangs
// it by some, which wrap. shading is the root sum of squares of their sensitivities.
func oneSided(h, w, overhang int) (images *kspace.Image, shading []float32) {
	const coils = 6
	images, shading = &kspace.Image{Height: h, Width: w, Pixels: make([]complex64, coils*h*w)}, make([]float32, h*w)
	for i := range coils * (h + overhang) * w {
		coil, row, column := i/w/(h+overhang), i/w%(h+overhang)-overhang, i%w
		y, x := 2*float64(row)/float64(h)-1, 2*float64(column)/float64(w)-1
		dy, dx := y-1.4, x-0.3*float64(coil)+0.75
		sensitivity := complex(dx+0.2, dy) / complex(4*math.Pow(dx*dx+dy*dy+0.2, 1.25), 0)
		tissue := 1 + 0.5*math.Copysign(1, math.Sin(17*x+5*y*y)*math.Sin(23*y+3*x))
		images.Pixels[(coil*h+(row+h)%h)*w+column] += complex64(sensitivity * complex(tissue, 0))
		if row >= 0 {
			shading[row*w+column] += float32(real(sensitivity)*real(sensitivity) + imag(sensitivity)*imag(sensitivity))
		}
	}
	for i, power := range shading {
		shading[i] = float32(math.Sqrt(float64(power)))
	}
	return images, shading
}

// measureImages measures the images of coils, in so many frames.
func measureImages(images *kspace.Image, frames int, mask []bool) *kspace.Scan {
	ones := &kspace.Image{Height: images.Height, Width: images.Width, Pixels: slices.Repeat([]complex64{1}, frames*len(mask))}
	return must(kspace.Simulate(ones, kspace.Acquisition{Maps: images, Mask: mask, NoiseVariance: 2e-6, Seed: 1}))
}

func notesWrap(s mri.Summary) bool {
	return slices.ContainsFunc(s.Notes, func(note string) bool { return strings.Contains(note, "may wrap") })
}

func TestDimTissueIsNotSmearedByTheBorderThatFoldsOntoIt(t *testing.T) {
	const side = 96
	images, shading := oneSided(side, side, 0)
	truth := metric.RootSumOfSquares(images.Pixels, side*side)
	result := reconstruct(t, measureImages(images, 1, kspace.LineMask(side, side, 2, 24)), mri.Options{Details: true})
	got := result.Image.Magnitude()
	for i, by := range shading {
		got[i], truth[i] = got[i]/by, truth[i]/by
	}
	// These rows lie half a field of view from the brightest.
	from, to := (side/2-10)*side, side/2*side
	expectBelow(t, "error", metric.Object(got[from:to], truth[from:to]), 0.05)
	if s := result.Summary; s.MapSets != 1 || result.Maps.Frames() != 6 || notesWrap(s) || len(s.Warnings) > 0 {
		t.Errorf("%d sets in %d frames: %v, %v", s.MapSets, result.Maps.Frames(), s.Notes, s.Warnings)
	}
}

func TestASecondSetOfMapsServesOnlyWhatWraps(t *testing.T) {
	const side = 64
	for _, frames := range []int{1, 4} {
		for overhang, sets := range map[int]int{0: 1, 3: 2, 12: 2} {
			images, _ := oneSided(side, side, overhang)
			result := reconstruct(t, measureImages(images, frames, kspace.LineMask(side, side, 2, 24)), mri.Options{Dynamic: frames > 1})
			if s := result.Summary; s.MapSets != sets || notesWrap(s) != (sets == 2) || len(s.Warnings) > 0 {
				t.Errorf("%d rows overhang in %d frames: %d sets, %v, %v", overhang, frames, s.MapSets, s.Notes, s.Warnings)
			}
		}
	}
}

func TestTwoSetsStayWhereTheSamplesCannotShowAWrap(t *testing.T) {
	const side = 64
	images, _ := oneSided(side, side, 0)
	for step, sets := range map[float64]int{2: 1, 4: 2} {
		scan := measureImages(images, 1, kspace.LineMask(side, side, step, 0))
		scan.Calibration = measureImages(images, 1, kspace.LineMask(side, side, side, 24)).Data
		if s := reconstruct(t, scan, mri.Options{}).Summary; s.MapSets != sets {
			t.Errorf("one row in %v: %d sets", step, s.MapSets)
		}
	}
}
