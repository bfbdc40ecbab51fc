package kspace

import (
	"encoding/binary"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/jointmri/jointmri/internal/testenv"
)

// payload decodes the end of a .npy file.
func payload[T float32 | complex64](t *testing.T, name string, n int) []T {
	t.Helper()
	file, err := os.ReadFile(testenv.Data(t, "paper", name))
	if err != nil {
		t.Fatal(err)
	}
	values := make([]T, n)
	if _, err := binary.Decode(file[len(file)-binary.Size(values):], binary.LittleEndian, values); err != nil {
		t.Fatal(err)
	}
	return values
}

func TestPhantomIsThePapers(t *testing.T) {
	truth := payload[float32](t, "truth.npy", 256*256)
	for i, v := range Phantom(256, 256).Pixels {
		if math.Abs(float64(real(v)-truth[i])) > 1e-6 {
			t.Fatalf("pixel (%d, %d) is %g, want %g", i/256, i%256, v, truth[i])
		}
	}
}

func TestSimulationIsThePapersUpToNoise(t *testing.T) {
	data := payload[complex64](t, "kspace.npy", 4*256*256)
	scan, err := Simulate(Phantom(256, 256), Acquisition{Coils: 4, Mask: RadialCoilMasks(256, 256, 20, 4)})
	if err != nil {
		t.Fatal(err)
	}
	var differing, shared int
	var energy float64
	for i, v := range data {
		if scan.Mask[i] != (v != 0) {
			differing++
		} else if v != 0 {
			shared++
			energy += math.Pow(cmplx.Abs(complex128(v-scan.Data[i])), 2)
		}
	}
	if variance := energy / float64(shared); differing > 1 || math.Abs(variance/1e-3-1) > 0.03 {
		t.Errorf("%d mask entries differ, and the rest by a variance of %g, want 1e-3", differing, variance)
	}
}

func TestSimulateMatchesADirectSum(t *testing.T) {
	const height, width, coils = 9, 12, 3
	image, maps := Phantom(height, width), Sensitivities(height, width, coils)
	mask := LineMask(height, width, 2, 0)
	scan, err := Simulate(image, Acquisition{Maps: maps, Mask: mask})
	if err != nil {
		t.Fatal(err)
	}
	if err := scan.Validate(); err != nil {
		t.Fatal(err)
	}
	for c := range coils {
		for k, got := range scan.Coil(0, c) {
			var want complex128
			for i, v := range image.Pixels {
				turns := float64((k/width-height/2)*(i/width-height/2))/height + float64((k%width-width/2)*(i%width-width/2))/width
				want += complex128(v*maps.Frame(c)[i]) * cmplx.Rect(1/math.Sqrt(height*width), -2*math.Pi*turns)
			}
			if !mask[k] {
				want = 0
			}
			if cmplx.Abs(complex128(got)-want) > 1e-5 {
				t.Fatalf("coil %d, sample %d is %g, want %g", c, k, got, want)
			}
		}
	}
}

func TestSpokesAlongTheAxesAgreeWithTheGrid(t *testing.T) {
	image, maps := Phantom(16, 16), Sensitivities(16, 16, 2)
	grid, err := Simulate(image, Acquisition{Maps: maps})
	if err != nil {
		t.Fatal(err)
	}
	radial, err := Simulate(image, Acquisition{Maps: maps, Trajectory: RadialTrajectory(16, 16, 2, 16)})
	if err != nil {
		t.Fatal(err)
	}
	for i := range 16 {
		got, want := radial.Coil(0, 1), grid.Coil(0, 1)
		if cmplx.Abs(complex128(got[i]-want[8*16+i]))+cmplx.Abs(complex128(got[16+i]-want[i*16+8])) > 1e-3 {
			t.Errorf("sample %d of the spokes is off the grid's value", i)
		}
	}
}

