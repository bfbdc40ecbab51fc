package coil

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
)

// VolumeCalibration is the calibration regions of a few thick slices through a volume.
// The first lies at its first plane, the last at its last, and the others evenly between.
type VolumeCalibration struct {
	Coils, Slices        int
	Depth, Height, Width int
	// Region lies in the k-space of a Height×Width plane.
	Region Region
	// Data is (coil, slice, y, x) within the region.
	Data []complex64
	// PhaseStep is the mean turn of the image's phase from one plane to the next, which
	// Data is without. An echo that is off the centre of its readout gives one.
	PhaseStep float64
}

func (c *VolumeCalibration) validate(noise *Noise) error {
	switch {
	case min(c.Coils, c.Slices) < 1 || c.Slices > c.Depth || len(c.Data) != c.Coils*c.Slices*c.Region.Height*c.Region.Width:
		return fmt.Errorf("%d values are not the calibration regions of %d coils in %d of %d slices", len(c.Data), c.Coils, c.Slices, c.Depth)
	case !c.Region.within(c.Height, c.Width):
		return fmt.Errorf("the calibration region %+v leaves the %d×%d grid", c.Region, c.Height, c.Width)
	case len(noise.Live) == 0 || slices.Max(noise.Live) >= c.Coils:
		return fmt.Errorf("the noise is not that of %d coils", c.Coils)
	}
	return nil
}

// NewVolumeMixing is [NewMixing] for all of a volume, so that its planes have the same channels and the same reference.
func NewVolumeMixing(calibration *VolumeCalibration, noise *Noise) (*Mixing, error) {
	if err := calibration.validate(noise); err != nil {
		return nil, err
	}
	if len(calibration.Data) == 0 {
		return newMixing(calibration.Coils, noise, nil), nil
	}
	data := newSamples(calibration.Data, nil, calibration.Coils)
	every := Region{Height: 1, Width: data.n}.indices(data.n)
	return newMixing(calibration.Coils, noise, data.only(noise.Live...).covariance(every)), nil
}

// VolumeMaps are sensitivities that are continuous through a volume, held on a coarse grid. They are otherwise like [Maps].
type VolumeMaps struct {
	Sets, Channels int

	grid      grid
	z         axis
	phaseStep float64
	// slices is (slice, set). Each vector has been multiplied by its support.
	slices [][]mapSet
}

