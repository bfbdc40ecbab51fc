package metric

import (
	"math"
	"testing"

	"github.com/jointmri/jointmri/kspace"
)

// The expected values come from scikit-image 0.19.3 and NumPy on the same two frames,
// with data_range set to the reference's maximum.
func TestAgainstScikitImage(t *testing.T) {
	const height, width = 20, 31
	x, reference := make([]float32, 2*height*width), make([]float32, 2*height*width)
	for k := range x {
		i := float64(k)
		r := math.Pow(1+math.Sin(i*.05)*math.Cos(i*.31), 2)
		x[k], reference[k] = float32(r+.2*math.Sin(i*i*.01)), float32(r)
	}
	for name, pair := range map[string][2]float64{
		"SSIM":       {SSIM(x, reference, height, width), 0.9900279347799663},
		"PSNR":       {PSNR(x, reference), 28.924359778828812},
		"percentile": {Percentile(reference, 99), 3.872477407455444},
		"object":     {Object(x, reference), 0.07618518289831867},
	} {
		if !(math.Abs(pair[0]/pair[1]-1) < 1e-7) {
			t.Errorf("%s is %.10g, want %.10g", name, pair[0], pair[1])
		}
	}
}

func TestRelativeCountsPhaseAndSurvivesLargeValues(t *testing.T) {
	got := Relative([]complex64{3e30i, 4e30}, []complex64{3e30, 4e30})
	if want := 3 * math.Sqrt2 / 5; math.Abs(got-want) > 1e-6 {
		t.Errorf("got %g, want %g", got, want)
	}
}

func TestCompareTakesMagnitudesOnlyAcrossKinds(t *testing.T) {
	stack := func(pixels ...complex64) []*kspace.Image {
		return []*kspace.Image{{Height: 1, Width: 2, Pixels: pixels}}
	}
	for _, c := range []struct {
		x, reference []*kspace.Image
		rescale      bool
		want         float64
	}{
		{stack(-3, 4), stack(3, 4), false, 1.2},
		{stack(3i, 4), stack(3, 4), false, 0},
		{stack(3i, 4), stack(-3i, 4), false, 1.2},
		{stack(30, 40), stack(3, 4), false, 9},
		{stack(30, 40), stack(3, 4), true, 0},
	} {
		if s, err := Compare(c.x, c.reference, c.rescale); err != nil || math.Abs(s.Relative-c.want) > 1e-6 {
			t.Errorf("%v against %v: got %g, %v, want %g", c.x[0].Pixels, c.reference[0].Pixels, s.Relative, err, c.want)
		}
	}
	if _, err := Compare(stack(1, 2), stack(0, 0), false); err == nil {
		t.Error("a reference of zeros passed")
	}
}
