package check

import (
	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/recon/mri/internal/focus"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
)

// disorder returns that of the middle plane, or none where the scan has no lines to judge.
func disorder(s *model.System, x [][]float32) focus.Disorder {
	plane := acquisition.Shape{Depth: 1, Height: s.Grid.Height, Width: s.Grid.Width}
	// The slices of a group lie one below the other, and so have no k-space of their own here.
	if !s.CartesianPlanes() || s.Parts == 1 || s.IsGroup() || min(plane.Height, plane.Width) < focus.Side/2 {
		return focus.Disorder{}
	}
	// An oversampled readout leaves half of the image empty, and rows and columns could not be compared.
	kept := plane
	if short := min(plane.Height, plane.Width); 2*max(plane.Height, plane.Width) > 3*short {
		kept.Height, kept.Width = min(plane.Height, max(plane.Height/2, short)), min(plane.Width, max(plane.Width/2, short))
	}
	plan, err := fft.NewPlan[float32]([]int{kept.Height, kept.Width})
	if err != nil {
		return focus.Disorder{}
	}
	spectrum := middleOf(s.StrongestChannel(x).From(s.Grid.Depth/2*plane.Pixels()), plane, kept)
	plan.Forward(spectrum.Re, spectrum.Im)
	small := acquisition.Shape{Depth: 1, Height: min(kept.Height, focus.Side), Width: min(kept.Width, focus.Side)}
	middle := middleOf(spectrum, kept, small)
	// Plans of so small a size cannot fail.
	found, _ := focus.Find(middle, small.Height, small.Width, s.Levels[s.Vectors[0].Contrast].Noise)
	return found
}

// middleOf returns the middle of a plane, which is the plane itself if that is no larger.
func middleOf(values tile.Block[float32], plane, part acquisition.Shape) tile.Block[float32] {
	if part == plane {
		return tile.Block[float32]{Re: values.Re[:plane.Pixels()], Im: values.Im[:plane.Pixels()]}
	}
	middle := tile.Split(simd.Make[float32](2 * part.Pixels()))
	for y := range part.Height {
		row := values.From((plane.Height/2-part.Height/2+y)*plane.Width + plane.Width/2 - part.Width/2)
		copy(middle.Re[y*part.Width:][:part.Width], row.Re)
		copy(middle.Im[y*part.Width:][:part.Width], row.Im)
	}
	return middle
}
