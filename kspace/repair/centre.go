package repair

import (
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/coil"
)

const unfilledCentre = "the centre of k-space is missing, and the samples around it do not fully determine it, so the image's brightness and shading may be wrong"

// fillLostCentre fills in a few samples that are missing from the middle of a fully sampled centre.
func (m *mender) fillLostCentre() string {
	filled := 0
	for contrast := range m.power {
		holes := findOrReplay(m, &m.plan.own.holes, contrast, m.findLostCentre)
		if holes == nil {
			continue
		}
		for _, o := range holes { // a mask may call them measured
			m.discard(contrast, m.index(o))
		}
		values := m.predict(contrast, holes)
		if values == nil {
			m.plan.own.holes[contrast] = nil // the other planes of a volume must keep the hole too
		}
		for c := range values {
			for h, o := range holes {
				m.set(contrast, c, m.index(o), values[c][h])
				if mask := m.mask(contrast, c); mask != nil && m.role == replaying {
					mask[m.index(o)] = true // even in a plane that holds only zeros
				}
			}
			filled = max(filled, len(holes))
		}
	}
	if filled == 0 {
		return ""
	}
	return lostCentreMessage(filled)
}

func lostCentreMessage(samples int) string {
	return fmt.Sprintf("the centre of k-space was lost: %s filled in from those around", count(samples, "sample"))
}

// findLostCentre returns the holes next to the centre. In a volume, it warns of a lost readout, which is too long to fill in.
func (m *mender) findLostCentre(contrast int) []offset {
	p := m.grid(contrast)
	holes := p.centralHoles(func(offset) bool { return true })
	for axis := 0; holes == nil && m.rank == 3 && axis < 3; axis++ {
		if p.centralHoles(func(o offset) bool { return o[axis] == 0 }) != nil && p.at(offset{}) == 0 {
			m.warn(unfilledCentre)
		}
	}
	return holes
}

// centralHoles lists the unmeasured positions next to the centre, among those that count.
// It returns nil if more is missing nearby, as the holes are then part of the mask.
func (p grid) centralHoles(counts func(offset) bool) (holes []offset) {
	const inner, outer = 1, 3
	for o := range p.box(-outer, outer) {
		if p.at(o) == 0 && counts(o) {
			if max(abs(o[0]), abs(o[1]), abs(o[2])) > inner {
				return nil
			}
			holes = append(holes, o)
		}
	}
	return holes
}

// predict returns the values at some holes, (coil, hole), or nil. It warns unless the other samples determine them.
func (m *mender) predict(contrast int, holes []offset) [][]complex64 {
	if values, known := m.predictions[contrast]; known {
		return values
	}
	values, reliable := m.estimateHoles(contrast, holes)
	if m.role == replaying {
		if values == nil {
			values = m.fromNearest(contrast, holes)
		}
	} else if values == nil || len(holes) > reliable {
		m.warn(unfilledCentre)
	}
	if m.predictions != nil {
		m.predictions[contrast] = values
	}
	return values
}

// estimateHoles tries the methods from the best down. It also returns how many holes the one that served fills reliably.
func (m *mender) estimateHoles(contrast int, holes []offset) (values [][]complex64, reliable int) {
	if m.rank == 2 {
		if values = m.fromSensitivities(contrast, holes); values != nil {
			if !m.leavesBackground(contrast, holes, values) {
				return values, 0
			}
			return values, reliableFromSensitivities
		}
		return m.fromBackground(contrast, holes), reliableFromBackground
	}
	if values = m.fromBackground(contrast, holes); values != nil {
		return values, reliableInVolume
	}
	if m.scan.Trajectory != nil || slices.ContainsFunc(holes, func(o offset) bool { return o[0] != 0 }) {
		return nil, 0
	}
	// The central partition is the k-space of the volume's projection, which has nearly smooth sensitivities.
	// Without a background they leave the centre uncertain, but their estimate is better than none.
	first, samples := m.size[0]/2*m.stride(0), make([]int, m.stride(0))
	for i := range samples {
		samples[i] = first + i
	}
	return m.partition(contrast, samples).fromSensitivities(0, holes), 0
}

// leavesBackground reports whether some of the image is empty once the holes are filled. Nothing else confirms the values:
// where the object fills the image, smooth sensitivities can absorb a wrong centre.
func (m *mender) leavesBackground(contrast int, holes []offset, values [][]complex64) bool {
	if m.role == replaying {
		return true // nothing is said of it
	}
	if m.scan.Trajectory != nil {
		return m.fromBackground(contrast, holes) != nil
	}
	src := m.contrastSource(contrast)
	measured := src.sample
	src.sample = func(coil, index int) complex64 {
		if h := slices.Index(holes, m.offset(index)); h >= 0 {
			return values[coil][h]
		}
		return measured(coil, index)
	}
	p := src.preview(previewSide)
	return hasBackground(newGrid(p.geometry, p.images).power)
}

// partition returns a mender for the samples of a contrast that share one kz, as a slice.
func (m *mender) partition(contrast int, samples []int) *mender {
	s := kspace.Volume{Coils: m.scan.Coils, Depth: 1, Height: m.scan.Height, Width: m.scan.Width, Noise: m.scan.Noise}
	for c := range s.Coils {
		for _, i := range samples {
			s.Data = append(s.Data, m.at(contrast, c, i))
		}
	}
	if m.scan.Trajectory != nil {
		points := m.points(contrast)
		for _, i := range samples {
			s.Trajectory = append(s.Trajectory, kspace.VolumePoint{X: points[i].X, Y: points[i].Y})
		}
	}
	return newMender(m.ctx, s, Options{}, deciding)
}

// fromSensitivities takes the values that let all coils see one object through smooth sensitivities. It needs two coils with one mask.
func (m *mender) fromSensitivities(contrast int, holes []offset) [][]complex64 {
	scan := m.asSlice()
	noise, err := coil.EstimateNoise(scan)
	if err != nil || len(noise.Live) < 2 || !noise.CommonMask {
		return nil
	}
	centre, err := coil.CompleteCentre(m.ctx, scan, contrast, noise)
	if err != nil {
		return nil
	}
	values := make([][]complex64, m.scan.Coils)
	for c := range values {
		for _, o := range holes {
			values[c] = append(values[c], centre[c*m.cells()+m.index(o)])
		}
	}
	return values
}

// fromNearest gives the holes the value of the measured sample nearest the centre.
// It serves the planes and partitions that hold only noise, which must be filled in as the others are.
func (m *mender) fromNearest(contrast int, holes []offset) (values [][]complex64) {
	sample := m.centralSample(contrast)
	for c := range m.scan.Coils {
		values = append(values, slices.Repeat([]complex64{m.at(contrast, c, sample)}, len(holes)))
	}
	return values
}

// centralSample returns the measured sample that is nearest the centre of k-space.
func (m *mender) centralSample(contrast int) (sample int) {
	nearest := math.Inf(1)
	for i, power := range m.power[contrast] {
		if power == 0 {
			continue
		}
		position := m.offset(i).vector()
		if m.scan.Trajectory != nil {
			position = vectorOf(m.points(contrast)[i])
		}
		if r := position.dot(position); r < nearest {
			sample, nearest = i, r
		}
	}
	return sample
}
