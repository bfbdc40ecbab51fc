package repair

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/epi"
	"github.com/jointmri/jointmri/internal/vec"
)

// A weave says which of an array's measured lines an EPI read backwards: they come in turns of so many, one for each shot.
// Zero shots means that the array is no EPI.
type weave struct {
	shots      int
	transposed bool
}

// mostShots is the largest number of interleaved shots that is looked for in an array.
const mostShots = 4

func (w weave) apply(lines []epi.Line) []epi.Line {
	lines = slices.Clone(lines)
	for i := range lines {
		lines[i].Backward = i/w.shots%2 == 1
	}
	return lines
}

// echoTrains is the lines of each contrast of an EPI, in ascending order.
type echoTrains struct {
	transposed bool
	lines      [][]epi.Line
}

// planeOf returns k-space of the scan's shape, whose coils are so many planes apart.
func (m *mender) planeOf(data []complex64, planes int, transposed bool) epi.Plane {
	p := epi.Plane{Data: data, Coils: m.scan.Coils, CoilStride: planes * m.cells(), Rows: m.scan.Height, Width: m.scan.Width, Transposed: transposed}
	if transposed {
		p.Rows, p.Width = p.Width, p.Rows
	}
	return p
}

func (m *mender) plane(contrast int, transposed bool) epi.Plane {
	return m.planeOf(m.scan.Data[contrast*m.scan.Coils*m.cells():], 1, transposed)
}

// measuredLines lists those of a contrast.
func (m *mender) measuredLines(contrast int, transposed bool) (lines []epi.Line) {
	p, power := m.plane(contrast, transposed), m.power[contrast]
	for row := range p.Rows {
		if power[p.Index(row, p.Width/2)] > 0 || power[p.Index(row, p.Width/2-1)] > 0 {
			lines = append(lines, epi.Line{Row: row})
		}
	}
	return lines
}

// removeGhost mends a Cartesian slice.
func (m *mender) removeGhost() string {
	if m.slice == nil {
		return ""
	}
	if trains, timed := m.trainsByTimes(); timed {
		return m.mendTrains(trains)
	}
	if m.role == deciding {
		m.plan.weave = m.findWeave()
	}
	if m.plan.weave.shots == 0 {
		return ""
	}
	trains := echoTrains{transposed: m.plan.weave.transposed}
	for contrast := range m.power {
		trains.lines = append(trains.lines, m.plan.weave.apply(m.measuredLines(contrast, trains.transposed)))
	}
	m.mendReference()
	return m.mendTrains(trains)
}

// trainsByTimes takes each line's direction from the times of its samples. It reports false unless they show lines of both directions.
func (m *mender) trainsByTimes() (trains echoTrains, timed bool) {
	if m.scan.Times == nil {
		return trains, false
	}
	timesOf := func(contrast int) []float32 { return m.scan.Times[contrast*m.cells()%len(m.scan.Times):] }
	// From sample to sample, less time passes than from line to line.
	quickest := math.Inf(1)
	for _, transposed := range []bool{false, true} {
		p, own, bipolar := m.plane(0, transposed), echoTrains{transposed: transposed}, false
		var steps []float64
		for contrast := range m.power {
			lines, times, power := m.measuredLines(contrast, transposed), timesOf(contrast), m.power[contrast]
			for i, line := range lines {
				before, at := p.Index(line.Row, p.Width/2-1), p.Index(line.Row, p.Width/2)
				lines[i].Backward = times[at] < times[before]
				if bipolar = bipolar || lines[i].Backward != lines[0].Backward; power[before] > 0 && power[at] > 0 {
					steps = append(steps, math.Abs(float64(times[at]-times[before])))
				}
			}
			own.lines = append(own.lines, lines)
		}
		step := vec.Median(steps)
		if step > 0 && step < quickest {
			quickest, trains, timed = step, own, bipolar
		}
	}
	return trains, timed
}

