package simulate

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/jointmri/jointmri/internal/testenv"
)

func TestRadialMasksMeetTheirAcceleration(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		height, width := rapid.IntRange(32, 80).Draw(t, "height"), rapid.IntRange(32, 80).Draw(t, "width")
		s := Spec{Pattern: Radial, Acceleration: rapid.Float64Range(1.5, 8).Draw(t, "acceleration")}
		mask, want := s.sampling(height, width, 1).Mask, float64(height*width)/s.Acceleration
		if got := countTrue(mask); math.Abs(float64(got)-want) > float64(6*max(height, width)) || !mask[height/2*width+width/2] {
			t.Fatalf("%d samples, want %.0f and the centre", got, want)
		}
	})
}
