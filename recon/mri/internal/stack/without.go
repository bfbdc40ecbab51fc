package stack

import (
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
)

// Without returns the layers as if some samples had not been measured. They are listed by contrast, in ascending order.
func (l *Layers) Without(samples map[int][]int32) *Layers {
	out := l.clone()
	for contrast, dropped := range samples {
		lists := slices.Clone(l.Contrasts[contrast].Measured)
		for coil, list := range lists {
			if coil > 0 && acquisition.SameList(list, l.Contrasts[contrast].Measured[coil-1]) {
				lists[coil] = lists[coil-1]
				continue
			}
			lists[coil] = slices.DeleteFunc(slices.Clone(list), func(sample int32) bool {
				_, found := slices.BinarySearch(dropped, sample)
				return found
			})
		}
		out.Contrasts[contrast].Measured = lists
	}
	out.ShareEqualSamples()
	return out
}
