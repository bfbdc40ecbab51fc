package mri_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon/mri"
)

func leftOut(s mri.Summary) bool {
	return slices.ContainsFunc(s.Repairs, func(r repair.Repair) bool { return r.Kind == repair.Outliers })
}

// turned returns a copy of the data in which the chosen values have the opposite phase.
func turned(data []complex64, chosen func(i int) bool) []complex64 {
	data = slices.Clone(data)
	for i := range data {
		if chosen(i) {
			data[i] *= -1
		}
	}
	return data
}

func spokes(image *kspace.Image, trajectory []kspace.Point) *kspace.Scan {
	return must(kspace.Simulate(image, kspace.Acquisition{Maps: kspace.Sensitivities(image.Height, image.Width, 4), Trajectory: trajectory, NoiseVariance: 2e-5, Seed: 1}))
}

func TestReadoutsThatDisagreeAreLeftOut(t *testing.T) {
	const side = 64
	image := object(side, side)
	twice := &kspace.Image{Height: side, Width: side, Pixels: slices.Concat(image.Pixels, image.Pixels)}
	row := func(i int) bool { return i/side%side == 18 || i/side%side == 42 }
	for name, c := range map[string]struct {
		scan   *kspace.Scan
		truth  *kspace.Image
		chosen func(i int) bool
	}{
		"rows":               {measure(image, 6, kspace.LineMask(side, side, 2, 16)), image, row},
		"all rows":           {measure(image, 6, nil), image, row},
		"all columns":        {measure(image, 6, nil), image, func(i int) bool { return i%side == 42 }},
		"the second of two":  {measure(twice, 6, kspace.LineMask(side, side, 2, 16)), twice, func(i int) bool { return i >= 6*side*side && row(i) }},
		"spokes of a circle": {spokes(image, kspace.RadialTrajectory(side, side, 80, 2*side)), image, func(i int) bool { return i/(2*side)%80%27 == 5 }},
	} {
		if s := reconstruct(t, c.scan, mri.Options{}).Summary; len(s.Repairs)+len(s.Warnings) > 0 {
			t.Errorf("%s, sound: %v, %v", name, s.Repairs, s.Warnings)
		}
		c.scan.Data = turned(c.scan.Data, c.chosen)
		mended, asIs := reconstruct(t, c.scan, mri.Options{}), reconstruct(t, c.scan, mri.Options{AsIs: true})
		expectBelow(t, name, objectError(mended, c.truth.Magnitude()), 0.5*objectError(asIs, c.truth.Magnitude()))
		if !leftOut(mended.Summary) || leftOut(asIs.Summary) || warned(mended) != nil || !slices.Contains(warned(asIs), kspace.WarnMotion) {
			t.Errorf("%s: %v and %v, but as it is %v and %v", name, mended.Summary.Repairs, warned(mended), asIs.Summary.Repairs, warned(asIs))
		}
	}
}

func TestAVolumeLosesItsOutliers(t *testing.T) {
	const side = 32
	image := solid(side, side, side, 0)
	scan := must(kspace.SimulateVolume(image, side, kspace.VolumeAcquisition{Maps: kspace.VolumeSensitivities(side, side, side, 6), NoiseVariance: 2e-5, Seed: 1}))
	scan.Mask = slices.Repeat([]bool{true}, side*side*side)
	for i := range scan.Mask {
		z, y := i/side/side-side/2, i/side%side-side/2
		scan.Mask[i] = (z+y)%2 == 0 || max(z, -z, y, -y) < 7
	}
	scan.Data = turned(scan.Data, func(i int) bool { return slices.Contains([]int{16*side + 21, 11*side + 15}, i/side%(side*side)) })
	mended, asIs := reconstructVolume(t, scan, mri.Options{}), reconstructVolume(t, scan, mri.Options{AsIs: true})
	if !leftOut(mended.Summary) {
		t.Errorf("repairs %v, warnings %v", mended.Summary.Repairs, mended.Summary.Warnings)
	}
	expectBelow(t, "error", metric.Object(mended.Image.Magnitude(), image.Magnitude()), 0.8*metric.Object(asIs.Image.Magnitude(), image.Magnitude()))
}

func TestMotionThatCannotBeMendedIsNamed(t *testing.T) {
	const side = 64
	image := object(side, side)
	still := measure(image, 6, nil)
	image.Pixels = slices.Concat(image.Pixels[2*side+3:], image.Pixels[:2*side+3])
	shifted := measure(image, 6, nil)
	for name, moved := range map[string]func(y int) bool{
		"periodic": func(y int) bool { return y/3%2 == 0 },
		"lasting":  func(y int) bool { return y > 38 },
	} {
		scan := edit(still, func(coil, y, x int, v complex64) complex64 {
			if moved(y) {
				return shifted.Coil(0, coil)[y*side+x]
			}
			return v
		})
		if got := warned(reconstruct(t, scan, mri.Options{})); !slices.Contains(got, kspace.WarnMotion) {
			t.Errorf("%s: warnings %v", name, got)
		}
	}
}

