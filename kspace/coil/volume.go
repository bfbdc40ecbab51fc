package coil

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/internal/parallel"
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
		return newMixing(calibration.Coils, noise, nil, nil), nil
	}
	data := newSamples(calibration.Data, nil, calibration.Coils)
	every := Region{Height: 1, Width: data.n}.indices(data.n)
	return newMixing(calibration.Coils, noise, data.only(noise.Live...).covariance(every), channelCount), nil
}

// VolumeMaps are sensitivities that are continuous through a volume, held on a coarse grid. They are otherwise like [Maps].
type VolumeMaps struct {
	// Channels is zero if each slab has a mixing of its own.
	Sets, Channels int

	grid      grid
	z         axis
	phaseStep float64
	noise     *Noise
	// mixing is nil if each slab has its own.
	mixing *Mixing
	slices []thickSlice
	// setsAsked says that the caller chose their number.
	setsAsked bool
}

// thickSlice is the maps of one slice of a calibration.
type thickSlice struct {
	// sets is nil if the slice is empty. They are in the channels of mixing.
	sets   []mapSet
	mixing *Mixing
	// signal is the covariance of the live coils, if the mixing is the slice's own.
	signal []complex128
	// energy is that of its image, and wrapped the part that needs a second set.
	energy, wrapped float64
	// unwrapped returns the sets of [Slab.Unwrapped]. It is nil if they are the same.
	unwrapped func() []mapSet
}

// EstimateVolumeMaps is [EstimateMaps] for a volume. It runs ESPIRiT on each slice of the calibration.
// A kernel along z as well would make the maps periodic, which they are not where the object leaves the volume.
//
// If mixing is nil, the coils are compressed for each slice alone, and then for each [VolumeMaps.Slab].
// That takes fewer channels, as only some coils of an array see a given plane well.
func EstimateVolumeMaps(ctx context.Context, calibration *VolumeCalibration, mixing *Mixing, noise *Noise, sets int) (*VolumeMaps, error) {
	c, region := calibration, calibration.Region
	if err := c.validate(noise); err != nil {
		return nil, err
	}
	m := &VolumeMaps{
		Sets: sets, grid: newGrid(c.Height, c.Width), z: axis{c.Depth, c.Slices}, phaseStep: c.PhaseStep,
		noise: noise, mixing: mixing, slices: make([]thickSlice, c.Slices),
	}
	data, coils, channels := newSamples(c.Data, nil, c.Coils), c.Coils, len(noise.Live)
	if mixing != nil {
		m.Channels, coils, channels = mixing.channels, mixing.coils, mixing.channels
	}
	switch {
	case sets < 0 || sets > min(2, channels) || coils != c.Coils:
		return nil, fmt.Errorf("cannot estimate %d sets of sensitivities for %d coils from a mixing of %d into %d", sets, c.Coils, coils, channels)
	case !region.Usable():
		return nil, fmt.Errorf("sensitivities need a fully sampled centre of %d×%d or more, and this one is %d×%d", smallestSide, smallestSide, region.Height, region.Width)
	case data.live == nil:
		return nil, errors.New("the calibration region holds only zeros")
	}
	if sets == 0 {
		m.Sets = min(2, channels)
	}
	used := region.middle(c.Height, c.Width)
	parallel.For(c.Slices, func(i int) {
		if ctx.Err() == nil {
			m.slices[i] = m.estimate(data, Region{i*region.Height + used.Top - region.Top, used.Left - region.Left, used.Height, used.Width}, region.Width, used)
		}
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if m.setsAsked = sets > 0; !m.setsAsked && !wraps(m.slices) {
		m.Sets = 1
	}
	m.join()
	return m, nil
}

// estimate runs ESPIRiT on one slice. Its samples are inData, in rows of the given width, and lie at region in k-space.
func (m *VolumeMaps) estimate(data samples, inData Region, width int, region Region) (s thickSlice) {
	if s.mixing = m.mixing; s.mixing == nil {
		s.signal = data.only(m.noise.Live...).covariance(inData.indices(width))
		s.mixing = newMixing(len(data.data)/data.n, m.noise, s.signal, channelCount)
	}
	channels := s.mixing.channels
	centre, peak := s.mixing.centre(data, inData, width)
	if kernel, ok := fitKernel(centre, channels, region, m.noise.Variance/(peak*peak)); ok {
		low := m.grid.lowResolution(centre, channels, region)
		s.sets, s.energy = kernel.eigenvectors(m.grid, low, m.Sets), peak*peak*energy(centre, channels)
		// A slice of noise alone has no first set to speak of, and so seems to have a second.
		if noise := m.noise.Variance * float64(channels*region.Height*region.Width); m.Sets == 2 && s.energy > 2*noise {
			s.wrapped = s.energy * s.sets[1].share(low)
		}
		if sets := s.sets; s.wrapped > wrapShare*s.energy {
			s.unwrapped = sync.OnceValue(func() []mapSet {
				polynomials, err := m.grid.fitPolynomials(centre, channels, region)
				if err != nil {
					return sets
				}
				return unwrap(sets, polynomials, low)
			})
		}
	}
	return s
}

// wraps reports whether some slices need a second set.
func wraps(all []thickSlice) bool {
	var wrapped, energy float64
	for _, s := range all {
		wrapped, energy = wrapped+s.wrapped, energy+s.energy
	}
	return wrapped > wrapShare*energy
}

func energy(m hermitian.Matrix, rows int) (sum float64) {
	for i := range rows {
		re, im := m.Row(i)
		sum += vec.Dot(re, re) + vec.Dot(im, im)
	}
	return sum
}

// join readies the slices for interpolation. The first set has the image's phase, which is continuous
// as it is. The phase of the second is arbitrary, so each slice takes that of the one before.
func (m *VolumeMaps) join() {
	// The floor keeps a direction where there is no support.
	const floor = 1e-3
	weights := make([]float32, m.grid.x.nodes)
	for i := range m.slices {
		s := &m.slices[i]
		if s.sets = s.sets[:min(m.Sets, len(s.sets))]; m.Sets == 1 {
			s.unwrapped = nil
		}
		for k, set := range s.sets {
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
			if k > 0 && i > 0 && m.slices[i-1].sets != nil {
				set.vectors.turnTowards(m.slices[i-1].in(s.mixing, k))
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
// It panics if they leave the volume. It is for maps of one mixing, and returns nil for others.
func (m *VolumeMaps) Planes(first, count int) []float32 {
	if m.mixing == nil {
		return nil
	}
	return (&Slab{Mixing: m.mixing, Sets: m.Sets, maps: m, first: first, count: count, slices: m.covering(first, count)}).Values()
}
