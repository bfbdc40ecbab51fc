package report

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/picture"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// fewestSlices make a volume. Planes across fewer would be mere strips.
const fewestSlices = 8

// OfImages returns a page that shows images, and nothing of how they were made. It replaces values that are not finite by zero.
func OfImages(stack *mriio.Stack) *Report {
	layout, first := stack.Layout, stack.Images[0]
	r := &Report{Frames: layout.Repetitions, Slices: layout.Slices, Contrasts: first.Frames(), Grid: GridOf(layout), imagesOnly: true}
	r.Volume = r.Slices >= fewestSlices && (layout.Geometry == nil || layout.Geometry.PerSlice == nil) &&
		!slices.ContainsFunc(stack.Images, func(m *kspace.Image) bool { return m.Height != first.Height || m.Width != first.Width })
	isComplex, isNegative, isBroken := false, false, false
	for _, m := range stack.Images {
		for i, v := range m.Pixels {
			if sum := float64(real(v)) + float64(imag(v)); math.IsNaN(sum) || math.IsInf(sum, 0) {
				m.Pixels[i], isBroken = 0, true
				continue
			}
			isComplex, isNegative = isComplex || imag(v) != 0, isNegative || real(v) < 0
		}
	}
	if isBroken {
		r.Notes = append(r.Notes, "some values are NaN or infinite, and are shown as zero")
	}
	r.signed = isNegative && !isComplex
	caption := "Drag on the image with a mouse to change contrast and brightness."
	if isComplex {
		caption = "The magnitude. " + caption
	}
	for position, m := range stack.Images {
		r.AddPlane(position, m)
		frame, slice := r.locate(position)
		for contrast := 0; contrast < m.Frames() && r.Wants(position); contrast++ {
			p := r.values(m, contrast)
			r.black, r.white = min(r.black, float64(slices.Min(p.Values))), max(r.white, top(p))
			if !r.Volume {
				r.views = append(r.views, view{place: place{frame, slice, contrast}, Images: []windowed{newWindowed("Image", caption, p)}})
			}
		}
	}
	return r
}

// values are magnitudes, unless the page keeps the signs of a real image, such as a phase or a field map.
func (r *Report) values(m *kspace.Image, frame int) picture.Plane {
	if !r.signed {
		return magnitude(m, frame)
	}
	p := blank(m.Height, m.Width)
	for i, v := range m.Frame(frame) {
		p.Values[i] = real(v)
	}
	return p
}
