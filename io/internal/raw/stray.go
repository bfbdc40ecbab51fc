package raw

import (
	"maps"
	"slices"
)

// A counter's value is stray if at most mostStrays readouts have it, and another value has strayRatio times as many.
const mostStrays, strayRatio = 2, 16

// withoutStrays leaves out readouts whose damaged counters would each add an image of a line or two.
func (f *Assembly) withoutStrays(lines []*Readout, leftOut map[string]int) []*Readout {
	for _, counter := range append(outerCounters[:], imageCounter{"echo", func(m *image) *int { return &m.contrast }}) {
		value := func(a *Readout) int {
			m := a.image()
			return *counter.of(&m)
		}
		counts := distinct(slices.Values(lines), value)
		most := slices.Max(slices.Collect(maps.Values(counts)))
		last, strays, total := value(lines[len(lines)-1]), map[int]bool{}, 0
		for v, n := range counts {
			// A scan that was stopped just after it began its next image is found later.
			if justBegun := v == last && counts[v-1] > 0 && counter.name != "echo"; n <= mostStrays && n*strayRatio <= most+n && !justBegun {
				strays[v], total = true, total+n
			}
		}
		// Many such values are by design, as where frames of one spiral arm follow a full first frame.
		if total == 0 || total*strayRatio > len(lines) || len(strays) > 1 && counts[slices.Min(slices.Collect(maps.Keys(strays)))+1] > 0 {
			continue
		}
		f.warn("the file may be damaged: readouts with the stray %s counters %v, too few for an image, are left out", counter.name, slices.Sorted(maps.Keys(strays)))
		leftOut["stray"] += total
		lines = slices.DeleteFunc(lines, func(a *Readout) bool { return strays[value(a)] })
	}
	return lines
}
