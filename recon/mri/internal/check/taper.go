package check

import (
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
)

// Taper filters the vectors by the gains, so that where the data cannot tell, less is filled in.
// What was measured is restored later, by data consistency.
func (v *Verdict) Taper(s *model.System, x [][]float32) error {
	if slices.Min(v.Gains) > 0.98 {
		return nil
	}
	size, n := s.Layer(), s.Voxels()
	d, h, w := size.Depth, size.Height, size.Width
	plan, err := fft.NewPlan[float32]([]int{d, h, w})
	if err != nil {
		return err
	}
	response := simd.Make[float32](d * h * w)
	for row := range d * h {
		for x := range w {
			// Between the middles of the rings, the gain is linear.
			at := size.Radius(acquisition.Place{float64(row/h - d/2), float64(row%h - h/2), float64(x - w/2)})/ringWidth - 0.5
			r := min(int(at), rings-2)
			response[row*w+x] = float32(v.Gains[r] + min(at-float64(r), 1)*(v.Gains[r+1]-v.Gains[r]))
		}
	}
	for _, vector := range x {
		images := vector
		if s.Parts == 1 {
			images = append(slices.Clip(vector), make([]float32, n)...)
		}
		for image := range slices.Chunk(images, 2*n) {
			for at := 0; at < n; at += len(response) {
				re, im := image[at:][:len(response)], image[n+at:][:len(response)]
				plan.Forward(re, im)
				vec.ComplexWeigh(re, im, response)
				plan.Inverse(re, im)
			}
		}
		copy(vector, images)
	}
	return nil
}
