package io

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/kspace"
)

// Joining says whether the repetitions of a study are frames that are to be recovered jointly.
type Joining int

// The values of Joining, which are written auto, joint and separate.
const (
	JoinAuto Joining = iota // leaves that to [Study.Frames]
	JoinAlways
	JoinNever
)

var joiningNames = []string{"auto", "joint", "separate"}

// MarshalText returns the value as it is written.
func (j Joining) MarshalText() ([]byte, error) {
	if j < 0 || int(j) >= len(joiningNames) {
		return nil, message.Usagef("Options.Frames %d is unknown", int(j))
	}
	return []byte(joiningNames[j]), nil
}

// UnmarshalText reads what MarshalText writes.
func (j *Joining) UnmarshalText(text []byte) error {
	i := slices.Index(joiningNames, strings.ToLower(string(text)))
	if i < 0 {
		return message.Usagef("it must be one of %s", strings.Join(joiningNames, ", "))
	}
	*j = Joining(i)
	return nil
}

// Frames returns how many consecutive repetitions make one series that is to be recovered jointly, and the reason,
// as a phrase. The count divides the repetitions, and is one where each stands alone. The slabs of a volume have no reason.
//
// An axis named time and the phases of the heartbeat make a series. Other repetitions do so only if they are
// sampled differently, since joint recovery would smooth them and so bias statistics such as those of fMRI.
// To find that out it reads a few slices. [Options.Frames] overrides this.
func (s *Study) Frames() (count int, reason string) {
	all := max(s.layout.Repetitions, 1)
	phases := s.cardiacPhases()
	switch {
	case all == 1:
		return 1, "there is one frame"
	case s.options.Frames == JoinNever:
		return 1, "that was asked for"
	case s.volumes > 0 && s.layout.origin != nil && s.layout.origin.Served != nil && s.layout.origin.Served[0] == axes.Slice:
		return 1, ""
	case phases > 1:
		return phases, "they are phases of the heartbeat"
	case s.options.Frames == JoinAlways:
		return all, "that was asked for"
	case s.options.SpokesPerFrame > 0:
		return all, "they are cut from one continuous scan"
	case axes.NamesTime(s.options.Axes):
		return all, "their axis is time"
	case s.sampledDifferently():
		return all, "they are sampled differently"
	}
	return 1, "they are repetitions that are sampled alike, whose statistics joint recovery would bias (Options.Frames joint overrides this)"
}

// cardiacPhases returns the number of phases of a raw scan, if each repetition and set has as many.
func (s *Study) cardiacPhases() int {
	counted, ok := s.reader.(interface {
		Counters(i int) (repetition, set, phase int)
	})
	if !ok {
		return 1
	}
	together := func(i, j int) bool {
		repetition, set, _ := counted.Counters(i)
		otherRepetition, otherSet, _ := counted.Counters(j)
		return repetition == otherRepetition && set == otherSet
	}
	all, phases := s.layout.Repetitions, 1
	for phases < all && together(0, phases) {
		phases++
	}
	for i := range all {
		if all%phases != 0 || !together(i, i/phases*phases) {
			return 1
		}
	}
	return phases
}

// sampledDifferently compares the first repetitions of the middle slice. Each of two must have samples that the other
// lacks, so that reference lines in the first, or values that happen to be zero, make no difference.
func (s *Study) sampledDifferently() bool {
	perRepetition := max(s.layout.Slices, 1)
	var before *kspace.Scan
	for repetition := range min(s.layout.Repetitions, 3) {
		// A slice that cannot be read fails in its turn.
		scan, err := s.Scan(repetition*perRepetition + perRepetition/2)
		if err != nil {
			return false
		}
		if before != nil && lacksSome(scan, before) && lacksSome(before, scan) {
			return true
		}
		before = scan
	}
	return false
}

// lacksSome reports whether a scan lacks a good share of the samples that another has in its first contrast.
func lacksSome(scan, other *kspace.Scan) bool {
	measured := func(of *kspace.Scan, i int) bool {
		for c := 0; c < of.Coils && i < of.Samples(); c++ {
			if of.Measured(c*of.Samples() + i) {
				return true
			}
		}
		return false
	}
	var has, lacks int
	for i := range other.Samples() {
		if !measured(other, i) {
			continue
		}
		const sameSpot = 0.1
		if has++; !measured(scan, i) || i < min(len(scan.Trajectory), len(other.Trajectory)) && distance(scan.Trajectory[i], other.Trajectory[i]) > sameSpot {
			lacks++
		}
	}
	const share = 0.1
	return float64(lacks) > share*float64(has)
}

