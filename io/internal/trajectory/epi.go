package trajectory

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/epi"
	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/internal/message"
)

// scaleEchoTrains brings the trajectory of an EPI to cycles per field of view by the spacing of its lines, if it
// ends well short of the edge in the units that were guessed. It then sets the grid.
func (t *Trajectory) scaleEchoTrains(g *Grid, n *message.Notes) {
	if t.extent() > 0.9*g.Unit.cycle/2 {
		return
	}
	for _, turn := range []complex64{1, -1i} {
		spacing := t.lineSpacing(turn)
		reachY, reachX := t.reach()
		if !(spacing > 2*t.extent()/limit.Side) || g.Height > 0 && (reachY/spacing > float64(g.Height)/2+1 || reachX/spacing > float64(g.Width)/2+1) {
			continue
		}
		at := func(i int) (along, across float64) {
			return float64(real(t.points[i]*turn)) / spacing, float64(imag(t.points[i]*turn)) / spacing
		}
		if epi.FindEchoes(len(t.points), at) != nil {
			for i, p := range t.points {
				t.points[i] = complex(real(p)/float32(spacing), imag(p)/float32(spacing))
			}
			n.Addf("the trajectory is an EPI's in unknown units, so its lines are taken to lie one cycle per field of view apart; for an accelerated scan, " + stateUnits)
			if g.Unit = PerFieldOfView; g.Height == 0 {
				const slack = 0.25 // lines of a nominal trajectory overshoot a little
				g.Height, g.Width = sizeFor(reachY/spacing-slack, reachX/spacing-slack)
			}
			return
		}
	}
}

// lineSpacing returns the usual gap between the values of y, once the points are turned, at which the trajectory stays for a while.
func (t *Trajectory) lineSpacing(turn complex64) float64 {
	const stay = 4
	tolerance := 1e-4 * t.extent()
	var levels, gaps []float64
	for i := stay; i < len(t.points); i += stay {
		if y := float64(imag(t.points[i] * turn)); math.Abs(y-float64(imag(t.points[i-stay]*turn))) < tolerance {
			levels = append(levels, y)
		}
	}
	slices.Sort(levels)
	for i := 1; i < len(levels); i++ {
		if gap := levels[i] - levels[i-1]; gap > 10*tolerance {
			gaps = append(gaps, gap)
		}
	}
	if len(gaps) < epi.FewestLines {
		return 0
	}
	slices.Sort(gaps)
	span := levels[len(levels)-1] - levels[0]
	return span / math.Round(span/gaps[len(gaps)/2])
}
