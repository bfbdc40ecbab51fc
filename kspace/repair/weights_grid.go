package repair

import (
	"fmt"
	"math"

	"github.com/jointmri/jointmri/internal/rounding"
	"github.com/jointmri/jointmri/internal/vec"
)

const weightsAdvice = "the samples seem to be density-weighted already, which sharpens the image and hollows it out: give them as they were measured"

// unweightLines undoes the factor of R on every R-th line that makes a zero-filled image look right.
func (m *mender) unweightLines() string {
	if m.role == deciding {
		p := m.grid(m.strongest())
		for _, axis := range m.axes() {
			if weight, lattice := p.lineWeight(axis); weight > m.plan.lineWeight {
				m.plan.lineWeight, m.plan.latticeWeight = weight, lattice
			}
		}
		if m.plan.lineWeight == 0 && p.risesOutwards(rounding.Stride(m.scan.Samples())) {
			m.warnAll(warning(weightsAdvice))
		}
	}
	if m.plan.lineWeight == 0 {
		return ""
	}
	for contrast := range m.power {
		p := m.grid(contrast)
		var from, to, spacing offset
		for _, axis := range m.axes() {
			from[axis], to[axis], spacing[axis] = p.weightedLines(axis)
		}
		for i := range p.power {
			for axis, line := range p.offset(i) {
				if spacing[axis] > 0 && (line < from[axis] || line > to[axis]) {
					if m.multiply(contrast, i, complex(float32(1/m.plan.lineWeight), 0)); m.plan.latticeWeight {
						break
					}
				}
			}
		}
	}
	return fmt.Sprintf("the lines outside the fully sampled centre were multiplied by %g, as density weights: that is undone", m.plan.lineWeight)
}

// otherAxes returns the direction of the lines that are spaced along an axis, which is the more fully sampled of the
// other two, and the remaining axis. For a slice, that is z.
func (p grid) otherAxes(axis int) (readout, remaining int) {
	if p.rank == 2 {
		return 3 - axis, 0
	}
	share := func(axis int) float64 {
		before, after := p.measuredRun(offset{}, axis, p.size[axis]/2)
		return float64(before+after) / float64(p.size[axis])
	}
	if readout, remaining = (axis+1)%3, (axis+2)%3; share(remaining) > share(readout) {
		return remaining, readout
	}
	return readout, remaining
}

// line returns the powers of the readout at one offset along an axis.
func (p grid) line(axis, at int) []float64 {
	readout, _ := p.otherAxes(axis)
	powers := make([]float64, p.size[readout])
	for i := range powers {
		powers[i] = p.at(along(axis, at).plus(along(readout, i-len(powers)/2)))
	}
	return powers
}

// rowSpacing returns the distance between the rows of a volume's lattice, which run along an axis, beyond the centre's last line.
// It is one if only that axis is undersampled.
func (p grid) rowSpacing(axis, last, spacing int) int {
	const widest = 4
	_, remaining := p.otherAxes(axis)
	for rows := 1; rows <= widest; rows++ {
		for line := last + 2; line < last+2+spacing; line++ {
			if p.at(along(axis, line).plus(along(remaining, rows))) > 0 {
				return rows
			}
		}
	}
	return 1
}

// weightedLines returns the first and last line of the fully sampled centre along an axis, less an outermost
// line that stands out as the spaced ones do. The spacing of those is zero if it is not regular.
func (p grid) weightedLines(axis int) (from, to, spacing int) {
	const fewest, widest = 3, 8
	before, after := p.measuredRun(offset{}, axis, p.size[axis]/4)
	measured := func(line int) bool { return p.at(along(axis, line)) > 0 }
	var beyond []int
	for line := after + 1; line < p.size[axis]/2 && len(beyond) < 4; line++ {
		if measured(line) {
			beyond = append(beyond, line)
		}
	}
	if min(before, after) < fewest || len(beyond) < 4 {
		return 0, 0, 0
	}
	if spacing = beyond[1] - beyond[0]; spacing < 2 || spacing > widest || beyond[2]-beyond[1] != spacing || beyond[3]-beyond[2] != spacing {
		return 0, 0, 0
	}
	from, to = -before, after
	if p.ratio(axis, from, from+1) > float64(spacing) {
		from++
	}
	if p.ratio(axis, to, to-1) > float64(spacing) {
		to--
	}
	return from, to, spacing
}

// ratio returns the typical power of one line over that of another, far out along them, where it hardly depends on the line.
func (p grid) ratio(axis, line, other int) float64 {
	a, b := p.line(axis, line), p.line(axis, other)
	var ratios []float64
	for i := range a {
		if abs(i-len(a)/2) > len(a)/5 && a[i] > 0 && b[i] > 0 {
			ratios = append(ratios, a[i]/b[i])
		}
	}
	return vec.Median(ratios)
}

// lineWeight returns the acceleration if the lines along an axis step up by that factor on both sides of the centre, and otherwise zero.
// It also reports whether that is the acceleration of a lattice over two axes.
func (p grid) lineWeight(axis int) (weight float64, lattice bool) {
	from, to, spacing := p.weightedLines(axis)
	if spacing == 0 {
		return 0, false
	}
	rows := p.rowSpacing(axis, to, spacing)
	weight = float64(spacing * rows)
	var inside, outside float64
	for _, side := range [2]struct{ last, direction int }{{from, -1}, {to, 1}} {
		var o offset
		for o[axis] = side.last + side.direction; p.at(o) == 0; o[axis] += side.direction {
		}
		if step := p.ratio(axis, o[axis], side.last) / (weight * weight); step < 0.55 || step > 1.5 {
			return 0, false
		}
		// A harmonic of the object rises too, but falls again.
		var further []float64
		for i := 1; i <= 3; i++ {
			further = append(further, p.ratio(axis, o[axis]+i*spacing*side.direction, side.last))
		}
		if vec.Median(further) < 0.35*weight*weight {
			return 0, false
		}
		inside, outside = inside+sum(p.line(axis, side.last)), outside+sum(p.line(axis, o[axis]))
	}
	// A centre that was averaged has less noise too, but no less signal.
	if outside < 0.35*weight*weight*inside {
		return 0, false
	}
	return weight, rows > 1
}

// risesOutwards reports whether the edge of undersampled k-space is typically much stronger than a ring further in.
func (p grid) risesOutwards(stride int) bool {
	var logs, counts, cells [2]float64
	for i := 0; i < len(p.power); i += stride {
		o := p.offset(i)
		z, y, x := float64(o[0])/float64(p.size[0]), float64(o[1])/float64(p.size[1]), float64(o[2])/float64(p.size[2])
		for ring, r := range [2]float64{0.2, 0.42} {
			const halfWidth = 0.06
			if squared := z*z + y*y + x*x; squared > (r-halfWidth)*(r-halfWidth) && squared < (r+halfWidth)*(r+halfWidth) {
				if cells[ring]++; p.power[i] > 0 {
					logs[ring], counts[ring] = logs[ring]+math.Log(p.power[i]), counts[ring]+1
				}
			}
		}
	}
	const fewest = 30
	thins := counts[1]/cells[1] < 0.8*counts[0]/cells[0]
	return min(counts[0], counts[1]) >= fewest && thins && logs[1]/counts[1]-logs[0]/counts[0] > math.Log(risingPower)
}
