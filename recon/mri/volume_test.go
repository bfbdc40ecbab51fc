package mri_test

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// solid is a cylinder that leaves the volume at both ends of z, with a ball inside, and a phase that turns by step with each plane.
func solid(d, h, w int, step float64) *kspace.Image {
	image := &kspace.Image{Height: h, Width: w, Pixels: make([]complex64, d*h*w)}
	soft := func(depth float64) float64 { return min(max(0.5+8*depth, 0), 1) }
	for i := range image.Pixels {
		z, y, x := 2*float64(i/(h*w))/float64(d)-1, 2*float64(i/w%h)/float64(h)-1, 2*float64(i%w)/float64(w)-1
		level := soft(0.7-math.Hypot(y-0.1*z, x)) * (1 - 0.5*soft(0.35-math.Sqrt((z-0.2)*(z-0.2)+y*y+(x-0.15)*(x-0.15))))
		image.Pixels[i] = complex64(cmplx.Rect(level, y*y-x+step*float64(i/(h*w))))
	}
	return image
}

// readouts returns a volume's mask of whole lines along an axis, where 0 is z.
func readouts(shape [3]int, axis int) []bool {
	across := slices.Delete([]int{0, 1, 2}, axis, axis+1)
	plane, mask := kspace.RandomMask(shape[across[0]], shape[across[1]], 3, 12, 1), make([]bool, shape[0]*shape[1]*shape[2])
	for i := range mask {
		at := [3]int{i / (shape[1] * shape[2]), i / shape[2] % shape[1], i % shape[2]}
		mask[i] = plane[at[across[0]]*shape[across[1]]+at[across[1]]]
	}
	return mask
}

func measureVolume(image *kspace.Image, depth, coils int, a kspace.VolumeAcquisition) *kspace.Volume {
	a.Maps, a.NoiseVariance = kspace.VolumeSensitivities(depth, image.Height, image.Width, coils), 1e-4
	return must(kspace.SimulateVolume(image, depth, a))
}

