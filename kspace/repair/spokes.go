package repair

import (
	"math"

	"github.com/jointmri/jointmri/kspace"
)

// spoke is a straight readout that points at the centre of k-space, or at that of its partition.
type spoke struct {
	// The readout's samples are first, first+stride, and so on.
	first, stride, length int
	// middle counts the samples before the one nearest the centre, which lies at origin and a step from its neighbour.
	middle       int
	origin, step vector
}

func (s spoke) sample(i int) int { return s.first + i*s.stride }

// crossesCentre tells a full spoke from one that starts at the centre.
func (s spoke) crossesCentre() bool {
	return float64(min(s.middle, s.length-1-s.middle))*s.step.norm() >= 2*mostDelay
}

// spokes returns the spokes of a contrast, or nil if its trajectory is not radial.
func (m *mender) spokes(contrast int) []spoke {
	if m.scan.Trajectory == nil {
		return nil
	}
	own := contrast % (len(m.scan.Trajectory) / m.scan.Samples())
	if m.foundSpokes == nil {
		m.foundSpokes = map[int][]spoke{}
	}
	if _, known := m.foundSpokes[own]; !known {
		m.foundSpokes[own] = findSpokes(m.points(own), m.stacked)
	}
	return m.foundSpokes[own]
}

// findSpokes returns nil unless the points are spokes of one length, as (spoke, sample) or (sample, spoke).
func findSpokes(points []kspace.VolumePoint, stacked bool) []spoke {
	const shortest = 8
	n := len(points)
	if length := straightRun(points, 0, 1); length >= shortest && n%length == 0 {
		if found := spokesOf(points, stacked, n/length, length, length, 1); found != nil {
			return found
		}
	}
	for stride := 2; stride <= n/shortest; stride++ {
		if n%stride == 0 && straightRun(points, 0, stride) == n/stride {
			return spokesOf(points, stacked, stride, n/stride, 1, stride)
		}
	}
	return nil
}

// straightRun counts the points, a stride apart, that go on in one direction.
func straightRun(points []kspace.VolumePoint, first, stride int) (length int) {
	// The sine of the angle between a step and the run so far may be about 0.05.
	const straightness = 1 + 0.05*0.05
	// Scalars stay in registers, which matters as every point passes through here.
	start := points[first]
	var z, y, x float64
	for length = 1; first+length*stride < len(points); length++ {
		p := points[first+length*stride]
		dz, dy, dx := float64(p.Z)-float64(start.Z)-z, float64(p.Y)-float64(start.Y)-y, float64(p.X)-float64(start.X)-x
		if ahead := dz*z + dy*y + dx*x; ahead < 0 || (dz*dz+dy*dy+dx*dx)*(z*z+y*y+x*x) > straightness*ahead*ahead {
			break
		}
		z, y, x = z+dz, y+dy, x+dx
	}
	return length
}

func spokesOf(points []kspace.VolumePoint, stacked bool, count, length, apart, stride int) []spoke {
	spokes := make([]spoke, count)
	for k := range spokes {
		s := spoke{first: k * apart, stride: stride, length: length}
		if straightRun(points[:s.sample(length-1)+1], s.first, stride) < length {
			return nil
		}
		nearest := math.Inf(1)
		for i := range length {
			p := points[s.sample(i)]
			if squared := float64(p.Z)*float64(p.Z) + float64(p.Y)*float64(p.Y) + float64(p.X)*float64(p.X); squared < nearest {
				s.middle, nearest = i, squared
			}
		}
		s.origin = vectorOf(points[s.sample(s.middle)])
		before := min(s.middle, length-2)
		s.step = vectorOf(points[s.sample(before+1)]).plus(-1, vectorOf(points[s.sample(before)]))
		// The parallel lines of a blade miss the centre by more than a correction for delays does.
		miss := s.origin.plus(-s.origin.dot(s.step)/s.step.dot(s.step), s.step)
		if stacked {
			miss[0] = 0
		}
		if !(miss.norm() < 1.5) {
			return nil
		}
		spokes[k] = s
	}
	return spokes
}
