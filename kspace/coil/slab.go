package coil

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
)

// Slab is the sensitivities in some adjacent planes of a volume.
type Slab struct {
	// Mixing gives their channels.
	Mixing *Mixing
	// Sets is one unless the object wraps in these planes.
	Sets int

	maps         *VolumeMaps
	first, count int
	compact      bool
	// slices are those that the planes lie between, from the one at or before the first plane.
	slices []thickSlice
}

// With one set of maps, a compact slab keeps between slabChannels and mostSlabChannels: the fewest that lose no more than
// slabLostShare of the signal's energy. The maps were estimated from more, so the loss costs a little noise but leaves no shading.
const (
	slabChannels, mostSlabChannels = 8, 10
	slabLostShare                  = 0.005
)

func compactCount(energies []float64, noise float64) int {
	return min(channelCount(energies, noise), fewestThatKeep(energies, noise, slabChannels, slabLostShare), mostSlabChannels)
}

// Slab returns count planes from first on. It panics if they leave the volume.
func (m *VolumeMaps) Slab(first, count int) *Slab { return m.slab(first, count, false) }

// CompactSlab is Slab with fewer channels, for a scan whose coils have more than enough to unfold it.
func (m *VolumeMaps) CompactSlab(first, count int) *Slab { return m.slab(first, count, true) }

func (m *VolumeMaps) slab(first, count int, compact bool) *Slab {
	s := &Slab{Mixing: m.mixing, Sets: m.Sets, maps: m, first: first, count: count, compact: compact, slices: m.covering(first, count)}
	if !m.setsAsked && !wraps(s.slices) {
		s.Sets = 1
	}
	if s.Mixing != nil {
		return s
	}
	choose := channelCount
	if compact && s.Sets == 1 {
		choose = compactCount
	}
	if one := s.slices[0].mixing; len(s.slices) == 1 {
		s.Mixing = one.strongest(choose(one.energies, m.noise.Variance))
		return s
	}
	// Each slice counts as much as the planes take of it.
	signal := make([]complex128, len(s.slices[0].signal))
	for z := range count {
		before, after, part := s.locate(z)
		for i := range signal {
			signal[i] += (s.slices[before].signal[i]*complex(1-part, 0) + s.slices[after].signal[i]*complex(part, 0)) / complex(float64(count), 0)
		}
	}
	s.Mixing = newMixing(s.slices[0].mixing.coils, m.noise, signal, choose)
	return s
}

func (m *VolumeMaps) covering(first, count int) []thickSlice {
	if first < 0 || count < 0 || first+count > m.z.pixels {
		panic(fmt.Sprintf("coil: %d planes from %d on leave a volume of %d", count, first, m.z.pixels))
	}
	if count == 0 {
		return m.slices[:1]
	}
	return m.slices[m.z.locate(first).before : m.z.locate(first+count-1).after+1]
}

// locate returns the slices on either side of a plane of the slab, and how far it is towards the second.
func (s *Slab) locate(z int) (before, after int, part float64) {
	at, origin := s.maps.z.locate(s.first+z), s.maps.z.locate(s.first).before
	return at.before - origin, at.after - origin, float64(at.part)
}

// in returns a set's vectors in the channels of a mixing.
func (s thickSlice) in(m *Mixing, set int) field {
	if m == s.mixing {
		return s.sets[set].vectors
	}
	matrix := make([]complex128, m.channels*s.mixing.channels)
	for i := range matrix {
		for c := range m.coils {
			matrix[i] += m.forward[i/s.mixing.channels*m.coils+c] * s.mixing.backward[c*s.mixing.channels+i%s.mixing.channels]
		}
	}
	return s.sets[set].vectors.times(matrix)
}

// times multiplies the vector at each node by a matrix.
func (f field) times(matrix []complex128) field {
	out := f.newField(len(matrix) / f.channels)
	parallel.For(f.y.nodes, func(y int) {
		for i, weight := range matrix {
			re, im := out.row(y, i/f.channels)
			addRow(re, im, weight, f.values, y*f.channels+i%f.channels)
		}
	})
	return out
}

