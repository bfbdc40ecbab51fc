package repair

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// origin is where the image has its origin along an axis.
type origin int

const (
	unknownOrigin origin = iota
	inMiddle
	// atEdge is what a plain FFT leaves: the signs of k-space alternate, and the halves of the image are swapped.
	atEdge
)

// unswapHalves moves the image by half of the field of view, along each axis on which
// the object lies across the edge and leaves the middle empty.
func (m *mender) unswapHalves() string {
	if m.role == deciding {
		m.plan.origin = m.chooseOrigin()
	}
	s, shift := m.scan, m.plan.imageShift()
	if shift == (vector{}) {
		return ""
	}
	if m.hasMaps() {
		// The maps may come from this k-space as it is, or from a mended one.
		moved, p := m.plan.movedMaps(m.maps), m.contrastSource(m.strongest()).preview(previewSide)
		if m.mapsSwapped = p.agreement(m.maps, m.size) > p.agreement(moved, m.size); m.mapsSwapped {
			m.maps = moved
		}
	}
	if s.Calibration != nil {
		// So may a reference scan.
		if m.role == deciding {
			for axis, found := range m.calibrationSource().locate() {
				m.plan.soundReference[axis] = found.gap > 1/likelyGap
			}
		}
		own := shift
		for axis, sound := range m.plan.soundReference {
			if sound {
				own[axis] = 0
			}
		}
		s.Calibration = slices.Clone(s.Calibration)
		moveImage(s.Calibration, m.size, own)
	}
	m.edit()
	moveImage(s.Data, m.size, shift)
	var names []string
	for axis, by := range shift {
		if by != 0 {
			names = append(names, axisNames[axis])
		}
	}
	return "the signs of k-space alternate along " + inWords(names) + ", which swaps the halves of the image: they are swapped back"
}

// imageShift returns the pixels by which the image must move to have its origin in the middle.
func (p *Plan) imageShift() (shift vector) {
	for axis, n := range p.shape.size {
		if p.origin[axis] != atEdge {
			continue
		}
		shift[axis] = float64(n) / 2
		if p.echo[axis] == -n/2 { // a plain FFT, which moves an odd length by whole pixels
			shift[axis] = -float64(n / 2)
		}
	}
	return shift
}

// movedMaps returns maps with their halves swapped as the image's are.
func (p *Plan) movedMaps(maps *kspace.Image) *kspace.Image {
	shift := p.imageShift()
	by := offset{-int(shift[0]), -int(shift[1]), -int(shift[2])}
	return &kspace.Image{Height: maps.Height, Width: maps.Width, Pixels: rolled(maps.Pixels, p.shape.size, by)}
}

// moveImage multiplies grids of k-space by the ramp that moves their image by a number of pixels.
func moveImage(grids []complex64, size offset, shift vector) {
	var ramps [3][]complex64
	for axis, n := range size {
		for k := range n {
			turn := cmplx.Rect(1, -2*math.Pi*float64(k-n/2)*shift[axis]/float64(n))
			if 2*math.Abs(shift[axis]) == float64(n) {
				turn = complex(math.Round(real(turn)), 0)
			}
			ramps[axis] = append(ramps[axis], complex64(turn))
		}
	}
	for row := range len(grids) / size[2] {
		outer := ramps[0][row/size[1]%size[0]] * ramps[1][row%size[1]]
		for x, turn := range ramps[2] {
			grids[row*size[2]+x] *= turn * outer
		}
	}
}

