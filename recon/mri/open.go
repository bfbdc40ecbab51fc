package mri

import (
	"context"
	"errors"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon/mri/internal/stack"
)

// opened is a slice or a volume that has been mended, and has the form in which all later stages see it.
// This file alone knows the ways in which a scan can be stored.
type opened struct {
	*stack.Layers
	// orientation says how the layers lie in the volume.
	orientation stack.Orientation
	findings
	// calibrated is nil unless the scan was reconstructed to find its field.
	calibrated *mapsRelay
}

// findings is what the search for flaws found.
type findings struct {
	repairs  []repair.Repair
	warnings []kspace.Warning
	notes    []string
	// plan gives other volumes of the scan the same repairs. It is nil for a slice.
	plan *repair.Plan
}

// Mends reports whether a reconstruction with these options looks for flaws in the scan.
func (o Options) Mends() bool { return !o.AsIs && chooseAlgorithm(o).mends }

// open validates and mends what was stored. With inMemory, planes are read at once, and not whenever they are needed.
func open(ctx context.Context, stored acquisition.Stored, o Options, inMemory bool) (*opened, error) {
	switch {
	case stored.Scan != nil:
		return openSlice(ctx, stored.Scan, stored.Maps, o)
	case stored.Volume != nil:
		return openVolume(ctx, stored.Volume, stored.Maps, o)
	case stored.Planes != nil:
		return openPlanes(ctx, stored.Planes, o, inMemory)
	}
	return nil, errors.New("the scan is nil")
}

func oneLayer(a *acquisition.Acquisition, maps *kspace.Image) *stack.Layers {
	return stack.InMemory(a, func(int) (*kspace.Image, error) { return maps, nil })
}

func openSlice(ctx context.Context, scan *kspace.Scan, maps *kspace.Image, o Options) (_ *opened, err error) {
	mended := &repair.Result{Scan: scan, Maps: maps}
	if o.Mends() {
		mended, err = repair.Mend(ctx, scan, repair.Options{Plan: o.Plan, Maps: maps})
	} else {
		err = scan.Validate()
	}
	if err != nil {
		return nil, err
	}
	return &opened{
		Layers: oneLayer(acquisition.OfPhasedScan(mended.Scan), mended.Maps), orientation: stack.Upright,
		findings: findings{repairs: mended.Repairs, warnings: mended.Warnings},
	}, nil
}

// openVolume transforms a volume along an axis on which it is complete, if it has one.
func openVolume(ctx context.Context, v *kspace.Volume, maps *kspace.Image, o Options) (*opened, error) {
	if err := v.Validate(); err != nil {
		return nil, err
	}
	if err := stack.CheckMaps(maps, v.Coils, acquisition.Shape{Depth: v.Depth, Height: v.Height, Width: v.Width}); err != nil {
		return nil, err
	}
	out := &opened{orientation: stack.Upright}
	// A flaw of a Cartesian scan may hide its lines, so it is mended first. A stack of stars is mended in its planes.
	var err error
	if v.Trajectory == nil {
		if v, maps, err = out.mendVolume(ctx, v, maps, o); err != nil {
			return nil, err
		}
	}
	whole := acquisition.OfVolume(v)
	lines := stack.FindLines(whole, v.Mask == nil)
	if lines == nil {
		if err = admit(whole, 1, o); err == nil && v.Trajectory != nil {
			if v, maps, err = out.mendVolume(ctx, v, maps, o); err == nil && out.repairs != nil {
				whole = acquisition.OfVolume(v)
			}
		}
		out.Layers = oneLayer(whole, maps)
		return out, err
	}
	if err := admit(lines.Planes, 1, o); err != nil {
		return nil, err
	}
	if out.Layers, err = lines.Transform(maps); err == nil && v.Trajectory != nil {
		err = out.mendLayers(ctx, o)
	}
	out.orientation = lines.Orientation
	return out, err
}

func (f *findings) mendVolume(ctx context.Context, v *kspace.Volume, maps *kspace.Image, o Options) (*kspace.Volume, *kspace.Image, error) {
	if !o.Mends() {
		return v, maps, nil
	}
	mended, err := repair.MendVolume(ctx, v, repair.Options{Plan: o.Plan, Maps: maps})
	if err != nil {
		return nil, nil, err
	}
	*f = findings{mended.Repairs, mended.Warnings, mended.Notes, mended.Plan}
	return mended.Volume, mended.Maps, nil
}

func openPlanes(ctx context.Context, planes acquisition.Planes, o Options, inMemory bool) (*opened, error) {
	out := &opened{orientation: stack.Upright}
	if held, ok := planes.(acquisition.Held); ok {
		a, err := held.Acquisition()
		if err != nil {
			return nil, err
		}
		if a != nil {
			out.Layers = stack.InMemory(a, planes.Maps)
			return out, out.mendLayers(ctx, o)
		}
	}
	middle, err := stack.Middle(planes)
	if err == nil {
		err = admit(acquisition.OfScan(middle).WithLayers(planes.Len()), 1, o)
	}
	if err == nil {
		planes, err = out.mendPlanes(ctx, planes, o)
	}
	switch {
	case err != nil:
	case inMemory:
		out.Layers, err = stack.Collect(ctx, planes)
	default:
		out.Layers, err = stack.Stream(ctx, planes)
	}
	return out, err
}

func (f *findings) mendPlanes(ctx context.Context, planes acquisition.Planes, o Options) (acquisition.Planes, error) {
	if !o.Mends() {
		return planes, nil
	}
	mended, err := repair.MendPlanes(ctx, planes, repair.Options{Plan: o.Plan})
	if err != nil {
		return nil, err
	}
	*f = findings{mended.Repairs, mended.Warnings, mended.Notes, mended.Plan}
	return mended.Planes, nil
}

// mendLayers mends planes that are in memory. Only those that need it are copied.
func (p *opened) mendLayers(ctx context.Context, o Options) error {
	mended, err := p.mendPlanes(ctx, stack.AsPlanes{Of: p.Layers}, o)
	if err != nil || p.repairs == nil {
		return err
	}
	crop := p.Crop
	if p.Layers, err = stack.Collect(ctx, mended); err == nil {
		p.Crop = crop
	}
	return err
}

func inspect(ctx context.Context, stored acquisition.Stored, o Options) (Sampling, error) {
	scan, err := open(ctx, stored, o, false)
	if err != nil {
		return Sampling{}, err
	}
	s, err := stack.New(ctx, scan.Layers, false)
	if err != nil {
		return Sampling{}, err
	}
	return describe(s.Survey), nil
}