// EstimateVolumeMaps is [EstimateMaps] for a volume. It runs ESPIRiT on each slice of the calibration.
// A kernel along z as well would make the maps periodic, which they are not where the object leaves the volume.
func EstimateVolumeMaps(ctx context.Context, calibration *VolumeCalibration, mixing *Mixing, noise *Noise, sets int) (*VolumeMaps, error) {
	c, region := calibration, calibration.Region
	if err := c.validate(noise); err != nil {
		return nil, err
	}
	data := newSamples(c.Data, nil, c.Coils)
	switch {
	case sets < 0 || sets > min(2, mixing.channels) || mixing.coils != c.Coils:
		return nil, fmt.Errorf("cannot estimate %d sets of sensitivities for %d coils from a mixing of %d into %d", sets, c.Coils, mixing.coils, mixing.channels)
	case !region.Usable():
		return nil, fmt.Errorf("sensitivities need a fully sampled centre of %d×%d or more, and this one is %d×%d", smallestSide, smallestSide, region.Height, region.Width)
	case data.live == nil:
		return nil, errors.New("the calibration region holds only zeros")
	}
	m := &VolumeMaps{
		Sets: sets, Channels: mixing.channels, grid: newGrid(c.Height, c.Width), z: axis{c.Depth, c.Slices},
		phaseStep: c.PhaseStep, slices: make([][]mapSet, c.Slices),
	}
	if sets == 0 {
		m.Sets = min(2, mixing.channels)
	}
	used := region.middle(c.Height, c.Width)
	energies, wrapped := make([]float64, c.Slices), make([]float64, c.Slices)
	parallel.For(c.Slices, func(i int) {
		if ctx.Err() != nil {
			return
		}
		inData := Region{i*region.Height + used.Top - region.Top, used.Left - region.Left, used.Height, used.Width}
		centre, peak := mixing.centre(data, inData, region.Width)
		kernel, ok := fitKernel(centre, m.Channels, used, noise.Variance/(peak*peak))
		if !ok {
			for range m.Sets {
				m.slices[i] = append(m.slices[i], m.emptySet())
			}
			return
		}
		low := m.grid.lowResolution(centre, m.Channels, used)
		m.slices[i], energies[i] = kernel.eigenvectors(m.grid, low, m.Sets), peak*peak*energy(centre, m.Channels)
		if m.Sets == 2 {
			wrapped[i] = energies[i] * m.slices[i][1].share(low)
		}
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if sets == 0 && mean(wrapped) < wrapShare*mean(energies) {
		m.Sets = 1
	}
	m.join()
	return m, nil
}

func energy(m hermitian.Matrix, rows int) (sum float64) {
	for i := range rows {
		re, im := m.Row(i)
		sum += vec.Dot(re, re) + vec.Dot(im, im)
	}
	return sum
}

func (m *VolumeMaps) emptySet() mapSet {
	return mapSet{m.grid.newField(m.Channels), make([]float32, m.grid.y.nodes*m.grid.x.nodes)}
}

// join readies the slices for interpolation. The first set has the image's phase, which is continuous
// as it is. The phase of the second is arbitrary, so each slice takes that of the one before.
func (m *VolumeMaps) join() {
	// The floor keeps a direction where there is no support.
	const floor = 1e-3
	weights := make([]float32, m.grid.x.nodes)
	for i := range m.slices {
		m.slices[i] = m.slices[i][:m.Sets]
		for k, set := range m.slices[i] {
			if k > 0 {
				set.alignPhase()
			}
			for y := 0; len(m.slices) > 1 && y < m.grid.y.nodes; y++ {
				copy(weights, set.support[y*len(weights):])
				vec.AddConstant(weights, floor)
				for _, s := range set.vectors.strips(y) {
					vec.ComplexWeigh(s.re, s.im, weights)
				}
			}
			if k > 0 && i > 0 {
				set.vectors.turnTowards(m.slices[i-1][k].vectors)
			}
		}
	}
}

// turnTowards multiplies f by the one phase that brings it closest to other.
func (f field) turnTowards(other field) {
	var overlap complex128
	for row := range f.y.nodes * f.channels {
		re, im := f.values.Row(row)
		otherRe, otherIm := other.values.Row(row)
		overlap += complex(vec.ComplexDot(re, im, otherRe, otherIm))
	}
	turn := phasor(overlap)
	for row := range f.y.nodes * f.channels {
		re, im := f.values.Row(row)
		for x := range re {
			v := complex(re[x], im[x]) * complex64(turn)
			re[x], im[x] = real(v), imag(v)
		}
	}
}

// Planes returns the maps of count planes from first on, as (set, channel, part, z, y, x).
// It panics if they leave the volume.
func (m *VolumeMaps) Planes(first, count int) []float32 {
	if first < 0 || count < 0 || first+count > m.z.pixels {
		panic(fmt.Sprintf("coil: %d planes from %d on leave a volume of %d", count, first, m.z.pixels))
	}
	pixels, parts, workers := m.grid.y.pixels*m.grid.x.pixels, 2*m.Channels, parallel.Workers()
	out := simd.Make[float32](m.Sets * parts * count * pixels)
	between, planes := make([]mapSet, workers), make([][]float32, workers)
	parallel.ForWorkers(workers, m.Sets*count, func(worker, i int) {
		if planes[worker] == nil {
			between[worker], planes[worker] = m.emptySet(), simd.Make[float32](parts*pixels)
		}
		set, z, blend := i/count, i%count, between[worker]
		at := m.z.locate(first + z)
		before, after := m.slices[at.before][set], m.slices[at.after][set]
		turn := cmplx.Rect(1, math.Remainder(m.phaseStep*float64(first+z), 2*math.Pi))
		for row := range m.grid.y.nodes * m.Channels {
			re, im := blend.vectors.values.Row(row)
			strip{re, im}.clear()
			addRow(re, im, turn*complex(float64(1-at.part), 0), before.vectors.values, row)
			addRow(re, im, turn*complex(float64(at.part), 0), after.vectors.values, row)
		}
		vec.Scale(blend.support, 1-at.part, before.support)
		vec.AddScaled(blend.support, blend.support, at.part, after.support)
		m.grid.enlarge(planes[worker], blend.vectors, blend.support)
		for part := range parts {
			copy(out[((set*parts+part)*count+z)*pixels:], planes[worker][part*pixels:][:pixels])
		}
	})
	return out
}
