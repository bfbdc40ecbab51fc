package repair

import (
	"context"
	"errors"
	"slices"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// role says what a mender does with its plan.
type role int

const (
	// deciding fills the plan in.
	deciding role = iota
	// following makes the repairs that all scans share, and looks for this scan's own spikes, drift and missing centre.
	following
	// replaying takes those from the plan too, and looks for nothing. The planes of a volume thus stay sampled alike.
	replaying
)

// mender is a scan on its way through the steps. A slice is a volume with a depth of one.
type mender struct {
	ctx context.Context
	geometry
	// scan is a shallow copy. Its Data and Mask are the caller's until edit is called.
	scan   *kspace.Volume
	edited bool
	// slice is the caller's scan, if that is a slice.
	slice *kspace.Scan
	maps  *kspace.Image
	// mapsSwapped says that the maps had the swapped halves of the data.
	mapsSwapped bool
	// power is (contrast, sample): the sum over the coils, and zero where nothing was measured.
	power [][]float64

	// stacked says that the trajectory lies in partitions of one kz each, as a stack of stars and any slice do.
	// centralKz is then that of the partition nearest the centre.
	stacked   bool
	centralKz float32
	// foundSpokes caches the spokes of each of the trajectories.
	foundSpokes map[int][]spoke
	// newTrajectory says that points were moved or added.
	newTrajectory bool
	// predictions caches the values for a missing centre, by contrast.
	predictions map[int][][]complex64

	role role
	plan Plan

	repairs  []Repair
	warnings []kspace.Warning
}

// newMender takes a valid volume. It decides a plan of its own unless the options have one that fits.
func newMender(ctx context.Context, volume kspace.Volume, options Options, r role) *mender {
	m := &mender{ctx: ctx, geometry: newGeometry(volume.Depth, volume.Height, volume.Width), scan: &volume, maps: options.Maps}
	m.plan.shape = shape{volume.Coils, m.size, volume.Trajectory == nil}
	if options.Plan != nil && options.Plan.shape == m.plan.shape {
		m.plan, m.role = *options.Plan, r
	}
	if m.role == following {
		m.plan.own = ownFlaws{}
	}
	m.stacked, m.centralKz = findPartitions(volume.Trajectory)
	m.measure()
	return m
}

func newSliceMender(ctx context.Context, s *kspace.Scan, options Options, r role) (*mender, error) {
	if s == nil {
		return nil, errors.New("the scan is nil")
	}
	if err := s.Validate(); err != nil {
		return nil, err
	}
	volume := kspace.Volume{
		Coils: s.Coils, Depth: 1, Height: s.Height, Width: s.Width, Contrasts: s.Contrasts,
		Data: s.Data, Mask: s.Mask, Noise: s.Noise, Calibration: s.Calibration, Times: s.Times, Shots: s.Shots,
	}
	if s.Trajectory != nil {
		volume.Trajectory = kspace.StackTrajectory(1, s.Trajectory)
	}
	m := newMender(ctx, volume, options, r)
	m.slice = s
	return m, nil
}

// asSlice returns the present state of a scan whose depth is one.
func (m *mender) asSlice() *kspace.Scan {
	v := m.scan
	s := kspace.Scan{Coils: v.Coils, Height: v.Height, Width: v.Width, Contrasts: v.Contrasts}
	if m.slice != nil {
		s = *m.slice
	}
	s.Data, s.Mask, s.Noise, s.Calibration, s.Times, s.Shots = v.Data, v.Mask, v.Noise, v.Calibration, v.Times, v.Shots
	if v.Trajectory == nil {
		s.Trajectory = nil
	} else if m.newTrajectory || m.slice == nil {
		s.Trajectory = make([]kspace.Point, len(v.Trajectory))
		for i, p := range v.Trajectory {
			s.Trajectory[i] = kspace.Point{X: p.X, Y: p.Y}
		}
	}
	return &s
}

// measure sets power.
func (m *mender) measure() {
	const chunk = 2048 // sums that stay in the first-level cache
	n := m.scan.Samples()
	m.power = slices.Collect(slices.Chunk(make([]float64, m.scan.NumContrasts()*n), n))
	chunks := (n + chunk - 1) / chunk
	parallel.For(len(m.power)*chunks, func(job int) {
		contrast, from := job/chunks, job%chunks*chunk
		sums := m.power[contrast][from:min(from+chunk, n)]
		for c := range m.scan.Coils {
			data, mask := m.coil(contrast, c)[from:][:len(sums)], m.mask(contrast, c)
			if mask == nil {
				for i, v := range data {
					sums[i] += vec.Power(v)
				}
				continue
			}
			for i, measured := range mask[from:][:len(sums)] {
				if measured {
					sums[i] += vec.Power(data[i])
				}
			}
		}
	})
}

// coil returns the part of the data that one coil measured for one contrast.
func (m *mender) coil(contrast, coil int) []complex64 {
	n := m.scan.Samples()
	return m.scan.Data[(contrast*m.scan.Coils+coil)*n:][:n]
}

// mask returns a coil's part of the scan's mask, or nil if there is none.
func (m *mender) mask(contrast, coil int) []bool {
	if m.scan.Mask == nil {
		return nil
	}
	n := m.scan.Samples()
	return m.scan.Mask[(contrast*m.scan.Coils+coil)*n%len(m.scan.Mask):][:n]
}

// at returns a sample, or zero if it was not measured.
func (m *mender) at(contrast, coil, sample int) complex64 {
	if i := (contrast*m.scan.Coils+coil)*len(m.power[0]) + sample; m.scan.Mask == nil || m.scan.Mask[i%len(m.scan.Mask)] {
		return m.scan.Data[i]
	}
	return 0
}

// points returns the trajectory of a contrast.
func (m *mender) points(contrast int) []kspace.VolumePoint {
	n := m.scan.Samples()
	return m.scan.Trajectory[contrast*n%len(m.scan.Trajectory):][:n]
}

// edit makes the scan's Data and Mask the mender's own, with a mask entry for each value.
func (m *mender) edit() {
	if s := m.scan; !m.edited {
		m.edited, s.Data = true, slices.Clone(s.Data)
		if s.Mask != nil {
			s.Mask = slices.Repeat(s.Mask, len(s.Data)/len(s.Mask))
		}
	}
}

// set replaces a sample. Zero marks it as not measured.
func (m *mender) set(contrast, coil, sample int, v complex64) {
	m.edit()
	m.coil(contrast, coil)[sample] = v
	if mask := m.mask(contrast, coil); mask != nil {
		mask[sample] = v != 0
	}
}

// discard marks a position as not measured by any coil.
func (m *mender) discard(contrast, sample int) {
	for c := range m.scan.Coils {
		m.set(contrast, c, sample, 0)
	}
}

// multiply multiplies what all coils measured at a position.
func (m *mender) multiply(contrast, sample int, factor complex64) {
	m.edit()
	for c := range m.scan.Coils {
		m.coil(contrast, c)[sample] *= factor
	}
}

// strongest returns the contrast with the most energy.
func (m *mender) strongest() (contrast int) {
	if len(m.power) == 1 {
		return 0
	}
	energies := make([]float64, len(m.power))
	for i, p := range m.power {
		energies[i] = sum(p)
	}
	return slices.Index(energies, slices.Max(energies))
}

func (m *mender) peak() float64 { return largest(m.power[m.strongest()]) }

// hasMaps reports whether the caller gave maps that fit the scan. Others are for the reconstruction to refuse.
func (m *mender) hasMaps() bool {
	s := m.scan
	return m.maps != nil && m.maps.Height == s.Height && m.maps.Width == s.Width &&
		len(m.maps.Pixels) > 0 && len(m.maps.Pixels)%(s.Coils*m.cells()) == 0
}
