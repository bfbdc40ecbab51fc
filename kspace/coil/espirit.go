package coil

import (
	"math"
	"math/cmplx"

	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/vec"
)

const (
	// signalShare is the energy, relative to the strongest, at which a pattern of samples counts half as signal.
	signalShare = 2e-4
	// An image is clear of the border if its power there is below clearBorder of its peak. An object that reaches it has 0.1 or more.
	// Faint tissue may still wrap, and then shows as a share of the energy above surelyWrapped.
	clearBorder, surelyWrapped = 0.01, 0.02
	// powerSteps is the number of steps of the power iteration at each node.
	powerSteps = 10
)

// support tapers from zero to one with a set's eigenvalue. The first set is generous, so that tissue
// at a few percent of the peak stays inside. The second is strict, since it doubles the unknowns.
func support(set int, eigenvalue float32) float32 {
	from, to := float32(0.6), float32(0.9)
	if set > 0 {
		from, to = 0.8, 0.97
	}
	return min(max((eigenvalue-from)/(to-from), 0), 1)
}

// kernel is the convolution that keeps the k-space of the coils in their signal subspace.
type kernel struct {
	channels int
	// reach is the largest offset along an axis.
	reach int
	// taps is (pair of channels, y, x), for the pairs (c, d) with d ≤ c.
	taps []complex128
}

func pair(c, d int) int { return c*(c+1)/2 + d }

// patchSide balances the detail of the maps against the cost, which grows with its sixth
// power, and against the number of patches that the region holds.
func patchSide(channels int, region Region) int {
	side := 5
	if channels <= 4 {
		side = 6
	}
	return min(side, max(3, min(region.Height, region.Width)/3))
}

// fitKernel learns the kernel from the Gram matrix G of the region's patches. Instead of
// cutting G's eigenvalues off at a threshold τ, it weighs them by G(G+τ)⁻¹. That gives
// maps as good, and takes a Cholesky factor in place of an eigendecomposition.
func fitKernel(centre hermitian.Matrix, channels int, region Region, noiseVariance float64) (k kernel, ok bool) {
	side := patchSide(channels, region)
	area, down, across := side*side, region.Height-side+1, region.Width-side+1
	patches := hermitian.NewMatrix(channels*area, down*across)
	for row := range channels * area {
		srcRe, srcIm := centre.Row(row / area)
		re, im := patches.Row(row)
		for y := range down {
			at := (y+row%area/side)*region.Width + row%side
			copy(re[y*across:][:across], srcRe[at:])
			copy(im[y*across:][:across], srcIm[at:])
		}
	}
	gram := patches.Gram()
	norm := gram.Norm()
	if norm == 0 {
		return k, false
	}
	// Noise alone gives eigenvalues up to the Marchenko–Pastur edge. The threshold
	// stays well below the norm regardless, or nothing would be left of the support.
	edge := math.Sqrt(float64(down*across)) + math.Sqrt(float64(channels*area))
	threshold := min(max(signalShare*norm, noiseVariance*edge*edge), 25*signalShare*norm)
	inverse := gram.ShiftedInverse(threshold)

	k = kernel{channels: channels, reach: side - 1}
	span := 2*side - 1
	k.taps = make([]complex128, pair(channels, 0)*span*span)
	scale := -threshold / float64(area)
	for c := range channels {
		for i := range area {
			re, im := inverse.Row(c*area + i)
			for d := range c + 1 {
				taps := k.taps[pair(c, d)*span*span:]
				last := (i/side+k.reach)*span + i%side + k.reach
				for y := range side {
					for x := range side {
						j := d*area + y*side + x
						taps[last-y*span-x] += complex(scale*float64(re[j]), scale*float64(im[j]))
					}
				}
			}
		}
		k.taps[pair(c, c)*span*span+span*span/2]++
	}
	return k, true
}

// mapSet is one set of sensitivities on the coarse grid.
type mapSet struct {
	vectors field
	// support is (y, x), from zero to one.
	support []float32
	// eigenvalues are those from which it follows.
	eigenvalues []float32
}

// eigenvectors returns the leading eigenvectors of the kernel's matrix at each node. The
// first starts from the low-resolution image, whose phase the power iteration preserves.
func (k kernel) eigenvectors(g grid, low field, count int) []mapSet {
	span, pairs := 2*k.reach+1, pair(k.channels, 0)
	wavesY, wavesX := g.y.waves(-k.reach, span), g.x.waves(-k.reach, span)
	lines := hermitian.NewMatrix(pairs*span, g.x.nodes)
	for line := range pairs * span {
		re, im := lines.Row(line)
		for x, tap := range k.taps[line*span:][:span] {
			addRow(re, im, tap, wavesX, x)
		}
	}
	sets := make([]mapSet, count)
	for i := range sets {
		sets[i] = mapSet{g.newField(k.channels), make([]float32, g.y.nodes*g.x.nodes), make([]float32, g.y.nodes*g.x.nodes)}
	}
	workers := parallel.Workers()
	solvers := make([]*rowSolver, workers)
	parallel.ForWorkers(workers, g.y.nodes, func(worker, y int) {
		if solvers[worker] == nil {
			solvers[worker] = newRowSolver(k.channels, g.x.nodes)
		}
		s := solvers[worker]
		for p, entry := range s.matrix {
			entry.clear()
			for ky := range span {
				addRow(entry.re, entry.im, wavesY.At(ky, y), lines, p*span+ky)
			}
		}
		var previous []strip
		for i, set := range sets {
			v := set.vectors.strips(y)
			if previous == nil {
				for c, start := range low.strips(y) {
					v[c].copy(start)
				}
			} else {
				spread(v)
			}
			s.iterate(v, previous)
			for x, value := range s.norms {
				set.support[y*g.x.nodes+x] = support(i, value)
			}
			copy(set.eigenvalues[y*g.x.nodes:], s.norms)
			previous = v
		}
	})
	return sets
}

