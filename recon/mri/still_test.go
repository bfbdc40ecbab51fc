package mri_test

import (
	"testing"

	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/recon/mri"
)

// Frames in time start from their still image, so where little moves, one update is nearly the end.
func TestFramesStartFromTheStillImage(t *testing.T) {
	truth := beating(8)
	for name, seed := range map[string]func(int) uint64{"alike": alike, "varied": varied} {
		scan := noisy(truth, rowMasks(8, 8, 8, seed))
		errorAfter := func(updates int) float64 {
			result, err := mri.Reconstruct(t.Context(), scan, mri.Options{Dynamic: true, MaxIterations: updates})
			if err != nil {
				t.Fatal(err)
			}
			return metric.Object(result.Image.Magnitude(), truth.Magnitude())
		}
		first, last := errorAfter(1), errorAfter(0)
		if !(first < 2*last) { // from the zero-filled images, it is five times
			t.Errorf("%s: the error is %.4f after one update, and %.4f at the end", name, first, last)
		}
	}
}
