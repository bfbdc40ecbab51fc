package raw

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/kspace"
)

// nonCartesian delivers samples with the trajectory that the file stores.
type nonCartesian struct {
	*Assembly
	grid  [3]axis
	scale [3]float64 // from the file's units to cycles per field of view; zero where no kz is stored
	// stacked says that kz is the partition counter, plus stackShift.
	stacked    bool
	stackShift int
}

func (t *nonCartesian) planes() int   { return t.grid[partition].kept }
func (t *nonCartesian) axes() [3]axis { return t.grid }

func (f *Assembly) planTrajectory() (*nonCartesian, error) {
	if err := f.checkTrajectories(); err != nil {
		return nil, err
	}
	if f.encoding.Trajectory == EPI && lineSpan(each(f.imaging), partition).size() > 1 {
		return nil, Err3DEPI
	}
	reach, err := f.measureReach()
	if err != nil {
		return nil, err
	}
	r, err := chooseReading(f.encoding, reach)
	if err != nil {
		return nil, err
	}
	f.note("the trajectory reaches ±%.4g in x and ±%.4g in y, and is read as %s of the %s matrix, %d×%d",
		reach[0], reach[1], r.unit, r.spaceName, r.space[0].Size, r.space[1].Size)
	t := &nonCartesian{Assembly: f, scale: r.scale}
	dimensions := 2
	if t.storesDepth(reach[partition], r) {
		if dimensions = 3; f.encoding.Trajectory == EPI {
			return nil, Err3DEPI
		}
	} else if err := t.planStack(reach[partition]); err != nil {
		return nil, err
	}
	for i, extent := range r.space[:dimensions] {
		a := fit(Axis{Encoded: extent, Recon: f.encoding.Axes[i].Recon})
		if a.grid < extent.Size {
			a = newAxis(extent.Size, a.kept*extent.Size/a.grid, extent.FieldOfView)
			f.note("the image keeps the trajectory's resolution, which is finer than the header's reconstruction matrix")
		}
		if t.grid[i] = a; a.grid > limit.Side {
			return nil, fmt.Errorf("the header's fields of view imply a grid of %d, beyond the limit of %d", a.grid, limit.Side)
		}
	}
	if f.summary.Averages > 1 {
		f.note("the %d averages are kept as further samples", f.summary.Averages)
	}
	return t, f.readNoise(axis{})
}

// storesDepth reports whether the third coordinate fills the partition axis, in the units of the other two.
func (t *nonCartesian) storesDepth(reach float64, r reading) bool {
	end, edge := reach*r.scale[partition], float64(r.space[partition].Size)/2
	return r.space[partition].Size > 1 && end > 0 && (t.encoding.InCycles || end >= edge/2 && end <= edge+1)
}

// planStack takes kz from the partition counters, as in a stack of stars or spirals. With one partition the scan is 2-D.
func (t *nonCartesian) planStack(reach float64) (err error) {
	z := t.encoding.Axes[partition]
	t.scale[partition], t.stacked = 0, lineSpan(each(t.imaging), partition).size() > 1
	switch {
	case !t.stacked && reach > 0:
		return fmt.Errorf("the 3-D non-Cartesian trajectory reaches ±%.4g in z, which does not fit the header's %d partitions in the units of x and y",
			reach, z.Encoded.Size)
	case !t.stacked:
		t.grid[partition] = newAxis(1, 1, z.Recon.Pixel())
		return nil
	}
	if t.grid[partition], err = t.fitCartesian(partition, z); err != nil {
		return err
	}
	shift, _, err := t.centreLines(partition, z.Encoded.Size, t.grid[partition].grid)
	t.stackShift = shift - t.grid[partition].grid/2
	t.note("the scan is a stack: the partition counters give kz")
	return err
}

func (f *Assembly) checkTrajectories() error {
	kind := f.encoding.Trajectory
	for a := range each(f.imaging) {
		if a.Dimensions < 2 {
			return fmt.Errorf("the header's trajectory is %q, but the acquisitions do not store its coordinates. %s", kind, ExportAdvice)
		}
	}
	return nil
}

