package repair

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/drift"
	"github.com/jointmri/jointmri/kspace"
)

// driftedReadout is a run of samples whose phase leads that of its first measurement.
type driftedReadout struct {
	from, to int
	phase    float64
}

// alignRepeats gives each readout that retraces an earlier one the phase of that one.
func (m *mender) alignRepeats() string {
	var most float64
	for contrast, powers := range m.power {
		for _, r := range findOrReplay(m, &m.plan.own.drifts, contrast, m.findDrift) {
			most = max(most, math.Abs(r.phase))
			turn := complex64(cmplx.Rect(1, -r.phase))
			for i := r.from; i < min(r.to, len(powers)); i++ {
				m.multiply(contrast, i, turn)
			}
		}
	}
	if most == 0 {
		return ""
	}
	return drift.Message(most)
}

func (m *mender) findDrift(contrast int) (found []driftedReadout) {
	points := m.points(contrast)
	values := func(from, to int) (all []complex64) {
		for c := range m.scan.Coils {
			for i := from; i < to; i++ {
				all = append(all, m.at(contrast, c, i))
			}
		}
		return all
	}
	starts, earlier := readoutStarts(points), map[[2]kspace.VolumePoint]int{}
	for k, from := range starts[:len(starts)-1] {
		to := starts[k+1]
		ends := [2]kspace.VolumePoint{points[from], points[to-1]}
		first, seen := earlier[ends]
		if !seen {
			earlier[ends] = from
		}
		if !seen || !slices.Equal(points[first:][:to-from], points[from:to]) {
			continue
		}
		if phase := drift.Phase(values(first, first+to-from), values(from, to)); phase != 0 {
			found = append(found, driftedReadout{from, to, phase})
		}
	}
	return found
}

// readoutStarts lists where the trajectory jumps or begins anew, between zero and its length.
func readoutStarts(points []kspace.VolumePoint) []int {
	const jump, shortest = 3, 8
	starts, previous := []int{0}, 0.0
	for i := 1; i < len(points)-1; i++ {
		a, b := points[i-1], points[i]
		z, y, x := float64(b.Z)-float64(a.Z), float64(b.Y)-float64(a.Y), float64(b.X)-float64(a.X)
		squared := z*z + y*y + x*x
		anew := points[i] == points[0] && points[i+1] == points[1]
		if (anew || squared > max(jump*jump*previous, 1)) && i-starts[len(starts)-1] >= shortest {
			starts = append(starts, i)
		}
		previous = squared
	}
	return append(starts, len(points))
}
