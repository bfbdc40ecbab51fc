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

// The object of these tests fills a grid of bodySide pixels, and is scanned with a field of view of viewSide.
const bodySide, viewSide = 64, 40

// inView returns the middle of each frame, in the units of a scan with that field of view.
func inView(body *kspace.Image) (pixels []float32) {
	const margin = (bodySide - viewSide) / 2
	for i, v := range body.Magnitude() {
		if y, x := i/bodySide%bodySide-margin, i%bodySide-margin; min(y, x) >= 0 && max(y, x) < viewSide {
			pixels = append(pixels, v*viewSide/bodySide)
		}
	}
	return pixels
}

// overhanging returns spokes whose readouts are oversampled, and so measure all of the body.
func overhanging(body *kspace.Image) *kspace.Scan {
	scan := spokes(body, kspace.RadialTrajectory(bodySide, bodySide, 72, 2*viewSide))
	scan.Height, scan.Width, scan.Trajectory = viewSide, viewSide, kspace.RadialTrajectory(viewSide, viewSide, 72, 2*viewSide)
	return scan
}

func notesWidening(s mri.Summary) bool {
	return slices.ContainsFunc(s.Notes, func(note string) bool { return strings.Contains(note, "twice as wide") })
}

func expectView(t *testing.T, r *mri.Result, truth []float32) {
	t.Helper()
	var squares, energy float64
	for i, v := range r.Image.Magnitude() {
		squares, energy = squares+math.Pow(float64(v-truth[i]), 2), energy+float64(truth[i]*truth[i])
	}
	expectBelow(t, "error, with no scale fitted", math.Sqrt(squares/energy), 0.1)
	if !notesWidening(r.Summary) || len(r.Summary.Warnings) > 0 {
		t.Errorf("%v, %v", r.Summary.Notes, r.Summary.Warnings)
	}
}

func TestATrajectoryThatOverhangsIsSolvedOnAWiderGrid(t *testing.T) {
	body := object(bodySide, bodySide)
	scan, truth := overhanging(body), inView(body)
	r := reconstruct(t, scan, mri.Options{Details: true, Samples: 2})
	expectView(t, r, truth)
	for i, image := range []*kspace.Image{r.Image, r.Std, r.ZeroFilled, r.Residual, r.CoilImages, r.Maps, r.GridMaps, r.Theta} {
		if image.Height != viewSide || image.Width != viewSide {
			t.Errorf("image %d has %d×%d pixels", i, image.Height, image.Width)
		}
	}
	expectBelow(t, "error of the signal level", math.Abs(math.Log(r.Summary.SignalLevel/metric.Percentile(truth, 99))), 0.4)
	// Maps that are given lie on the scan's own grid, which therefore stays.
	narrow := reconstruct(t, scan, mri.Options{Maps: r.GridMaps})
	expectBelow(t, "error on the wider grid", objectError(r, truth), 0.75*objectError(narrow, truth))
	if notesWidening(narrow.Summary) || !slices.Contains(warned(narrow), kspace.WarnMisfit) {
		t.Errorf("with maps: %v, %v", narrow.Summary.Notes, narrow.Summary.Warnings)
	}
	if s := reconstruct(t, spokes(filled(viewSide), scan.Trajectory), mri.Options{}).Summary; notesWidening(s) {
		t.Error("an object that only fills the grid was widened")
	}
}

func TestAWidenedScanStillLosesItsOutliers(t *testing.T) {
	body := object(bodySide, bodySide)
	scan := overhanging(body)
	scan.Data = turned(scan.Data, func(i int) bool { return i/(2*viewSide)%72 == 9 })
	r := reconstruct(t, scan, mri.Options{})
	if expectView(t, r, inView(body)); !leftOut(r.Summary) {
		t.Errorf("repairs: %v", r.Summary.Repairs)
	}
}

func TestEveryWindowOfASeriesIsWidened(t *testing.T) {
	body := object(bodySide, bodySide)
	body.Pixels = slices.Repeat(body.Pixels, 40)
	expectView(t, reconstruct(t, overhanging(body), mri.Options{Dynamic: true}), inView(body))
}

func TestAStackOfStarsIsWidened(t *testing.T) {
	const depth = 4
	body := object(bodySide, bodySide)
	body.Pixels = slices.Repeat(body.Pixels, depth)
	stars := func(side int) []kspace.VolumePoint {
		return kspace.StackTrajectory(depth, kspace.RadialTrajectory(side, side, 72, 2*viewSide))
	}
	scan := measureVolume(body, depth, 4, kspace.VolumeAcquisition{Trajectory: stars(bodySide)})
	scan.Height, scan.Width, scan.Trajectory = viewSide, viewSide, stars(viewSide)
	expectView(t, &reconstructVolume(t, scan, mri.Options{}).Result, inView(body))
}