// norms returns the length of the vector at each node.
func (f field) norms() []float32 {
	norms := make([]float32, f.y.nodes*f.x.nodes)
	for y := range f.y.nodes {
		for _, s := range f.strips(y) {
			vec.AddSquares(norms[y*f.x.nodes:][:f.x.nodes], s.re, s.im)
		}
	}
	vec.Root(norms, norms)
	return norms
}

// view is a linear function of a slice's maps: the direction of a vector at each node, and its length for maps of unit norm.
type view struct {
	mapSet
	gains []float32
}

// newView takes the function's values for a set's own vectors, and those whose length it is to have.
func newView(own mapSet, values, lengths field) view {
	v := view{mapSet{vectors: values, support: own.support}, lengths.norms()}
	for i, norm := range own.vectors.norms() {
		v.gains[i] /= norm + tiny
	}
	return v
}

// enlarge interpolates a view of each slice that is not empty to every voxel. dst is (channel, part, z, y, x).
func (s *Slab) enlarge(dst []float32, channels int, of func(thickSlice) view) {
	views, g := make([]view, len(s.slices)), s.maps.grid
	for i, slice := range s.slices {
		if slice.sets != nil {
			views[i] = of(slice)
		}
	}
	pixels, nodes := g.y.pixels*g.x.pixels, g.y.nodes*g.x.nodes
	between := make([]view, parallel.Workers())
	parallel.ForWorkers(len(between), s.count, func(worker, z int) {
		if between[worker].gains == nil {
			between[worker] = view{mapSet{vectors: g.newField(channels), support: make([]float32, nodes)}, make([]float32, nodes)}
		}
		blend, turn := between[worker], cmplx.Rect(1, math.Remainder(s.maps.phaseStep*float64(s.first+z), 2*math.Pi))
		clear(blend.support)
		for row := range g.y.nodes * channels {
			re, im := blend.vectors.values.Row(row)
			strip{re, im}.clear()
		}
		before, after, part := s.locate(z)
		for i, weight := range [2]float64{1 - part, part} {
			own := views[[2]int{before, after}[i]]
			for row := 0; own.gains != nil && weight > 0 && row < g.y.nodes*channels; row++ {
				re, im := blend.vectors.values.Row(row)
				addRow(re, im, turn*complex(weight, 0), own.vectors.values, row)
			}
			if own.gains != nil {
				vec.AddScaledMul(blend.support, float32(weight), own.support, own.gains)
			}
		}
		g.enlarge(dst[z*pixels:], s.count*pixels, blend.vectors, blend.support)
	})
}

// Values returns the maps as (set, channel, part, z, y, x). Their norm is less than one by what the compression drops.
func (s *Slab) Values() []float32 {
	size := 2 * s.Mixing.channels * s.count * s.maps.grid.y.pixels * s.maps.grid.x.pixels
	out := simd.Make[float32](s.Sets * size)
	for set := range s.Sets {
		s.enlarge(out[set*size:][:size], s.Mixing.channels, func(slice thickSlice) view {
			vectors := slice.in(s.Mixing, set)
			return newView(slice.sets[set], vectors, vectors)
		})
	}
	return out
}

// Shading returns the complex volume, (part, z, y, x), that takes the image under the first set of maps to that of the
// scanner's coils. It has the root sum of squares of their sensitivities, and the phase of a virtual coil, which is a vector over them.
func (s *Slab) Shading(virtual []complex64) []float32 {
	out := simd.Make[float32](2 * s.count * s.maps.grid.y.pixels * s.maps.grid.x.pixels)
	s.enlarge(out, 1, func(slice thickSlice) view {
		coils, weights := slice.sets[0].vectors.times(slice.mixing.backward), make([]complex128, len(virtual))
		for c, u := range virtual {
			weights[c] = cmplx.Conj(complex128(u))
		}
		return newView(slice.sets[0], coils.times(weights), coils)
	})
	return out
}