// findWeave looks for the ghost of an EPI in an array, in whose images nothing else changes with the lines' turns.
// A glance at a small part of k-space clears most scans.
func (m *mender) findWeave() (found weave) {
	const glanceSide, glanceWidth = 32, 24
	contrast, best, suspected := m.strongest(), 0.0, false
	coils := m.strongestCoils(contrast, 3)
	for _, transposed := range []bool{false, true} {
		p, lines := m.plane(contrast, transposed), m.measuredLines(contrast, transposed)
		if !isRegular(lines) || !m.areWhole(contrast, transposed, lines) {
			continue
		}
		reference := m.reference(transposed)
		unfolds := reference.Unfolds(m.scan.Coils, min(lines[len(lines)/2+1].Row-lines[len(lines)/2].Row, lines[1].Row-lines[0].Row))
		// One coil shows the ghost, unless the image is folded.
		glance := p.Profiles(p.Central(lines, glanceSide), glanceWidth, coils[:min(len(coils), 2*(lines[1].Row-lines[0].Row)-1)])
		for shots := 1; shots <= mostShots && len(lines) >= 2*epi.FewestLines*shots; shots++ {
			w := weave{shots, transposed}
			woven := w.apply(lines)
			for i, line := range p.Central(woven, glanceSide) {
				glance.Backward[i] = line.Backward
			}
			// Places that fold onto each other may fill the image, so that only their reference shows the ghost.
			hinted := m.slice.Multiband > 1 && !transposed || epi.Examine(nil, glance).Hint() >= ghostHint
			if !hinted && !unfolds {
				continue
			}
			fit := m.examine(contrast, transposed, woven, reference, epi.Phase{}).Fit()
			switch {
			case !provesGhost(fit), !hinted && (!fit.IsReferenced() || fit.Size < leastHiddenPhase):
			case !fit.IsReferenced() && fit.LeastGain < min(gainPerRadian*fit.Size, ampleGain):
				suspected = suspected || m.holdsOnBothSides(contrast, transposed, woven, fit)
			case fit.IsReferenced() && !m.holdsOnBothSides(contrast, transposed, woven, fit):
			case fit.Gain > best:
				found, best = w, fit.Gain
			}
		}
	}
	if suspected && found.shots == 0 {
		m.warnAll(warning("the lines may have been read in turns forwards and backwards, as in EPI, which would give a ghost; a periodic object looks alike, so they are left as they are"))
	}
	return found
}

// provesGhost reports whether a fit is evidence enough to change a scan that is not known to be an EPI.
func provesGhost(fit epi.Fit) bool {
	// A right angle, the same all along the readout, empties half of any object that is uniform along the phase axis.
	const uniformDelay, uniformPhase = 0.25, 0.9
	mayBeObject := math.Abs(fit.Delay) < uniformDelay && fit.Size > uniformPhase
	return fit.Size > leastGhostPhase && fit.IsBeyondChance() && (fit.IsReferenced() || fit.LeastGain > ghostEvidence && !mayBeObject)
}

// holdsOnBothSides reports whether a fit also empties the image of the lines on each side of the centre, taken alone. A ghost's phase is the same
// in all lines. One that fits the object, or the error of a reference scan, does so through the few strongest, and makes a ghost of the others.
func (m *mender) holdsOnBothSides(contrast int, transposed bool, lines []epi.Line, fit epi.Fit) bool {
	p, reference := m.plane(contrast, transposed), m.reference(transposed)
	lines = p.Central(lines, epi.FitLines)
	centre, _ := slices.BinarySearchFunc(lines, p.Rows/2, func(l epi.Line, row int) int { return cmp.Compare(l.Row, row) })
	var gains []float64
	for _, side := range [][]epi.Line{lines[:centre], lines[centre:]} {
		if gain, told := epi.BandGain(fit.Phase, reference, m.shotProfiles(contrast, transposed, side, epi.Phase{})...); told {
			gains = append(gains, gain)
		}
	}
	if gains == nil {
		return fit.Gain > ghostEvidence
	}
	// Noise thins out the gains, so any will do for a phase that no error of the reference explains.
	plain := fit.Gain > ghostEvidence || fit.IsReferenced() && fit.Size > leastHiddenPhase
	return slices.Min(gains) > sideEvidence || slices.Min(gains) > 0 && plain
}

