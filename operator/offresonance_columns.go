package operator

import (
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator/internal/segment"
)

const (
	// mostColumnValues bounds the memory of the columns' matrices.
	mostColumnValues = 1 << 26
	// rowsPerConvolution is the height at which a column's matrix costs as much as one coil's convolution.
	rowsPerConvolution = 8
	// columnShares is the number of pieces in which the diagonals are summed, whatever the number of cores.
	columnShares = 2
	// diagonalRun is the number of entries of a diagonal that are worked on at once, and so stay in the first cache.
	diagonalRun = 1024
)

// columns is the normal operator of a scan whose rows are whole, and each have one time. Only pixels of the same column
// then meet, in a Hermitian matrix that includes the maps, so a product costs the same for any number of coils and segments.
//
// The matrices are stored by their lower diagonals. Diagonal d of all columns is an image that lacks d rows, so all loops are long.
type columns[T Float] struct {
	planes, height, width, sets int
	// diagonals is (plane, d, set of the result, set of the input).
	diagonals []tile.Block[T]
	sums      pool.Pool[[]T]
}

// newColumns returns nil if the scan has no such form, or if convolutions are quicker.
func (o *OffResonance[T]) newColumns() *columns[T] {
	f, nodes := o.fourier, o.differences()
	_, length := o.Dims()
	c := &columns[T]{planes: f.depth, height: f.height, width: f.width, sets: length / (2 * f.pixels())}
	pairs := c.sets * c.sets
	if o.rows == nil || pairs*c.height > rowsPerConvolution*len(nodes.turns)*o.coils || float64(pairs*c.height)*float64(f.pixels()) > mostColumnValues {
		return nil
	}
	c.sums.New = func() *[]T { return new(simd.Make[T](columnShares * length)) }
	c.diagonals = make([]tile.Block[T], c.planes*c.height*pairs)
	free := simd.Make[T](pairs * (c.height + 1) * f.pixels())
	for i := range c.diagonals {
		n := 2 * (c.height - i/pairs%c.height) * c.width
		c.diagonals[i], free = tile.Split(free[:n]), free[n:]
	}
	maps, spreads := o.Maps(), o.pointSpreads()
	parallel.For(c.planes*columnShares, func(i int) {
		plane, start := i/columnShares, i/columnShares*c.height*c.width
		shared, term := tile.Split(simd.Make[T](2*diagonalRun)), tile.Split(simd.Make[T](2*diagonalRun))
		for first := 0; first < c.height*c.width; first += diagonalRun {
			for d := i % columnShares; first < (c.height-d)*c.width; d += columnShares {
				n, above := min((c.height-d)*c.width-first, diagonalRun), start+first
				below := above + d*c.width
				shared.Clear()
				for l, turn := range nodes.turns {
					vec.ComplexConjMul(term.Re[:n], term.Im, turn.Re[below:], turn.Im[below:], turn.Re[above:], turn.Im[above:])
					vec.ComplexAddScaled(shared.Re[:n], shared.Im, spreads[l].Re[d], spreads[l].Im[d], term.Re, term.Im)
				}
				for pair, whole := range c.diagonals[(plane*c.height+d)*pairs:][:pairs] {
					to := tile.Block[T]{Re: whole.Re[first:][:n], Im: whole.Im[first:][:n]}
					if maps == nil {
						to.Set(shared)
						continue
					}
					term.Clear()
					for coil := range o.coils {
						left, right := c.image(maps, pair/c.sets*o.coils+coil).From(below), c.image(maps, pair%c.sets*o.coils+coil).From(above)
						vec.ComplexAddConjMul(term.Re[:n], term.Im, left.Re, left.Im, right.Re, right.Im)
					}
					vec.ComplexMul(to.Re, to.Im, shared.Re, shared.Im, term.Re, term.Im)
				}
			}
		}
	})
	return c
}

// pointSpreads returns, for each node, the point spread function along y of the rows under its weights.
func (o *OffResonance[T]) pointSpreads() (spreads []tile.Block[T]) {
	f := o.fourier.onePlane()
	wave, distances := tile.Split(make([]T, 2*f.height)), make([]float64, f.height)
	for d := range distances {
		distances[d] = float64(d) / float64(f.height)
	}
	for range o.differences().weights {
		spreads = append(spreads, tile.Split(make([]T, 2*f.height)))
	}
	for k, row := range o.rows.places {
		i := k * f.width
		segment.Turns(wave.Re, wave.Im, float64(f.height/2-row), distances)
		for l, weights := range o.differences().weights {
			vec.ComplexAddScaled(spreads[l].Re, spreads[l].Im, weights[i]*f.power(i)/T(f.height), 0, wave.Re, wave.Im)
		}
	}
	return spreads
}

func (c *columns[T]) image(images []T, i int) tile.Block[T] {
	n := 2 * c.planes * c.height * c.width
	return tile.Split(images[i*n:][:n])
}

func (c *columns[T]) apply(dst, x []T) {
	sums := c.sums.Get()
	defer c.sums.Put(sums)
	clear(*sums)
	pairs := c.sets * c.sets
	parallel.For(c.planes*columnShares, func(i int) {
		plane, sum := i/columnShares, (*sums)[i%columnShares*len(dst):]
		start := plane * c.height * c.width
		for d := i % columnShares; d < c.height; d += columnShares {
			for pair, m := range c.diagonals[(plane*c.height+d)*pairs:][:pairs] {
				lowerSum, lower := c.image(sum, pair/c.sets).From(start+d*c.width), c.image(x, pair/c.sets).From(start+d*c.width)
				upperSum, upper := c.image(sum, pair%c.sets).From(start), c.image(x, pair%c.sets).From(start)
				for at := 0; at < len(m.Re); at += diagonalRun {
					end := min(at+diagonalRun, len(m.Re))
					vec.ComplexAddMul(lowerSum.Re[at:end], lowerSum.Im[at:], m.Re[at:], m.Im[at:], upper.Re[at:], upper.Im[at:])
					if d > 0 {
						vec.ComplexAddConjMul(upperSum.Re[at:end], upperSum.Im[at:], m.Re[at:], m.Im[at:], lower.Re[at:], lower.Im[at:])
					}
				}
			}
		}
	})
	copy(dst, *sums)
	for share := 1; share < columnShares; share++ {
		vec.AddScaled(dst, dst, 1, (*sums)[share*len(dst):])
	}
}
