package pulseq

import (
	"cmp"
	"maps"
	"slices"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// rank numbers the distinct values of a property in their order.
func rank[K comparable](readouts []*readout, property func(*readout) K, compare func(a, b K) int) map[K]int {
	ranks := map[K]int{}
	for _, r := range readouts {
		ranks[property(r)] = 0
	}
	for i, key := range slices.SortedFunc(maps.Keys(ranks), compare) {
		ranks[key] = i
	}
	return ranks
}

// groupBy keeps the order of the readouts, within groups and among them.
func groupBy[K comparable](readouts []*readout, property func(*readout) K) [][]*readout {
	var groups [][]*readout
	index := map[K]int{}
	for _, r := range readouts {
		i := cached(index, property(r), func() int {
			groups = append(groups, nil)
			return len(groups) - 1
		})
		groups[i] = append(groups[i], r)
	}
	return groups
}

func byPlace(r *readout) [9]int32 { return r.place }
func byEchoTime(r *readout) int64 { return r.echoTime }
func byImage(r *readout) [3]int   { return [3]int{r.Slice, r.Contrast, r.pass} }

func byFrameAndImage(r *readout) [5]int {
	return [5]int{r.Slice, r.Contrast, r.Repetition, r.Set, r.Phase}
}

// count sets the counters from labels, and works out those that have none.
func (d *description) count() {
	for label, counter := range map[int]func(*readout) *int{
		echoLabel:       func(r *readout) *int { return &r.Contrast },
		averageLabel:    func(r *readout) *int { return &r.Average },
		repetitionLabel: func(r *readout) *int { return &r.Repetition },
		setLabel:        func(r *readout) *int { return &r.Set },
		phaseLabel:      func(r *readout) *int { return &r.Phase },
	} {
		ranks := rank(d.imaging, func(r *readout) int32 { return r.labels[label] }, cmp.Compare)
		for _, r := range d.imaging {
			*counter(r) = ranks[r.labels[label]]
		}
	}
	// A separate reference scan repeats lines of the image, with a timing of its own.
	isReference := func(r *readout) bool { return r.Flags == raw.Calibration }
	if slices.ContainsFunc(groupBy(d.imaging, byPlace), func(line []*readout) bool {
		return slices.ContainsFunc(line, isReference) && slices.ContainsFunc(line, func(r *readout) bool { return !isReference(r) })
	}) {
		d.encoding.Calibration, d.imaging = raw.Separate, slices.DeleteFunc(d.imaging, isReference)
	}
	if !varies(d.imaging, echoLabel) {
		for _, slice := range groupBy(d.imaging, func(r *readout) [4]int { return [4]int{r.Slice, r.Repetition, r.Set, r.Phase} }) {
			d.findEchoes(withoutNavigators(slice))
		}
		d.imaging = slices.DeleteFunc(d.imaging, func(r *readout) bool { return r.Flags&raw.Navigator != 0 })
	}
	if !slices.ContainsFunc([]int{averageLabel, repetitionLabel, setLabel, phaseLabel}, func(l int) bool { return varies(d.imaging, l) }) {
		for _, image := range groupBy(d.imaging, byImage) {
			d.findRepeats(image)
		}
	}
}

// withoutNavigators flags an echo that always reads the same line, while another steps through k-space.
func withoutNavigators(readouts []*readout) []*readout {
	const fewestSteps = 8
	echoes := groupBy(readouts, byEchoTime)
	if !slices.ContainsFunc(echoes, func(echo []*readout) bool { return len(groupBy(echo, byPlace)) >= fewestSteps }) {
		return readouts
	}
	for _, echo := range echoes {
		if len(echo) >= fewestSteps && len(groupBy(echo, byPlace)) == 1 {
			for _, r := range echo {
				r.Flags |= raw.Navigator
			}
		}
	}
	return slices.DeleteFunc(readouts, func(r *readout) bool { return r.Flags&raw.Navigator != 0 })
}

// findEchoes gives a slice a contrast for each echo time at which the centre of k-space is read.
// Echoes that only add other lines, as in a turbo spin echo, belong to the same image.
func (d *description) findEchoes(readouts []*readout) {
	all := rank(readouts, byEchoTime, cmp.Compare)
	if len(all) == 1 {
		return
	}
	distances := make([]float64, len(readouts))
	for i, r := range readouts {
		distances[i] = r.distanceFromCentre(d.isVolume)
	}
	step := 1000 / max(d.encoding.Axes[1].Encoded.FieldOfView, d.encoding.Axes[2].Encoded.FieldOfView)
	near := slices.Min(distances) + step/4
	if d.encoding.Trajectory != raw.Cartesian && !readouts[0].plane.hasLines {
		near += step // no sample of a curve need lie at its nearest point
	}
	central := map[int64]bool{}
	for i, r := range readouts {
		// With an even number of lines about k = 0, two are equally near: the first stands for the centre.
		if distances[i] <= near && (!r.plane.hasLines || r.position(0)[1] > -step/4 && (!d.isVolume || r.position(0)[2] > -step/4)) {
			central[r.echoTime] = true
		}
	}
	switch {
	case len(central) <= 1:
		return
	case len(central) == len(all):
		for _, r := range readouts {
			r.Contrast = all[r.echoTime]
		}
	default:
		countEchoesOfEachLine(readouts)
	}
	if slices.ContainsFunc(readouts, func(r *readout) bool { return r.Contrast > 0 }) {
		d.notef("the sequence has no ECO labels: readouts of the centre of k-space at different echo times are taken for different contrasts")
	}
}

// countEchoesOfEachLine serves trains that hold several images, each over several echoes.
func countEchoesOfEachLine(readouts []*readout) {
	lines := groupBy(readouts, byPlace)
	linesOf := map[int]int{}
	for _, line := range lines {
		ranks := rank(line, byEchoTime, cmp.Compare)
		for _, r := range line {
			r.Contrast = ranks[r.echoTime]
		}
		for contrast := range len(ranks) {
			linesOf[contrast]++
		}
	}
	for _, r := range readouts {
		if 2*linesOf[r.Contrast] < len(lines) { // only some lines come again
			r.Contrast = 0
		}
	}
}

// findRepeats takes whole images that follow each other for repetitions, and other repeats for averages.
func (d *description) findRepeats(image []*readout) {
	lines := groupBy(image, byPlace)
	repeats := len(lines[0])
	inTurn := repeats > 1 && image[0].place != image[1].place &&
		!slices.ContainsFunc(lines, func(line []*readout) bool { return len(line) != repeats })
	for _, line := range lines {
		for i, r := range line {
			if inTurn {
				r.Repetition = i
			} else {
				r.Average = i
			}
		}
	}
	if inTurn {
		d.notef("the sequence measures its k-space %d times, with no AVG or REP labels: they are kept apart as repetitions", repeats)
	}
}
