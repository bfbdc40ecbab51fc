package acquisition

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/vec"
)

// findMeasured sets Measured and Peak of a contrast with one layer. The mask has the length of one coil or of all. If it is nil, zeros were not measured.
func (c *Contrast) findMeasured(coils int, mask []bool) {
	n, peaks := c.Samples.Len(), make([]float32, coils)
	c.Measured = make([][]int32, coils)
	var shared []int32
	if len(mask) == n {
		shared = vec.Marked(mask)
	} else if mask == nil {
		shared = slices.Clone(appendNonZero(nil, c.Coil(0, 0)))
	}
	scratch := make([][]int32, parallel.Workers())
	parallel.ForWorkers(len(scratch), coils, func(worker, coil int) {
		data, list := c.Coil(0, coil), shared
		switch {
		case len(mask) > n:
			list = vec.Marked(mask[coil*n:][:n])
		case mask == nil && coil > 0:
			if scratch[worker] = appendNonZero(scratch[worker], data); !slices.Equal(scratch[worker], shared) {
				list = slices.Clone(scratch[worker])
			}
		}
		if peaks[coil] = peakOf(data, list); peaks[coil] > 0 {
			c.Measured[coil] = list
		}
	})
	if c.Peak = slices.Max(peaks); mask == nil && c.CommonList() == nil {
		c.countIntegerZeros()
	}
}

// peakOf returns the largest real or imaginary part among the listed values.
func peakOf(data []complex64, list []int32) float32 {
	// Magnitudes order as their bits do.
	var peak uint32
	for _, j := range list {
		peak = max(peak, math.Float32bits(real(data[j]))<<1, math.Float32bits(imag(data[j]))<<1)
	}
	return math.Float32frombits(peak >> 1)
}

// appendNonZero overwrites list. It has no branch that a random mask would mispredict.
func appendNonZero(list []int32, data []complex64) []int32 {
	list, n := slices.Grow(list[:0], len(data))[:len(data)], 0
	for j, v := range data {
		list[n] = int32(j)
		if (math.Float32bits(real(v))|math.Float32bits(imag(v)))<<1 != 0 {
			n++
		}
	}
	return list[:n]
}

// CommonList returns the samples that the live coils measured if all measured the same, and otherwise nil.
func (c *Contrast) CommonList() (common []int32) {
	for _, list := range c.Measured {
		switch {
		case list == nil || SameList(list, common):
		case common == nil:
			common = list
		case !slices.Equal(list, common):
			return nil
		}
	}
	return common
}

// MeasuredBy returns the samples that at least so many coils measured.
func (c *Contrast) MeasuredBy(coils int) (samples []int32) {
	if common := c.CommonList(); common != nil && coils == 1 {
		return common
	}
	counts := make([]uint16, c.Samples.Len())
	for _, list := range c.Measured {
		for _, j := range list {
			counts[j]++
		}
	}
	for j, count := range counts {
		if int(count) >= coils {
			samples = append(samples, int32(j))
		}
	}
	return samples
}

// countIntegerZeros gives every coil all the measured positions, if the data
// are whole multiples of one step and the gaps are no more than rounding explains.
func (c *Contrast) countIntegerZeros() {
	parts := func(coil int, visit func(re, im float64) bool) bool {
		data := c.Coil(0, coil)
		return !slices.ContainsFunc(c.Measured[coil], func(j int32) bool {
			return !visit(math.Abs(float64(real(data[j]))), math.Abs(float64(imag(data[j]))))
		})
	}
	multiples := func(step float64) bool {
		whole := func(v float64) bool { return math.Abs(v-step*math.Round(v/step)) <= 1e-6*v }
		for coil := range c.Measured {
			if !parts(coil, func(re, im float64) bool { return whole(re) && whole(im) }) {
				return false
			}
		}
		return true
	}
	// The step is the smallest value if the integers were scaled, and otherwise one.
	step := math.Inf(1)
	for coil := range c.Measured {
		parts(coil, func(re, im float64) bool {
			if least := min(re, im); least > 0 && least < step {
				step = least
			}
			return true
		})
	}
	if !multiples(step) {
		if step = 1; !multiples(step) {
			return
		}
	}
	union := c.MeasuredBy(1)
	for coil, list := range c.Measured {
		// Eight values lie next to zero, so true zeros are rarer than those together.
		plausible := len(union) / 50
		parts(coil, func(re, im float64) bool {
			if max(re, im) < 1.5*step {
				plausible++
			}
			return true
		})
		if list != nil && len(union)-len(list) > plausible {
			return
		}
	}
	for coil, list := range c.Measured {
		if list != nil {
			c.Measured[coil] = union
		}
	}
}

// FindPeaks sets the Peak of each of the Parts from its layers, and empties the lists of the coils that hold only zeros.
func (a *Acquisition) FindPeaks() {
	for _, c := range a.Parts() {
		c.findPeaks()
	}
}

func (c *Contrast) findPeaks() {
	peaks, lists := make([]float32, len(c.Measured)), slices.Clone(c.Measured)
	parallel.For(len(lists), func(coil int) {
		for layer := range c.Layers {
			peaks[coil] = max(peaks[coil], peakOf(c.Coil(layer, coil), lists[coil]))
		}
		if peaks[coil] == 0 {
			lists[coil] = nil
		}
	})
	c.Measured, c.Peak = lists, slices.Max(peaks)
}