func TestNoiseIsSeededAndOnlyOnMeasuredSamples(t *testing.T) {
	measure := func(seed uint64) *Scan {
		empty := &Image{Height: 128, Width: 128, Pixels: make([]complex64, 128*128)}
		scan, err := Simulate(empty, Acquisition{Coils: 2, Mask: LineMask(128, 128, 2, 0), NoiseVariance: 4, Seed: seed})
		if err != nil {
			t.Fatal(err)
		}
		return scan
	}
	scan := measure(1)
	if !slices.Equal(scan.Data, measure(1).Data) || slices.Equal(scan.Data, measure(2).Data) {
		t.Error("the noise does not follow the seed")
	}
	var energy float64
	for i, v := range scan.Data {
		if (v != 0) != scan.Mask[i%len(scan.Mask)] {
			t.Fatalf("sample %d is %g", i, v)
		}
		energy += math.Pow(cmplx.Abs(complex128(v)), 2)
	}
	if variance := energy / (128 * 128); math.Abs(variance-4) > 0.12 {
		t.Errorf("variance %g, want 4", variance)
	}
}

func TestSimulateNamesBadInput(t *testing.T) {
	for want, a := range map[string]Acquisition{
		"the maps are":   {Maps: Sensitivities(8, 9, 2)},
		"the mask has":   {Mask: make([]bool, 5)},
		"noise variance": {NoiseVariance: -1},
		"negative":       {Coils: -1},
		"exceed":         {Coils: 5000},
	} {
		if _, err := Simulate(Phantom(8, 8), a); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMasksHoldTheCentreAndMeetTheirAcceleration(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		height, width := rapid.IntRange(48, 80).Draw(t, "height"), rapid.IntRange(48, 80).Draw(t, "width")
		acceleration := rapid.Float64Range(1, 6).Draw(t, "acceleration")
		for name, c := range map[string]struct {
			mask  []bool
			slack int
		}{
			"random": {RandomMask(height, width, acceleration, 12, 1), 1},
			"lines":  {LineMask(height, width, acceleration, 0), 2 * width},
		} {
			want := float64(height*width) / acceleration
			if got := countTrue(c.mask); math.Abs(float64(got)-want) > float64(c.slack) || !c.mask[height/2*width+width/2] {
				t.Fatalf("%s: %d samples, want %.0f and the centre", name, got, want)
			}
		}
	})
}

func TestCalibrationRegionsAreFull(t *testing.T) {
	for _, mask := range [][]bool{LineMask(65, 50, 4, 12), RandomMask(65, 50, 8, 12, 3)} {
		for y := 26; y < 38; y++ {
			if slices.Contains(mask[y*50+19:y*50+31], false) {
				t.Errorf("row %d of the centre has a gap", y)
			}
		}
	}
}

func TestSensitivitiesAreNormalisedAndSmooth(t *testing.T) {
	maps := Sensitivities(64, 48, 8)
	for i := range 64 * 48 {
		var energy float64
		for c := range 8 {
			frame := maps.Frame(c)
			energy += math.Pow(cmplx.Abs(complex128(frame[i])), 2)
			if i%48 > 0 && cmplx.Abs(complex128(frame[i]-frame[i-1])) > 0.25 {
				t.Fatalf("coil %d jumps at pixel %d", c, i)
			}
		}
		if math.Abs(energy-1) > 1e-5 {
			t.Fatalf("pixel %d has energy %g", i, energy)
		}
	}
}

func TestRadialTrajectoryCrossesTheCentreAndStaysOnTheGrid(t *testing.T) {
	points := RadialTrajectory(32, 48, 4, 96)
	scan := Scan{Coils: 1, Height: 32, Width: 48, Trajectory: points, Data: make([]complex64, 4*96)}
	if err := scan.Validate(); err != nil {
		t.Fatal(err)
	}
	if points[0].X != -24 || points[2*96].Y != -16 || points[96+48] != (Point{}) {
		t.Errorf("got %v, %v and %v", points[0], points[2*96], points[96+48])
	}
}

func countTrue(mask []bool) int {
	return len(slices.DeleteFunc(slices.Clone(mask), func(sampled bool) bool { return !sampled }))
}