// strip is a complex value for each node of a row of the grid.
type strip struct{ re, im []float32 }

func (s strip) clear() {
	clear(s.re)
	clear(s.im)
}

func (s strip) copy(from strip) {
	copy(s.re, from.re)
	copy(s.im, from.im)
}

func stripsOf(m hermitian.Matrix, first, count int) []strip {
	out := make([]strip, count)
	for i := range out {
		out[i].re, out[i].im = m.Row(first + i)
	}
	return out
}

func (f field) strips(y int) []strip { return stripsOf(f.values, y*f.channels, f.channels) }

// spread sets v to a vector with a share in every channel, and unrelated phases.
func spread(v []strip) {
	for c, s := range v {
		im, re := math.Sincos(float64(c * c))
		for x := range s.re {
			s.re[x], s.im[x] = float32(re), float32(im)
		}
	}
}

// rowSolver runs the power iteration on all the nodes of a row at once.
type rowSolver struct {
	matrix, product []strip
	overlap         strip
	norms, gains    []float32
}

func newRowSolver(channels, nodes int) *rowSolver {
	pairs := pair(channels, 0)
	all := stripsOf(hermitian.NewMatrix(pairs+channels+2, nodes), 0, pairs+channels+2)
	spare := all[pairs+channels+1]
	return &rowSolver{all[:pairs], all[pairs:][:channels], all[pairs+channels], spare.re, spare.im}
}

// iterate turns v into the leading eigenvector that is orthogonal to other, if that is
// not nil, and leaves its eigenvalue in s.norms.
func (s *rowSolver) iterate(v, other []strip) {
	for range powerSteps {
		for c, out := range s.product {
			out.clear()
			for d, in := range v {
				if d <= c {
					m := s.matrix[pair(c, d)]
					vec.ComplexAddMul(out.re, out.im, m.re, m.im, in.re, in.im)
				} else {
					m := s.matrix[pair(d, c)]
					vec.ComplexAddConjMul(out.re, out.im, m.re, m.im, in.re, in.im)
				}
			}
		}
		s.overlap.clear()
		for c, u := range other {
			vec.ComplexAddConjMul(s.overlap.re, s.overlap.im, u.re, u.im, s.product[c].re, s.product[c].im)
		}
		vec.Scale(s.overlap.re, -1, s.overlap.re)
		vec.Scale(s.overlap.im, -1, s.overlap.im)
		for c, u := range other {
			vec.ComplexAddMul(s.product[c].re, s.product[c].im, s.overlap.re, s.overlap.im, u.re, u.im)
		}
		clear(s.norms)
		for _, p := range s.product {
			vec.AddSquares(s.norms, p.re, p.im)
		}
		vec.Root(s.norms, s.norms)
		for x, norm := range s.norms {
			s.gains[x] = 1 / (norm + tiny)
		}
		for c, p := range s.product {
			vec.Mul(v[c].re, p.re, s.gains)
			vec.Mul(v[c].im, p.im, s.gains)
		}
	}
}

// share returns the part of the image's energy that lies well inside the set's support. Its fringe
// does not count: an object that merely nears the border leaks into that from the other side.
func (m mapSet) share(image field) float64 {
	var inside, total float64
	energy := make([]float32, image.x.nodes)
	for y := range image.y.nodes {
		clear(energy)
		for _, s := range image.strips(y) {
			vec.AddSquares(energy, s.re, s.im)
		}
		for x, e := range energy {
			total += float64(e)
			if m.support[y*len(energy)+x] > 0.7 {
				inside += float64(e)
			}
		}
	}
	// Sensitivities jump at the border, which two sets blur over. An object that stops short of it has no need of that.
	if inside < surelyWrapped*total && image.border() < clearBorder {
		return 0
	}
	return inside / total
}

// alignPhase gives the vectors a smooth phase: that of their principal component.
func (m mapSet) alignPhase() {
	f, n := m.vectors, m.vectors.channels
	weighted := hermitian.NewMatrix(n, len(m.support))
	for c := range n {
		re, im := weighted.Row(c)
		for y := range f.y.nodes {
			rowRe, rowIm := f.row(y, c)
			at := y * f.x.nodes
			vec.Mul(re[at:][:f.x.nodes], rowRe, m.support[at:])
			vec.Mul(im[at:][:f.x.nodes], rowIm, m.support[at:])
		}
	}
	_, components := hermitian.Eigen(weighted.Gram().Dense(), n)
	work := stripsOf(hermitian.NewMatrix(1, f.x.nodes), 0, 1)[0]
	for y := range f.y.nodes {
		work.clear()
		for c, u := range components[0] {
			addRow(work.re, work.im, cmplx.Conj(u), f.values, y*n+c)
		}
		for x := range work.re {
			turn := phasor(complex(float64(work.re[x]), -float64(work.im[x])))
			work.re[x], work.im[x] = float32(real(turn)), float32(imag(turn))
		}
		for _, s := range f.strips(y) {
			vec.ComplexMul(s.re, s.im, s.re, s.im, work.re, work.im)
		}
	}
}