func TestTheCentralLineIsNeverLeftOut(t *testing.T) {
	const side = 64
	rng := rand.New(rand.NewPCG(1, 2))
	scan := edit(measure(object(side, side), 6, nil), func(_, y, _ int, v complex64) complex64 {
		if y != side/2 {
			return v
		}
		return v + complex64(complex(0.3*rng.NormFloat64(), 0.3*rng.NormFloat64()))
	})
	if result := reconstruct(t, scan, mri.Options{}); result.Summary.Sampling.Fraction < 1 || !slices.Contains(warned(result), kspace.WarnMotion) {
		t.Errorf("%v, %v", result.Summary.Repairs, warned(result))
	}
}

func TestOnlyAWrongTrajectoryIsAMisfit(t *testing.T) {
	const side, narrow, count = 64, 48, 75
	golden := func(step float64, grid int) (points []kspace.Point) {
		for i := range count * 2 * narrow {
			k := cmplx.Rect(float64(i%(2*narrow)-narrow)/2*float64(grid)/narrow, step*float64(i/(2*narrow)))
			points = append(points, kspace.Point{X: float32(real(k)), Y: float32(imag(k))})
		}
		return points
	}
	scan := spokes(object(side, side), golden(1.9416, side))
	overhanging, wrong := *scan, *scan
	overhanging.Height, overhanging.Width, overhanging.Trajectory = narrow, narrow, golden(1.9416, narrow)
	wrong.Trajectory = golden(2.4, side)
	if s := reconstruct(t, &overhanging, mri.Options{}).Summary; len(s.Warnings) > 0 || leftOut(s) {
		t.Errorf("an object that overhangs: %v, %v", s.Warnings, s.Repairs)
	}
	if r := reconstruct(t, &wrong, mri.Options{}); !slices.Contains(warned(r), kspace.WarnMisfit) || notesWidening(r.Summary) {
		t.Errorf("the wrong angles: %v, %v", warned(r), r.Summary.Notes)
	}
}

func TestNoiseAloneIsNoMisfit(t *testing.T) {
	const side = 64
	rng := rand.New(rand.NewPCG(1, 2))
	for _, filter := range []float64{0, 2} {
		scan := edit(measure(object(side, side), 6, kspace.LineMask(side, side, 2, 24)), func(_, y, x int, v complex64) complex64 {
			if v == 0 {
				return 0
			}
			gain := math.Exp(-filter * float64((y-side/2)*(y-side/2)+(x-side/2)*(x-side/2)) / (side * side / 4))
			return complex64(complex(gain*rng.NormFloat64(), gain*rng.NormFloat64()))
		})
		result := reconstruct(t, scan, mri.Options{})
		if got := warned(result); slices.Contains(got, kspace.WarnMisfit) || slices.Contains(got, kspace.WarnMotion) || leftOut(result.Summary) {
			t.Errorf("filter %v: %v, %v", filter, got, result.Summary.Repairs)
		}
	}
}

func TestRealSpokesGetNoWarning(t *testing.T) {
	path := testenv.Data(t, "files/radial_cardiac_25_projections.mat")
	file := must(mriio.Open(path, mriio.Options{Trajectory: path, Height: 256, Width: 256}))
	t.Cleanup(func() { _ = file.Close() })
	if s := reconstruct(t, must(file.Scan(0)), mri.Options{}).Summary; len(s.Warnings) > 0 || leftOut(s) {
		t.Errorf("%v, %v", s.Warnings, s.Repairs)
	}
}

func TestTheSeamOfARealRadialScanIsNoMotion(t *testing.T) {
	// Its last spokes run against its first, and disagree with them.
	scan := must(mriio.ReadScan(testenv.Data(t, "vendors/pulseq/radial-4ch.dat")))
	if got := warned(reconstruct(t, scan, mri.Options{})); got != nil {
		t.Errorf("%v", got)
	}
}

// filled is an object that is bright all along the border.
func filled(side int) *kspace.Image {
	image := object(side, side)
	for i := range image.Pixels {
		image.Pixels[i] += complex(float32(0.3+0.5*math.Sin(0.7*float64(i%side))*math.Sin(0.5*float64(i/side))), 0)
	}
	return image
}

func TestABrightBorderDoesNotExcuseTheFlawsOfSpokes(t *testing.T) {
	const side, count, length = 64, 60, 128
	trajectory, image := kspace.RadialTrajectory(side, side, count, length), filled(side)
	sound := spokes(image, trajectory)
	if s := reconstruct(t, sound, mri.Options{}).Summary; len(s.Warnings)+len(s.Repairs) > 0 {
		t.Errorf("sound: %v, %v", s.Warnings, s.Repairs)
	}
	rng, turning, misplaced, burst := rand.New(rand.NewPCG(1, 2)), *sound, *sound, *sound
	turning.Data, misplaced.Data, burst.Data = slices.Clone(sound.Data), slices.Clone(sound.Data), slices.Clone(sound.Data)
	for i := range sound.Data {
		spoke := i / length % count
		turning.Data[i] *= complex64(cmplx.Rect(1, 0.4*math.Sin(float64(spoke*spoke))))
		if spoke%3 == 0 {
			misplaced.Data[i] = sound.Data[i+((spoke+21)%count-spoke)*length]
		}
		if spoke == 7 {
			burst.Data[i] += complex64(complex(0.5*rng.NormFloat64(), 0.5*rng.NormFloat64()))
		}
	}
	for code, scan := range map[kspace.WarningCode]*kspace.Scan{kspace.WarnMotion: &turning, kspace.WarnMisfit: &misplaced} {
		if got := warned(reconstruct(t, scan, mri.Options{})); !slices.Contains(got, code) {
			t.Errorf("no %v among %v", code, got)
		}
	}
	if s := reconstruct(t, &burst, mri.Options{}).Summary; !leftOut(s) {
		t.Errorf("a burst: %v, %v", s.Repairs, s.Warnings)
	}
}

