package array

import (
	"math"
	"slices"
	"strings"
)

// PhaseDirection is the axis of an EPI's phase encoding, and the way in which a higher frequency moves the signal along it, as BIDS writes them.
type PhaseDirection string

// Two values of PhaseDirection. The other two are their reverses.
const (
	PhaseAlongX PhaseDirection = "i"
	PhaseAlongY PhaseDirection = "j"
)

// Reversed returns the opposite direction.
func (d PhaseDirection) Reversed() PhaseDirection {
	if axis, isNegative := strings.CutSuffix(string(d), "-"); isNegative || d == "" {
		return PhaseDirection(axis)
	}
	return d + "-"
}

// Weighting is the diffusion weighting of one image.
type Weighting struct {
	// B is the b-value, in s/mm².
	B float64 `json:"b"`
	// Direction is a unit vector in the patient's axes (LPS), or zero without weighting.
	Direction [3]float64 `json:"direction"`
}

// checkEPI leaves out what cannot be true, and reports whether anything is left.
func (m *Metadata) checkEPI(contrasts int) bool {
	if !slices.Contains([]PhaseDirection{PhaseAlongX, PhaseAlongY, PhaseAlongX.Reversed(), PhaseAlongY.Reversed()}, m.PhaseEncodingDirection) {
		m.PhaseEncodingDirection = ""
	}
	isAbsurd := func(v float64) bool { return !(v >= 0 && v < 1e9) }
	if len(m.SliceTimes) == 0 || slices.ContainsFunc(m.SliceTimes, isAbsurd) {
		m.SliceTimes = nil
	}
	if len(m.Diffusion) == 0 || len(m.Diffusion)%max(contrasts, 1) != 0 || slices.ContainsFunc(m.Diffusion, func(w Weighting) bool {
		return isAbsurd(w.B) || isAbsurd(math.Hypot(w.Direction[0], math.Hypot(w.Direction[1], w.Direction[2])))
	}) {
		m.Diffusion = nil
	}
	return m.PhaseEncodingDirection != "" || m.SliceTimes != nil || m.Diffusion != nil
}
