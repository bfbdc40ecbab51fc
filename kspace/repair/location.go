package repair

import (
	"math"
	"math/cmplx"
	"slices"
)

// circularCentroid returns, for each axis, the mean over the image's energy of exp(2πi·position), with the position
// in fields of view. That is the correlation of neighbours in k-space. It is 1 for a point in the middle, and −1 at the edge.
func (src source) circularCentroid() (centroid [3]complex128) {
	const reach = 4
	var total float64
	for o := range src.box(-reach, reach-1) {
		here := src.index(o)
		total += src.power[here]
		for _, axis := range src.axes() {
			next := src.index(o.plus(along(axis, 1)))
			for c := range src.coils {
				centroid[axis] += dot(src.sample(c, next), src.sample(c, here))
			}
		}
	}
	for axis := 0; axis < len(centroid) && total > 0; axis++ {
		centroid[axis] /= complex(total, 0)
	}
	return centroid
}

// location is how the object lies along an axis.
type location struct {
	// gap is the extent of the object along the middle of the image, over that along the edge.
	gap float64
	// emptyMiddle says that nearly all of the middle is empty.
	emptyMiddle bool
	// coilsJump says that the coils' sensitivities jump in the middle, and are smooth across the edge.
	coilsJump bool
	// crossesEdge says that the object goes on from one edge to the other, with much of its width and with the same coils.
	crossesEdge bool
	// hollow says that the image's centre is empty and its corner is not.
	hollow bool
}

// locate judges from a preview how the object lies along each axis.
func (src source) locate() (found [3]location) {
	const n = previewSide
	p := src.preview(n)
	powers := newGrid(p.geometry, p.images).power
	bright := brightLevel(powers)
	level := objectLevel * objectLevel * bright
	// Tissue that is far from the coils is dim, but not empty.
	empty := emptyLevel * emptyLevel * bright
	for _, axis := range p.axes() {
		face, stride := p.face(axis), p.stride(axis)
		// extents counts the object's pixels in each cross-section, and faint those that are not empty.
		var extents, faint [n]float64
		// Cross-sections this far from the edge are clear of the blur from its other side.
		const inset = 3
		var shared, total float64
		for _, first := range face {
			for i := range n {
				if powers[first+i*stride] > level {
					extents[i]++
				}
				if powers[first+i*stride] > empty {
					faint[i]++
				}
			}
			a, b := first+inset*stride, first+(n-inset)*stride
			shared, total = shared+cmplx.Abs(p.product(a, b)), total+(powers[a]+powers[b])/2
		}
		edge := min(extents[n-1], extents[0], extents[1]) + 0.5
		found[axis] = location{
			gap:         (slices.Min(extents[n/2-2:n/2+3]) + 0.5) / edge,
			emptyMiddle: slices.Min(faint[n/2-2:n/2+3])+0.5 < clearGap*edge,
			crossesEdge: shared > 0.6*total && extents[0] > 0.7*slices.Max(extents[:]),
			coilsJump:   p.coilChange(powers, level, axis, n/2) > jumpContrast*p.coilChange(powers, level, axis, 0)+leastJump,
			hollow:      powers[p.index(offset{})] < empty && powers[0] > level,
		}
	}
	return found
}

// coilChange returns how far the sensitivities differ between the two sides of a cross-section: the mean squared
// sine of the angle between the coils' vectors, in the object. It is NaN if the object is not on both sides.
func (p *preview) coilChange(powers []float64, level float64, axis, at int) float64 {
	const n, inset, narrowest = previewSide, 5, 6
	var sines, pairs float64
	for _, first := range p.face(axis) {
		a, b := first+wrap(at-inset, n)*p.stride(axis), first+(at+inset)*p.stride(axis)
		if min(powers[a], powers[b]) > level {
			product := p.product(a, b)
			sines, pairs = sines+1-real(product*cmplx.Conj(product))/(powers[a]*powers[b]), pairs+1
		}
	}
	if pairs < math.Pow(narrowest, float64(p.rank-1)) {
		return math.NaN()
	}
	return sines / pairs
}