func TestGhostsThatTheMapsAbsorbAreAMisfit(t *testing.T) {
	const side = 64
	sound := measure(object(side, side), 8, nil)
	swapped := edit(sound, func(coil, y, x int, v complex64) complex64 {
		if y >= side/2-3 && y < side/2+3 {
			return sound.Coil(0, coil)[(side/2-3+((y-side/2+3)^1))*side+x]
		}
		return v
	})
	warnings := reconstruct(t, swapped, mri.Options{}).Summary.Warnings
	if !slices.ContainsFunc(warnings, func(w kspace.Warning) bool { return strings.Contains(w.Message, "of its middle") }) {
		t.Errorf("%v", warnings)
	}
}

func TestAFilterThatEmptiesTheCornersMakesNoOutliers(t *testing.T) {
	const side = 96
	noisy := withNoise(measure(object(side, side), 6, nil), 0.05)
	for _, radius := range []float64{0.9, 1} {
		scan := edit(noisy, func(_, y, x int, v complex64) complex64 {
			beyond := math.Hypot(float64(2*y-side), float64(2*x-side))/side - radius
			return v * complex(float32(1/(1+math.Exp(beyond/0.04))), 0)
		})
		if s := reconstruct(t, scan, mri.Options{}).Summary; leftOut(s) || len(s.Warnings) > 0 {
			t.Errorf("radius %v: %v, %v", radius, s.Repairs, s.Warnings)
		}
	}
}

func TestAnImageThatIsLargelyAGuessSaysSo(t *testing.T) {
	const side = 64
	// Curved stripes are nothing that the prior could fill in.
	image := object(side, side)
	for i := range image.Pixels {
		image.Pixels[i] *= complex(float32(0.3+math.Sin(0.02*float64(i/side*(i%side)))), 0)
	}
	for acceleration, want := range map[float64]bool{2: false, 12: true} {
		result := reconstruct(t, measure(image, 2, kspace.RandomMask(side, side, acceleration, 8, 1)), mri.Options{})
		got := slices.ContainsFunc(result.Summary.Warnings, func(w kspace.Warning) bool { return strings.Contains(w.Message, "is a guess") })
		if miss := objectError(result, image.Magnitude()); got != want || miss > 0.2 != want {
			t.Errorf("%v-fold: an error of %.2f, and %v", acceleration, miss, result.Summary.Warnings)
		}
	}
}

func TestTheGapsOfASpiralDoNotExcuseAMovement(t *testing.T) {
	const side, arms, length, turns = 64, 16, 320, 1.8
	var trajectory []kspace.Point
	for i := range arms * length {
		along := float64(i%length) / length
		k := cmplx.Rect(side/2*along*(0.4+0.6*along), 2*math.Pi*(turns*along+float64(i/length)/arms))
		trajectory = append(trajectory, kspace.Point{X: float32(real(k)), Y: float32(imag(k))})
	}
	image := object(side, side)
	scan := spokes(image, trajectory)
	if got := warned(reconstruct(t, scan, mri.Options{})); got != nil {
		t.Errorf("still: %v", got)
	}
	for i, v := range spokes(shiftedBy(image, 2), trajectory).Data {
		if i/length%arms >= arms/2 {
			scan.Data[i] = v
		}
	}
	if got := warned(reconstruct(t, scan, mri.Options{})); !slices.Contains(got, kspace.WarnMotion) {
		t.Errorf("moved: %v", got)
	}
}

func TestSpokesMayDifferALittleInPhaseButNotInPlace(t *testing.T) {
	const side, count, length = 64, 60, 128
	sound := spokes(filled(side), kspace.RadialTrajectory(side, side, count, length))
	jittered, doubled := *sound, *sound
	jittered.Data, doubled.Data = slices.Clone(sound.Data), slices.Clone(sound.Data)
	for i := range sound.Data {
		spoke := i / length % count
		jittered.Data[i] *= complex64(cmplx.Rect(1, 0.07*math.Sin(float64(spoke*spoke))))
		doubled.Data[i] = sound.Data[i+(1-spoke%2)*length]
	}
	if got := warned(reconstruct(t, &jittered, mri.Options{})); got != nil {
		t.Errorf("phases as of eddy currents: %v", got)
	}
	if got := warned(reconstruct(t, &doubled, mri.Options{})); !slices.Contains(got, kspace.WarnMisfit) {
		t.Errorf("every other spoke at its neighbour's angle: %v", got)
	}
}
