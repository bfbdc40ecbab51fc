package repair

import (
	"fmt"
	"slices"
)

// step looks for one kind of flaw.
type step struct {
	// kind is empty for a step that only warns.
	kind Kind
	// subject names the flaw in a note.
	subject string
	// grid and trajectory mend Cartesian and other data, and are nil for data that the step does not serve.
	// They return the message of their repair, or nothing if they made none.
	grid, trajectory func(*mender) string
	// needsSpokes says that the only trajectories served are straight spokes through the centre.
	needsSpokes bool
}

// steps is in an order in which no flaw misleads the search for an earlier one. Each serves slices and volumes.
var steps = []step{
	{RoundingError, "rounding error", (*mender).clearRoundingError, nil, false},
	{NoiseChannel, "noise channels", (*mender).dropNoiseChannels, (*mender).dropNoiseChannels, false},
	{OffCentre, "an off-centre echo", (*mender).centreEcho, nil, false},
	{"", "clipping", (*mender).warnOfClipping, (*mender).warnOfClipping, false},
	{ReceiverOffset, "a receiver's offset", (*mender).removeOffset, (*mender).removeOffset, false},
	{Interference, "interference", (*mender).removeTones, (*mender).removeTones, false},
	{Spikes, "spikes", (*mender).removeSpikes, (*mender).removeSpikes, false},
	{EPIGhost, "the ghost of EPI", (*mender).removeGhost, (*mender).regridEchoes, false},
	{PhaseDrift, "phase drift", nil, (*mender).alignRepeats, false},
	{DensityWeights, "density weights", (*mender).unweightLines, (*mender).unweightSpokes, false},
	{GradientDelay, "gradient delays", nil, (*mender).correctDelay, true},
	{MissingCentre, "a missing centre", (*mender).fillLostCentre, (*mender).fillDeadTime, false},
	{AlternatingSigns, "alternating signs", (*mender).unswapHalves, nil, false},
}

// function returns the step's function for the mender's kind of data, or nil.
func (s step) function(m *mender) func(*mender) string {
	if m.scan.Trajectory != nil {
		return s.trajectory
	}
	return s.grid
}

func (m *mender) tooSmall() bool { return m.scan.Trajectory == nil && m.shortestSide() < smallestSide }

func (m *mender) runSteps() error {
	if m.tooSmall() {
		return nil
	}
	for _, s := range steps {
		if err := m.ctx.Err(); err != nil {
			return err
		}
		if mend := s.function(m); mend != nil {
			if message := mend(m); message != "" {
				m.repairs = append(m.repairs, Repair{s.kind, message})
				m.measure()
			}
		}
	}
	return m.ctx.Err()
}

// notes names the steps that this kind of data may need, but that cannot run on it. Other steps that do not serve it are for flaws that it cannot have.
func (m *mender) notes() []string {
	if m.tooSmall() {
		return []string{fmt.Sprintf("the checks for flaws apply to grids of at least %d samples a side, so this one is used as it is", smallestSide)}
	}
	var notes []string
	for _, s := range steps {
		if s.function(m) != nil && s.needsSpokes && !slices.ContainsFunc(m.spokes(0), spoke.crossesCentre) {
			notes = append(notes, fmt.Sprintf("%s are not looked for, as that needs straight spokes that cross the centre of k-space", s.subject))
		}
	}
	return notes
}
