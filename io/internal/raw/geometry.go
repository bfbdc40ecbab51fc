package raw

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/kspace"
)

// A Vector is in the patient coordinates of DICOM (LPS), in millimetres.
type Vector [3]float64

func (v Vector) dot(w Vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

// plus returns v + by·w.
func (v Vector) plus(by float64, w Vector) Vector {
	return Vector{v[0] + by*w[0], v[1] + by*w[1], v[2] + by*w[2]}
}

func (v Vector) times(by float64) Vector { return Vector{}.plus(by, v) }

func (v Vector) distance(w Vector) float64 {
	d := v.plus(-1, w)
	return math.Sqrt(d.dot(d))
}

// Slices are one stack if they agree to within these.
const (
	directionTolerance = 1e-3
	positionTolerance  = 0.05 // millimetres
)

// isValid reports whether the directions are orthonormal, which unset ones are not.
func (p *Pose) isValid() bool {
	for i, d := range p.Directions {
		if !(math.Abs(d.dot(d)-1) < 10*directionTolerance && math.Abs(d.dot(p.Directions[(i+1)%3])) < 10*directionTolerance) {
			return false
		}
	}
	return p.Position.dot(p.Position) < math.MaxFloat32
}

// A stack is the pose of the first slice, and the step to the next, which is zero if there is none.
type stack struct {
	Pose
	step Vector
}

// orderSlices sorts slices that were numbered in the order of their excitation by
// position, and returns their stack. It is nil if they do not form one.
func (f *Assembly) orderSlices() *stack {
	poses := map[int]*Pose{}
	f.poses = poses
	stated, moves := map[int]*Pose{}, false
	singles := f.imaging
	if f.groups != nil {
		singles = f.reference
	}
	for a := range each(singles) {
		first, seen := stated[a.Slice]
		if !seen {
			stated[a.Slice], poses[a.Slice] = a.Pose, f.source.Orientation.imagePose(a.Pose, f.encoding.Axes[partition].Encoded.Size > 1)
		}
		moves = moves || seen && first.Position.distance(a.Pose.Position) > positionTolerance
	}
	first := poses[f.slices[0]]
	for _, p := range poses {
		if !p.isValid() {
			return nil
		}
		for i, d := range p.Directions {
			if d.distance(first.Directions[i]) > directionTolerance {
				return nil
			}
		}
	}
	if moves {
		f.note("a slice's position changes during the scan: the geometry has its first")
	}
	along := func(slice int) float64 { return poses[slice].Position.dot(first.Directions[partition]) }
	rising := func(a, b int) int { return cmp.Compare(along(a), along(b)) }
	falling := func(a, b int) int { return rising(b, a) }
	if !slices.IsSortedFunc(f.slices, rising) && !slices.IsSortedFunc(f.slices, falling) {
		slices.SortStableFunc(f.slices, rising)
		f.note("the slices are put in the order of their positions, which is not that of their counters")
	}
	s := &stack{Pose: *poses[f.slices[0]]}
	if n := len(f.slices); n > 1 {
		s.step = poses[f.slices[n-1]].Position.plus(-1, s.Position).times(1 / float64(n-1))
		if math.Abs(s.step.dot(s.Directions[partition])) < positionTolerance {
			s.step = Vector{}
			f.note("the slices all have one position: the geometry stacks them without gaps")
			return s
		}
	}
	for i, slice := range f.slices {
		if poses[slice].Position.distance(s.Position.plus(float64(i), s.step)) > positionTolerance {
			return nil
		}
	}
	return s
}

// place returns the geometry of all the cropped images.
func (f *Assembly) place(s *stack) *array.Geometry {
	if !f.hasPixelSize() {
		return nil
	}
	if s != nil && (f.sampling.planes() == 1 && !f.IsVolume() || len(f.slices) == 1) {
		return f.placeStack(s)
	}
	if f.first.Pose.isValid() {
		f.note("the slices are not one evenly spaced stack: a DICOM output has the position of each, and a NIfTI output only the voxel size")
	} else {
		f.note("the acquisitions have no orientation: the geometry has only the voxel size, on the patient's axes")
	}
	upright := Pose{Directions: [3]Vector{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}
	if f.isTransposed(f.poses[f.slices[0]]) {
		upright = Pose{Directions: [3]Vector{{0, 1, 0}, {1, 0, 0}, {0, 0, 1}}, Transposed: true}
	}
	g := f.placeStack(&stack{Pose: upright})
	if !f.first.Pose.isValid() {
		g.Space = array.UnknownSpace
	}
	if f.Slices() > limit.Side {
		return g
	}
	var each []array.Geometry
	for slice := range f.Slices() {
		own := f.SliceGeometry(slice)
		if own == nil {
			return g
		}
		each = append(each, *own)
	}
	g.PerSlice = &each
	return g
}

func (f *Assembly) hasPixelSize() bool {
	axes := f.sampling.axes()
	return axes[read].pixel != 0 && axes[phase].pixel != 0 && (axes[partition].grid == 1 || axes[partition].pixel != 0)
}

// SliceGeometry places one slice as if it were the first, also where the slices are
// not one stack, as in a localizer. It is nil if the slice's place is unknown.
func (f *Assembly) SliceGeometry(slice int) *array.Geometry {
	if f.sampling == nil || !f.hasPixelSize() {
		return nil
	}
	planes := f.sampling.planes()
	pose := f.poses[f.slices[slice/planes]]
	if !pose.isValid() {
		return nil
	}
	g := f.placeStack(&stack{Pose: *pose})
	g.Origin = Vector(g.Origin).plus(float64(slice%planes), g.StepSlice)
	return g
}

func (f *Assembly) placeStack(s *stack) *array.Geometry {
	axes := f.sampling.axes()
	origin := s.Position
	var steps [3]Vector
	for i, a := range axes {
		steps[i] = s.Directions[i].times(cmp.Or(a.pixel, 1))
		origin = origin.plus(-float64(a.centre()), steps[i])
	}
	space := array.ScannerSpace
	if f.source.Orientation.Unknown {
		space = array.UnknownSpace
	}
	if f.IsVolume() {
		return &array.Geometry{Space: space, Origin: origin, StepX: steps[phase], StepY: steps[partition], StepSlice: steps[read]}
	}
	if f.isTransposed(&s.Pose) {
		steps[read], steps[phase] = steps[phase], steps[read]
	}
	return &array.Geometry{
		Origin: origin, StepX: steps[read], StepY: steps[phase], StepSlice: cmp.Or(s.step, steps[partition]),
		Thickness: axes[partition].pixel, Space: space,
	}
}

// isTransposed reports whether a slice is delivered with its readout along y. All slices have one
// shape, so only square ones may differ in that. The planes of a volume have no readout.
func (f *Assembly) isTransposed(p *Pose) bool {
	if !p.Transposed || f.IsVolume() {
		return false
	}
	if axes := f.sampling.axes(); axes[read].kept == axes[phase].kept {
		return true
	}
	return !slices.ContainsFunc(f.slices, func(slice int) bool { return !f.poses[slice].Transposed })
}

// transpose swaps x and y in a scan.
func transpose(s *kspace.Scan) {
	if s.Trajectory == nil {
		s.Data, s.Mask = transposed(s.Data, s.Height, s.Width), transposed(s.Mask, s.Height, s.Width)
		s.Times, s.Shots = transposed(s.Times, s.Height, s.Width), transposed(s.Shots, s.Height, s.Width)
	}
	for i, p := range s.Trajectory {
		s.Trajectory[i] = kspace.Point{X: p.Y, Y: p.X}
	}
	s.Calibration = transposed(s.Calibration, s.Height, s.Width)
	s.Height, s.Width, s.CropHeight, s.CropWidth = s.Width, s.Height, s.CropWidth, s.CropHeight
}

func transposed[T any](planes []T, height, width int) []T {
	out := slices.Clone(planes)
	for first := 0; first < len(planes); first += height * width {
		for y := range height {
			for x, v := range planes[first+y*width:][:width] {
				out[first+x*height+y] = v
			}
		}
	}
	return out
}
