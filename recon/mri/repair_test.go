package mri_test

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon/mri"
)

func TestFlawsAreMendedAndReported(t *testing.T) {
	sound, truth := usual(64, 64, 4)
	flawed := edit(sound, func(c, y, x int, _ complex64) complex64 {
		return sound.Coil(0, c)[y*64+(x+32)%64] * complex(float32(1-2*(y%2)), 0)
	})
	want, got := reconstruct(t, sound, mri.Options{}), reconstruct(t, flawed, mri.Options{})
	if want.Summary.Repairs == nil || len(want.Summary.Repairs) > 0 {
		t.Errorf("a sound scan has the repairs %#v", want.Summary.Repairs)
	}
	if r := got.Summary.Repairs; len(r) != 2 || r[0].Kind != repair.OffCentre || r[1].Kind != repair.AlternatingSigns || !slices.Contains(got.Summary.Notes, r[1].Message) {
		t.Errorf("got the repairs %v and the notes %v", r, got.Summary.Notes)
	}
	if !slices.Equal(got.Image.Pixels, want.Image.Pixels) {
		t.Error("the image is not that of the sound scan")
	}

	swapped := edit(sound, func(_, y, _ int, v complex64) complex64 { return v * complex(float32(1-2*(y%2)), 0) })
	for _, options := range []mri.Options{{AsIs: true}, {NoiseVariance: 1e-5, Vartheta: 1e-3, MaxIterations: 2}} {
		if r := reconstruct(t, swapped, options); len(r.Summary.Repairs) > 0 || objectError(r, truth) < 0.3 {
			t.Errorf("%+v mended the scan: %v", options, r.Summary.Repairs)
		}
	}
}

func TestAVolumeWithAlternatingSigns(t *testing.T) {
	const depth, side = 20, 32
	sound := &kspace.Volume{Coils: 1, Depth: depth, Height: side, Width: side}
	var truth []float32
	for i := range depth * side * side {
		z, y, x := float64(i/side/side-depth/2), float64(i/side%side-side/2), float64(i%side-side/2)
		level := 0.0
		if z*z/49+y*y/121+x*x/100 < 1 {
			level = 1 + 0.03*z + 0.02*y - 0.01*x
		}
		truth, sound.Data = append(truth, float32(level)), append(sound.Data, complex64(cmplx.Rect(level, 0.05*(x+y))))
	}
	if err := fft.Forward(sound.Data, []int{depth, side, side}); err != nil {
		t.Fatal(err)
	}
	for i := range sound.Data {
		sound.Data[i] *= complex(float32(1-2*((i/side/side+i/side+i)%2)), 0)
	}
	got := must(mri.ReconstructVolume(t.Context(), sound, mri.Options{}))
	expectBelow(t, "error", metric.Object(got.Image.Magnitude(), truth), 0.01)
	if len(got.Summary.Repairs) != 1 || !strings.Contains(got.Summary.Repairs[0].Message, "z, y and x") {
		t.Errorf("got the repairs %v", got.Summary.Repairs)
	}
}

func TestFewCentralRows(t *testing.T) {
	image := object(64, 64)
	for _, c := range []struct{ coils, acceleration, rows int }{{4, 2, 4}, {12, 3, 6}} {
		errorWith := func(rows int) float64 {
			r := reconstruct(t, measure(image, c.coils, kspace.LineMask(64, 64, float64(c.acceleration), rows)), mri.Options{})
			if r.Summary.Model != mri.ModelSense {
				t.Errorf("%d rows gave the model %v", rows, r.Summary.Model)
			}
			return objectError(r, image.Magnitude())
		}
		expectBelow(t, "error", errorWith(c.rows), max(2*errorWith(24), 0.02))
	}
}

func TestAnUndersampledSpiralCalibratesItself(t *testing.T) {
	const side, arms, samples = 64, 4, 800
	var points []kspace.Point
	for i := range arms * samples {
		radius := side / 2 * math.Sqrt(float64(i%samples)/samples)
		z := cmplx.Rect(radius, 2*math.Pi*(radius/2+float64(i/samples))/arms)
		points = append(points, kspace.Point{X: float32(real(z)), Y: float32(imag(z))})
	}
	image, maps := object(side, side), kspace.Sensitivities(side, side, 6)
	scan := must(kspace.Simulate(image, kspace.Acquisition{Maps: maps, Trajectory: points, NoiseVariance: 2e-5}))
	known := objectError(reconstruct(t, scan, mri.Options{Maps: maps}), image.Magnitude())
	expectBelow(t, "error", objectError(reconstruct(t, scan, mri.Options{}), image.Magnitude()), 1.2*known)
}
