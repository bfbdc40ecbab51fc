package coil_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/coil"
)

func TestMapsMatchTheTrueOnes(t *testing.T) {
	for _, c := range []struct{ h, w, coils, centre, dead int }{
		{128, 128, 8, 24, 0}, {97, 131, 4, 24, 0}, {96, 80, 2, 24, 0}, {64, 64, 1, 24, 0},
		{96, 96, 64, 24, 0}, {96, 96, 6, 24, 2}, {96, 96, 8, 12, 0},
	} {
		scan := keep(phantom(c.h, c.w, c.coils, 1e-5), kspace.RandomMask(c.h, c.w, 5, c.centre, 1))
		truth := kspace.Sensitivities(c.h, c.w, c.coils).Pixels
		clear(scan.Data[:c.dead*c.h*c.w])
		clear(truth[:c.dead*c.h*c.w])
		mixing, maps := calibrate(t, scan, 1)
		if live := c.coils - c.dead; maps.Channels < min(live, 8) || maps.Channels > min(live, 16) {
			t.Fatalf("%+v: %d sets of %d channels", c, maps.Sets, maps.Channels)
		}
		n := c.h * c.w
		want := mixed(mixing, split(truth, c.coils), c.coils)
		images := mixed(mixing, coilImages(phantom(c.h, c.w, c.coils, 0)), c.coils)
		var misfit, imaginary, total float64
		for i, v := range kspace.Phantom(c.h, c.w).Magnitude() {
			if v < 0.05 {
				continue
			}
			s, u := vectorAt(maps.Values, n, i), vectorAt(want, n, i)
			misfit += 1 - math.Pow(cmplx.Abs(dot(s, u))/norm(u), 2)
			imaginary += math.Abs(cmplx.Phase(dot(s, vectorAt(images, n, i))))
			total++
		}
		if !(misfit/total < 0.005 && imaginary/total < 0.1) {
			t.Errorf("%+v: the maps miss %.4f of the energy, and leave a mean phase of %.3f", c, misfit/total, imaginary/total)
		}
		if corner := norm(vectorAt(maps.Values, n, 0)); corner > 0.1 && c.centre == 24 {
			t.Errorf("%+v: the maps have a norm of %.2f far from the object", c, corner)
		}
	}
}

// narrowed returns the phantom, which is 88 pixels wide, in a field of view of the given width that is amply high.
func narrowed(width int) *kspace.Scan {
	const side, height, coils = 128, 160, 8
	images := phantom(side, side, coils, 0).Data
	must(0, fft.Inverse(images, []int{coils, side, side}, 1, 2))
	scan := &kspace.Scan{Coils: coils, Height: height, Width: width, Data: make([]complex64, coils*height*width)}
	for i, v := range images {
		c, y, x := i/(side*side), i/side%side+(height-side)/2, (i%side-side/2+width/2+width)%width
		scan.Data[(c*height+y)*width+x] += v
	}
	must(0, fft.Forward(scan.Data, []int{coils, height, width}, 1, 2))
	must(0, scan.AddNoise(1e-5, 1))
	return scan
}

func wrapped() *kspace.Scan { return narrowed(64) }

func TestSecondSetOnlyWhereTheObjectWraps(t *testing.T) {
	for width, sets := range map[int]int{128: 1, 104: 1, 84: 2, 64: 2} {
		scan := narrowed(width)
		mixing, maps := calibrate(t, scan, 0)
		// The noise alone is about 0.04.
		if got := unexplained(restored(mixing, maps, scan.Coils), coilImages(scan)); maps.Sets != sets || !(got < 0.05) {
			t.Errorf("width %d: %d sets leave %.3f unexplained, want %d sets", width, maps.Sets, got, sets)
		}
	}
}

func TestDimTissueStaysInsideTheSupport(t *testing.T) {
	const side, n = 96, 96 * 96
	image := &kspace.Image{Height: side, Width: side, Pixels: make([]complex64, n)}
	for i := range image.Pixels {
		if y, x := i/side, i%side; y > 10 && y < 86 && x > 10 && x < 86 {
			image.Pixels[i] = 0.04
			if x < 25 {
				image.Pixels[i] = 1
			}
		}
	}
	scan := must(kspace.Simulate(image, kspace.Acquisition{Coils: 8, Maps: kspace.Sensitivities(side, side, 8), NoiseVariance: 1e-6}))
	_, maps := calibrate(t, scan, 1)
	if got := norm(vectorAt(maps.Values, n, 48*side+70)); got < 0.4 {
		t.Errorf("the maps have a norm of %.2f at 4%% of the peak", got)
	}
}

func TestMapsAreAsGoodAsBARTs(t *testing.T) {
	bart := testenv.Tool(t, "bart")
	for sets, scan := range map[int]*kspace.Scan{1: narrowed(128), 2: wrapped()} {
		in, out := filepath.Join(t.TempDir(), "k"), filepath.Join(t.TempDir(), "maps")
		must(0, os.WriteFile(in+".hdr", fmt.Appendf(nil, "# Dimensions\n%d %d 1 %d\n", scan.Width, scan.Height, scan.Coils), 0o600))
		must(0, os.WriteFile(in+".cfl", must(binary.Append(nil, binary.LittleEndian, scan.Data)), 0o600))
		testenv.Run(t, bart, "ecalib", fmt.Sprint("-m", sets), in, out)
		values := make([]complex64, sets*len(scan.Data))
		must(binary.Decode(must(os.ReadFile(out+".cfl")), binary.LittleEndian, values))
		theirs := &coil.Maps{Sets: sets, Channels: scan.Coils, Height: scan.Height, Width: scan.Width, Values: split(values, sets*scan.Coils)}

		mixing, ours := calibrate(t, scan, 0)
		images := coilImages(scan)
		got, want := unexplained(restored(mixing, ours, scan.Coils), images), unexplained(theirs, images)
		if !(got < 1.05*want) {
			t.Errorf("%d sets: ours leave %.4f unexplained, and BART's %.4f", sets, got, want)
		}
	}
}