func reconstructVolume(t *testing.T, scan *kspace.Volume, options mri.Options) *mri.VolumeResult {
	t.Helper()
	result, err := mri.ReconstructVolume(t.Context(), scan, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestEveryKindOfVolumeBeatsItsPlainImage(t *testing.T) {
	const d, h, w = 26, 28, 30
	shape, image, random := [3]int{d, h, w}, solid(d, h, w, 0.05), rand.New(rand.NewPCG(1, 2))
	scattered := readouts(shape, 2)
	for i := range scattered {
		if x := i%w - w/2; x < -6 || x > 6 {
			scattered[i] = random.Float64() < 0.2
		}
	}
	stars := kspace.StackTrajectory(d, kspace.RadialTrajectory(h, w, 12, 2*w))
	for name, a := range map[string]kspace.VolumeAcquisition{
		"readout along z": {Mask: readouts(shape, 0)}, "readout along y": {Mask: readouts(shape, 1)}, "readout along x": {Mask: readouts(shape, 2)},
		"no readout": {Mask: scattered}, "kooshball": {Trajectory: kspace.KooshballTrajectory(d, h, w, 200, 2*w)},
		"stack of stars": {Trajectory: stars}, "stack that lacks partitions": {Trajectory: stars[3*len(stars)/d:]},
	} {
		result := reconstructVolume(t, measureVolume(image, d, 4, a), mri.Options{Details: true})
		if result.Summary.Model != mri.ModelSense || result.Depth != d || result.CoilImages.Frames() != 4*d || result.Theta.Frames() != 3*d {
			t.Errorf("%s: %d planes with the model %v", name, result.Depth, result.Summary.Model)
		}
		plain := metric.Object(result.ZeroFilled.Magnitude(), image.Magnitude())
		expectBelow(t, name, objectError(&result.Result, image.Magnitude()), min(0.7*plain, 0.033))
	}
}

func TestThePriorReachesAcrossPlanes(t *testing.T) {
	const d, h, w = 12, 32, 32
	image := solid(d, h, w, 0)
	image.Pixels = slices.Repeat(image.Frame(d/2), d)
	maps, mask := kspace.Sensitivities(h, w, 1), readouts([3]int{d, h, w}, 0)
	one := &kspace.Image{Height: h, Width: w, Pixels: image.Frame(0)}
	alone := reconstruct(t, must(kspace.Simulate(one, kspace.Acquisition{Maps: maps, Mask: mask[:h*w], NoiseVariance: 1e-3})), mri.Options{Transform: mri.Haar})
	together := reconstructVolume(t, must(kspace.SimulateVolume(image, d, kspace.VolumeAcquisition{Mask: mask, NoiseVariance: 1e-3})), mri.Options{})
	expectBelow(t, "error in a volume", objectError(&together.Result, image.Magnitude()), objectError(alone, one.Magnitude()))
}

// planeTurns returns how the phase turns from each plane to the next.
func planeTurns(m *kspace.Image) (turns []float64) {
	for z := 1; z < m.Frames(); z++ {
		var sum complex128
		for i, v := range m.Frame(z) {
			sum += complex128(v) * cmplx.Conj(complex128(m.Frame(z - 1)[i]))
		}
		turns = append(turns, cmplx.Phase(sum))
	}
	return turns
}

func TestSlabsJoinWithoutASeam(t *testing.T) {
	// That is two slabs. The steep phase is that of an echo far off the centre of its readout.
	const d, h, w, step = 272, 32, 32, 0.9
	image := solid(d, h, w, step)
	result := reconstructVolume(t, measureVolume(image, d, 3, kspace.VolumeAcquisition{Mask: readouts([3]int{d, h, w}, 0)}), mri.Options{AsIs: true})
	var worstTurn float64
	for _, turn := range planeTurns(result.Image) {
		worstTurn = max(worstTurn, math.Abs(turn-step))
	}
	expectBelow(t, "jump of the phase", worstTurn, 0.008)
	got, truth := result.Image.Magnitude(), image.Magnitude()
	errorOf := func(from, to int) float64 { return metric.Object(got[from*h*w:to*h*w], truth[from*h*w:to*h*w]) }
	expectBelow(t, "error", errorOf(0, d), 0.0085)
	expectBelow(t, "error at the seam", errorOf(d/2-1, d/2+1), 1.2*errorOf(d/2-8, d/2+8))
}

func TestAStackGoesTheCheapWayAlongAnyAxis(t *testing.T) {
	const side = 24
	image := solid(side, side, side, 0)
	upright := measureVolume(image, side, 3, kspace.VolumeAcquisition{Trajectory: kspace.StackTrajectory(side, kspace.RadialTrajectory(side, side, 14, 2*side))})
	want := reconstructVolume(t, upright, mri.Options{})
	turned := *upright
	turned.Trajectory = nil
	for _, p := range upright.Trajectory {
		turned.Trajectory = append(turned.Trajectory, kspace.VolumePoint{Z: p.Y, Y: p.X, X: p.Z})
	}
	// Only the same planes, solved in the same way, give the same bits.
	for i, v := range reconstructVolume(t, &turned, mri.Options{}).Image.Pixels {
		if v != want.Image.Pixels[i%side*side*side+i/side] {
			t.Fatalf("voxel %d differs", i)
		}
	}
	// Partitions half a step off the grid describe the same object.
	shifted := slices.Clone(upright.Trajectory)
	for i := range shifted {
		shifted[i].Z += 0.5
	}
	got := reconstructVolume(t, measureVolume(image, side, 3, kspace.VolumeAcquisition{Trajectory: shifted}), mri.Options{})
	expectBelow(t, "shifted partitions", metric.Relative(got.Image.Pixels, want.Image.Pixels), 0.05)
}

func TestOptionsWorkOnVolumes(t *testing.T) {
	const d, h, w, coils = 6, 24, 26, 3
	image := solid(d, h, w, 0.1)
	scan := measureVolume(image, d, coils, kspace.VolumeAcquisition{Mask: readouts([3]int{d, h, w}, 0)})
	for name, c := range map[string]struct {
		options mri.Options
		bands   int
	}{
		"maps":     {mri.Options{Maps: kspace.VolumeSensitivities(d, h, w, coils)}, 3},
		"coils":    {mri.Options{Model: mri.ModelCoils}, 2},
		"haar":     {mri.Options{Model: mri.ModelCoils, Transform: mri.Haar, Method: mri.IAS}, 3 * coils},
		"gsbl":     {mri.Options{Method: mri.MMVGSBL}, 3},
		"r = 1":    {mri.Options{R: 1}, 3},
		"real":     {mri.Options{Real: true}, 3},
		"identity": {mri.Options{Transform: mri.Identity}, 1},
		"paper":    {mri.Options{NoiseVariance: 5e-5, Vartheta: 1e-3, MaxIterations: 10}, 3},
	} {
		c.options.Details = true
		result := reconstructVolume(t, scan, c.options)
		expectBelow(t, name, objectError(&result.Result, image.Magnitude()), 0.04)
		if plane := result.Plane(d / 2); plane.Theta.Frames() != c.bands || !slices.Equal(plane.CoilImages.Frame(1), result.CoilImages.Frame(d+d/2)) {
			t.Errorf("%s: a plane has %d bands of θ, or other coil images than the volume", name, plane.Theta.Frames())
		}
	}
}

func TestAVolumeIsCroppedAndCalibratedAsItAsks(t *testing.T) {
	const d, h, w = 24, 26, 9
	image, mask := solid(d, h, w, 0), make([]bool, d*h*w)
	for i := range mask {
		mask[i] = i/w%2 == 1
	}
	scan := measureVolume(image, d, 4, kspace.VolumeAcquisition{Mask: mask})
	scan.Calibration = measureVolume(image, d, 4, kspace.VolumeAcquisition{Mask: readouts([3]int{d, h, w}, 2)}).Data
	whole := reconstructVolume(t, scan, mri.Options{})
	expectBelow(t, "error with a reference scan", objectError(&whole.Result, image.Magnitude()), 0.05)
	scan.CropDepth, scan.CropHeight, scan.CropWidth = 11, 20, 4
	for i, v := range reconstructVolume(t, scan, mri.Options{}).Image.Pixels {
		if v != whole.Image.Pixels[((i/80+d/2-5)*h+i/4%20+3)*w+i%4+2] {
			t.Fatalf("voxel %d is not the middle's", i)
		}
	}
}

func TestVolumesDoNotDependOnThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	const side = 24
	scan := measureVolume(solid(side, side, side, 0), side, 3, kspace.VolumeAcquisition{Trajectory: kspace.KooshballTrajectory(side, side, side, 150, side)})
	var images [][]complex64
	for _, threads := range []int{1, 3} {
		runtime.GOMAXPROCS(threads)
		images = append(images, reconstructVolume(t, scan, mri.Options{}).Image.Pixels)
	}
	if !slices.Equal(images[0], images[1]) {
		t.Error("three threads give other bits than one")
	}
}

func TestVolumesThatCannotBeReconstructed(t *testing.T) {
	good := func() *kspace.Volume {
		return measureVolume(solid(8, 8, 8, 0), 8, 2, kspace.VolumeAcquisition{Trajectory: kspace.KooshballTrajectory(8, 8, 8, 9, 7)})
	}
	for i, change := range []func(v *kspace.Volume){
		func(v *kspace.Volume) { v.Depth = 0 },
		func(v *kspace.Volume) { v.Depth = 2 },
		func(v *kspace.Volume) { v.Data = v.Data[1:] },
		func(v *kspace.Volume) { v.Trajectory[3].Z = float32(math.NaN()) },
		func(v *kspace.Volume) { v.CropDepth = 9 },
		func(v *kspace.Volume) { clear(v.Data) },
	} {
		v := good()
		change(v)
		if _, err := mri.ReconstructVolume(t.Context(), v, mri.Options{}); err == nil {
			t.Errorf("fault %d: no error", i)
		}
	}
	if memory.Limit() == 0 {
		return
	}
	huge := good()
	huge.Depth, huge.Height, huge.Width = 4096, 4096, 4096
	_, err := mri.ReconstructVolume(t.Context(), huge, mri.Options{})
	if tooLarge, ok := errors.AsType[*mri.MemoryError](err); !ok || tooLarge.Needed < 8<<36 {
		t.Errorf("a huge volume gives %v", err)
	}
}