// measureReach returns the largest coordinates in the first slice. That along z is zero if none is stored.
func (f *Assembly) measureReach() (reach [3]float64, err error) {
	// A third coordinate is often a density weight or a time, which unlike kz has one sign.
	var lowest, highest float64
	for _, frame := range f.frames[:min(len(f.frames), 16)] { // one frame of a real-time scan has few spokes
		for _, a := range f.imaging[cell{frame, f.slices[0]}] {
			k, err := f.readTrajectory(a)
			if err != nil {
				return reach, err
			}
			for ; len(k) > 0; k = k[a.Dimensions:] {
				reach[0], reach[1] = max(reach[0], math.Abs(float64(k[0]))), max(reach[1], math.Abs(float64(k[1])))
				if a.Dimensions > 2 {
					lowest, highest = min(lowest, float64(k[2])), max(highest, float64(k[2]))
				}
			}
		}
	}
	switch sum := reach[0] + reach[1]; {
	case math.IsNaN(sum) || math.IsInf(sum, 0):
		return reach, errors.New("the trajectory holds NaN or Inf")
	case min(-lowest, highest) > 0.01*sum:
		reach[2] = max(-lowest, highest)
	case lowest != highest:
		f.note("the trajectory's third coordinate is ignored: it is not a kz about zero")
	}
	return reach, nil
}

func (t *nonCartesian) scan(at cell, _ int) (*kspace.Scan, error) {
	x, y := t.grid[read], t.grid[phase]
	if t.grid[partition].grid > 1 {
		return nil, errors.New("3-D non-Cartesian data, such as a stack of stars or spirals, cannot be read a slice at a time")
	}
	if err := checkRoom(t.imaging[at], len(t.contrasts), t.coils, y.grid, x.grid); err != nil {
		return nil, err
	}
	v, err := t.volume(at)
	if err != nil {
		return nil, err
	}
	s := t.describeScan(y.grid, x.grid, y.kept, x.kept)
	s.Times, s.Shots = v.Times, v.Shots
	s.Data, s.Noise, s.Trajectory = v.Data, v.Noise, make([]kspace.Point, len(v.Trajectory))
	for i, p := range v.Trajectory {
		s.Trajectory[i] = kspace.Point{X: p.X, Y: p.Y}
	}
	return s, nil
}

func (t *nonCartesian) volume(at cell) (*kspace.Volume, error) {
	x, y, z := t.grid[read], t.grid[phase], t.grid[partition]
	kz := func(a *Readout) int { return a.Line[1] + t.stackShift }
	readouts := slices.DeleteFunc(slices.Clone(t.imaging[at]), func(a *Readout) bool {
		return t.stacked && (kz(a) < -z.grid/2 || kz(a) >= z.grid-z.grid/2)
	})
	if err := checkRoom(readouts, z.grid, y.grid, x.grid); err != nil {
		return nil, err
	}
	counts := map[int]int{}
	for _, a := range readouts {
		counts[a.Contrast] += a.kept()
	}
	n := counts[t.contrasts[0]]
	next := map[int]int{} // where each contrast's next sample goes in the trajectory
	for i, contrast := range t.contrasts {
		if next[contrast] = i * n; counts[contrast] != n {
			return nil, fmt.Errorf("non-Cartesian contrasts need equal numbers of samples, not %d and %d", n, counts[contrast])
		}
	}
	v := &kspace.Volume{
		Coils: t.coils, Contrasts: len(t.contrasts), Depth: z.grid, Height: y.grid, Width: x.grid,
		CropDepth: z.kept % z.grid, CropHeight: y.kept % y.grid, CropWidth: x.kept % x.grid, Noise: t.noise.scaled(1),
		Data: make([]complex64, len(t.contrasts)*t.coils*n), Trajectory: make([]kspace.VolumePoint, len(t.contrasts)*n),
	}
	clock := t.newClock(v, len(t.contrasts)*n)
	for _, a := range readouts {
		k, err := t.readTrajectory(a)
		r, samplesErr := t.readSamples(a)
		if err := cmp.Or(err, samplesErr); err != nil {
			return nil, err
		}
		first := next[a.Contrast]
		next[a.Contrast] += a.kept()
		for i := range a.kept() {
			point, p := k[i*a.Dimensions:], &v.Trajectory[first+i]
			p.X, p.Y = point[0]*float32(t.scale[0]), point[1]*float32(t.scale[1])
			if t.stacked {
				p.Z = float32(kz(a))
			} else if t.scale[2] != 0 && a.Dimensions > 2 {
				p.Z = point[2] * float32(t.scale[2])
			}
		}
		clock.stamp(a, first)
		for coil := range t.coils {
			copy(v.Data[(first/n*t.coils+coil)*n+first%n:], r.coil(coil))
		}
	}
	if v.Trajectory = shared(v.Trajectory, n); clock != nil {
		v.Times, v.Shots = shared(v.Times, n), shared(v.Shots, n)
	}
	return v, nil
}
