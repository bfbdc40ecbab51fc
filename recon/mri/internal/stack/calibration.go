package stack

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Calibration returns the data for the coils' mixing and maps, and the contrast whose phase they have, or −1.
// That is the calibration regions of a few thick slices, or of the one slice that there is.
// Unless complete is true they are only what was measured, which serves for the mixing.
func (s *Stack) Calibration(ctx context.Context, complete bool) (out *coil.VolumeCalibration, contrast int, err error) {
	out = &coil.VolumeCalibration{
		Coils: s.Coils, Slices: min(s.Grid.Depth, tuning.CalibrationSlices), Depth: s.Grid.Depth, Height: s.Grid.Height, Width: s.Grid.Width, PhaseStep: s.phaseStep,
	}
	if s.Multiband.Singles != nil && s.Survey.Region.Usable() {
		out.Slices, out.Depth = s.Planes(), s.Planes()
		for slice := range out.Slices {
			keepRegion(out, slice, survey.Calibration{Values: s.Single(slice), Region: s.Survey.Region}, s.Grid)
		}
		return out, -1, nil
	}
	if s.Layer().Depth > 1 {
		return out, s.cube.contrast, s.cube.fill(ctx, out)
	}
	err = s.eachThickSlice(ctx, out, func(slice int, thick *acquisition.Acquisition) (err error) {
		var from survey.Calibration
		if surveyed := s.Survey.Centre(thick); complete {
			from, err = surveyed.Completed(ctx)
		} else {
			from = surveyed.Measured()
		}
		if contrast = from.Contrast; err == nil {
			keepRegion(out, slice, from, thick.Grid)
		}
		return err
	})
	return out, contrast, err
}

// thickSlice is a weighted sum of the middles of neighbouring planes.
type thickSlice struct {
	*acquisition.Acquisition
	// squares is the sum of the squared weights.
	squares float64
}

func (m middle) newThickSlice() *thickSlice {
	t := &thickSlice{Acquisition: m.outline.WithLayers(1)}
	for _, c := range t.Parts() {
		c.Layers[0] = make([]complex64, t.Coils*c.Samples.Len())
	}
	return t
}

func (m middle) add(t *thickSlice, factor complex128, plane *acquisition.Acquisition) {
	to, from := t.Parts(), plane.Parts()
	parallel.For(len(to)*t.Coils, func(i int) {
		sum, own := to[i/t.Coils].Coil(0, i%t.Coils), from[i/t.Coils].Coil(0, i%t.Coils)
		for k, j := range m.samples[i/t.Coils] {
			sum[k] += complex64(factor) * own[j]
		}
	})
	t.squares += real(factor * cmplx.Conj(factor))
}

// eachThickSlice sums the planes under overlapping triangles, so that no thin object falls between two slices. It visits those that are not empty.
func (s *Stack) eachThickSlice(ctx context.Context, c *coil.VolumeCalibration, visit func(slice int, thick *acquisition.Acquisition) error) error {
	open, done := [2]*thickSlice{s.middle.newThickSlice(), s.middle.newThickSlice()}, 0
	finish := func() error {
		t := open[0]
		open, done = [2]*thickSlice{open[1], s.middle.newThickSlice()}, done+1
		for _, part := range t.Parts() {
			for i := 0; t.squares != 1 && i < len(part.Layers[0]); i++ {
				part.Layers[0][i] *= complex(float32(1/math.Sqrt(t.squares)), 0) // which leaves the noise as it was
			}
		}
		if !slices.ContainsFunc(t.Parts(), func(c *acquisition.Contrast) bool {
			return slices.ContainsFunc(c.Layers[0], func(v complex64) bool { return v != 0 })
		}) {
			return nil
		}
		return visit(done-1, t.Acquisition)
	}
	for z := range c.Depth {
		plane, err := s.Read(ctx, z, z+1)
		position := slicePosition(c, z)
		for err == nil && done < int(position) {
			err = finish()
		}
		if err != nil {
			return err
		}
		for i, t := range open[:min(2, c.Slices-done)] {
			s.middle.add(t, cmplx.Rect(1-math.Abs(position-float64(done+i)), -s.phaseStep*float64(z)), plane)
		}
	}
	return finish()
}

// slicePosition returns where a plane lies among the thick slices.
func slicePosition(c *coil.VolumeCalibration, z int) float64 {
	return float64(z*(c.Slices-1)) / float64(max(c.Depth-1, 1))
}

// keepRegion copies the middle of a slice's calibration region, which lies on a small grid. The first slice settles the region.
func keepRegion(out *coil.VolumeCalibration, slice int, from survey.Calibration, grid acquisition.Shape) {
	down, across := out.Height/2-grid.Height/2, out.Width/2-grid.Width/2
	if out.Data == nil {
		trim := func(start, length, side int) (int, int) {
			kept := min(length, tuning.GriddedCentre)
			return min(max(side/2-kept/2, start), start+length-kept), kept
		}
		out.Region.Top, out.Region.Height = trim(from.Region.Top+down, from.Region.Height, out.Height)
		out.Region.Left, out.Region.Width = trim(from.Region.Left+across, from.Region.Width, out.Width)
		out.Data = make([]complex64, out.Coils*out.Slices*out.Region.Height*out.Region.Width)
	}
	r := out.Region
	for c := range out.Coils {
		for y := range r.Height {
			copy(out.Data[((c*out.Slices+slice)*r.Height+y)*r.Width:][:r.Width], from.Values[(c*grid.Height+r.Top-down+y)*grid.Width+r.Left-across:])
		}
	}
}
