package mri

import (
	"math"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/operator"
)

// wantsPhase reports whether the prior makes use of a smooth phase.
func (p *pipeline) wantsPhase() bool {
	return p.summary.Transform == Haar && !p.options.Real && !p.options.literal()
}

// smoothPhases returns the phase of a contrast's low-resolution image under maps that do
// not include it, or nil if the contrast has no fully sampled centre to take it from.
func (p *pipeline) smoothPhases(contrast int, forward operator.Operator[float32], data []float32) []float32 {
	h, w, n := p.scan.Height, p.scan.Width, p.pixels()
	region := coil.Region{Height: griddedCentre, Width: griddedCentre}
	if p.scan.Trajectory == nil {
		if region = coil.FindRegion(p.contrastScan(contrast)); !region.Usable() {
			return nil
		}
	}
	images := simd.Make[float32](2 * p.sensitivities.sets * n)
	forward.Adjoint(images, data)
	for set := range p.sensitivities.sets {
		image := plane(images, set, n)
		if !blur(image, h, w, min(region.Height, griddedCentre), min(region.Width, griddedCentre)) {
			return nil
		}
		vec.UnitPhase(image.Re, image.Im)
	}
	return images
}

// blur keeps the central height×width frequencies of an h×w image, under a Hann window.
func blur(image tile.Block[float32], h, w, height, width int) bool {
	plan, err := fft.NewPlan[float32]([]int{h, w})
	if err != nil {
		return false
	}
	hann := func(n, size int) []float32 {
		window := make([]float32, n)
		for i := range window {
			cos := math.Cos(math.Pi * min(math.Abs(float64(i-n/2))/float64(size), 0.5))
			window[i] = float32(cos * cos)
		}
		return window
	}
	across, row := hann(w, width), make([]float32, w)
	plan.Forward(image.Re, image.Im)
	for y, weight := range hann(h, height) {
		vec.Scale(row, weight, across)
		vec.ComplexWeigh(image.Re[y*w:][:w], image.Im[y*w:], row)
	}
	plan.Inverse(image.Re, image.Im)
	return true
}
