package dicom

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/jointmri/jointmri/io/array"
)

// samePlace is the distance, in millimetres, within which two images are of one slice.
const samePlace = 0.005

// arrangement is the place of each plane in a volume.
type arrangement struct {
	stacks   [][]plane // (slice, frame)
	geometry *array.Geometry
	notes    []string
}

// arrange sorts planes along their normal. Those at one position become frames.
func arrange(planes []plane) arrangement {
	slices.SortStableFunc(planes, plane.compare)
	var a arrangement
	for _, p := range planes {
		a.note(p.doubts...)
	}
	first := planes[0].position
	switch {
	case slices.ContainsFunc(planes, func(p plane) bool { return !p.placed }):
		a.stackInOrder(planes, "not every image has a position")
	case slices.ContainsFunc(planes, func(p plane) bool { return !near(p.position.X, first.X) || !near(p.position.Y, first.Y) }):
		a.stackInOrder(planes, "the images differ in orientation or pixel size")
	default:
		a.stackByPosition(groupByPosition(planes, first.Normal()))
	}
	return a
}

func (a *arrangement) note(notes ...string) {
	for _, note := range notes {
		if !slices.Contains(a.notes, note) {
			a.notes = append(a.notes, note)
		}
	}
}

func near(a, b r3.Vec) bool { return r3.Norm(r3.Sub(a, b)) < 1e-3*r3.Norm(a) }

func (a *arrangement) stackInOrder(planes []plane, reason string) {
	a.stacks = slices.Collect(slices.Chunk(planes, 1))
	if len(planes) > 1 {
		a.note(reason + ": they are in order of time point, echo and instance number, without geometry")
	}
}

func (a *arrangement) stackByPosition(stacks [][]plane) {
	for _, stack := range stacks {
		if len(stack) != len(stacks[0]) {
			a.stacks = slices.Collect(slices.Chunk(slices.Concat(stacks...), 1))
			a.note(fmt.Sprintf("one position has %d images and another %d, so some may be missing: each is taken as a slice, without geometry",
				len(stacks[0]), len(stack)))
			return
		}
	}
	if slices.ContainsFunc(stacks, func(stack []plane) bool { return !slices.EqualFunc(stack, stacks[0], sameNumbers) }) && len(stacks[0]) > 1 {
		a.note("the positions differ in their time points or echoes, so some may be missing, and a frame may mix them")
	}
	last := len(stacks) - 1
	if stacks[0][0].given > stacks[last][0].given {
		slices.Reverse(stacks)
	}
	a.stacks = stacks
	whole := stacks[0][0].position
	if last > 0 {
		whole.Slice = r3.Scale(1/float64(last), r3.Sub(stacks[last][0].position.Origin, whole.Origin))
	}
	for i, stack := range stacks {
		expected := r3.Add(whole.Origin, r3.Scale(float64(i), whole.Slice))
		if slices.ContainsFunc(stack, func(p plane) bool { return r3.Norm(r3.Sub(p.position.Origin, expected)) > 0.05*r3.Norm(whole.Slice) }) {
			a.note("the slices are not evenly spaced, so some may be missing: they are in position order, without geometry")
			return
		}
	}
	if a.geometry = whole.Geometry(); a.geometry != nil && stacks[0][0].madeUp {
		a.geometry.Space = array.UnknownSpace
	}
}

// sameNumbers compares time points and echoes. It allows for echo times that are rounded slice by slice.
func sameNumbers(p, q plane) bool {
	a, b := p.moment, q.moment
	return a.timePoint == b.timePoint && a.echo[0] == b.echo[0] && math.Abs(a.echo[1]-b.echo[1]) <= 0.01*math.Abs(a.echo[1])
}

// annotation tells repetitions from echoes, and keeps the voxel size if the geometry is lost.
func (a arrangement) annotation() (n array.Annotation) {
	stack := a.stacks[0]
	if a.geometry == nil {
		n.VoxelSize = stack[0].size
	}
	timePoints, echoes := map[float64]bool{}, map[[2]float64]bool{}
	for _, p := range stack {
		timePoints[p.moment.timePoint], echoes[p.moment.echo] = true, true
	}
	if len(timePoints) > 1 && len(stack)%len(timePoints) == 0 {
		n.Repetitions = len(timePoints)
	}
	if each := len(stack) / max(n.Repetitions, 1); len(stack) > 1 && !echoes[[2]float64{}] && each%len(echoes) == 0 {
		n.Echoes = len(echoes)
	}
	if n.Repetitions == 0 && n.Echoes == 1 {
		n.Repetitions = len(stack) // many scanners leave the time points of a series unnumbered
	}
	if n.Repetitions == len(stack) && stack[0].interval > 0 {
		n.FrameStep, n.FrameUnit = stack[0].interval/1000, array.Seconds
	}
	return n
}

// groupByPosition keeps the order of the planes within each group.
func groupByPosition(planes []plane, normal r3.Vec) [][]plane {
	height := func(p plane) float64 { return r3.Dot(p.position.Origin, normal) }
	levels := make([]float64, len(planes))
	for i, p := range planes {
		levels[i] = height(p)
	}
	slices.Sort(levels)
	levels = slices.CompactFunc(levels, func(a, b float64) bool { return math.Abs(a-b) < samePlace })
	stacks := make([][]plane, len(levels))
	for _, p := range planes {
		i, exact := slices.BinarySearch(levels, height(p))
		if !exact {
			i--
		}
		stacks[i] = append(stacks[i], p)
	}
	return stacks
}
