package ismrmrd

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/io/array"
)

// A vector is in patient coordinates (LPS), which ISMRMRD shares with DICOM.
type vector [3]float64

func (v vector) dot(w vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

// plus returns v + by·w.
func (v vector) plus(by float64, w vector) vector {
	return vector{v[0] + by*w[0], v[1] + by*w[1], v[2] + by*w[2]}
}

func (v vector) times(by float64) vector { return vector{}.plus(by, v) }

func (v vector) distance(w vector) float64 {
	d := v.plus(-1, w)
	return math.Sqrt(d.dot(d))
}

// Slices are one stack if they agree to within these.
const (
	directionTolerance = 1e-3
	positionTolerance  = 0.05 // millimetres
)

// isValid reports whether the directions are orthonormal, which unset ones are not.
func (p *pose) isValid() bool {
	for i, d := range p.directions {
		if !(math.Abs(d.dot(d)-1) < 10*directionTolerance && math.Abs(d.dot(p.directions[(i+1)%3])) < 10*directionTolerance) {
			return false
		}
	}
	return p.position.dot(p.position) < math.MaxFloat32
}

// A stack is the pose of the first slice, and the step to the next, which is zero if there is none.
type stack struct {
	pose
	step vector
}

// orderSlices sorts slices that were numbered in the order of their excitation by
// position, and returns their stack. It is nil if they do not form one.
func (f *File) orderSlices() *stack {
	poses := map[uint16]*pose{}
	moves := false
	for a := range each(f.imaging) {
		first, seen := poses[a.slice]
		if !seen {
			poses[a.slice] = a.pose
		}
		moves = moves || seen && first.position.distance(a.pose.position) > positionTolerance
	}
	first := poses[f.slices[0]]
	for _, p := range poses {
		if !p.isValid() {
			return nil
		}
		for i, d := range p.directions {
			if d.distance(first.directions[i]) > directionTolerance {
				return nil
			}
		}
	}
	if moves {
		f.note("a slice's position changes during the scan: the geometry has its first")
	}
	along := func(slice uint16) float64 { return poses[slice].position.dot(first.directions[partition]) }
	rising := func(a, b uint16) int { return cmp.Compare(along(a), along(b)) }
	falling := func(a, b uint16) int { return rising(b, a) }
	if !slices.IsSortedFunc(f.slices, rising) && !slices.IsSortedFunc(f.slices, falling) {
		slices.SortStableFunc(f.slices, rising)
		f.note("the slices are put in the order of their positions, which is not that of their counters")
	}
	s := &stack{pose: *poses[f.slices[0]]}
	if n := len(f.slices); n > 1 {
		s.step = poses[f.slices[n-1]].position.plus(-1, s.position).times(1 / float64(n-1))
		if math.Abs(s.step.dot(s.directions[partition])) < positionTolerance {
			s.step = vector{}
			f.note("the slices all have one position: the geometry stacks them without gaps")
			return s
		}
	}
	for i, slice := range f.slices {
		if poses[slice].position.distance(s.position.plus(float64(i), s.step)) > positionTolerance {
			return nil
		}
	}
	return s
}

// place returns the geometry of the cropped images.
func (f *File) place(s *stack) *array.Geometry {
	axes := f.sampling.axes()
	isVolume := axes[partition].grid > 1
	if axes[read].pixel == 0 || axes[phase].pixel == 0 || isVolume && axes[partition].pixel == 0 {
		return nil
	}
	if s == nil || isVolume && len(f.slices) > 1 {
		reason := "the slices are not one evenly spaced stack"
		if !f.first.pose.isValid() {
			reason = "the acquisitions have no orientation"
		}
		f.note("%s: the geometry has only the voxel size, on the patient's axes", reason)
		s = &stack{pose: pose{directions: [3]vector{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}}
	}
	origin := s.position
	var steps [3]vector
	for i, a := range axes {
		steps[i] = s.directions[i].times(cmp.Or(a.pixel, 1))
		origin = origin.plus(-float64(a.centre()), steps[i])
	}
	if isVolume {
		return &array.Geometry{Origin: origin, StepX: steps[phase], StepY: steps[partition], StepSlice: steps[read]}
	}
	return &array.Geometry{
		Origin: origin, StepX: steps[read], StepY: steps[phase], StepSlice: cmp.Or(s.step, steps[partition]),
		Thickness: axes[partition].pixel,
	}
}
