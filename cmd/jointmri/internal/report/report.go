// Package report writes web pages: a reconstruction or an image as one that needs no other file, and the index of a batch.
//
// It is given pixels and parameters but no file's header, so it cannot show who was scanned.
package report

import (
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// These bound the page's size, and the memory that a long stack needs for it. A series gets
// more views than a stack, since its frames come first: thinned, they would not play well.
const (
	maxViews       = 64
	maxSeriesViews = 2 * maxViews
)

// Report collects the slices of a study. A position counts them frame after frame.
type Report struct {
	// Title names the input, and Command repeats the run.
	Title, Command, Version string
	Warnings, Repairs       []Finding
	Notes                   []string
	// Frames, Slices and Contrasts are those of the whole study. Zero means one.
	Frames, Slices, Contrasts int
	// Volume says that the slices are the planes of a 3-D scan.
	Volume bool
	Grid   Grid

	views  []view
	layers []layer
	// black and white are the first window. One serves all slices, so that their brightness can be compared.
	black, white float64
	// imagesOnly says that there was no reconstruction, and signed that the values are real and not magnitudes.
	imagesOnly, signed bool
}

// Finding is a warning or a repair.
type Finding struct {
	Code, Message string
	// Positions are those that it concerns, in rising order. Nil means all.
	Positions []int
}

// axis is one of the ways through a study, of which every stride-th entry is shown, the middle among them.
type axis struct{ length, stride int }

func newAxis(length, room int) axis {
	length, room = max(length, 1), max(room, 1)
	return axis{length, (length + room - 1) / room}
}

func (a axis) shows(i int) bool { return (i-a.length/2)%a.stride == 0 }
func (a axis) mostShown() int   { return (a.length + a.stride - 1) / a.stride }

func (r *Report) axes() (frames, slices axis) {
	contrasts, room := max(r.Contrasts, 1), maxViews
	frames = newAxis(r.Frames, room/contrasts)
	if frames.length > 1 {
		room = maxSeriesViews
	}
	return frames, newAxis(r.Slices, room/contrasts/frames.mostShown())
}

func (r *Report) locate(position int) (frame, slice int) {
	return position / max(r.Slices, 1), position % max(r.Slices, 1)
}

// Wants reports whether the page shows the slice at a position.
func (r *Report) Wants(position int) bool {
	frames, slices := r.axes()
	frame, slice := r.locate(position)
	return frames.shows(frame) && slices.shows(slice)
}

// Slice is a slice made ready for the page.
type Slice struct{ views []view }

// Render draws a result that has its details. It is safe for concurrent use.
func (r *Report) Render(position int, scan *kspace.Scan, result *mri.Result) (Slice, error) {
	var s Slice
	for contrast := range result.Image.Frames() {
		v, err := newView(contrast, scan, result, r.Volume)
		if err != nil {
			return Slice{}, err
		}
		v.Frame, v.Slice = r.locate(position)
		s.views = append(s.views, v)
	}
	return s, nil
}

// Add appends a slice to the page.
func (r *Report) Add(s Slice) {
	r.views = append(r.views, s.views...)
	for _, v := range s.views {
		r.white = max(r.white, v.white)
	}
}

// IsAsMeasured reports whether a scan on a grid was fully sampled and kept so, in which case the prior has no part in its image.
func IsAsMeasured(s mri.Summary) bool {
	return s.Sampling.Fraction == 1 && s.PutBack > 0 && s.Check == nil
}
