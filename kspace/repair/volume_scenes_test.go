package repair_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

// size is a volume's depth, height and width, or a position in it.
type size = [3]int

// solid gives the brightness at a position. The field of view is [−1, 1]³.
type solid func(z, y, x float64) float64

func ellipsoid(centre, radii [3]float64) solid {
	return func(z, y, x float64) float64 {
		z, y, x = (z-centre[0])/radii[0], (y-centre[1])/radii[1], (x-centre[2])/radii[2]
		return inside(z*z+y*y+x*x < 1)
	}
}

var (
	skull         = ellipsoid([3]float64{}, [3]float64{0.75, 0.8, 0.65})
	filling solid = func(_, _, _ float64) float64 { return 1 }
)

func triple(r *rand.Rand, low, high float64) [3]float64 {
	return [3]float64{between(r, low, high), between(r, low, high), between(r, low, high)}
}

// measureSolid gives an outline texture and a smooth phase, and measures it without an explicit mask.
func measureSolid(t testing.TB, seed uint64, outline solid, n size, coils int, a kspace.VolumeAcquisition) *kspace.Volume {
	t.Helper()
	r := rand.New(rand.NewPCG(seed, 3))
	var spots []solid
	for range 8 {
		spots = append(spots, ellipsoid(triple(r, -0.8, 0.8), triple(r, 0.15, 0.6)))
	}
	slope, image := triple(r, -1.5, 1.5), &kspace.Image{Height: n[1], Width: n[2]}
	for i := range n[0] * n[1] * n[2] {
		at := position(n, i)
		z, y, x := float64(2*at[0])/float64(n[0]), float64(2*at[1])/float64(n[1]), float64(2*at[2])/float64(n[2])
		level := outline(z, y, x)
		for k, spot := range spots {
			level *= 1 + spot(z, y, x)*[]float64{-0.5, 0.4}[k%2]
		}
		image.Pixels = append(image.Pixels, complex64(cmplx.Rect(level, slope[0]*z+slope[1]*y+slope[2]*x+y*y-x*z)))
	}
	if a.NoiseVariance == 0 {
		a.NoiseVariance = 1e-4
	}
	a.Maps, a.Seed = kspace.VolumeSensitivities(n[0], n[1], n[2], coils), seed
	v, err := kspace.SimulateVolume(image, n[0], a)
	if err != nil {
		t.Fatal(err)
	}
	v.Mask = nil
	return v
}

// position returns a sample's offset from the centre.
func position(n size, i int) size {
	return size{i/n[2]/n[1]%n[0] - n[0]/2, i/n[2]%n[1] - n[1]/2, i%n[2] - n[2]/2}
}

func sizeOf(v *kspace.Volume) size { return size{v.Depth, v.Height, v.Width} }

func maskOf(n size, measured func(at size) bool) (mask []bool) {
	for i := range n[0] * n[1] * n[2] {
		mask = append(mask, measured(position(n, i)))
	}
	return mask
}

func central(offsets ...int) bool { return slices.Min(offsets) >= -6 && slices.Max(offsets) < 6 }

func randomReadouts(n size) []bool {
	return maskOf(n, func(at size) bool {
		return central(at[0], at[1]) || rand.New(rand.NewPCG(uint64(at[0]), uint64(at[1]))).Float64() < 0.4
	})
}

func randomSamples(n size) []bool {
	r := rand.New(rand.NewPCG(4, 4))
	return maskOf(n, func(at size) bool { return central(at[:]...) || r.Float64() < 0.4 })
}

func cloneVolume(v *kspace.Volume) *kspace.Volume {
	c := *v
	c.Data, c.Mask, c.Trajectory, c.Calibration = slices.Clone(v.Data), slices.Clone(v.Mask), slices.Clone(v.Trajectory), slices.Clone(v.Calibration)
	return &c
}

// editVolume returns a copy with each value replaced.
func editVolume(v *kspace.Volume, f func(coil, sample int, value complex64) complex64) *kspace.Volume {
	c, n := cloneVolume(v), v.Samples()
	for i, value := range v.Data {
		c.Data[i] = f(i/n%v.Coils, i%n, value)
	}
	return c
}

func rollGrids[T any](grids []T, n, by size) []T {
	out, cells := slices.Clone(grids), n[0]*n[1]*n[2]
	for i, v := range grids {
		to := i / cells
		for axis, at := range position(n, i) {
			to = to*n[axis] + (at+n[axis]/2+by[axis]+n[axis])%n[axis]
		}
		out[to] = v
	}
	return out
}

func rollVolume(v *kspace.Volume, by size) *kspace.Volume {
	c := cloneVolume(v)
	c.Data, c.Mask = rollGrids(v.Data, sizeOf(v), by), rollGrids(v.Mask, sizeOf(v), by)
	return c
}

