package pulseq

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// A plane is an orientation of slices, with the readouts in it.
type plane struct {
	// axes are the image's: readout, phase and slice.
	axes     basis
	normal   vector // of its excitations, or zero
	readouts []*readout
	// hasLines says that the readouts are straight and parallel.
	hasLines bool
}

// maxPlanes is the most orientations of slices. Beyond it, the gradient during excitation is
// taken to be that of the readout, as with zero echo time.
const maxPlanes = 16

// findPlanes groups readouts by the orientation of their slices.
func findPlanes(readouts []*readout) []*plane {
	var planes []*plane
	for _, r := range readouts {
		i := slices.IndexFunc(planes, func(p *plane) bool { return p.normal.plus(-1, r.shot.normal).length() < 1e-3 })
		if i < 0 {
			if i = len(planes); i == maxPlanes {
				planes = []*plane{{readouts: readouts}}
				break
			}
			planes = append(planes, &plane{normal: r.shot.normal})
		}
		planes[i].readouts = append(planes[i].readouts, r)
	}
	for _, p := range planes {
		p.chooseAxes()
		for _, r := range p.readouts {
			r.plane = p
		}
	}
	return planes
}

func (p *plane) chooseAxes() {
	along := p.readouts[0].span().axis()
	p.hasLines = !slices.ContainsFunc(p.readouts, func(r *readout) bool { return !r.straight || !r.span().isParallel(along) })
	if !p.hasLines {
		along = vector{}
	}
	normal := p.normal
	if normal == (vector{}) || math.Abs(normal.dot(along)) > 1e-3 {
		normal = p.flattestAxis(along)
	}
	if !p.hasLines {
		along = gradientAxes[0]
		if normal.mainAxis() == 0 {
			along = gradientAxes[1]
		}
		along = along.plus(-along.dot(normal), normal).axis()
	}
	p.axes = basis{along, normal.cross(along).axis(), normal}
	if p.hasLines {
		p.followLabels()
	}
}

// flattestAxis returns a normal to the readouts where no slice is selected: a gradient
// axis along which nothing is encoded, or else the last that the readout leaves free.
func (p *plane) flattestAxis(along vector) vector {
	low, high := p.readouts[0].k(0), p.readouts[0].k(0)
	for _, r := range p.readouts {
		for i := range low {
			low[i], high[i] = min(low[i], r.start[i]+r.low[i]), max(high[i], r.start[i]+r.high[i])
		}
	}
	extent := high.plus(-1, low)
	normal := 2
	if along != (vector{}) && along.mainAxis() == 2 {
		normal = 1
	}
	for i := range extent {
		if extent[i] < 1e-3*extent.length() {
			normal = i
		}
	}
	return gradientAxes[normal].plus(-along[normal], along).axis()
}

// followLabels turns the axes of a labelled scan to run with its counters, as the scanner's image does.
func (p *plane) followLabels() {
	first := p.readouts[0]
	for i, label := range []int{lineLabel, partitionLabel} {
		trend := 0.0
		for _, r := range p.readouts {
			trend += (float64(r.labels[label]) - float64(first.labels[label])) * r.k(0).plus(-1, first.k(0)).dot(p.axes[1+i])
		}
		if trend < 0 {
			p.axes[1+i] = p.axes[1+i].times(-1)
		}
	}
	if varies(p.readouts, lineLabel) && first.span().dot(p.axes[0]) < 0 != (first.labels[reversedLabel] != 0) {
		p.axes[0] = p.axes[0].times(-1)
	}
}

func varies(readouts []*readout, label int) bool {
	return slices.ContainsFunc(readouts, func(r *readout) bool { return r.labels[label] != readouts[0].labels[label] })
}

// position returns where a sample lies along the image's axes.
func (r *readout) position(sample int) vector { return r.plane.axes.project(r.k(sample)) }

// eachTurningPoint visits the samples that may be a readout's farthest along some axis.
func (r *readout) eachTurningPoint(visit func(vector)) {
	stride := 1
	if r.even {
		stride = max(r.Samples-1, 1)
	}
	for i := 0; i < r.Samples; i += stride {
		visit(r.position(i))
	}
}

// distanceFromCentre returns how near a readout comes to k = 0.
func (r *readout) distanceFromCentre(isVolume bool) float64 {
	flatten := func(k vector) vector {
		if !isVolume {
			k[2] = 0
		}
		return k
	}
	if r.straight {
		from := flatten(r.position(0))
		span := flatten(r.position(r.Samples-1)).plus(-1, from)
		return from.plus(min(max(-from.dot(span)/cmp.Or(span.dot(span), 1), 0), 1), span).length()
	}
	nearest := math.Inf(1)
	r.eachTurningPoint(func(k vector) { nearest = min(nearest, flatten(k).length()) })
	return nearest
}

// numberSlices tells slices apart by their labels, orientations and positions, and gives each its pose.
func (d *description) numberSlices(in raw.Pose) {
	type slice struct{ label, micrometres int64 }
	count := 0
	for _, p := range d.planes {
		sliceOf := func(r *readout) slice {
			s := slice{label: int64(r.labels[sliceLabel])}
			if p.normal != (vector{}) {
				s.micrometres = 10 * int64(math.Round(min(max(r.shot.position, -10), 10)*1e5))
			}
			return s
		}
		numbers := rank(p.readouts, sliceOf, func(a, b slice) int {
			return cmp.Or(cmp.Compare(a.label, b.label), cmp.Compare(a.micrometres, b.micrometres))
		})
		poses := map[slice]*raw.Pose{}
		for _, r := range p.readouts {
			s := sliceOf(r)
			r.Slice = count + numbers[s]
			r.Pose = cached(poses, s, func() *raw.Pose { return p.pose(float64(s.micrometres)/1000, in) })
		}
		count += len(numbers)
	}
}

// pose places a slice that is some millimetres along the normal, given where the sequence's x, y and z lie.
func (p *plane) pose(offset float64, in raw.Pose) *raw.Pose {
	axes := basis{vector(in.Directions[0]), vector(in.Directions[1]), vector(in.Directions[2])}
	pose := &raw.Pose{
		Position:   raw.Vector(vector(in.Position).plus(offset, axes.combine(p.normal))),
		Transposed: p.axes[0].mainAxis() > p.axes[1].mainAxis(),
	}
	for i, axis := range p.axes {
		pose.Directions[i] = raw.Vector(axes.combine(axis))
	}
	return pose
}
