package operator

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/jointmri/jointmri/internal/pool"
)

// NewDCT returns the given rows of the orthonormal discrete cosine transform
// (type II) of n numbers, in that order. It is safe for concurrent use.
func NewDCT[T Float](n int, rows []int) (Operator[T], error) {
	if n < 1 || len(rows) == 0 {
		return nil, fmt.Errorf("operator: cannot take %d rows of a DCT of length %d", len(rows), n)
	}
	if first, last := slices.Min(rows), slices.Max(rows); first < 0 || last >= n {
		return nil, fmt.Errorf("operator: rows %d to %d are not all in a DCT of length %d", first, last, n)
	}
	rows = slices.Clone(rows)
	type plan struct {
		fft    *fourier.QuarterWaveFFT
		values []float64
	}
	plans := pool.Pool[plan]{New: func() *plan { return &plan{fourier.NewQuarterWaveFFT(n), make([]float64, n)} }}
	constantNorm, cosineNorm := math.Sqrt(1/float64(n)), math.Sqrt(2/float64(n))
	return (&assembled[T]{
		rows: len(rows), cols: n,
		apply: func(dst, x []T) {
			p := plans.Get()
			for j, v := range x {
				p.values[j] = float64(v)
			}
			p.fft.CosSequence(p.values, p.values) // four times the sums of cosines
			p.values[0] *= constantNorm / cosineNorm
			for i, k := range rows {
				dst[i] = T(cosineNorm / 4 * p.values[k])
			}
			plans.Put(p)
		},
		adjoint: func(dst, y []T) {
			p := plans.Get()
			clear(p.values)
			for i, k := range rows {
				p.values[k] += cosineNorm / 2 * float64(y[i])
			}
			p.values[0] *= 2 * constantNorm / cosineNorm
			p.fft.CosCoefficients(p.values, p.values) // counts every term but the first twice
			for j, v := range p.values {
				dst[j] = T(v)
			}
			plans.Put(p)
		},
		// The mean of the diagonal: unlike the exact one, it keeps the
		// preconditioned normal matrix a multiple of a projection.
		addDiagonal: func(dst, weights []T) {
			var sum T
			for i := range rows {
				sum += weightAt(weights, i)
			}
			for j := range dst {
				dst[j] += sum / T(n)
			}
		},
	}).finish(), nil
}
