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
		shared, term := tile.Split(simd.Make[T](2*c.height*c.width)), tile.Split(simd.Make[T](2*c.height*c.width))
		for d := i % columnShares; d < c.height; d += columnShares {
			n, below := (c.height-d)*c.width, start+d*c.width
			shared.Clear()
			for l, turn := range nodes.turns {
				vec.ComplexConjMul(term.Re[:n], term.Im, turn.Re[below:], turn.Im[below:], turn.Re[start:], turn.Im[start:])
				vec.ComplexAddScaled(shared.Re[:n], shared.Im, spreads[l].Re[d], spreads[l].Im[d], term.Re, term.Im)
			}
			for pair, to := range c.diagonals[(plane*c.height+d)*pairs:][:pairs] {
				if maps == nil {
					to.Set(shared)
					continue
				}
				for coil := range o.coils {
					left, right := c.image(maps, pair/c.sets*o.coils+coil).From(below), c.image(maps, pair%c.sets*o.coils+coil).From(start)
					vec.ComplexAddConjMul(to.Re, to.Im, left.Re, left.Im, right.Re, right.Im)
				}
				vec.ComplexMul(to.Re, to.Im, shared.Re, shared.Im, to.Re, to.Im)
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
				n, lower, upper := len(m.Re), pair/c.sets, pair%c.sets
				to, from := c.image(sum, lower).From(start+d*c.width), c.image(x, upper).From(start)
				vec.ComplexAddMul(to.Re[:n], to.Im, m.Re, m.Im, from.Re, from.Im)
				if d > 0 {
					to, from = c.image(sum, upper).From(start), c.image(x, lower).From(start+d*c.width)
					vec.ComplexAddConjMul(to.Re[:n], to.Im, m.Re, m.Im, from.Re, from.Im)
				}
			}
		}
	})
	copy(dst, *sums)
	for share := 1; share < columnShares; share++ {
		vec.AddScaled(dst, dst, 1, (*sums)[share*len(dst):])
	}
}
