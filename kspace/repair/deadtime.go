package repair

import (
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// fillDeadTime adds samples in the hole that a trajectory leaves if it starts late. A stack has that hole in every partition.
func (m *mender) fillDeadTime() string {
	hole := m.plan.own.deadRadius
	if m.role != replaying {
		hole = m.holeRadius()
	}
	if hole < leastHole {
		return ""
	}
	if hole > mostHole || m.shortestSide() < smallestSide && !m.stacked || min(m.scan.Height, m.scan.Width) < smallestSide {
		m.warn(unfilledCentre)
		return ""
	}
	var holes []offset
	for o := range m.box(-int(hole), int(hole)) {
		if o.vector().norm() < hole-centralRadius && (o[0] == 0 || !m.stacked) {
			holes = append(holes, o)
		}
	}
	partitions := m.partitionsKz()
	var added [][]complex64
	for contrast, powers := range m.power {
		values := slices.Repeat([][]complex64{make([]complex64, len(holes)*len(partitions))}, m.scan.Coils)
		if largest(powers) > 0 {
			for i, p := range m.points(contrast) {
				if m.radius(p) < hole && powers[i] == 0 { // a mask may call it measured
					m.discard(contrast, i)
				}
			}
			if m.stacked && m.rank == 3 {
				values = m.predictPartitions(contrast, partitions, holes)
			} else {
				values = m.predict(contrast, holes)
			}
		}
		if values == nil {
			return ""
		}
		added = append(added, values...)
	}
	var points []kspace.VolumePoint
	for _, kz := range partitions {
		for _, o := range holes {
			points = append(points, o.vector().plus(1, vector{float64(kz)}).point())
		}
	}
	m.appendSamples(points, added)
	m.plan.own.deadRadius = hole
	return fmt.Sprintf("the trajectory starts %.2g cycles per field of view from the centre of k-space, as after a dead time: %s filled in from those around",
		hole, count(len(points), "sample"))
}

// holeRadius returns the distance from the centre to the nearest measured sample, in the contrast where that is largest.
func (m *mender) holeRadius() (hole float64) {
	for contrast, powers := range m.power {
		nearest := math.Inf(1)
		for i, p := range m.points(contrast) {
			if math.Abs(float64(p.X)) < nearest && powers[i] > 0 {
				nearest = min(nearest, m.radius(p))
			}
		}
		if !math.IsInf(nearest, 1) {
			hole = max(hole, nearest)
		}
	}
	return hole
}

// partitionsKz lists the kz of a stack's partitions. For any other trajectory, it lists zero.
func (m *mender) partitionsKz() (partitions []float32) {
	if !m.stacked {
		return []float32{0}
	}
	for _, p := range m.scan.Trajectory {
		if kz := m.partitionOf(p); len(partitions) == 0 || kz != partitions[len(partitions)-1] && !slices.Contains(partitions, kz) {
			partitions = append(partitions, kz)
		}
	}
	return partitions
}

// partitionOf returns a point's kz without its rounding error.
func (m *mender) partitionOf(p kspace.VolumePoint) float32 {
	return m.centralKz + float32(math.Round(float64(p.Z-m.centralKz)))
}

// predictPartitions returns the values at the holes of a stack, (coil, partition and hole), or nil.
// Each partition is the k-space of a 2-D image with the outline of the volume's projection, and so has its background.
func (m *mender) predictPartitions(contrast int, partitions []float32, holes []offset) [][]complex64 {
	samples := map[float32][]int{}
	for i, p := range m.points(contrast) {
		samples[m.partitionOf(p)] = append(samples[m.partitionOf(p)], i)
	}
	values := make([][]complex64, m.scan.Coils)
	for _, kz := range partitions {
		own := slices.Repeat([][]complex64{make([]complex64, len(holes))}, m.scan.Coils)
		if samples[kz] != nil && m.ctx.Err() == nil {
			part := m.partition(contrast, samples[kz])
			own = part.fromBackground(0, holes)
			if kz == m.centralKz && (own == nil || len(holes) > reliableFromBackground) {
				m.warn(unfilledCentre)
			}
			if own == nil && kz == m.centralKz {
				return nil
			}
			if own == nil {
				own = part.fromNearest(0, holes)
			}
		}
		for c := range values {
			values[c] = append(values[c], own[c]...)
		}
	}
	return values
}

// appendSamples adds points to the trajectory, with values for each contrast and coil.
// Each takes the time and the shot of the nearest sample.
func (m *mender) appendSamples(points []kspace.VolumePoint, values [][]complex64) {
	old, s := *m.scan, m.scan
	n := old.Samples()
	if s.Times != nil || s.Shots != nil {
		nearest := make([][]int, len(m.power))
		for contrast := range nearest {
			nearest[contrast] = m.nearestSamples(contrast, points)
		}
		s.Times, s.Shots = extended(s.Times, n, nearest), extended(s.Shots, n, nearest)
	}
	s.Data, s.Mask, s.Trajectory, m.newTrajectory = nil, nil, nil, true
	for own := range slices.Chunk(old.Trajectory, n) {
		s.Trajectory = append(append(s.Trajectory, own...), points...)
	}
	for i, added := range values {
		s.Data = append(append(s.Data, old.Data[i*n:][:n]...), added...)
	}
	if old.Mask != nil {
		for own := range slices.Chunk(old.Mask, n) {
			s.Mask = append(append(s.Mask, own...), slices.Repeat([]bool{true}, len(points))...)
		}
	}
}

// nearestSamples returns the nearest sample to each of some points, which lie near the centre.
func (m *mender) nearestSamples(contrast int, points []kspace.VolumePoint) []int {
	nearest, least := make([]int, len(points)), slices.Repeat([]float64{math.Inf(1)}, len(points))
	for i, p := range m.points(contrast) {
		if m.radius(p) > 2*mostHole {
			continue
		}
		for j, point := range points {
			if apart := vectorOf(p).plus(-1, vectorOf(point)); apart.dot(apart) < least[j] {
				nearest[j], least[j] = i, apart.dot(apart)
			}
		}
	}
	return nearest
}

// extended returns lists of n entries, each followed by copies of the entries that its contrast picks.
func extended[T any](lists []T, n int, picks [][]int) (out []T) {
	for contrast := range len(lists) / n {
		own := lists[contrast*n:][:n]
		out = append(out, own...)
		for _, i := range picks[contrast] {
			out = append(out, own[i])
		}
	}
	return out
}
