package repair

import (
	"context"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// planeSurvey judges a volume by five of its planes and by one line of k-space across all of them.
type planeSurvey struct {
	ctx    context.Context
	planes Planes
	// read keeps the planes that were read, as each is costly.
	read map[int]*kspace.Scan
	lost *lostSample
	// hasOffset says that a probe held the offset of a receiver.
	hasOffset bool
}

// plane returns a valid plane, with the lost sample restored once that is known.
func (s *planeSurvey) plane(i int) (*kspace.Scan, error) {
	if s.read[i] == nil {
		scan, err := readPlane(s.planes, i)
		if err == nil {
			err = s.checkAlike(scan, i)
		}
		if err != nil {
			return nil, err
		}
		s.read[i] = scan
	}
	return s.lost.restore(s.read[i], i), nil
}

func (s *planeSurvey) checkAlike(scan *kspace.Scan, i int) error {
	if err := scan.Validate(); err != nil {
		return err
	}
	for _, other := range s.read {
		if scan.Coils != other.Coils || scan.Height != other.Height || scan.Width != other.Width || scan.NumContrasts() != other.NumContrasts() ||
			len(scan.Data) != len(other.Data) || len(scan.Trajectory) != len(other.Trajectory) {
			return fmt.Errorf("plane %d differs in size from the others, but the planes of a volume must be sampled alike", i)
		}
	}
	return nil
}

// mend takes a plane through the steps.
func (s *planeSurvey) mend(i int, options Options, r role) (*mender, error) {
	scan, err := s.plane(i)
	if err != nil {
		return nil, err
	}
	return mendSlice(s.ctx, scan, options, r)
}

// inPlane is what the probes show within the planes.
type inPlane struct {
	plan *Plan
	// strongest is the probe with the most signal, and index its place in the volume.
	strongest *mender
	index     int
}

// judgeInPlane decides the repairs within the planes, or follows the given plan if that fits.
func (s *planeSurvey) judgeInPlane(given *Plan) (inPlane, error) {
	indices := Probes(s.planes.Len())
	first, err := s.plane(0)
	if err != nil {
		return inPlane{}, err
	}
	middle, err := s.plane(indices[0])
	if err != nil {
		return inPlane{}, err
	}
	if energy(first.Data) > 4*energy(middle.Data) { // the halves may be swapped, and the middle empty
		indices[0] = 0
	}
	probes := make([]*mender, len(indices))
	for k, i := range indices {
		if probes[k], err = s.mend(i, Options{Plan: given}, following); err != nil {
			return inPlane{}, err
		}
		s.hasOffset = s.hasOffset || slices.Contains(probes[k].repairs, offsetRepair)
	}
	strongest := strongestOf(probes)
	return inPlane{agreedPlan(probes), strongest, indices[slices.Index(probes, strongest)]}, nil
}

// judge returns the mended planes, and a result that lacks only its Planes.
func (s *planeSurvey) judge(given *Plan) (*mendedPlanes, *PlanesResult, error) {
	found, err := s.judgeInPlane(given)
	if err != nil {
		return nil, nil, err
	}
	line, err := s.readLine(found)
	if err != nil {
		return nil, nil, err
	}
	n, result := s.planes.Len(), &PlanesResult{Notes: found.strongest.notes()}
	across := found.plan.across
	undecided := across == nil || across.count != n
	if undecided {
		across = &acrossPlanes{count: n, echo: line.findEcho()}
	}
	if result.Warnings, err = s.findLostSample(found, line, across.echo); err != nil {
		return nil, nil, err
	}
	if s.lost != nil {
		// The lost sample had laid an offset over the image, which may have hidden its background.
		if found, err = s.judgeInPlane(given); err != nil {
			return nil, nil, err
		}
	}
	plan := found.plan
	if plan.across = across; undecided {
		if err := s.findSwap(plan, line); err != nil {
			return nil, nil, err
		}
	}
	maps, err := s.planes.Maps(found.index)
	if err != nil {
		return nil, nil, err
	}
	replayed, err := s.mend(found.index, Options{Plan: plan, Maps: maps}, replaying)
	if err != nil {
		return nil, nil, err
	}
	result.Plan, result.Repairs = plan, append(replayed.repairs, across.repairs()...)
	if s.lost != nil {
		result.Repairs = append(result.Repairs, Repair{MissingCentre, lostCentreMessage(1)})
	}
	if s.hasOffset && !slices.Contains(result.Repairs, offsetRepair) {
		result.Repairs = append(result.Repairs, offsetRepair)
	}
	receiver, err := s.receiverWarnings(found.strongest, line)
	if err != nil {
		return nil, nil, err
	}
	if slices.ContainsFunc(found.strongest.repairs, func(r Repair) bool { return r.Kind == Interference }) {
		receiver = append(receiver, warning(toneLeft)) // a stack of stars has it within its planes, which only replay a plan
	}
	result.Warnings = slices.Concat(result.Warnings, receiver, found.strongest.warnings, plan.warnings, across.warnings)
	mended := &mendedPlanes{ctx: s.ctx, planes: s.planes, plan: plan, lost: s.lost, mapsSwapped: replayed.mapsSwapped, predictions: map[int]map[int][][]complex64{}}
	if mended.reference, err = s.referenceMoves(*across, found.index); err != nil {
		return nil, nil, err
	}
	if mended.maps = (acrossPlanes{count: n}); replayed.hasMaps() {
		err = s.moveMaps(mended, replayed, found.index)
	}
	return mended, result, err
}

// referenceMoves returns those of the data's moves that the reference scan needs too.
func (s *planeSurvey) referenceMoves(moves acrossPlanes, strongest int) (acrossPlanes, error) {
	if s.read[strongest].Calibration == nil || moves.echo == 0 && moves.turn == 0 {
		return acrossPlanes{count: moves.count}, nil
	}
	if energy(s.read[moves.count/2].Calibration) > energy(s.read[0].Calibration)/likelyGap {
		moves.turn = 0
	}
	here := moves.source(moves.count / 2)
	var pair [2]*kspace.Scan
	for k := range pair {
		var err error
		if pair[k], err = s.plane((here + k) % moves.count); err != nil {
			return moves, err
		}
	}
	if !hasSlope(pair[0].Calibration, pair[1].Calibration, moves.slope()) {
		moves.echo = 0
	}
	return moves, nil
}

// moveMaps gives the maps those of the data's moves that they need too. The mender holds the plane at index, with its maps.
func (s *planeSurvey) moveMaps(p *mendedPlanes, m *mender, index int) error {
	across := p.plan.across
	if across.turn != 0 {
		// Maps that come from a mended scan have this plane's sensitivities at the place that it moves to.
		sound, err := s.planes.Maps(wrap(index-across.turn, across.count))
		if err != nil {
			return err
		}
		other, err := s.mend(index, Options{Plan: p.plan, Maps: sound}, replaying)
		if err != nil {
			return err
		}
		if p.maps.turn = across.turn; other.hasMaps() && m.scan.Trajectory == nil {
			if image := m.contrastSource(m.strongest()).preview(previewSide); image.agreement(other.maps, m.size) >= image.agreement(m.maps, m.size) {
				p.maps.turn, p.mapsSwapped = 0, other.mapsSwapped
			}
		} else {
			p.maps.turn = 0
		}
	}
	if across.echo == 0 {
		return nil
	}
	var pair [2]*kspace.Image
	for k := range pair {
		var err error
		if pair[k], err = s.planes.Maps(p.maps.source(across.count/2 + k)); err != nil || pair[k] == nil {
			return err
		}
	}
	if hasSlope(pair[0].Pixels, pair[1].Pixels, across.slope()) {
		p.maps.echo = across.echo
	}
	return nil
}
