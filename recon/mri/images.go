package mri

import (
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/stack"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// The methods here cut the images of a Result, and put them together.

// ofContrasts returns the images that have frames for each contrast.
func (r *Result) ofContrasts() []**kspace.Image {
	return []**kspace.Image{&r.Image, &r.Std, &r.ZeroFilled, &r.Residual, &r.CoilImages}
}

// images returns all but GridMaps.
func (r *Result) images() []**kspace.Image {
	return append(r.ofContrasts(), &r.Maps, &r.Theta, &r.Field)
}

// plane returns a copy of plane z, from a result that has so many for each frame.
func (r Result) plane(depth, z int) *Result {
	grid := acquisition.Shape{Depth: depth, Height: r.Image.Height, Width: r.Image.Width}
	for _, image := range r.images() {
		*image = stack.Upright.Extract(*image, grid, z)
	}
	r.GridMaps = nil
	return &r
}

// frame returns one of so many frames in time, from a result whose images are (contrast, frame) with so many contrasts.
func (r Result) frame(frame, frames, contrasts int) *Result {
	for _, image := range r.ofContrasts() {
		if *image == nil || frames == 1 {
			continue
		}
		all, n := (*image).Pixels, len((*image).Pixels)/(frames*contrasts)
		*image = new(**image)
		(*image).Pixels = make([]complex64, 0, n*contrasts)
		for contrast := range contrasts {
			(*image).Pixels = append((*image).Pixels, all[(contrast*frames+frame)*n:][:n]...)
		}
	}
	return &r
}

// cropped returns the part of a plane that is kept.
func (r Result) cropped(e extent) *Result {
	r.GridMaps = r.Maps
	h, w := e.crop.Height, e.crop.Width
	for _, image := range r.images() {
		whole := *image
		if whole == nil || h == whole.Height && w == whole.Width {
			continue
		}
		*image = &kspace.Image{Height: h, Width: w, Pixels: make([]complex64, whole.Frames()*h*w), Real: whole.Real}
		for row := range whole.Frames() * h {
			copy((*image).Pixels[row*w:][:w], whole.Frame(row / h)[(e.corner[1]+row%h)*whole.Width+e.corner[2]:])
		}
	}
	return &r
}

// withWindow puts what a window keeps in its place among so many contrasts. r is nil for the first.
func (r *Result) withWindow(part *Result, w window.Window, contrasts int) *Result {
	if w.Len() == contrasts {
		return part
	}
	if r == nil {
		r = new(*part)
		r.Summary.Warnings = []kspace.Warning{}
		for _, image := range r.ofContrasts() {
			if *image != nil {
				*image = new(**image)
				(*image).Pixels = make([]complex64, len((*image).Pixels)/w.Len()*contrasts)
			}
		}
	}
	for k, image := range r.ofContrasts() {
		if *image != nil {
			n := len((*image).Pixels) / contrasts
			copy((*image).Pixels[w.KeepFirst*n:w.KeepEnd*n], (*part.ofContrasts()[k]).Pixels[(w.KeepFirst-w.First)*n:])
		}
	}
	r.Summary.Warnings = withNewWarnings(r.Summary.Warnings, part.Summary.Warnings)
	return r
}

// withNewWarnings appends those whose code is not known yet.
func withNewWarnings(known, more []kspace.Warning) []kspace.Warning {
	before := len(known)
	for _, w := range more {
		if !slices.ContainsFunc(known[:before], func(seen kspace.Warning) bool { return seen.Code == w.Code }) {
			known = append(known, w)
		}
	}
	return known
}

// assembly is the result of a volume while its planes come in. It has the summary of the middle one, and the warnings of all.
type assembly struct {
	Result
	warnings []kspace.Warning
}

func (a *assembly) insert(o stack.Orientation, shape acquisition.Shape, i int, plane *Result) {
	if i == shape.Sides()[o[0]]/2 {
		a.Summary = plane.Summary
	}
	a.warnings = withNewWarnings(a.warnings, plane.Summary.Warnings)
	for k, image := range a.images() {
		*image = o.Insert(*image, shape, i, *plane.images()[k])
	}
}

func (a *assembly) finish() *Result {
	a.Summary.Warnings = append([]kspace.Warning{}, a.warnings...)
	return &a.Result
}
