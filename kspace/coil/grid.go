package coil

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/vec"
)

// gridSide is twice the resolution of the calibration data, which linear interpolation needs.
const gridSide = 2 * largestSide

// axis spreads nodes evenly from the first pixel to the last. It is not periodic,
// because sensitivities jump at the border where the object wraps.
type axis struct{ pixels, nodes int }

// waves returns exp(2πi·k·position) at the nodes, in a row for each of count frequencies k from first.
func (a axis) waves(first, count int) hermitian.Matrix {
	m := hermitian.NewMatrix(count, a.nodes)
	for node := range a.nodes {
		pixel := float64(node*(a.pixels-1)) / float64(max(a.nodes-1, 1))
		angle := 2 * math.Pi * (pixel - float64(a.pixels/2)) / float64(a.pixels)
		stepIm, stepRe := math.Sincos(angle)
		im, re := math.Sincos(angle * float64(first))
		for k, wave := 0, complex(re, im); k < count; k, wave = k+1, wave*complex(stepRe, stepIm) {
			m.Set(k, node, wave)
		}
	}
	return m
}

// position holds the nodes on either side of a pixel, and how far it is towards the second.
type position struct {
	before, after int
	part          float32
}

func (a axis) locate(pixel int) position {
	span := max(a.pixels-1, 1)
	before := pixel * (a.nodes - 1) / span
	return position{before, min(before+1, a.nodes-1), float32(pixel*(a.nodes-1)%span) / float32(span)}
}

// interpolate is kept out of line, where its loop fits the registers.
//
//go:noinline
func interpolate(dst, nodes []float32, positions []position) {
	for i, p := range positions[:len(dst)] {
		dst[i] = nodes[p.before] + p.part*(nodes[p.after]-nodes[p.before])
	}
}

// grid is the coarse grid on which smooth functions are computed.
type grid struct{ y, x axis }

func newGrid(height, width int) grid {
	return grid{axis{height, min(height, gridSide)}, axis{width, min(width, gridSide)}}
}

// field holds a vector over the channels at each node of a grid.
type field struct {
	grid
	channels int
	values   hermitian.Matrix // a row for each (y, channel)
}

func (g grid) newField(channels int) field {
	return field{g, channels, hermitian.NewMatrix(g.y.nodes*channels, g.x.nodes)}
}

func (f field) row(y, channel int) (re, im []float32) { return f.values.Row(y*f.channels + channel) }

// at returns the vector at a node, which are numbered by rows.
func (f field) at(node int) []complex128 {
	v := make([]complex128, f.channels)
	for c := range v {
		v[c] = f.values.At(node/f.x.nodes*f.channels+c, node%f.x.nodes)
	}
	return v
}

func (f field) set(node int, v []complex128) {
	for c, value := range v {
		f.values.Set(node/f.x.nodes*f.channels+c, node%f.x.nodes, value)
	}
}

// addRow adds weight times row i of m to (re, im).
func addRow(re, im []float32, weight complex128, m hermitian.Matrix, i int) {
	rowRe, rowIm := m.Row(i)
	vec.ComplexAddScaled(re, im, float32(real(weight)), float32(imag(weight)), rowRe, rowIm)
}

// lowResolution returns the images of the samples of a region, under a cosine window.
func (g grid) lowResolution(centre hermitian.Matrix, channels int, region Region) field {
	window := func(first, count int) []float64 {
		reach := float64(max(-first, first+count-1)) + 1
		w := make([]float64, count)
		for i := range w {
			w[i] = math.Cos(math.Pi / 2 * float64(first+i) / reach)
		}
		return w
	}
	top, left := region.Top-g.y.pixels/2, region.Left-g.x.pixels/2
	wavesY, wavesX := g.y.waves(top, region.Height), g.x.waves(left, region.Width)
	windowY, windowX := window(top, region.Height), window(left, region.Width)
	low := g.newField(channels)
	parallel.For(channels, func(c int) {
		lines := hermitian.NewMatrix(region.Height, g.x.nodes)
		for ky, wy := range windowY {
			re, im := lines.Row(ky)
			for kx, wx := range windowX {
				addRow(re, im, centre.At(c, ky*region.Width+kx)*complex(wy*wx, 0), wavesX, kx)
			}
		}
		for y := range g.y.nodes {
			re, im := low.row(y, c)
			for ky := range region.Height {
				addRow(re, im, wavesY.At(ky, y), lines, ky)
			}
		}
	})
	return low
}

// tiny keeps a division by a norm finite.
const tiny = 1e-30

// enlarge interpolates a field to full-size planes, and scales each pixel's vector to the
// norm given at the nodes, (y, x), or to one if norms is nil. The planes lie stride apart in dst.
func (g grid) enlarge(dst []float32, stride int, f field, norms []float32) {
	height, width, planes := g.y.pixels, g.x.pixels, 2*f.channels
	steps := make([]position, width)
	for x := range steps {
		steps[x] = g.x.locate(x)
	}
	// widen interpolates a row of nodes along x: every plane, and then the norm.
	widen := func(wide []float32, node int) {
		for p := range planes + 1 {
			out := wide[p*width:][:width]
			var in []float32
			switch {
			case p < planes:
				re, im := f.row(node, p/2)
				in = [2][]float32{re, im}[p%2]
			case norms != nil:
				in = norms[node*g.x.nodes:]
			default:
				for x := range out {
					out[x] = 1
				}
				continue
			}
			interpolate(out, in, steps)
		}
	}
	const band = 32 // rows that share scratch space
	size := (planes + 1) * width
	workers := parallel.Workers()
	scratch := make([]*[]float32, workers)
	defer func() {
		for _, s := range scratch {
			if s != nil {
				scratchPool.Put(s)
			}
		}
	}()
	parallel.ForWorkers(workers, (height+band-1)/band, func(worker, b int) {
		if scratch[worker] == nil {
			scratch[worker] = borrow(3*size + width)
		}
		s := (*scratch[worker])[:3*size+width]
		upper, lower, line, gain := s[:size], s[size:2*size], s[2*size:3*size], s[3*size:]
		upperNode, lowerNode := -1, -1
		for y := b * band; y < min((b+1)*band, height); y++ {
			at := g.y.locate(y)
			above, below, t := at.before, at.after, at.part
			if above != upperNode {
				if above == lowerNode {
					upper, lower = lower, upper
				} else {
					widen(upper, above)
				}
				widen(lower, below)
				upperNode, lowerNode = above, below
			}
			vec.Scale(line, 1-t, upper)
			vec.AddScaled(line, line, t, lower)
			clear(gain)
			for p := 0; p < planes; p += 2 {
				vec.AddSquares(gain, line[p*width:], line[(p+1)*width:])
			}
			vec.Root(gain, gain)
			for x, norm := range line[planes*width:] {
				gain[x] = norm / (gain[x] + tiny)
			}
			for p := range planes {
				vec.Mul(dst[p*stride+y*width:][:width], line[p*width:], gain)
			}
		}
	})
}

// border returns the greatest power on the border of an image, over its greatest anywhere.
func (f field) border() float64 {
	var border, peak float32
	power := make([]float32, f.x.nodes)
	for y := range f.y.nodes {
		clear(power)
		for _, s := range f.strips(y) {
			vec.AddSquares(power, s.re, s.im)
		}
		most := slices.Max(power)
		if peak, border = max(peak, most), max(border, power[0], power[len(power)-1]); y == 0 || y == f.y.nodes-1 {
			border = max(border, most)
		}
	}
	return float64(border / peak)
}
