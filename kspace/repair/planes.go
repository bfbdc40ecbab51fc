package repair

import (
	"context"
	"errors"

	"github.com/jointmri/jointmri/kspace"
)

// Planes is a volume that has been transformed along its readout, or along kz for a stack of stars.
// Each plane is a scan of its own, and all are sampled alike.
//
// Planes may also have the method Line(sample int) ([]complex64, error), which returns one position
// of k-space in all planes, as (contrast, coil, plane). It saves [MendPlanes] a pass over the planes.
type Planes interface {
	// Len returns the number of planes.
	Len() int
	// Scan returns a plane.
	Scan(i int) (*kspace.Scan, error)
	// Maps returns a plane's coil sensitivities, with frames (set, coil), or nil.
	Maps(i int) (*kspace.Image, error)
}

// PlanesResult is a volume whose planes are mended as they are read.
type PlanesResult struct {
	// Planes is the value that was given, if nothing needs mending.
	Planes   Planes
	Repairs  []Repair
	Warnings []kspace.Warning
	// Notes names the flaws that cannot be looked for in this kind of data.
	Notes []string
	// Plan gives later frames or repetitions the same repairs, as Options.Plan.
	Plan *Plan
}

// MendPlanes is [Mend] for a volume that is read plane by plane. The planes stay sampled alike.
// Their maps take the place of Options.Maps. The context must last as long as the mended planes are read.
func MendPlanes(ctx context.Context, planes Planes, options Options) (*PlanesResult, error) {
	if planes == nil || planes.Len() < 1 {
		return nil, errors.New("the volume has no planes")
	}
	var probes []*kspace.Scan
	for _, i := range Probes(planes.Len()) {
		scan, err := planes.Scan(i)
		if err != nil {
			return nil, err
		}
		probes = append(probes, scan)
	}
	plan, err := options.Plan, error(nil)
	if plan == nil {
		if plan, err = NewPlan(ctx, probes...); err != nil {
			return nil, err
		}
	}
	middle, err := plan.Apply(ctx, probes[0], nil)
	if err != nil {
		return nil, err
	}
	result := &PlanesResult{Planes: planes, Repairs: middle.Repairs, Warnings: middle.Warnings, Plan: plan}
	mended := mendedPlanes{planes, ctx, plan, 0}
	var ends [2]*kspace.Scan
	for i := range ends {
		if ends[i], err = planes.Scan(i * (planes.Len() - 1)); err != nil {
			return nil, err
		}
	}
	if r, swapped := SwappedPlanes(ends[0], probes[0], ends[1]); swapped {
		mended.turn, result.Repairs = (planes.Len()+1)/2, append(result.Repairs, r)
	}
	if result.Repairs != nil {
		result.Planes = mended
	}
	return result, nil
}

// mendedPlanes gives every plane of a volume the same repairs, so that they stay sampled alike.
type mendedPlanes struct {
	Planes
	ctx  context.Context
	plan *Plan
	// turn is added to the index of each plane, cyclically.
	turn int
}

func (p mendedPlanes) Scan(i int) (*kspace.Scan, error) {
	mended, err := p.apply(i, nil)
	if err != nil {
		return nil, err
	}
	return mended.Scan, nil
}

func (p mendedPlanes) Maps(i int) (*kspace.Image, error) {
	maps, err := p.Planes.Maps(i)
	if maps == nil || err != nil {
		return nil, err
	}
	mended, err := p.apply(i, maps)
	if err != nil {
		return nil, err
	}
	return mended.Maps, nil
}

func (p mendedPlanes) apply(i int, maps *kspace.Image) (*Result, error) {
	scan, err := p.Planes.Scan((i + p.turn) % p.Len())
	if err != nil {
		return nil, err
	}
	return p.plan.Apply(p.ctx, scan, maps)
}
