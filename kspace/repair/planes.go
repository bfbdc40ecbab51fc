package repair

import (
	"context"
	"errors"
	"fmt"
	"sync"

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
	s := &planeSurvey{ctx: ctx, planes: planes, read: map[int]*kspace.Scan{}}
	mended, result, err := s.judge(options.Plan)
	if err != nil {
		return nil, err
	}
	if result.Planes = planes; result.Repairs != nil {
		result.Planes = mended
	}
	return result, nil
}

// mendedPlanes gives every plane of a volume the same repairs as it is read.
type mendedPlanes struct {
	ctx    context.Context
	planes Planes
	plan   *Plan
	lost   *lostSample
	// maps and reference are the moves across the planes that the given maps and the reference scan need.
	maps, reference acrossPlanes
	// mapsSwapped says that the maps have the swapped halves of the data within each plane.
	mapsSwapped bool

	// predictions keeps what filled the centre of each plane, which is costly to find. The mutex guards it.
	mutex       sync.Mutex
	predictions map[int]map[int][][]complex64
}

func (p *mendedPlanes) Len() int { return p.planes.Len() }

func (p *mendedPlanes) Scan(i int) (*kspace.Scan, error) {
	if err := p.checkIndex(i); err != nil {
		return nil, err
	}
	from := p.plan.across.source(i)
	given, err := readPlane(p.planes, from)
	if err != nil {
		return nil, err
	}
	scan := *p.lost.restore(given, from)
	if p.plan.across.echo != 0 {
		scan.Data = times(scan.Data, p.plan.across.unramp(from))
	}
	if own := p.reference.source(i); own != from && scan.Calibration != nil {
		if given, err = readPlane(p.planes, own); err != nil {
			return nil, err
		}
		scan.Calibration = given.Calibration
	}
	if p.reference.echo != 0 {
		scan.Calibration = times(scan.Calibration, p.reference.unramp(p.reference.source(i)))
	}
	m, err := newSliceMender(p.ctx, &scan, Options{Plan: p.plan}, replaying)
	if err != nil {
		return nil, err
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.predictions[i] == nil {
		p.predictions[i] = map[int][][]complex64{}
	}
	m.predictions = p.predictions[i]
	if err := m.runSteps(); err != nil {
		return nil, err
	}
	return m.asSlice(), nil
}

func (p *mendedPlanes) Maps(i int) (*kspace.Image, error) {
	if err := p.checkIndex(i); err != nil {
		return nil, err
	}
	from := p.maps.source(i)
	maps, err := p.planes.Maps(from)
	g := geometry{p.plan.shape.size, 2}
	// Maps that do not fit are for the reconstruction to refuse.
	if err != nil || maps == nil || maps.Height != g.size[1] || maps.Width != g.size[2] || len(maps.Pixels) == 0 || len(maps.Pixels)%g.cells() != 0 {
		return maps, err
	}
	if p.maps.echo != 0 {
		maps = &kspace.Image{Height: maps.Height, Width: maps.Width, Pixels: times(maps.Pixels, p.maps.unramp(from))}
	}
	if maps = g.withoutRamp(maps, p.plan.echo); p.mapsSwapped {
		maps = p.plan.movedMaps(maps)
	}
	return maps, nil
}

func (p *mendedPlanes) checkIndex(i int) error {
	if i < 0 || i >= p.Len() {
		return fmt.Errorf("there is no plane %d among %d", i, p.Len())
	}
	return nil
}

// readPlane returns a plane that is not nil.
func readPlane(planes Planes, i int) (*kspace.Scan, error) {
	scan, err := planes.Scan(i)
	if err == nil && scan == nil {
		err = fmt.Errorf("plane %d is nil", i)
	}
	return scan, err
}