func TestMapsFromASeparateCalibrationScan(t *testing.T) {
	scan := phantom(96, 96, 4, 1e-5)
	images := coilImages(scan)
	scan.Calibration = keep(phantom(96, 96, 4, 1e-5), kspace.LineMask(96, 96, 96, 20)).Data
	mixing, maps := calibrate(t, keep(scan, kspace.LineMask(96, 96, 2, 0)), 0)
	if got := unexplained(restored(mixing, maps, 4), images); !(got < 0.04) {
		t.Errorf("the maps leave %.3f unexplained", got)
	}
}

func TestMapsDependOnNeitherScaleNorThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	_, want := calibrate(t, wrapped(), 0)
	runtime.GOMAXPROCS(3)
	if _, got := calibrate(t, wrapped(), 0); !slices.Equal(got.Values, want.Values) {
		t.Error("three threads give other maps than one")
	}
	for _, scale := range []complex64{0x1p-60, 0x1p-33, 0x1p60, 0x1p90} {
		scan := wrapped()
		for i := range scan.Data {
			scan.Data[i] *= scale
		}
		_, got := calibrate(t, scan, 0)
		if !slices.EqualFunc(got.Values, want.Values, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 }) {
			t.Errorf("a scale of %g changes the maps", real(scale))
		}
	}
}

func TestTinyScans(t *testing.T) {
	for _, size := range [][3]int{{1, 1, 1}, {1, 9, 2}, {3, 2, 5}, {8, 8, 2}, {9, 8, 20}, {8, 60, 3}} {
		h, w, coils := size[0], size[1], size[2]
		scan := &kspace.Scan{Coils: coils, Height: h, Width: w, Data: correlatedNoise(coils, h*w, 1, 1)}
		noise, region := must(coil.EstimateNoise(scan)), coil.FindRegion(scan)
		mixing := coil.NewMixing(scan, noise, region)
		values := append(coil.Phases(scan), mixed(mixing, split(scan.Data, coils), coils)...)
		maps, err := coil.EstimateMaps(t.Context(), scan, region, mixing, noise, 0)
		if (err == nil) != (min(h, w) >= 8) {
			t.Errorf("%v: error %v", size, err)
		} else if err == nil {
			values = append(values, maps.Values...)
		}
		if !(noise.Variance > 0) || slices.ContainsFunc(values, func(v float32) bool { return v*0 != 0 }) {
			t.Errorf("%v: not finite, with a variance of %g", size, noise.Variance)
		}
	}
}

func TestMapsRefuse(t *testing.T) {
	scan := phantom(32, 32, 2, 1e-4)
	noise, region := must(coil.EstimateNoise(scan)), coil.FindRegion(scan)
	mixing := coil.NewMixing(scan, noise, region)
	if _, err := coil.EstimateMaps(t.Context(), scan, region, mixing, noise, 3); err == nil {
		t.Error("no error for three sets")
	}
	if _, err := coil.EstimateMaps(t.Context(), scan, coil.Region{Top: 20, Height: 20, Width: 20}, mixing, noise, 1); err == nil {
		t.Error("no error for a region off the grid")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := coil.EstimateMaps(ctx, scan, region, mixing, noise, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gives %v", err)
	}
}

func TestPhases(t *testing.T) {
	const h, w, coils, n = 97, 128, 4, 97 * 128
	scan := phantom(h, w, coils, 0)
	images := coilImages(scan)
	clear(keep(scan, kspace.RadialCoilMasks(h, w, 20, coils)).Coil(0, 0))
	phases := coil.Phases(scan)
	var off, total float64
	for i, v := range kspace.Phantom(h, w).Magnitude() {
		p, image := vectorAt(phases, n, i), vectorAt(images, n, i)
		if p[0] != 1 || math.Abs(norm(p)-2) > 1e-4 {
			t.Fatalf("pixel %d has %v", i, p)
		}
		for c := 1; c < coils && v > 0.05; c++ {
			off += math.Abs(cmplx.Phase(image[c] / p[c]))
			total++
		}
	}
	if !(off/total < 0.1) {
		t.Errorf("the phase is off by %.3f on average", off/total)
	}
}

func TestReferenceOfOneCoilKeepsItsPhase(t *testing.T) {
	mixing, _ := calibrate(t, phantom(32, 32, 1, 1e-4), 0)
	if got := mixing.Reference(); !slices.Equal(got, []complex64{1}) {
		t.Errorf("got %v", got)
	}
}

func BenchmarkCalibrate(b *testing.B) {
	scan := keep(phantom(256, 256, 8, 1e-4), kspace.LineMask(256, 256, 4, 24))
	b.ReportAllocs()
	for b.Loop() {
		calibrate(b, scan, 0)
	}
}
