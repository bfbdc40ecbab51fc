package repair

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// source is Cartesian k-space from which a preview can be made.
type source struct {
	grid
	coils  int
	sample func(coil, index int) complex64
}

func (m *mender) contrastSource(contrast int) source {
	return source{m.grid(contrast), m.scan.Coils, func(coil, index int) complex64 { return m.at(contrast, coil, index) }}
}

// calibrationSource adds up the single slices of a multiband group.
func (m *mender) calibrationSource() source {
	n := len(m.scan.Calibration) / m.scan.Coils
	return source{m.calibrationGrid(), m.scan.Coils, func(coil, index int) (sum complex64) {
		for ; index < n; index += m.cells() {
			sum += m.scan.Calibration[coil*n+index]
		}
		return sum
	}}
}

const previewSide = 48

// preview is a small image of each coil, from the fully sampled centre under a Hann window.
type preview struct {
	geometry
	// images is (coil, z, y, x), in the scan's units times gain. That is zero if the centre is empty.
	images []complex64
	gain   float64
}

// preview has n pixels a side. It leaves the gaps in along an axis that has too small a centre, so that the image aliases there.
func (src source) preview(n int) *preview {
	const least, lost = 6, 1
	p := &preview{geometry: src.withSide(n)}
	p.images = make([]complex64, src.coils*p.cells())
	var windows [3][]float64
	for axis, size := range src.size {
		before, _ := src.measuredRun(along(axis, -lost), axis, n/2-1-lost)
		_, after := src.measuredRun(along(axis, lost), axis, n/2-1-lost)
		reach := min(max(min(before, after)+lost, least), (size-1)/2)
		windows[axis] = make([]float64, n)
		for k := -reach; k <= reach; k++ {
			windows[axis][n/2+k] = 0.5 + 0.5*math.Cos(math.Pi*float64(k)/float64(reach+1))
		}
	}
	var peak float64
	for o := range src.box(-least, least) {
		for c, i := 0, src.index(o); c < src.coils; c++ {
			peak = max(peak, vec.Power(src.sample(c, i)))
		}
	}
	if peak == 0 {
		return p
	}
	p.gain = 1 / math.Sqrt(peak)
	for o := range p.box(-n/2, n/2-1) {
		if window := windows[0][n/2+o[0]] * windows[1][n/2+o[1]] * windows[2][n/2+o[2]]; window > 0 {
			from, to := src.index(o), p.index(o)
			for c := range src.coils {
				p.images[c*p.cells()+to] = complex64(complex128(src.sample(c, from)) * complex(window*p.gain, 0))
			}
		}
	}
	p.transform(fft.Inverse, p.images)
	return p
}

// transform applies an FFT to a whole number of grids.
func (g geometry) transform(direction func([]complex64, []int, ...int) error, grids []complex64) {
	shape := append([]int{len(grids) / g.cells()}, g.size[3-g.rank:]...)
	_ = direction(grids, shape, []int{1, 2, 3}[:g.rank]...) // the shape is that of grids
}

// product returns the inner product of the coils' values at two pixels.
func (p *preview) product(a, b int) (total complex128) {
	for c, n := 0, p.cells(); c < len(p.images); c += n {
		total += dot(p.images[c+a], p.images[c+b])
	}
	return total
}

// agreement returns the energy of the preview that the first set of maps explains. The maps lie on a grid of the given size.
func (p *preview) agreement(maps *kspace.Image, size offset) (explained float64) {
	n, cells := p.cells(), size[0]*size[1]*size[2]
	for i := range n {
		pixel := 0
		for axis, at := range p.offset(i) {
			pixel = pixel*size[axis] + (at+p.size[axis]/2)*size[axis]/p.size[axis]
		}
		var product complex128
		var norm float64
		for c := range len(p.images) / n {
			sensitivity := maps.Pixels[c*cells+pixel]
			product, norm = product+dot(sensitivity, p.images[c*n+i]), norm+vec.Power(sensitivity)
		}
		if norm > 0 {
			explained += real(product*cmplx.Conj(product)) / norm
		}
	}
	return explained
}

// brightLevel returns the 99th percentile.
func brightLevel(powers []float64) float64 {
	return slices.Sorted(slices.Values(powers))[len(powers)*99/100]
}
