package mri

import (
	"context"
	"errors"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/stack"
)

// Planes is a 3-D scan that has been transformed along its readout, or along kz for a stack of stars.
// Each plane is then a scan of its own, and all are sampled alike. A study of package io that holds one volume is one.
type Planes interface {
	// Len returns the number of planes.
	Len() int
	// Scan returns a plane. It is called a few times for each, never concurrently.
	Scan(i int) (*kspace.Scan, error)
	// Maps returns the plane's coil sensitivities, as Options.Maps has them, or nil to have them estimated.
	Maps(i int) (*kspace.Image, error)
}

// VolumeResult is a reconstructed volume. Each frame that a [Result] describes is here Depth frames, one for each z.
// GridMaps has as many as the grid is deep. Theta has the bands that lie within the planes across the readout or, without one, across z.
type VolumeResult struct {
	Result
	Depth int
}

// Plane returns a copy of what the result holds at one z.
func (r *VolumeResult) Plane(z int) *Result {
	plane := r.plane(r.Depth, z)
	if m := r.GridMaps; m != nil && r.Maps != nil {
		depth := m.Frames() * r.Depth / r.Maps.Frames()
		plane.GridMaps = stack.Upright.Extract(m, acquisition.Shape{Depth: depth, Height: m.Height, Width: m.Width}, z+depth/2-r.Depth/2)
	}
	return plane
}

var errMapsOfPlanes = invalid("the maps of a volume come with its planes")

// ReconstructPlanes recovers a volume with a prior in all three directions, and with maps and a phase that are
// continuous through it. It works in overlapping slabs, so it holds neither the whole scan nor, unless the echo is asymmetric,
// the whole image. It calls visit with each plane in turn, on the caller's goroutine. Options.Maps must be nil.
func ReconstructPlanes(ctx context.Context, planes Planes, options Options, visit func(i int, plane *Result) error) error {
	switch {
	case options.Maps != nil:
		return errMapsOfPlanes
	case planes == nil:
		return errors.New("the volume has no planes")
	}
	return runAlone(ctx, acquisition.Stored{Planes: planes}, options, func(p plane) error { return visit(p.z, p.result) })
}

// ReconstructVolume is [Reconstruct] for a 3-D scan. Options.Maps has frames (set, coil, z).
//
// A scan that is complete along an axis, as Cartesian readouts and a stack of stars or spirals are, is transformed along
// it and goes the way of [ReconstructPlanes]. Any other is solved whole. The summary is that of the slab with the middle plane,
// but has the warnings of all.
func ReconstructVolume(ctx context.Context, scan *kspace.Volume, options Options) (*VolumeResult, error) {
	var volume assembly
	out := &VolumeResult{}
	err := runAlone(ctx, acquisition.Stored{Volume: scan, Maps: options.Maps}, options, func(p plane) error {
		if m := p.result.GridMaps; m != nil {
			out.GridMaps = stack.Upright.Insert(out.GridMaps, p.grid, p.z, m)
		}
		if out.Depth = p.crop.Depth; p.kept() {
			volume.insert(stack.Upright, p.crop, p.z-p.corner[0], p.result)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	volume.GridMaps = out.GridMaps
	out.Result = *volume.finish()
	return out, nil
}

// InspectVolume is [Inspect] for a 3-D scan.
func InspectVolume(ctx context.Context, scan *kspace.Volume) (Sampling, error) {
	return inspect(ctx, acquisition.Stored{Volume: scan}, Options{})
}
