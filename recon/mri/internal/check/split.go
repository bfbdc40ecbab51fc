package check

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// rings is the number of shells into which k-space is divided. The last takes in the corners.
const rings = 8

// split is the choice of the samples to hold out of one sampling. Every layer holds out the same.
type split struct {
	// samples is their number in all, and held lists those that are held out.
	samples int
	held    []int32
	// values has those again. controls are about as many of the others, to compare them with.
	values, controls []value
	kind             kind
}

// kind corrects the weight of the prior that held-out samples choose, for the way in which they were held out.
type kind struct {
	// correction multiplies it, and least bounds it.
	correction, least float64
}

var (
	scattered = kind{1, 0}
	someLines = kind{tuning.LinesStrength, 0}
	// Evenly spaced lines cannot see their own aliasing, which grows under a weak prior, so the weight has a floor.
	latticeLines = kind{tuning.LatticeStrength, tuning.LeastLatticeStrength}
	groupLines   = kind{tuning.GroupStrength, tuning.LeastGroupStrength}
)

// value is a real number in the data that is compared with its prediction.
type value struct {
	at int32
	// weight turns a sum over those in a ring into one over what the ring lacks, where the image's error lies.
	weight float32
	ring   uint8
}

// ringWidth makes the last ring begin a little beyond the edge.
const ringWidth = 1.0 / (rings - 2)

func ringOf(radius float64) uint8 { return uint8(min(radius/ringWidth, rings-1)) }

// newSplit holds out samples beyond the calibration region, in the way in which the scan lacks them: whole lines of a
// scan of lines, and patches of a trajectory, whose single samples their neighbours would predict too well.
// Samplings with another turn hold out other samples.
func newSplit(s *survey.Survey, sampling *survey.Sampling, turn int) *split {
	size, centre, places := s.Layer(), calibrated(s), make([]acquisition.Place, sampling.Samples.Len())
	for i := range places {
		places[i] = sampling.Samples.Locate(int32(i))
	}
	out, side := &split{samples: len(places), kind: scattered}, 1.0
	if !s.CartesianPlanes() {
		side = tuning.HeldOutPatch
	}
	chosen := func(k acquisition.Place) bool {
		key, outside := uint64(turn), false
		for axis := range k {
			cell := math.Floor(k[axis]/side + 0.5)
			key, outside = (key+uint64(int64(cell)))*0x9e3779b97f4a7c15, outside || math.Abs(cell*side+0.5) > centre[axis]
			key ^= key >> 29
		}
		return outside && key>>8%tuning.HeldOutOneIn == 0
	}
	if axis, lines := findLines(s, places, size); lines != nil {
		lines = slices.DeleteFunc(lines, func(k float64) bool { return math.Abs(k+0.5) < centre[axis] })
		if out.kind = someLines; s.IsGroup() {
			out.kind = groupLines
		} else if evenlySpaced(lines) {
			out.kind = latticeLines
		}
		held := spreadOver(lines, turn)
		chosen = func(k acquisition.Place) bool { return slices.Contains(held, k[axis]) }
	}
	var measured, held, controls [rings]float64
	for i, k := range places {
		r, weight := ringOf(size.Radius(k)), sampling.Weight(i)
		switch measured[r] += weight; {
		case chosen(k):
			out.held, out.values, held[r] = append(out.held, int32(i)), append(out.values, value{at: int32(i), ring: r}), held[r]+weight
		case i%tuning.HeldOutOneIn == 0:
			out.controls, controls[r] = append(out.controls, value{at: int32(i), ring: r}), controls[r]+weight
		}
	}
	// A trajectory grazes the corners at most, and a patch or two must not speak for them.
	for r := rings - 2; r < rings && !s.CartesianPlanes(); r++ {
		if held[r] < tuning.LeastCorner {
			held[r] = 0
		}
	}
	areas := ringAreas(size)
	weigh := func(values []value, sums [rings]float64) {
		for i, v := range values {
			if r := v.ring; held[r] > 0 { // a ring that is full still counts a little, so that a fully sampled scan can be judged
				values[i].weight = float32(max(areas[r]-measured[r], areas[r]/10) / sums[r])
			}
		}
	}
	weigh(out.values, held)
	weigh(out.controls, controls)
	return out
}

// calibrated returns the half sides of the centre, which is never held out: the maps and the phase know it already.
func calibrated(s *survey.Survey) acquisition.Place {
	half := func(side int) float64 {
		if !s.CartesianPlanes() {
			side = tuning.GriddedCentre
		}
		return float64(min(max(side, tuning.LeastKeptCentre), tuning.GriddedCentre)) / 2
	}
	return acquisition.Place{half(0), half(s.Region.Height), half(s.Region.Width)}
}

// findLines returns the axis along which whole lines are missing, and the positions on it of those that were measured, or nil.
func findLines(s *survey.Survey, places []acquisition.Place, size acquisition.Shape) (axis int, lines []float64) {
	if !s.CartesianPlanes() {
		return 0, nil
	}
	var used [3][]float64
	for axis := 1; axis < 3; axis++ {
		seen, middle := make([]bool, size.Sides()[axis]), size.Sides()[axis]/2
		for _, k := range places {
			seen[middle+int(k[axis])] = true
		}
		for _, i := range vec.Marked(seen) {
			used[axis] = append(used[axis], float64(int(i)-middle))
		}
	}
	// Averages list a cell more than once. A multiband group lacks lines even if its own are complete: those that would tell its slices apart.
	// So does EPI where an uneven field squeezes it.
	cells := len(slices.Compact(slices.Clone(places)))
	for axis := 1; axis < 3 && cells == len(used[1])*len(used[2]); axis++ {
		if own := used[axis]; float64(len(own)) <= own[len(own)-1]-own[0] || s.IsGroup() || s.OffResonant() {
			return axis, own
		}
	}
	return 0, nil
}

// evenlySpaced reports whether nearly all gaps between sorted lines are alike, give or take one.
func evenlySpaced(lines []float64) bool {
	var gaps []float64
	for i := 1; i < len(lines); i++ {
		gaps = append(gaps, lines[i]-lines[i-1])
	}
	slices.Sort(gaps)
	return len(gaps) > 0 && gaps[len(gaps)/10] > 1 && gaps[len(gaps)*9/10]-gaps[len(gaps)/10] <= 1
}

// spreadOver picks lines evenly from the centre to the edge. There are too few to leave that to chance.
func spreadOver(lines []float64, turn int) (picked []float64) {
	slices.SortStableFunc(lines, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
	step := min(tuning.HeldOutOneIn, len(lines))
	if step < tuning.FewestLines {
		return nil
	}
	for i := (step/2 + 3*turn) % step; i < len(lines); i += step {
		picked = append(picked, lines[i])
	}
	return picked
}

// ringAreas returns about the number of grid points in each ring.
func ringAreas(size acquisition.Shape) (areas [rings]float64) {
	const steps = 16
	for i := range steps * steps * steps {
		k := acquisition.Place{
			(float64(i/steps/steps) + 0.5) * float64(size.Depth-1), (float64(i/steps%steps) + 0.5) * float64(size.Height), (float64(i%steps) + 0.5) * float64(size.Width),
		}
		areas[ringOf(size.Radius(k)/(2*steps))] += float64(size.Voxels()) / (steps * steps * steps)
	}
	return areas
}