func alternateVolume(v *kspace.Volume, along size) *kspace.Volume {
	return editVolume(v, func(_, i int, value complex64) complex64 {
		at := position(sizeOf(v), i)
		return value * complex(float32(1-2*((at[0]*along[0]+at[1]*along[1]+at[2]*along[2])&1)), 0)
	})
}

func withNoisyCoil(v *kspace.Volume, coil int, std float64) *kspace.Volume {
	r := rand.New(rand.NewPCG(3, 3))
	return editVolume(v, func(c, _ int, value complex64) complex64 {
		if c == coil && value != 0 {
			return complex64(complex(std*r.NormFloat64(), std*r.NormFloat64()))
		}
		return value
	})
}

func withoutSamples(v *kspace.Volume, lost func(sample int) bool) *kspace.Volume {
	return editVolume(v, func(_, i int, value complex64) complex64 { return value * complex(float32(inside(!lost(i))), 0) })
}

// rotatedStars is a stack of stars whose spokes turn from partition to partition. Every third outer partition is missing.
func rotatedStars(n size, spokes, samples int) (points []kspace.VolumePoint) {
	for z := -n[0] / 2; z < n[0]/2; z++ {
		if z*z > 4 && z%3 == 0 {
			continue
		}
		for _, p := range kspace.RadialTrajectory(n[1]-4, n[1]-4, spokes, samples) {
			k := complex64(cmplx.Rect(1, 0.7*float64(z))) * complex(p.X, p.Y)
			points = append(points, kspace.VolumePoint{X: real(k) * float32(n[2]) / float32(n[1]), Y: imag(k), Z: float32(z)})
		}
	}
	return points
}

// halfSpokes run out from a radius, over the whole sphere, in steps of half a cycle.
func halfSpokes(side, spokes int, start float64) (points []kspace.VolumePoint) {
	for i := range spokes {
		z := 2*(float64(i)+0.5)/float64(spokes) - 1
		across := cmplx.Rect(math.Sqrt(1-z*z), float64(i)*math.Pi*(3-math.Sqrt(5)))
		for r := start; r < float64(side)/2; r += 0.5 {
			points = append(points, kspace.VolumePoint{X: float32(r * real(across)), Y: float32(r * imag(across)), Z: float32(r * z)})
		}
	}
	return points
}

// soundVolume draws an object, coils, a pattern and a noise level. It reports whether x is fully sampled on a grid.
func soundVolume(t testing.TB, seed uint64) (v *kspace.Volume, hasReadout bool, name string) {
	r := rand.New(rand.NewPCG(seed, 5))
	n, coils, noise := size{8 + r.IntN(24), 20 + r.IntN(16), 20 + r.IntN(16)}, []int{1, 2, 4, 6}[r.IntN(4)], math.Pow(10, between(r, -3, -0.7))
	leg, body := ellipsoid([3]float64{0, 0, 0.55}, [3]float64{9, 0.4, 0.38}), ellipsoid([3]float64{}, [3]float64{0.8, 0.8, 1.3})
	outlines := []solid{
		skull, filling, ellipsoid(triple(r, -0.8, 0.8), triple(r, 0.2, 0.7)), ellipsoid([3]float64{}, triple(r, 0.8, 1.4)),
		func(z, y, x float64) float64 { return leg(z, y, math.Abs(x)) },
		func(z, y, x float64) float64 { return body(z, y, x-2) + body(z, y, x) + body(z, y, x+2) },
		func(z, y, x float64) float64 { return 0.15 + math.Pow(max(z*z, y*y, x*x), 1.5) },
		func(_, _, _ float64) float64 { return 0 },
	}
	acquisitions := []kspace.VolumeAcquisition{
		{}, {Mask: randomReadouts(n)}, {Mask: maskOf(n, func(at size) bool { return central(at[0], at[1]) || at[0]%2 == 0 && (at[1]+at[0]/2)%2 == 0 })},
		{Mask: maskOf(n, func(at size) bool { return at[2] > -n[2]/4 && (central(at[1]) || at[1]%2 == 0) })}, {Mask: randomSamples(n)},
		{Trajectory: kspace.KooshballTrajectory(n[0], n[1], n[2], 50+r.IntN(200), 36*(1+r.IntN(2)))},
		{Trajectory: rotatedStars(n, 4+r.IntN(16), 64)}, {Trajectory: halfSpokes(slices.Min(n[:]), 300, 0)},
	}
	outline, pattern := r.IntN(len(outlines)), r.IntN(len(acquisitions))
	acquisitions[pattern].NoiseVariance = noise * noise
	return measureSolid(t, seed, outlines[outline], n, coils, acquisitions[pattern]), pattern < 4,
		fmt.Sprintf("seed %d: outline %d, pattern %d, %d coils of %v, noise %.2g", seed, outline, pattern, coils, n, noise)
}

