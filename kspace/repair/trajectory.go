package repair

import (
	"math"

	"github.com/jointmri/jointmri/kspace"
)

// vector is a position or a step in k-space, (z, y, x), in cycles per field of view.
type vector [3]float64

func vectorOf(p kspace.VolumePoint) vector { return vector{float64(p.Z), float64(p.Y), float64(p.X)} }

func (a vector) point() kspace.VolumePoint {
	return kspace.VolumePoint{Z: float32(a[0]), Y: float32(a[1]), X: float32(a[2])}
}

// cell returns the nearest position on the grid.
func (a vector) cell() offset {
	return offset{int(math.Round(a[0])), int(math.Round(a[1])), int(math.Round(a[2]))}
}

func (a vector) plus(scale float64, b vector) vector {
	return vector{a[0] + scale*b[0], a[1] + scale*b[1], a[2] + scale*b[2]}
}
func (a vector) dot(b vector) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
func (a vector) norm() float64        { return math.Sqrt(a.dot(a)) }

// cross is the z component of the cross product.
func (a vector) cross(b vector) float64 { return a[1]*b[2] - a[2]*b[1] }

// holds reports whether a position is on the grid, or at most one sample beyond it, as a valid trajectory may be.
func (g geometry) holds(v vector) bool {
	return math.Abs(v[0]) <= float64(g.size[0])/2+1 && math.Abs(v[1]) <= float64(g.size[1])/2+1 && math.Abs(v[2]) <= float64(g.size[2])/2+1
}

// findPartitions reports whether all points lie whole samples apart in kz, and returns the kz nearest the centre.
func findPartitions(points []kspace.VolumePoint) (stacked bool, centralKz float32) {
	const tolerance = 1e-3
	for i, p := range points {
		if i > 0 && p.Z == points[i-1].Z {
			continue
		}
		if apart := float64(p.Z - points[0].Z); math.Abs(apart-math.Round(apart)) > tolerance {
			return false, 0
		}
		if i == 0 || p.Z*p.Z < centralKz*centralKz {
			centralKz = p.Z
		}
	}
	return true, centralKz
}

// radius returns a point's distance from the centre of k-space or, in a stack, from the centre of its partition.
func (m *mender) radius(p kspace.VolumePoint) float64 {
	y, x := float64(p.Y), float64(p.X)
	if m.stacked {
		return math.Sqrt(y*y + x*x)
	}
	return math.Sqrt(float64(p.Z)*float64(p.Z) + y*y + x*x)
}

// inCentralPartition is true of every point of a trajectory that is not a stack.
func (m *mender) inCentralPartition(p kspace.VolumePoint) bool {
	return !m.stacked || math.Abs(float64(p.Z-m.centralKz)) < 0.5
}