// chooseOrigin finds where the image has its origin along each axis, and warns of an axis that it cannot settle.
func (m *mender) chooseOrigin() (origins [3]origin) {
	src := m.contrastSource(m.strongest())
	// The shifted slices of a multiband group lie across the edge by design, so only their reference scan can tell.
	shifted := m.slice != nil && m.slice.Multiband > 1 && m.slice.SliceShift != 0
	if shifted && m.scan.Calibration == nil {
		return [3]origin{inMiddle, inMiddle, inMiddle}
	}
	if shifted || m.scan.Calibration != nil && slices.ContainsFunc(m.axes(), func(axis int) bool {
		before, after := src.measuredRun(offset{}, axis, 2)
		return before+after < 4
	}) {
		src = m.calibrationSource()
	}
	// An echo at the edge of k-space is the mark of an FFT without fftshift, which swaps the image's halves as well.
	plain := func(axis int) bool { return m.plan.echo[axis] == -m.size[axis]/2 }
	// A centroid near the middle settles the matter for most scans, without a preview.
	centroid := src.circularCentroid()
	if !slices.ContainsFunc(m.axes(), func(axis int) bool { return real(centroid[axis]) <= 0.2 || plain(axis) }) {
		return [3]origin{inMiddle, inMiddle, inMiddle}
	}
	found := src.locate()
	for _, axis := range m.axes() {
		f := found[axis]
		// Signs mostly alternate along all axes, so evidence on another axis lowers what this one needs.
		supported := plain(axis) || slices.ContainsFunc(m.axes(), func(i int) bool {
			other := found[i]
			return i != axis && other.byCoils != inMiddle &&
				((other.emptyMiddle || other.byCoils == atEdge) && other.crossesEdge || other.gap < likelyGap && f.hollow)
		})
		onEdge := math.Abs(imag(centroid[axis])) < -real(centroid[axis])
		switch {
		case f.byCoils == inMiddle:
			origins[axis] = inMiddle
		// Where the coils and the gap agree, the object may be hollow or dark where the edge cuts it.
		case f.goesOn && f.byCoils == atEdge && (f.gap < clearGap || f.gap < likelyGap && real(centroid[axis]) < 0):
			origins[axis] = atEdge
		case f.crossesEdge && (f.byCoils == atEdge && f.gap < 1/likelyGap || supported && f.gap < likelyGap && real(centroid[axis]) < 0):
			// An object that is twice the field of view fills all of it, and blends the sensitivities as a swap would.
			if origins[axis] = atEdge; !supported && f.gap >= likelyGap {
				m.warnAll(foldedWarning("along " + axisNames[axis]))
			}
		case f.crossesEdge && f.emptyMiddle && onEdge && !f.waisted:
			origins[axis] = atEdge
			// Matching the lines of an EPI leaves a shift by half an image open, so there a swap is no surprise.
			if !slices.ContainsFunc(m.repairs, func(r Repair) bool { return r.Kind == EPIGhost }) {
				m.warnAll(limbsWarning("along " + axisNames[axis]))
			}
		case f.gap > 1/likelyGap:
			origins[axis] = inMiddle
		}
	}
	for _, axis := range m.axes() {
		f := found[axis]
		// Most of the object lies at the edge, and goes on across it.
		looksSwapped := f.crossesEdge && f.emptyMiddle && real(centroid[axis]) < 0 || f.goesOn && f.gap < 2*clearGap && real(centroid[axis]) < -0.2
		if origins[axis] == unknownOrigin && (plain(axis) || slices.Contains(origins[:], atEdge) || looksSwapped) {
			m.warnAll(swapWarning("along " + axisNames[axis]))
		}
	}
	return origins
}

// limbsWarning is for a swap that rests on the object's shape along one axis alone.
func limbsWarning(direction string) kspace.Warning {
	return warning("the halves of the image were swapped back %s, as the object lay across the edge, but the coils do not confirm it: "+
		"two limbs that overhang the field of view look alike, and need the repairs turned off", direction)
}

// foldedWarning is for a swap that rests on the coils along one axis alone.
func foldedWarning(direction string) kspace.Warning {
	return warning("the halves of the image were swapped back %s, as the coils' sensitivities suggest, but the object's shape does not confirm it: "+
		"an object that is twice the field of view looks alike, and needs the repairs turned off", direction)
}

func swapWarning(direction string) kspace.Warning {
	return warning("the halves of the image may be swapped %s, but the scan does not settle it: "+
		"if they are, apply fftshift to the image along that axis", direction)
}