// areWhole reports whether lines were measured without gaps, as readouts are. It tries three, of which one may have lost a spike.
func (m *mender) areWhole(contrast int, transposed bool, lines []epi.Line) bool {
	p, broken := m.plane(contrast, transposed), 0
	for quarter := 1; quarter <= 3; quarter++ {
		var samples []epi.Line
		for x := range p.Width {
			if m.power[contrast][p.Index(lines[quarter*len(lines)/4].Row, x)] > 0 {
				samples = append(samples, epi.Line{Row: x})
			}
		}
		if !isUnbroken(samples) {
			broken++
		}
	}
	return broken <= 1
}

// isRegular reports whether lines have one spacing, but for any calibration region.
func isRegular(lines []epi.Line) bool {
	changes := 0
	for i := 2; i < len(lines); i++ {
		if lines[i].Row-lines[i-1].Row != lines[i-1].Row-lines[i-2].Row {
			changes++
		}
	}
	return len(lines) >= 2*epi.FewestLines && changes <= 4
}

// isUnbroken reports whether next to no line is missing between the first and the last.
func isUnbroken(lines []epi.Line) bool {
	return len(lines) >= 2*epi.FewestLines && lines[len(lines)-1].Row-lines[0].Row <= len(lines)+1
}

// strongestCoils lists up to so many, by the power of the central line.
func (m *mender) strongestCoils(contrast, most int) []int {
	coils, powers := make([]int, m.scan.Coils), make([]float64, m.scan.Coils)
	for c := range coils {
		coils[c], powers[c] = c, energy(m.coil(contrast, c)[(m.scan.Height/2-1)*m.scan.Width:][:3*m.scan.Width])
	}
	slices.SortStableFunc(coils, func(a, b int) int { return cmp.Compare(powers[b], powers[a]) })
	return coils[:min(most, len(coils))]
}

// reference returns the scan's reference scan, or nil.
func (m *mender) reference(transposed bool) *epi.Reference {
	count := m.slice.NumSlices()
	if m.scan.Calibration == nil || transposed && count > 1 {
		return nil
	}
	r := &epi.Reference{}
	for s := range count {
		p := m.planeOf(m.scan.Calibration[s*m.cells():], count, transposed)
		lines := p.Central(p.Measured(), epi.ReferenceLines)
		if !isUnbroken(lines) && (len(lines) < epi.FewestLines || lines[len(lines)-1].Row-lines[0].Row >= len(lines)) {
			return nil
		}
		r.Slices, r.Shifts = append(r.Slices, p.Profiles(lines, epi.FitWidth, nil)), append(r.Shifts, float64(s)*m.slice.SliceShift)
	}
	return r
}

// examine returns the evidence that is left once a known phase is out.
func (m *mender) examine(contrast int, transposed bool, lines []epi.Line, reference *epi.Reference, known epi.Phase) *epi.Evidence {
	return epi.Examine(reference, m.shotProfiles(contrast, transposed, lines, known)...)
}

