package repair

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/epi"
	"github.com/jointmri/jointmri/internal/vec"
)

// coordinates returns a contrast's trajectory along the lines of an EPI and across them.
func (m *mender) coordinates(contrast int, transposed bool) func(sample int) (along, across float64) {
	points := m.points(contrast)
	return func(i int) (along, across float64) {
		if transposed {
			return float64(points[i].Y), float64(points[i].X)
		}
		return float64(points[i].X), float64(points[i].Y)
	}
}

// regridEchoes makes a slice on the trajectory of an EPI a Cartesian one, and removes its ghost.
func (m *mender) regridEchoes() string {
	if m.slice == nil || m.shortestSide() < smallestSide {
		return ""
	}
	n := m.scan.Samples()
	for _, transposed := range []bool{false, true} {
		if echoes := m.echoesBy(epi.FindEchoes, transposed); echoes != nil {
			if trains, placed := m.putOnGrid(echoes, transposed); placed {
				return cmp.Or(m.mendTrains(trains), regriddedMessage)
			}
		} else if lines := m.echoesBy(epi.FindLines, transposed); lines != nil {
			return m.mendTurnedLines(lines, transposed)
		}
		if epi.Zigzags(n, m.coordinates(0, transposed)) {
			m.warn("the trajectory runs to and fro as in EPI, but not along lines of the grid, so its ghost is not corrected: look for one half a field of view away")
		}
	}
	return ""
}

const regriddedMessage = "the trajectory is that of an EPI, whose lines are put on the grid: they show no ghost"

// echoesBy divides the trajectory of each contrast into lines. It returns nil unless all have them.
func (m *mender) echoesBy(find func(n int, at func(int) (along, across float64)) []epi.Echo, transposed bool) (echoes [][]epi.Echo) {
	for contrast := range m.power {
		own := find(m.scan.Samples(), m.coordinates(contrast, transposed))
		if own == nil {
			return nil
		}
		echoes = append(echoes, own)
	}
	return echoes
}

// mendTurnedLines serves lines that all run one way. They may be those of an EPI that were turned round, or of
// any Cartesian scan, so they are judged as an array is, and stay on their trajectory unless they show a ghost.
func (m *mender) mendTurnedLines(lines [][]epi.Echo, transposed bool) string {
	if m.role != deciding && m.plan.weave.shots == 0 && m.scan.Times == nil {
		return ""
	}
	gridded := *m
	if _, placed := gridded.putOnGrid(lines, transposed); !placed {
		return ""
	}
	message := gridded.removeGhost()
	if message == "" && gridded.plan.weave.shots == 0 {
		m.plan.warnings, m.warnings = gridded.plan.warnings, gridded.warnings
		return ""
	}
	*m = gridded
	return cmp.Or(message, regriddedMessage)
}

// putOnGrid replaces the scan. Of a line that is read more than once, as navigators read the central one, it keeps the last.
func (m *mender) putOnGrid(echoes [][]epi.Echo, transposed bool) (trains echoTrains, placed bool) {
	from, n, cells := *m.scan, m.scan.Samples(), m.cells()
	to := from
	to.Trajectory, to.Data, to.Mask = nil, make([]complex64, len(echoes)*from.Coils*cells), make([]bool, len(echoes)*from.Coils*cells)
	if from.Times != nil {
		to.Times = make([]float32, len(echoes)*cells)
	}
	if from.Shots != nil {
		to.Shots = make([]int32, len(echoes)*cells)
	}
	p := m.planeOf(nil, 1, transposed)
	line, noiseShare := epi.NewLines(1, from.Coils, p.Width), 0.0
	trains.transposed = transposed
	for contrast, own := range echoes {
		at, taken := m.coordinates(contrast, transposed), map[int]bool{}
		var lines []epi.Line
		for _, e := range slices.Backward(own) {
			row := e.Row + p.Rows/2
			if row < 0 || row >= p.Rows || taken[row] {
				continue
			}
			r := m.regridderOf(e, at, p.Width)
			if r == nil {
				return trains, false
			}
			samples := make([]complex64, 0, from.Coils*(e.End-e.First))
			for i := range cap(samples) {
				samples = append(samples, m.at(contrast, i/(e.End-e.First), e.First+i%(e.End-e.First)))
			}
			r.Apply(line, 0, samples, e.End-e.First)
			taken[row], lines, noiseShare = true, append(lines, epi.Line{Row: row, Backward: r.Backward}), r.NoiseShare
			for x := r.First; x < r.End; x++ {
				cell, sample := p.Index(row, x), contrast*n+e.First+min(max(int(math.Round(float64(r.Moments[x]))), 0), e.End-e.First-1)
				for coil := range from.Coils {
					re, im := line.Coil(0, coil)
					i := (contrast*from.Coils+coil)*cells + cell
					to.Data[i], to.Mask[i] = complex(re[x], im[x]), true
				}
				if to.Times != nil {
					to.Times[contrast*cells+cell] = from.Times[sample%len(from.Times)]
				}
				if to.Shots != nil {
					to.Shots[contrast*cells+cell] = from.Shots[sample%len(from.Shots)]
				}
			}
		}
		slices.SortFunc(lines, func(a, b epi.Line) int { return a.Row - b.Row })
		trains.lines = append(trains.lines, lines)
	}
	to.Noise = slices.Clone(from.Noise)
	vec.Scale(vec.Parts(to.Noise), float32(math.Sqrt(noiseShare)), vec.Parts(to.Noise))
	m.scan, m.edited = &to, true
	m.measure()
	return trains, true
}

// regridderOf returns one that an earlier line or the plan has, if their samples lie alike. It returns nil for a line that is too long.
func (m *mender) regridderOf(e epi.Echo, at func(int) (along, across float64), width int) *epi.Regridder {
	positions := make([]float64, e.End-e.First)
	for i := range positions {
		positions[i], _ = at(e.First + i)
	}
	const tolerance = 0.01 // of a step of the grid
	for _, r := range m.plan.regridders {
		if len(r.Moments) == width && slices.EqualFunc(r.Positions, positions, func(a, b float64) bool { return math.Abs(a-b) < tolerance }) {
			return r
		}
	}
	r, err := epi.NewRegridder(positions, width, 1)
	if err != nil {
		return nil
	}
	m.plan.regridders = append(slices.Clip(m.plan.regridders), r)
	return r
}
