package pulseq

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/internal/raw"
)

// longestSegmentTrain is the most lines of a volume that one pulse's gradient echoes may read. More are 3-D EPI.
const longestSegmentTrain = 4

func byTrain(r *readout) int { return r.train }

// runsBackwards reports whether a line is read against the image's axis.
func (r *readout) runsBackwards() bool { return r.span().dot(r.plane.axes[0]) < 0 }

// isOnLineOf reports whether two readouts have the same phase encoding.
func (r *readout) isOnLineOf(other *readout) bool {
	return math.Abs(r.position(r.Samples / 2)[1]-other.position(other.Samples / 2)[1]) < gridTolerance*r.longestStep
}

// findUnlabelledNavigators flags the echoes that read one line to and fro before a train steps through k-space.
func (d *description) findUnlabelledNavigators() {
	for _, train := range groupBy(d.imaging, func(r *readout) *shot { return r.shot }) {
		n := slices.IndexFunc(train, func(r *readout) bool { return !r.isOnLineOf(train[0]) })
		if n < 2 || len(train)-n <= longestSegmentTrain || !train[0].plane.hasLines ||
			train[0].runsBackwards() == train[1].runsBackwards() || train[n].isOnLineOf(train[n+1]) {
			continue
		}
		// A train that starts at the centre reads it only once more.
		if step := train[n+1].position(0)[1] - train[n].position(0)[1]; n > 2 && math.Abs(train[n].position(0)[1]-train[0].position(0)[1]-step) < math.Abs(step)/4 {
			n--
		}
		for _, r := range train[:n] {
			r.Flags = raw.Navigator
		}
	}
	d.imaging = slices.DeleteFunc(d.imaging, func(r *readout) bool { return r.Flags == raw.Navigator })
}

// readsTrains reports whether gradient echoes of one pulse read different lines.
func (d *description) readsTrains() bool {
	return slices.ContainsFunc(groupBy(d.imaging, byTrain), func(train []*readout) bool {
		return train[0].plane.hasLines && slices.ContainsFunc(train, func(r *readout) bool { return r.plane == train[0].plane && !r.isOnLineOf(train[0]) })
	})
}

// placeRamps gives each readout its line, if the lines of trains lie on a grid though their samples do not.
func (d *description) placeRamps() bool {
	if d.isVolume || !d.readsTrains() || slices.ContainsFunc(d.imaging, func(r *readout) bool { return !r.plane.hasLines }) {
		return false
	}
	var positions []float64
	longestStep := 0.0
	for _, r := range d.imaging {
		positions, longestStep = append(positions, r.position(0)[1]), max(longestStep, r.longestStep)
	}
	lines, fits := fitLines(positions, d.fieldOfView[1])
	fieldOfView := cmp.Or(d.fieldOfView[0], min(1/lines.step, 1/longestStep))
	size := 2 * max(math.Ceil(max(-d.low[0], d.high[0])*fieldOfView-0.5), 1)
	if !fits || !(size <= limit.Side) {
		return false
	}
	d.encoding.Trajectory = raw.Cartesian
	d.encoding.Axes[0] = ruler{step: 1 / fieldOfView, size: int(size)}.axis(fieldOfView)
	d.encoding.Axes[1], d.encoding.Centre[1] = lines.axis(d.fieldOfView[1]), limit.Side
	d.rulers[0] = ruler{step: 1 / fieldOfView, origin: 0.5 / fieldOfView}
	d.hasRamps = true
	for _, r := range d.imaging {
		r.Centre, r.backwards = r.Samples/2, r.runsBackwards()
		r.Line[0] = limit.Side + lines.index(r.position(0)[1])
		r.place[1] = int32(r.Line[0])
	}
	return true
}

// checkTrains refuses 3-D EPI, and has the lines of a 2-D one delivered as they were read.
func (d *description) checkTrains() error {
	longest, bothWays := 0, false
	for _, image := range groupBy(d.imaging, byImage) {
		for _, train := range groupBy(image, byTrain) {
			if train[0].plane.hasLines {
				longest = max(longest, len(groupBy(train, byPlace)))
				bothWays = bothWays || slices.ContainsFunc(train, func(r *readout) bool { return r.runsBackwards() != train[0].runsBackwards() })
			}
			if d.isVolume && train[0].zigzag {
				return raw.Err3DEPI
			}
		}
	}
	switch {
	case d.isVolume && longest > longestSegmentTrain:
		return raw.Err3DEPI
	case d.isVolume && bothWays:
		d.notef("the volume's lines are read in both directions, with no correction of their phase: edges may ring along the phase axis")
	case d.encoding.Trajectory == raw.Cartesian:
		d.isEchoPlanar = !d.isVolume && (bothWays || d.hasRamps || longest > longestSegmentTrain)
	}
	return nil
}

// deliverTrains gives the lines and their navigators the positions of their samples, in the order of measurement.
func (d *description) deliverTrains() {
	d.encoding.Trajectory = raw.EPI
	lines := map[*shot]*readout{}
	for _, r := range slices.Backward(d.all) {
		if r.plane != nil && r.Flags&raw.Navigator == 0 {
			lines[r.shot] = r
		}
	}
	ramps := map[[5]int]*raw.Ramp{}
	x := d.rulers[0]
	for _, r := range d.all {
		if line := lines[r.shot]; r.Flags == raw.Navigator && line != nil && r.straight && r.longestStep > 0 && r.span().isParallel(line.plane.axes[0]) {
			r.Flags, r.plane, r.Slice = raw.PhaseCorrection, line.plane, line.Slice
		} else if r.plane == nil || r.Flags&raw.Navigator != 0 {
			continue
		}
		if r.backwards = false; r.runsBackwards() {
			r.Flags |= raw.Reversed
		}
		kind := [5]int{4: r.Samples}
		for i := range 4 {
			kind[i] = int(math.Round(r.position(i * (r.Samples - 1) / 3)[0] / x.step / gridTolerance))
		}
		r.Ramp = cached(ramps, kind, func() *raw.Ramp {
			ramp := &raw.Ramp{Positions: make([]float64, r.Samples)}
			for i := range ramp.Positions {
				if ramp.Positions[i] = (r.position(i)[0] - x.origin) / x.step; !d.hasRamps && r.even {
					ramp.Positions[i] = math.Round(ramp.Positions[i])
				}
			}
			return ramp
		})
	}
}

// stampTimes numbers the excitations, and gives each readout its time.
func (d *description) stampTimes() {
	numbers := map[*shot]int32{}
	for _, r := range d.all {
		if r.shot != nil {
			r.Shot = cached(numbers, r.shot, func() int32 { return int32(len(numbers) + 1) })
			r.Time, r.Clock = float32(float64(r.echoTime)*1e-9-r.rewound-float64(r.Samples-1)/2*r.adc.dwell), float32(r.shot.time)
		}
	}
}
