package repair

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// findEcho returns where the signal is concentrated, or zero if that is about the centre or cannot be told.
func (p grid) findEcho() offset {
	peak := largest(p.power)
	// If the centre is missing, the search widens to the samples around the hole, so that they are not taken for an echo elsewhere.
	reach := usualOffset - 1
	for reach < p.shortestSide()/8 && len(p.around(offset{}, reach-1)) == 0 {
		reach++
	}
	central := largest(p.around(offset{}, reach))
	if peak <= echoContrast*central {
		return offset{}
	}

	// Among the strongest samples, spikes and the harmonics of a periodic object lack strong neighbours.
	const candidates = 64
	neighbours := 3 * p.rank
	var strong []int
	for i, v := range p.power {
		if v > echoContrast*central && v > 1e-6*peak {
			strong = append(strong, i)
		}
	}
	slices.SortStableFunc(strong, func(a, b int) int { return int(math.Copysign(1, p.power[b]-p.power[a])) })
	// A peak is as broad as the weakest of its strongest few neighbours is strong.
	breadth := func(o offset) float64 {
		powers := p.around(o, 3)
		slices.Sort(powers)
		if len(powers) < neighbours {
			return 0
		}
		return powers[len(powers)-neighbours]
	}
	echo, best := offset{}, 0.0
	for _, i := range strong[:min(len(strong), candidates)] {
		// The margin gives a near tie to the stronger sample.
		if b := breadth(p.offset(i)); b > 2*best {
			echo, best = p.offset(i), b
		}
	}
	if best <= echoContrast*max(breadth(offset{}), p.typical()) {
		return offset{}
	}
	return p.refineEcho(echo)
}

// refineEcho moves a strong sample to the centroid of its echo, and from there to the centre or the edge of the grid if those are near.
func (p grid) refineEcho(o offset) offset {
	const reach = 3
	var moments vector
	for step := range p.box(-reach, reach) {
		moments = moments.plus(p.at(o.plus(step)), step.vector())
	}
	total := sum(p.around(o, reach))
	for _, axis := range p.axes() {
		n := p.size[axis]
		o[axis] = wrap(o[axis]+int(math.Round(moments[axis]/total))+n/2, n) - n/2
		switch slack := min(usualOffset, n/8); {
		case abs(o[axis]) <= slack:
			o[axis] = 0
		case abs(o[axis]) >= n/2-slack:
			o[axis] = -n / 2
		}
	}
	return o
}

// centreEcho rolls k-space so that the echo is at the centre. The DFT is periodic, so that changes only
// the image's phase, by a ramp, and serves just as well where one side of k-space was never stored.
func (m *mender) centreEcho() string {
	if m.role == deciding {
		m.plan.echo = m.chooseEcho()
		if m.scan.Calibration != nil {
			m.plan.referenceEcho = m.calibrationGrid().findEcho()
		}
	}
	s, echo, size := m.scan, m.plan.echo, m.size
	// A reference scan has an echo of its own, and its ramp does not change the ratios of the coils.
	if own := m.plan.referenceEcho; own != (offset{}) && s.Calibration != nil {
		s.Calibration = rolled(s.Calibration, size, own)
		if echo == (offset{}) {
			return fmt.Sprintf("the calibration scan has its echo %s, and is shifted to centre it", m.describeEcho(own))
		}
	}
	if echo != (offset{}) {
		s.Data, s.Mask = rolled(s.Data, size, echo), rolled(s.Mask, size, echo)
		s.Times, s.Shots = rolled(s.Times, size, echo), rolled(s.Shots, size, echo)
		m.measure()
		if m.hasMaps() {
			m.maps = m.withoutRamp(m.maps, echo)
		}
	}
	if m.role != replaying && (m.role != deciding || len(m.power) > 1) {
		m.checkEchoes()
	}
	if echo == (offset{}) {
		return ""
	}
	return fmt.Sprintf("k-space has its echo %s, and is shifted to centre it", m.describeEcho(echo))
}

func (m *mender) chooseEcho() offset {
	p := m.grid(m.strongest())
	echo := p.findEcho()
	if echo == (offset{}) || m.scan.Calibration != nil || m.hasMaps() {
		return echo
	}
	// If the echo lies outside the calibration lines, centring it would move those away from where the maps are estimated.
	for _, axis := range m.axes() {
		const enough = 8
		lines := func(o offset) int {
			before, after := p.measuredRun(o, axis, enough)
			return before + 1 + after
		}
		unmoved := echo
		unmoved[axis] = 0
		if lines(unmoved) >= enough && lines(echo) < enough/2 {
			m.warnAll(warning("the echo lies %s along %s, outside the fully sampled lines, so the coil sensitivities may be wrong: "+
				"give a reference scan as Options.Calibration", count(abs(echo[axis]), "sample"), axisNames[axis]))
			echo = unmoved
		}
	}
	return echo
}

// checkEchoes warns of a contrast or slice whose echo is far from that of the others.
func (m *mender) checkEchoes() {
	for contrast := range m.power {
		p := m.grid(contrast)
		own := p.findEcho()
		if m.plan.warnings == nil && slices.ContainsFunc(m.axes(), func(axis int) bool { return abs(own[axis]) > m.size[axis]/8 }) {
			m.warn("one contrast or slice has its echo %s, unlike the others, so its image may have false spots: "+
				"check whether its readouts are reversed, or reconstruct it alone", m.describeEcho(own))
			return
		}
	}
}

func (g geometry) describeEcho(echo offset) string {
	switch {
	case echo == g.offset(0):
		return "in the corner"
	case g.rank == 3:
		return fmt.Sprintf("%+d partitions, %+d rows and %+d columns from the centre", echo[0], echo[1], echo[2])
	}
	return fmt.Sprintf("%+d rows and %+d columns from the centre", echo[1], echo[2])
}

// withoutRamp takes the phase ramp of an off-centre echo out of maps that include it.
func (g geometry) withoutRamp(maps *kspace.Image, echo offset) *kspace.Image {
	var slopes vector
	for _, axis := range g.axes() {
		slope := 2 * math.Pi * float64(echo[axis]) / float64(g.size[axis])
		if slope != 0 && hasSlope(maps.Pixels, maps.Pixels[g.stride(axis):], slope) {
			slopes[axis] = slope
		}
	}
	if slopes == (vector{}) {
		return maps
	}
	out := &kspace.Image{Height: maps.Height, Width: maps.Width, Pixels: slices.Clone(maps.Pixels)}
	for i := range g.cells() {
		turn := complex64(cmplx.Rect(1, -slopes.dot(g.offset(i).vector())))
		for j := i; j < len(out.Pixels); j += g.cells() {
			out.Pixels[j] *= turn
		}
	}
	return out
}

// hasSlope reports whether the phase from some values to their neighbours is nearer to a slope than to zero.
func hasSlope(values, neighbours []complex64, slope float64) bool {
	var turn complex128
	for i := range min(len(values), len(neighbours)) {
		turn += dot(values[i], neighbours[i])
	}
	return real(turn*cmplx.Rect(1, -slope)) > real(turn)
}
