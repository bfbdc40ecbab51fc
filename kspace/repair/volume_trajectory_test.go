package repair_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

func coordinates(p kspace.VolumePoint) [3]float64 {
	return [3]float64{float64(p.Z), float64(p.Y), float64(p.X)}
}

// delayedInSpace shifts each spoke by a matrix, over (z, y, x), times its step.
func delayedInSpace(points []kspace.VolumePoint, samples int, d [3][3]float64) (out []kspace.VolumePoint) {
	for i, p := range points {
		k, a, b := coordinates(p), coordinates(points[i/samples*samples]), coordinates(points[i/samples*samples+1])
		for j := range 9 {
			k[j/3] += d[j/3][j%3] * (b[j%3] - a[j%3])
		}
		out = append(out, kspace.VolumePoint{Z: float32(k[0]), Y: float32(k[1]), X: float32(k[2])})
	}
	return out
}

func TestGradientDelaysInVolumes(t *testing.T) {
	n := size{32, 32, 32}
	for name, c := range map[string]struct {
		nominal        []kspace.VolumePoint
		samples, coils int
		outline        solid
		delay          [3][3]float64
	}{
		"small":           {kspace.KooshballTrajectory(28, 28, 28, 200, 56), 56, 4, skull, [3][3]float64{{0.3}, {0, 0.2}, {0, 0, 0.4}}},
		"large, one coil": {kspace.KooshballTrajectory(28, 28, 28, 100, 56), 56, 1, skull, [3][3]float64{{-2.4, 0.2, -0.1}, {0.2, -1.2, 0.3}, {-0.1, 0.3, -1.6}}},
		"not oversampled": {kspace.KooshballTrajectory(28, 28, 28, 300, 28), 28, 4, skull, [3][3]float64{{0.9}, {0, 0.6}, {0, 0, 1.1}}},
		"filling":         {kspace.KooshballTrajectory(28, 28, 28, 200, 56), 56, 6, filling, [3][3]float64{{1}, {0, -0.5}, {0, 0, 0.5}}},
		"rotated stars":   {rotatedStars(n, 7, 56), 56, 4, skull, [3][3]float64{{}, {0, 1.2, 0.2}, {0, 0.2, 0.6}}},
	} {
		t.Run(name, func(t *testing.T) {
			actual := delayedInSpace(c.nominal, c.samples, c.delay)
			v := measureSolid(t, 1, c.outline, n, c.coils, kspace.VolumeAcquisition{Trajectory: actual})
			mendVolume(t, v, repair.Options{}) // a trajectory that is right already
			v.Trajectory = c.nominal
			r, worst := mendVolume(t, v, repair.Options{}, repair.GradientDelay), 0.0
			for i, p := range r.Volume.Trajectory {
				for axis, k := range coordinates(p) {
					worst = max(worst, math.Abs(k-coordinates(actual[i])[axis]))
				}
			}
			if worst > 0.01 {
				t.Errorf("a point is off by %.3f", worst)
			}
			later := measureSolid(t, 2, c.outline, n, c.coils, kspace.VolumeAcquisition{Trajectory: actual})
			later.Trajectory = c.nominal
			if !slices.Equal(mendVolume(t, later, repair.Options{Plan: r.Plan}, repair.GradientDelay).Volume.Trajectory, r.Volume.Trajectory) {
				t.Error("a later frame got other delays")
			}
		})
	}
}

func TestWeightedSpokesInVolumes(t *testing.T) {
	n := size{24, 24, 24}
	for name, c := range map[string]struct {
		points   []kspace.VolumePoint
		z, power float64
	}{
		"full":          {kspace.KooshballTrajectory(24, 24, 24, 200, 48), 1, 2},
		"full, root":    {kspace.KooshballTrajectory(24, 24, 24, 200, 48), 1, 1},
		"half":          {halfSpokes(24, 400, 0), 1, 2},
		"rotated stars": {rotatedStars(n, 12, 40), 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			radius := func(p kspace.VolumePoint) float64 {
				k := coordinates(p)
				return math.Hypot(c.z*k[0], math.Hypot(k[1], k[2]))
			}
			reach := 0.0
			for _, p := range c.points {
				reach = max(reach, radius(p))
			}
			sound := measureSolid(t, 1, skull, n, 4, kspace.VolumeAcquisition{Trajectory: c.points})
			flawed := editVolume(sound, func(_, i int, v complex64) complex64 {
				return v * complex(float32(math.Pow(radius(c.points[i])/reach, c.power)), 0)
			})
			got := mendVolume(t, flawed, repair.Options{}, repair.DensityWeights).Volume
			expectClose(t, got.Data, withoutSamples(sound, func(i int) bool { return radius(c.points[i]) < 0.05 }).Data, 1e-5)
		})
	}
}

