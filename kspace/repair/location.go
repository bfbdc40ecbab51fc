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
	// byCoils is where the coils' sensitivities put the origin: they are smooth there, and jump half an image away.
	byCoils origin
	// waisted says that the object narrows towards the edge, as two objects do that meet there.
	waisted bool
	// goesOn says that the object goes on from one edge to the other with the same coils, and crossesEdge that much of its width does.
	goesOn, crossesEdge bool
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
		inset := max(3, 3*n/2/src.size[axis])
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
		goesOn := shared > 0.6*total
		found[axis] = location{
			gap:         (slices.Min(extents[n/2-2:n/2+3]) + 0.5) / edge,
			emptyMiddle: slices.Min(faint[n/2-2:n/2+3])+0.5 < clearGap*edge,
			goesOn:      goesOn,
			crossesEdge: goesOn && extents[0] > 0.7*slices.Max(extents[:]),
			waisted:     extents[0] < leastWaist*slices.Max(extents[:]),
			hollow:      powers[p.index(offset{})] < empty && powers[0] > level,
		}
		found[axis].byCoils = originByCoils(face, stride, n, level, powers, p.product, found[axis].emptyMiddle)
	}
	return found
}

// originByCoils compares the coils' vectors in pairs of the object's pixels that mirror each other, on lines of n pixels.
// Sensitivities are smooth, so they differ more and more as a pair moves apart from the true middle of the image,
// and less and less if it starts from the true edge. The difference is the squared sine of their angle.
func originByCoils(lines []int, stride, n int, level float64, powers []float64, product func(a, b int) complex128, emptyMiddle bool) origin {
	// Pairs nearer than this to the middle or the edge are blurred into each other.
	inset := max(n/16, 1)
	var sines []float64
	for d := inset; d <= n/2-inset; d++ {
		for _, first := range lines {
			if a, b := first+(n/2-d)*stride, first+(n/2+d)*stride; min(powers[a], powers[b]) > level {
				cosine := cmplx.Abs(product(a, b)) / math.Sqrt(powers[a]) / math.Sqrt(powers[b])
				sines = append(sines, 1-cosine*cosine)
			}
		}
	}
	third := len(sines) / 3
	if third < max(len(lines)/2, 1) {
		return unknownOrigin
	}
	inner, outer := sum(sines[:third])/float64(third), sum(sines[len(sines)-third:])/float64(third)
	// An object that wraps around blends the outermost pairs, so the middle third may differ most.
	// Swapped, it would blend the innermost ones alike, but it would not leave the middle empty.
	between := sum(sines[third:2*third]) / float64(third)
	switch {
	case inner > jumpContrast*outer+leastJump && inner > between:
		return atEdge
	case max(between, outer) > jumpContrast*inner+leastJump && outer > inner, emptyMiddle && between > inner+leastJump:
		return inMiddle
	}
	return unknownOrigin
}
