package mri

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/kspace"
)

// diffusion returns a scan of an image without weighting and two with, and the true images as (contrast, slice).
// In those two, each shot and average has a random smooth phase of about so many radians.
func (h slicesOfHead) diffusion(t *testing.T, shots, averages int, radians float64) (scan *kspace.Scan, truth []complex64) {
	scan = &kspace.Scan{
		Coils: h.coils, Height: planeSide, Width: planeSide, Contrasts: 3 * averages, Averages: averages, ShotPhases: shots > 1,
		Multiband: h.count, SliceShift: 0.25, Data: make([]complex64, 3*averages*h.coils*planePixels),
	}
	for p := range planePixels {
		scan.Shots = append(scan.Shots, int32(7+p/planeSide%shots))
	}
	weight := func(direction, pixel int) float64 {
		return math.Exp(-float64(min(direction, 1)) * (0.5 + 0.5*magnitude(h.x[pixel])*math.Pow(math.Cos(float64(direction+pixel%planeSide/12)), 2)))
	}
	for i := range 3 * len(h.x) {
		truth = append(truth, h.x[i%len(h.x)]*complex(float32(weight(i/len(h.x), i%len(h.x))), 0))
	}
	random := rand.New(rand.NewPCG(3, 4))
	for i := range 3 * averages * shots {
		direction, c := i/shots/averages, [5]float64{}
		for k := 0; direction > 0 && k < len(c); k++ {
			c[k] = radians * random.NormFloat64()
		}
		own := h.scan(t, 1, scan.SliceShift, uint64(i), func(p int) complex64 {
			y, x := 2*float64(p/planeSide%planeSide)/planeSide-1, 2*float64(p%planeSide)/planeSide-1
			return complex64(cmplx.Rect(weight(direction, p), (2*c[0]+c[1]*y+c[2]*x+c[3]*x*y+c[4]*math.Sin(3*x+2*y)/2)*float64(1-p/planePixels*2)))
		})
		for j, v := range own.Data {
			if j/planeSide%shots == i%shots {
				scan.Data[i/shots*len(own.Data)+j] = v
			}
		}
	}
	if h.count > 1 {
		scan.Calibration = h.reference(t)
	}
	return scan, truth
}

func TestShotsAndAveragesNeverCancel(t *testing.T) {
	errors := map[int]float64{}
	for _, c := range []struct{ bands, coils, shots, averages int }{{1, 8, 2, 1}, {1, 8, 2, 3}, {1, 1, 1, 3}, {2, 16, 2, 1}} {
		head := newSlicesOfHead(c.bands, c.coils)
		errorOf := func(scan *kspace.Scan, truth []complex64, o Options) float64 {
			r := mustReconstruct(t, scan, o)
			if len(r.Image.Pixels) != len(truth) || len(r.Summary.Warnings) > 0 {
				t.Fatalf("%+v: %d frames, %v", c, r.Image.Frames(), r.Summary.Warnings)
			}
			return objectError(r.Image.Pixels[len(head.x):], truth[len(head.x):])
		}
		scan, truth := head.diffusion(t, c.shots, c.averages, 1.5)
		// The twin has no phases, and is told of none. Its averages are added up, and it is denoised too.
		still, _ := head.diffusion(t, c.shots, c.averages, 0)
		all, n := still.Data, c.coils*planePixels
		still.Data, still.Contrasts, still.Averages, still.ShotPhases = make([]complex64, 3*n), 3, 0, false
		for i, v := range all {
			still.Data[i/n/c.averages*n+i%n] += v / complex(float32(c.averages), 0)
		}
		own, twin := errorOf(scan, truth, Options{}), errorOf(still, truth, Options{Denoise: true})
		if t.Logf("%+v: error %.4f, without phases %.4f", c, own, twin); !(own < 1.5*twin) {
			t.Fail()
		}
		if c.coils == 8 {
			errors[c.averages] = own
		}
	}
	if !(errors[3] < 0.85*errors[1]) {
		t.Errorf("the errors by the number of averages are %v", errors)
	}
}

func TestShotsThatCannotBeUnfoldedAreWarnedOf(t *testing.T) {
	single, _ := newSlicesOfHead(1, 1).diffusion(t, 2, 1, 1.5)
	alone, _ := newSlicesOfHead(1, 8).diffusion(t, 2, 1, 1.5)
	alone.Data, alone.Contrasts = alone.Data[2*8*planePixels:], 1
	for _, scan := range []*kspace.Scan{single, alone} {
		all := mustReconstruct(t, scan, Options{AsIs: true}).Summary.Warnings
		if !slices.ContainsFunc(all, func(w kspace.Warning) bool { return w.Code == kspace.WarnAcquisition }) {
			t.Errorf("%d coils: %v", scan.Coils, all)
		}
	}
}