func expectRepairs(t *testing.T, repairs []repair.Repair, warnings []kspace.Warning, want []repair.Kind) {
	t.Helper()
	var kinds []repair.Kind
	for _, r := range repairs {
		kinds = append(kinds, r.Kind)
	}
	if !slices.Equal(slices.Compact(slices.Sorted(slices.Values(kinds))), slices.Sorted(slices.Values(want))) || len(warnings) > 0 {
		t.Errorf("got %v and the warnings %v, want %v", repairs, warnings, want)
	}
}

// mendVolume checks that exactly the wanted repairs are made, without a warning.
func mendVolume(t *testing.T, v *kspace.Volume, options repair.Options, want ...repair.Kind) *repair.VolumeResult {
	t.Helper()
	r := mendVolumeAnyhow(t, v, options)
	expectRepairs(t, r.Repairs, r.Warnings, want)
	return r
}

func mendVolumeAnyhow(t *testing.T, v *kspace.Volume, options repair.Options) *repair.VolumeResult {
	t.Helper()
	before := cloneVolume(v)
	r, err := repair.MendVolume(t.Context(), v, options)
	if err == nil {
		err = r.Volume.Validate()
	}
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(v.Data, before.Data) || !slices.Equal(v.Mask, before.Mask) || !slices.Equal(v.Trajectory, before.Trajectory) ||
		!slices.Equal(v.Calibration, before.Calibration) {
		t.Error("the input was changed")
	}
	return r
}

// stored is a volume's planes in memory. It counts the calls of Scan.
type stored struct {
	scans []*kspace.Scan
	maps  []*kspace.Image
	reads int
}

func (s *stored) Len() int { return len(s.scans) }

func (s *stored) Scan(i int) (*kspace.Scan, error) {
	s.reads++
	return s.scans[i], nil
}

func (s *stored) Maps(i int) (*kspace.Image, error) {
	if s.maps == nil {
		return nil, nil
	}
	return s.maps[i], nil
}

// withLine adds the optional method.
type withLine struct{ *stored }

func (s withLine) Line(sample int) (values []complex64, _ error) {
	first := s.scans[0]
	for c := range first.Coils * first.NumContrasts() {
		for _, scan := range s.scans {
			values = append(values, scan.Data[c*scan.Samples()+sample])
		}
	}
	return values, nil
}

// acrossX returns, for each x, the values of a series of volumes.
func acrossX(values []complex64, width int) [][]complex64 {
	planes := make([][]complex64, width)
	for i, v := range values {
		planes[i%width] = append(planes[i%width], v)
	}
	return planes
}

// cut transforms a Cartesian volume along x.
func cut(t *testing.T, v *kspace.Volume) *stored {
	transformed := func(values []complex64) [][]complex64 {
		if values = slices.Clone(values); values != nil && fft.Inverse(values, []int{len(values) / v.Width, v.Width}, 1) != nil {
			t.Fatal("no transform")
		}
		return acrossX(values, v.Width)
	}
	s, reference := &stored{}, transformed(v.Calibration)
	for x, data := range transformed(v.Data) {
		s.scans = append(s.scans, &kspace.Scan{Coils: v.Coils, Height: v.Depth, Width: v.Height, Data: data, Calibration: reference[x]})
	}
	return s
}

// mendPlanes checks that exactly the wanted repairs are made, without a warning, and that the planes stay sampled alike.
func mendPlanes(t *testing.T, planes repair.Planes, options repair.Options, want ...repair.Kind) (*stored, *repair.Plan) {
	t.Helper()
	r, err := repair.MendPlanes(t.Context(), planes, options)
	if err != nil {
		t.Fatal(err)
	}
	expectRepairs(t, r.Repairs, r.Warnings, want)
	out := &stored{}
	for i := range r.Planes.Len() {
		scan, err := r.Planes.Scan(i)
		if err != nil {
			t.Fatal(err)
		}
		maps, err := r.Planes.Maps(i)
		if err != nil {
			t.Fatal(err)
		}
		out.scans, out.maps = append(out.scans, scan), append(out.maps, maps)
		first := out.scans[0]
		for j := range scan.Data {
			if scan.Measured(j) != first.Measured(j) {
				t.Fatalf("plane %d is sampled unlike the first, at %d", i, j)
			}
		}
		if !slices.Equal(scan.Trajectory, first.Trajectory) {
			t.Fatalf("plane %d has a trajectory of its own", i)
		}
	}
	return out, r.Plan
}

func (s *stored) data() (all []complex64) {
	for _, scan := range s.scans {
		all = append(all, scan.Data...)
	}
	return all
}
