package repair

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
)

// crossingFit serves spokes that lie in planes. They must agree where they cross, which gives the delays
// (as in Rosenzweig et al., Magn Reson Med 81:1898, 2019, but fitted to all crossings at once).
func (m *mender) crossingFit(contrast int, spokes []spoke) *delayFit {
	const mostSpokes, fewestPairs = 24, 8
	// A stack is judged by its central partitions, which have the most signal.
	distance := func(s spoke) float64 { return math.Abs(math.Round(s.origin[0] - float64(m.centralKz))) }
	if len(spokes) > mostSpokes && m.rank == 3 {
		slices.SortStableFunc(spokes, func(a, b spoke) int { return cmp.Compare(distance(a), distance(b)) })
		farthest := distance(spokes[mostSpokes-1])
		spokes = slices.DeleteFunc(spokes, func(s spoke) bool { return distance(s) > farthest })
	}
	angle := func(s spoke) float64 { return math.Atan2(s.step[1], s.step[2]) }
	slices.SortStableFunc(spokes, func(a, b spoke) int {
		return cmp.Or(cmp.Compare(math.Round(a.origin[0]-b.origin[0]), 0), cmp.Compare(angle(a), angle(b)))
	})
	spokes = evenlySpaced(spokes, mostSpokes)
	var pairs [][2]int
	for i, a := range spokes {
		for j, b := range spokes[:i] {
			if math.Abs(a.origin[0]-b.origin[0]) < 0.5 && math.Abs(a.step.cross(b.step)) > 0.8*a.step.norm()*b.step.norm() {
				pairs = append(pairs, [2]int{i, j})
			}
		}
	}
	if len(pairs) < fewestPairs {
		return nil
	}
	p := m.newProfiles(contrast, spokes)
	if p == nil {
		return nil
	}
	f := &delayFit{profiles: p, evidence: delayEvidence}
	f.compare, f.search = func(d delay) (difference, total float64) { return p.compareCrossings(pairs, d) }, f.searchInPlane
	return f
}

// searchInPlane tries a coarse grid of delays in y and x, and then steps in each direction by ever smaller lengths.
func (f *delayFit) searchInPlane(step float64) (best delay) {
	least := f.mismatch(best)
	try := func(d delay) bool {
		misfit := f.mismatch(d)
		if misfit >= least {
			return false
		}
		best, least = d, misfit
		return true
	}
	// Spokes that nearly agree need no coarse search.
	const agreeing = 0.05
	for y, none := -float64(mostDelay), least; y <= mostDelay && none > agreeing; y += coarseDelay {
		for x := max(y-2, -mostDelay); x <= min(y+2, mostDelay); x += coarseDelay {
			try(delay{y / step, x / step})
		}
	}
	for length := coarseDelay / 2; length > leastDelay/8; length /= 2 {
		for moved, rounds := true, 0; moved && rounds < 8; rounds++ {
			moved = false
			for _, direction := range []delay{{1, 1, 0}, {1, -1, 0}, {0, 0, 1}} {
				for _, by := range []float64{length / step, -length / step} {
					moved = try(best.plus(by, direction)) || moved
				}
			}
		}
	}
	return best
}

func (p *profiles) compareCrossings(pairs [][2]int, d delay) (difference, total float64) {
	origins := p.shiftedOrigins(d)
	for _, pair := range pairs {
		a, b := &p.spokes[pair[0]].step, &p.spokes[pair[1]].step
		apart, area := origins[pair[1]].plus(-1, origins[pair[0]]), a.cross(*b)
		a0, a1, s := p.near(pair[0], apart.cross(*b)/area)
		b0, b1, t := p.near(pair[1], apart.cross(*a)/area)
		for k := range a0 {
			u, v := a0[k]+s*(a1[k]-a0[k]), b0[k]+t*(b1[k]-b0[k])
			difference, total = difference+vec.Power(u-v), total+vec.Power(u)+vec.Power(v)
		}
	}
	return difference, total
}