func TestSpikesNoiseAndDriftOnAKooshball(t *testing.T) {
	once := kspace.KooshballTrajectory(32, 32, 32, 300, 64)
	sound := measureSolid(t, 1, skull, size{32, 32, 32}, 3, kspace.VolumeAcquisition{Trajectory: slices.Repeat(once, 2)})
	const at = 64*100 + 10
	flawed := editVolume(withNoisyCoil(sound, 2, 3), func(coil, i int, v complex64) complex64 {
		return v*complex64(cmplx.Rect(1, 1.3*float64(i/len(once)))) + complex(float32(100*inside(i == at && coil == 0)), 0)
	})
	got := mendVolume(t, flawed, repair.Options{}, repair.NoiseChannel, repair.Spikes, repair.PhaseDrift).Volume
	expectClose(t, got.Data, withoutSamples(withNoisyCoil(sound, 2, 0), func(i int) bool { return i == at }).Data, 2e-3)
}

// lateSpokes start one cycle from the centre.
func lateSpokes(side, spokes int) (points []kspace.Point) {
	for spoke := range slices.Chunk(centreOut(side, side, spokes, side), side) {
		points = append(points, spoke[2:]...)
	}
	return points
}

func TestDeadTimeInVolumes(t *testing.T) {
	for name, c := range map[string]struct {
		n      size
		coils  int
		points []kspace.VolumePoint
	}{
		"one sample":     {size{24, 24, 24}, 1, halfSpokes(24, 900, 1)},
		"19 samples":     {size{24, 24, 24}, 2, halfSpokes(24, 900, 1.5)},
		"stack of stars": {size{4, 32, 32}, 2, kspace.StackTrajectory(4, lateSpokes(32, 80))},
	} {
		t.Run(name, func(t *testing.T) {
			got := mendVolume(t, measureSolid(t, 1, skull, c.n, c.coils, kspace.VolumeAcquisition{Trajectory: c.points}), repair.Options{}, repair.MissingCentre).Volume
			want := measureSolid(t, 1, skull, c.n, c.coils, kspace.VolumeAcquisition{Trajectory: got.Trajectory})
			measured := func(i int) bool { return i < len(c.points) }
			expectClose(t, withoutSamples(got, measured).Data, withoutSamples(want, measured).Data, 0.03)
		})
	}
}

func TestDeadTimeAndDriftInThePlanesOfAStack(t *testing.T) {
	const side = 32
	once := lateSpokes(side, 60)
	measure := func(points []kspace.Point) *stored {
		planes, full := &stored{}, head(t, side, side, 2, 1, kspace.Acquisition{Trajectory: points})
		empty := simulate(t, &kspace.Image{Height: side, Width: side, Pixels: make([]complex64, side*side)}, kspace.Acquisition{Coils: 2, Trajectory: points, NoiseVariance: 1e-8})
		empty.Mask = nil
		planes.scans = []*kspace.Scan{empty, full, full, empty}
		return planes
	}
	planes := measure(slices.Repeat(once, 2))
	for i, scan := range planes.scans {
		planes.scans[i] = weigh(scan, func(i int, _ float64) complex128 { return cmplx.Rect(1, float64(i/len(once))) })
	}
	got, _ := mendPlanes(t, planes, repair.Options{}, repair.PhaseDrift, repair.MissingCentre)
	want := measure(got.scans[0].Trajectory)
	expectClose(t, got.data(), want.data(), 0.01)
	expectClose(t, got.scans[0].Coil(0, 0)[:2*len(once)], want.scans[0].Coil(0, 0)[:2*len(once)], 0.01)
}
