package model

import (
	"math"
	"math/cmplx"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// smoothPhases returns the phase of each low-resolution image that forward's adjoint makes
// of a contrast's data, or nil if the contrast has no fully sampled centre to take it from.
func smoothPhases(s *survey.Survey, contrast int, forward operator.Operator[float32], data []float32) []float32 {
	d, h, w, n := s.Grid.Depth, s.Grid.Height, s.Grid.Width, s.Voxels()
	region := coil.Region{Height: tuning.GriddedCentre, Width: tuning.GriddedCentre}
	if s.CartesianPlanes() {
		region = s.RegionOf(contrast)
	}
	plan, err := fft.NewPlan[float32]([]int{d, h, w}, 1, 2)
	if err != nil || !region.Usable() {
		return nil
	}
	down, across := hann(h, min(region.Height, tuning.GriddedCentre)), hann(w, min(region.Width, tuning.GriddedCentre))
	_, length := forward.Dims()
	images, row := simd.Make[float32](length), make([]float32, w)
	forward.Adjoint(images, data)
	for i := range length / (2 * n) {
		image := Image(images, i, n)
		plan.Forward(image.Re, image.Im)
		for y := range d * h {
			vec.Scale(row, down[y%h], across)
			vec.ComplexWeigh(image.Re[y*w:][:w], image.Im[y*w:], row)
		}
		plan.Inverse(image.Re, image.Im)
		if d > 1 {
			blurAcrossPlanes(image, h*w, min(h, w)/tuning.GriddedCentre)
		}
		vec.UnitPhase(image.Re, image.Im)
	}
	return images
}

// blurAcrossPlanes adds to each plane its neighbours within reach, under a triangle. They are
// first turned by the mean step of the phase, so that a steady turn along z does not cancel.
func blurAcrossPlanes(volume tile.Block[float32], pixels, reach int) {
	n := len(volume.Re)
	source := tile.Split(make([]float32, 2*n))
	source.Set(volume)
	step := cmplx.Phase(complex(vec.ComplexDot(source.Re[:n-pixels], source.Im, source.Re[pixels:], source.Im[pixels:])))
	for distance := 1; distance <= reach && distance*pixels < n; distance++ {
		sin, cos := math.Sincos(step * float64(distance))
		weight, shift := 1-float64(distance)/float64(reach+1), distance*pixels
		re, im := float32(weight*cos), float32(weight*sin)
		vec.ComplexAddScaled(volume.Re[shift:], volume.Im[shift:], re, im, source.Re, source.Im)
		vec.ComplexAddScaled(volume.Re[:n-shift], volume.Im, re, -im, source.Re[shift:], source.Im[shift:])
	}
}

// hann returns a window of the given size in the middle of n frequencies.
func hann(n, size int) []float32 {
	window := make([]float32, n)
	for i := range window {
		cos := math.Cos(math.Pi * min(math.Abs(float64(i-n/2))/float64(size), 0.5))
		window[i] = float32(cos * cos)
	}
	return window
}
