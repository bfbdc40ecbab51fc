package encoding

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// multiband is the Encoding of slices that were excited together: each is encoded as if alone, shifted along y, and added to the others.
type multiband struct {
	// apart takes the slices to their own samples, (slice, sample).
	apart Encoding
	group acquisition.Multiband
	// turns has, likewise, the phases that shift them.
	turns   []float32
	scratch *pool.Pool[[]float32]

	samples *acquisition.Table
	// omitted lists those that give zero.
	omitted []int32
}

func newMultiband(single Encoder, a *acquisition.Acquisition, samples *acquisition.Table, factors []float32) (Encoding, error) {
	apart, err := single(a.Apart(), samples, factors)
	if err != nil {
		return nil, err
	}
	n, height := samples.Len(), samples.Grid.Height
	e := &multiband{apart: apart, group: a.Multiband, samples: samples, turns: simd.Make[float32](2 * a.Multiband.Slices * n)}
	e.scratch = &pool.Pool[[]float32]{New: func() *[]float32 { return new(simd.Make[float32](len(e.turns) + 2*n)) }}
	for slice := range e.group.Slices {
		byRow, turns := e.rowTurns(slice, height), e.ofSlice(e.turns, slice)
		for i := range int32(n) {
			turn := byRow[int(samples.Cell(i))/samples.Grid.Width]
			turns.Re[i], turns.Im[i] = real(turn), imag(turn)
		}
	}
	return e, nil
}

// rowTurns returns the phase that shifts a slice, for each row of k-space.
func (e *multiband) rowTurns(slice, height int) []complex64 {
	turns := make([]complex64, height)
	for y := range turns {
		sin, cos := math.Sincos(-2 * math.Pi * float64(slice) * e.group.Shift * float64(y-height/2))
		turns[y] = complex(float32(cos), float32(sin))
	}
	return turns
}

func (e *multiband) ofSlice(all []float32, slice int) tile.Block[float32] {
	n := e.samples.Len()
	return tile.Block[float32]{Re: all[slice*n:][:n], Im: all[(e.group.Slices+slice)*n:][:n]}
}

func (e *multiband) Dims() (rows, cols int) {
	_, cols = e.apart.Dims()
	return 2 * e.samples.Len(), cols
}

func (e *multiband) Apply(dst, x []float32) {
	loan := e.scratch.Get()
	defer e.scratch.Put(loan)
	e.apply(dst, x, (*loan)[:len(e.turns)])
}

func (e *multiband) apply(dst, x, apart []float32) {
	e.apart.Apply(apart, x)
	clear(dst)
	for slice := range e.group.Slices {
		sum, turns, own := tile.Split(dst), e.ofSlice(e.turns, slice), e.ofSlice(apart, slice)
		vec.ComplexAddMul(sum.Re, sum.Im, turns.Re, turns.Im, own.Re, own.Im)
	}
}

func (e *multiband) Adjoint(dst, y []float32) {
	loan := e.scratch.Get()
	defer e.scratch.Put(loan)
	e.adjoint(dst, y, (*loan)[:len(e.turns)])
}

func (e *multiband) adjoint(dst, y, apart []float32) {
	for slice := range e.group.Slices {
		sum, turns, own := tile.Split(y), e.ofSlice(e.turns, slice), e.ofSlice(apart, slice)
		vec.ComplexConjMul(own.Re, own.Im, turns.Re, turns.Im, sum.Re, sum.Im)
	}
	e.apart.Adjoint(dst, apart)
}

func (e *multiband) Normal(dst, x []float32) {
	loan := e.scratch.Get()
	defer e.scratch.Put(loan)
	apart, sum := (*loan)[:len(e.turns)], (*loan)[len(e.turns):]
	e.apply(sum, x, apart)
	e.adjoint(dst, sum, apart)
}

func (e *multiband) Without(samples []int32) (_ Encoding, err error) {
	rest := *e
	rest.omitted = slices.Concat(e.omitted, samples)
	rest.apart, err = e.apart.Without(samples)
	return &rest, err
}

// wholeRows marks the rows of k-space that are measured, or is nil unless the slices are plain Fourier transforms in whole rows.
func (e *multiband) wholeRows() []bool {
	if _, plain := e.apart.(fusable); !plain {
		return nil
	}
	grid, mask := e.samples.Grid, e.samples.Mask()
	for _, i := range e.omitted {
		mask[e.samples.Cell(i)] = false
	}
	var rows []bool
	for row := range slices.Chunk(mask, grid.Width) {
		if rows = append(rows, row[0]); slices.Contains(row, !row[0]) {
			return nil
		}
	}
	return rows
}

func (e *multiband) fuse(plain *plainCoils, like Coils) (Coils, error) {
	rows := e.wholeRows()
	if rows == nil {
		return plain, nil
	}
	return newGroupCoils(plain, e, rows, like), nil
}
