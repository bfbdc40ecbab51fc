package quality

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/metric"
)

// object lists the pixels where the reference exceeds a tenth of its 99th percentile.
func (c testCase) object() (pixels []int) {
	least := float32(metric.Percentile(c.reference, 99) / 10)
	for i, v := range c.reference {
		if v > least {
			pixels = append(pixels, i)
		}
	}
	return pixels
}

// blotch finds the false or lost structure that a mean hides: it is the 99.9th percentile of the error's 3×3 sum over the object.
func (c testCase) blotch(image []float32) float64 {
	h, w := c.scan.Height, c.scan.Width
	var sums []float32
	for _, i := range c.object() {
		var sum float32
		for k := range 9 {
			at := min(max(i/w+k/3-1, 0), h-1)*w + min(max(i%w+k%3-1, 0), w-1)
			sum += image[at] - c.reference[at]
		}
		sums = append(sums, max(sum, -sum))
	}
	return metric.Percentile(sums, 99.9)
}

// errorOverStd returns the error of the magnitude over what std predicts, in each third of the object by std.
func (c testCase) errorOverStd(image, std []float32) (ratios []float64) {
	pixels := c.object()
	slices.SortFunc(pixels, func(a, b int) int { return cmp.Compare(std[a], std[b]) })
	for third := range slices.Chunk(pixels, (len(pixels)+2)/3) {
		var actual, predicted float64
		for _, i := range third {
			actual, predicted = actual+math.Pow(float64(image[i]-c.reference[i]), 2), predicted+math.Pow(float64(std[i]), 2)/2
		}
		ratios = append(ratios, math.Sqrt(actual/predicted))
	}
	return ratios
}