// shotProfiles returns those of some lines, without a known phase. It takes each shot apart if they have phases of their own, which would be ghosts too.
func (m *mender) shotProfiles(contrast int, transposed bool, lines []epi.Line, known epi.Phase) []*epi.Lines {
	p := m.plane(contrast, transposed)
	shots, sets := map[int32][]epi.Line{}, []*epi.Lines{}
	var order []int32
	for _, line := range lines {
		var shot int32
		if m.slice.ShotPhases {
			shot = m.scan.Shots[(contrast*m.cells()+p.Index(line.Row, p.Width/2))%len(m.scan.Shots)]
		}
		if shots[shot] = append(shots[shot], line); len(shots[shot]) == 1 {
			order = append(order, shot)
		}
	}
	for _, shot := range order {
		// Bands of k-space change direction far from the centre.
		own := p.Central(shots[shot], epi.FitLines)
		if !slices.ContainsFunc(own, func(l epi.Line) bool { return l.Backward != own[0].Backward }) {
			own = shots[shot]
		}
		profiles := p.Profiles(own, epi.FitWidth, nil)
		profiles.Correct(known)
		sets = append(sets, profiles)
	}
	return sets
}

// mendReference removes the ghost of an array's reference scan, if that is an EPI too.
func (m *mender) mendReference() {
	if m.scan.Calibration == nil {
		return
	}
	count, cloned := m.slice.NumSlices(), false
	for s := range count {
		p := m.planeOf(m.scan.Calibration[s*m.cells():], count, m.plan.weave.transposed)
		measured := p.Measured()
		var best epi.Fit
		var lines []epi.Line
		for shots := 1; shots <= mostShots && len(measured) >= epi.FewestLines; shots++ {
			woven := weave{shots: shots}.apply(measured)
			e := epi.Examine(nil, p.Profiles(p.Central(woven, epi.FitLines), epi.FitWidth, m.strongestCoils(0, 4)))
			if e.Hint() < ghostHint {
				continue
			}
			if fit := e.Fit(); fit.Gain > best.Gain && provesGhost(fit) {
				best, lines = fit, woven
			}
		}
		if lines != nil {
			if !cloned {
				m.scan.Calibration, cloned = slices.Clone(m.scan.Calibration), true
			}
			p.Data = m.scan.Calibration[s*m.cells():]
			p.Correct(lines, best.Phase)
		}
	}
}

// mendTrains fits and removes the phase of each contrast, and warns of what is left.
func (m *mender) mendTrains(trains echoTrains) string {
	m.scan.Data = slices.Clone(m.scan.Data)
	for i := 0; m.scan.Mask != nil && i < len(m.scan.Data); i += len(m.scan.Mask) {
		for j, measured := range m.scan.Mask {
			if !measured {
				m.scan.Data[i+j] = 0
			}
		}
	}
	reference, strongest := m.reference(trains.transposed), m.strongest()
	// An image that is too faint for a fit of its own, as under diffusion weighting, keeps the phase of the strongest.
	if m.role == deciding {
		m.plan.ghost = m.examine(strongest, trains.transposed, trains.lines[strongest], reference, epi.Phase{}).Fit().Trusted()
	}
	var reported epi.Phase
	left := 0.0
	for contrast, lines := range trains.lines {
		e := m.examine(contrast, trains.transposed, lines, reference, m.plan.ghost)
		own := e.Refine().Trusted()
		left = max(left, e.Left(own))
		if p := (epi.Phase{Constant: m.plan.ghost.Constant + own.Constant, Delay: m.plan.ghost.Delay + own.Delay}); p != (epi.Phase{}) {
			if m.plane(contrast, trains.transposed).Correct(lines, p); contrast == strongest || reported == (epi.Phase{}) {
				reported = p
			}
		}
	}
	if left > visibleGhost {
		m.warn("a ghost of about %.0f%% of the object is left: the EPI's lines differ by more than a delay and a phase between their two directions, "+
			"as with eddy currents, fat, or motion between shots", 5*math.Round(20*left))
	}
	if reported == (epi.Phase{}) {
		return ""
	}
	return fmt.Sprintf("the lines that were read backwards, as in EPI, are off by %.2f samples and %.0f°, which gives a ghost: they are matched to the others",
		math.Abs(reported.Delay), math.Abs(math.Remainder(reported.Constant, 2*math.Pi))*180/math.Pi)
}
