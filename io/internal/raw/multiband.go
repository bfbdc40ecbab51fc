package raw

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
)

// Multiband describes slices that were excited together.
type Multiband struct {
	// Bands is the number of slices in a group. Below two, there are no groups.
	Bands int
	// Period is the number of measured lines after which the phases between the slices repeat: k for a shift of FOV/k. It is zero if none is stated.
	Period int
}

// A group is slices that were excited together.
type group struct {
	// counter is the slice counter of its readouts, and members are its places among the slices.
	counter int
	members []int
}

// Groups lists, for each multiband group, the places of its slices among all. It is nil for a scan of single slices.
func (f *Assembly) Groups() (places [][]int) {
	for _, g := range f.groups {
		places = append(places, g.members)
	}
	return places
}

// chooseSingleSlices settles, before the readouts are sorted, which are the reference scan of a multiband scan.
// That of parallel imaging is preferred, since the single-band images are as undersampled as the run.
func (m *Measurement) chooseSingleSlices() {
	if !slices.ContainsFunc(m.Encodings, func(e Encoding) bool { return e.Multiband.Bands > 1 }) {
		return
	}
	m.Encodings = slices.Clone(m.Encodings)
	for i := range m.Encodings {
		m.Encodings[i].Calibration = Separate
	}
	if !slices.ContainsFunc(m.Readouts, func(a *Readout) bool { return a.is(SingleBand) }) {
		m.findSingleBands()
	}
	hasOther := slices.ContainsFunc(m.Readouts, func(a *Readout) bool {
		return a.isOnlyCalibration() && !a.is(SingleBand|Noise) && a.purposeOtherThanImaging() == ""
	})
	for _, a := range m.Readouts {
		if a.is(SingleBand) && !a.is(PhaseCorrection) {
			if a.Flags |= Calibration; hasOther {
				a.Flags |= Dummy
			}
		}
	}
}

// findSingleBands flags the single-band images that a converter left among the first frame's readouts. Every slice counter
// then starts with one image, and those of the groups go on with more.
func (m *Measurement) findSingleBands() {
	counts := map[int]int{}
	for _, a := range m.Readouts {
		if a.IsImaging() {
			counts[a.Slice]++
		}
	}
	if len(counts) == 0 {
		return
	}
	fewest, groups := slices.Min(slices.Collect(maps.Values(counts))), 0
	for _, n := range counts {
		if n > fewest {
			groups++
		}
	}
	if groups*m.Encodings[0].Multiband.Bands != len(counts) {
		return
	}
	clear(counts)
	for _, a := range m.Readouts {
		if a.IsImaging() && counts[a.Slice] < fewest {
			counts[a.Slice]++
			a.Flags |= SingleBand
		}
	}
}

// checkMultiband names what rules out separating the slices.
func (f *Assembly) checkMultiband() error {
	switch bands := f.encoding.Multiband.Bands; {
	case bands < 2:
		return nil
	case bands > limit.Multiband:
		return fmt.Errorf("a multiband factor of %d exceeds the limit of %d", bands, limit.Multiband)
	case !f.isEchoPlanar():
		return errors.New("radial and spiral multiband scans, and others that store a trajectory, are not supported: their slices lie on top of each other")
	case len(f.reference) == 0:
		return errors.New("this multiband scan has no reference scan of its single slices, without which they cannot be told apart")
	}
	singles := distinct(each(f.reference), func(a *Readout) int { return a.Slice })
	if bands := f.encoding.Multiband.Bands; len(singles) != bands*len(f.slices) {
		return fmt.Errorf("the multiband scan has %d groups of %d slices, but its reference scan has %d slices", len(f.slices), bands, len(singles))
	}
	for _, counter := range f.slices {
		f.groups = append(f.groups, group{counter: counter})
	}
	f.slices = slices.Sorted(maps.Keys(singles))
	f.summary.Slices = len(f.slices)
	return nil
}

// assignGroups gives each group its slices, which lie as many apart as there are groups. Its readouts have the
// position of one of them or, in the order of the groups, some other such as their middle.
func (f *Assembly) assignGroups() error {
	count := len(f.groups)
	if count == 0 {
		return nil
	}
	positions := map[int]Vector{}
	for a := range each(f.imaging) {
		if _, seen := positions[a.Slice]; !seen {
			positions[a.Slice] = f.source.Orientation.imagePose(a.Pose, false).Position
		}
	}
	first := f.poses[f.slices[0]].Position
	through := f.poses[f.slices[len(f.slices)-1]].Position.plus(-1, first)
	along := func(g group) float64 { return positions[g.counter].plus(-1, first).dot(through) }
	slices.SortStableFunc(f.groups, func(a, b group) int { return cmp.Compare(along(a), along(b)) })
	places := make([]int, count)
	for i, g := range f.groups {
		places[i] = slices.IndexFunc(f.slices, func(slice int) bool {
			return f.poses[slice].Position.distance(positions[g.counter]) < positionTolerance
		})
	}
	// With an even number of bands, the middle of a group may be the place of another group's slice.
	middle := float64(count) * float64(f.encoding.Multiband.Bands-1) / 2
	byRank := slices.Contains(places, -1) || math.Abs(float64(places[0])-middle) < 0.25 && places[count-1] == places[0]+count-1
	if through == (Vector{}) {
		byRank = true
		f.warn("the slices of the multiband scan have no positions, so each group is taken to hold slices that are %d apart in the order of their counters", count)
	}
	taken := map[int]bool{}
	for i := range f.groups {
		place := i
		if !byRank {
			place = places[i] % count
		}
		if taken[place] {
			return errors.New("the positions of the multiband groups do not tell which slices each holds")
		}
		for taken[place] = true; place < len(f.slices); place += count {
			f.groups[i].members = append(f.groups[i].members, place)
		}
	}
	slices.SortFunc(f.groups, func(a, b group) int { return a.members[0] - b.members[0] })
	return nil
}

// counterOf returns the slice counter of the imaging readouts of a slice or, in a multiband scan, of a group.
func (f *Assembly) counterOf(position int) int {
	if f.groups != nil {
		return f.groups[position].counter
	}
	return f.slices[position]
}

// singlesOf returns the slice counters in the reference scan that go with one of the imaging readouts.
func (f *Assembly) singlesOf(counter int) (singles []int) {
	i := slices.IndexFunc(f.groups, func(g group) bool { return g.counter == counter })
	if i < 0 {
		return []int{counter}
	}
	for _, place := range f.groups[i].members {
		singles = append(singles, f.slices[place])
	}
	return singles
}