func distance(a, b kspace.Point) float64 { return math.Hypot(float64(a.X-b.X), float64(a.Y-b.Y)) }

// spokeFrames serves runs of the spokes of a study as repetitions. It holds the samples of one slice.
type spokeFrames struct {
	*Study
	// length is the number of samples in a frame.
	length int
	slice  int
	whole  *kspace.Scan
	note   string
}

// cutSpokes returns the study whose repetitions are frames of so many spokes.
func (s *Study) cutSpokes(spokes int) (*Study, error) {
	fail := func(format string, args ...any) (*Study, error) {
		return nil, message.InFile(s.inputs[0].Path, message.Usagef("Options.SpokesPerFrame "+format, args...))
	}
	switch {
	case s.volumes > 0:
		return fail("is for 2-D scans, and this one is 3-D")
	case s.layout.Repetitions > 1:
		return fail("is for one continuous scan, and this one has %d frames already", s.layout.Repetitions)
	}
	first, err := s.Scan(0)
	if err != nil {
		return nil, err
	}
	if first.Trajectory == nil {
		return fail("needs a trajectory, and this scan is Cartesian")
	}
	readout := s.readoutOf(first.Trajectory[:first.Samples()])
	total := first.Samples() / readout
	if total == 1 {
		return fail("cannot tell where a spoke ends: give the samples an axis of spokes, as in Options.Axes coil,spoke,sample")
	}
	if spokes > total {
		return fail("%d exceeds the %d spokes of the scan", spokes, total)
	}
	frames := &spokeFrames{Study: s, length: spokes * readout, whole: first}
	frames.note = fmt.Sprintf("cut %d spokes of %d samples into %d frames", total, readout, total/spokes)
	if rest := total % spokes; rest > 0 {
		frames.note += fmt.Sprintf(", and left out the last %d", rest)
	}
	cut := &Study{
		inputs: s.inputs, options: s.options, info: s.info, layout: s.layout, maps: s.maps, field: s.field, reader: frames,
		resident: s.resident + 8*int64(len(first.Data)+len(first.Trajectory)), pixels: first.Height * first.Width, samples: frames.length,
	}
	cut.layout.Repetitions = total / spokes
	cut.read = func(at axes.Position) (*kspace.Scan, error) { return frames.Scan(at[axes.Repetition], at[axes.Slice]) }
	return cut, nil
}

// readoutLength returns the shortest run of points after which a trajectory always jumps, or else its length.
func readoutLength(points []kspace.Point) int {
	steps := make([]float64, len(points))
	for i := 1; i < len(points); i++ {
		steps[i] = distance(points[i], points[i-1])
	}
	const jump = 2.5
	usual := slices.Sorted(slices.Values(steps))[len(steps)/2]
	for length := 2; length < len(points); length++ {
		end := length
		for len(points)%length == 0 && end < len(points) && steps[end] > jump*usual {
			end += length
		}
		if end == len(points) {
			return length
		}
	}
	return len(points)
}

// Scan returns a frame of a slice.
func (f *spokeFrames) Scan(frame, slice int) (*kspace.Scan, error) {
	if slice != f.slice {
		whole, err := f.Study.Scan(slice)
		if err != nil {
			return nil, err
		}
		f.slice, f.whole = slice, whole
	}
	scan, n := *f.whole, f.whole.Samples()
	if (frame+1)*f.length > n {
		return nil, fmt.Errorf("it has %d samples, which is fewer than the first slice", n)
	}
	scan.Data, scan.Mask = runs(scan.Data, n, frame, f.length), runs(scan.Mask, n, frame, f.length)
	scan.Trajectory = runs(scan.Trajectory, n, frame, f.length)
	scan.Times, scan.Shots = runs(scan.Times, n, frame, f.length), runs(scan.Shots, n, frame, f.length)
	return &scan, nil
}

// runs returns run i, of the given length, from each n values.
func runs[V complex64 | bool | kspace.Point | float32 | int32](values []V, n, i, length int) (out []V) {
	for each := range slices.Chunk(values, n) {
		out = append(out, each[i*length:][:length]...)
	}
	return out
}

// Notes leaves out those of the files, which the study of the frames has itself.
func (f *spokeFrames) Notes() []string {
	notes := slices.Clone(f.notes)
	if f.reader != nil {
		notes = append(f.reader.Notes(), notes...)
	}
	return append(notes, f.note)
}
