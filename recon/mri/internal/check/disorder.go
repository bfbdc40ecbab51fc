package check

import (
	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/recon/mri/internal/focus"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
)

// disorder returns that of the middle of k-space in the middle plane, or none where the scan has no lines to judge.
func disorder(s *model.System, x [][]float32) focus.Disorder {
	h, w := s.Grid.Height, s.Grid.Width
	small := acquisition.Shape{Depth: 1, Height: min(h, focus.Side), Width: min(w, focus.Side)}
	// The slices of a group lie one below the other, and so have no k-space of their own here.
	if !s.CartesianPlanes() || s.Parts == 1 || s.IsGroup() || min(h, w) < focus.Side/2 {
		return focus.Disorder{}
	}
	plan, err := fft.NewPlan[float32]([]int{h, w})
	if err != nil {
		return focus.Disorder{}
	}
	image := s.StrongestChannel(x).From(s.Grid.Depth / 2 * h * w)
	plan.Forward(image.Re[:h*w], image.Im[:h*w])
	middle := tile.Split(simd.Make[float32](2 * small.Pixels()))
	for y := range small.Height {
		row := image.From((h/2-small.Height/2+y)*w + w/2 - small.Width/2)
		copy(middle.Re[y*small.Width:][:small.Width], row.Re)
		copy(middle.Im[y*small.Width:][:small.Width], row.Im)
	}
	// Plans of so small a size cannot fail.
	found, _ := focus.Find(middle, small.Height, small.Width, s.Levels[s.Vectors[0].Contrast].Noise)
	return found
}
