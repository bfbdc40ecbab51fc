// Package epi holds the numerics of echo-planar imaging that readers and repairs share: putting samples
// that were taken on the gradient's ramps onto a grid, and finding the phase between lines of opposite direction.
//
// The ramps' shape comes from a Siemens protocol, from ISMRMRD's ConventionalEPI description or stored coordinates,
// from a Pulseq sequence's gradients, or from Bruker's measured or else planned trajectory.
package epi

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/internal/vec"
)

// MaxSamples is the most samples of a line that is regridded, and the most points of its grid.
const MaxSamples = 2048

// A Regridder takes the unevenly spaced samples of a line to a grid. It is safe for concurrent use.
//
// Of all objects that give the samples, and are no wider than the samples' largest step allows, it takes
// the one with the least energy. So an oversampled line is cropped to the grid's field of view without folding.
type Regridder struct {
	// Positions are those of the samples, in steps of the grid from its centre.
	Positions []float64
	// Backward says that they fall.
	Backward bool
	// First and End bound the points of the grid that the samples cover. The others come out as zero.
	First, End int
	// Moments has, for each point, the number of the sample that passes it, with a fraction.
	Moments []float32
	// NoiseShare is the mean variance of the points, over that of the samples.
	NoiseShare float64

	width, padded int
	matrix        []float32 // (sample, padded)
}

// ridge keeps the crowded samples on the ramps from amplifying noise. Those at the largest step need none.
const ridge = 1e-3

// NewRegridder plans for a grid of some width. The values are multiplied by gain.
func NewRegridder(positions []float64, width int, gain float64) (*Regridder, error) {
	n := len(positions)
	if n < 2 || max(n, width) > MaxSamples {
		return nil, fmt.Errorf("an EPI line of %d samples for a grid of %d is not within the limits of 2 to %d", n, width, MaxSamples)
	}
	low, high, step := slices.Min(positions), slices.Max(positions), 0.0
	for i := 1; i < n; i++ {
		step = max(step, math.Abs(positions[i]-positions[i-1]))
	}
	centre := float64(width / 2)
	if !(step > 0 && low > -MaxSamples && high < MaxSamples && low < centre && high > -centre) {
		return nil, errors.New("the samples of an EPI line do not cross the grid")
	}
	r := &Regridder{Positions: positions, Backward: positions[n-1] < positions[0], width: width}
	r.First, r.End = int(math.Ceil(low+centre-0.51)), int(math.Floor(high+centre+0.51))+1
	// A whole row is much quicker to solve for, and its outermost point holds next to nothing.
	if r.First <= 1 {
		r.First = 0
	}
	if r.End >= width-1 {
		r.End = width
	}
	r.findMoments()
	return r, r.solve(max(1/step, 1), gain)
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// solve sets the matrix for an object that is some fields of view wide.
func (r *Regridder) solve(extent, gain float64) error {
	n := len(r.Positions)
	among, toGrid := mat.NewSymDense(n, nil), mat.NewDense(n, r.width, nil)
	for i, k := range r.Positions {
		before, after := max(i-1, 0), min(i+1, n-1)
		crowding := 1 - extent*math.Abs(r.Positions[after]-r.Positions[before])/float64(after-before)
		among.SetSym(i, i, extent*(1+ridge*max(crowding, 1e-5)))
		for j := range i {
			among.SetSym(j, i, extent*sinc(extent*(k-r.Positions[j])))
		}
		for x := r.First; x < r.End; x++ {
			toGrid.Set(i, x, gain*sinc(k-float64(x-r.width/2)))
		}
	}
	var factor mat.Cholesky
	if !factor.Factorize(among) {
		return errors.New("the samples of an EPI line cannot be put on a grid")
	}
	if err := factor.SolveTo(toGrid, toGrid); err != nil {
		return err
	}
	r.padded = (r.width + vec.ProductColumns - 1) / vec.ProductColumns * vec.ProductColumns
	r.matrix = make([]float32, n*r.padded)
	for i := range n {
		for x, v := range toGrid.RawRowView(i) {
			if math.Abs(v) > 1e-9 { // subnormal products are slow
				r.matrix[i*r.padded+x] = float32(v)
			}
			r.NoiseShare += v * v / float64(r.End-r.First)
		}
	}
	return nil
}

func (r *Regridder) findMoments() {
	r.Moments = make([]float32, r.width)
	for x := range r.Moments {
		k, nearest := float64(x-r.width/2), 0
		for i, p := range r.Positions {
			if math.Abs(p-k) < math.Abs(r.Positions[nearest]-k) {
				nearest = i
			}
		}
		before, after := max(nearest-1, 0), min(nearest+1, len(r.Positions)-1)
		r.Moments[x] = float32(nearest)
		if speed := (r.Positions[after] - r.Positions[before]) / float64(after-before); speed != 0 {
			r.Moments[x] += float32(min(max((k-r.Positions[nearest])/speed, -0.5), 0.5))
		}
	}
}

// Apply sets a line of dst from samples, in which each coil's start stride after those of the one before.
func (r *Regridder) Apply(dst *Lines, line int, samples []complex64, stride int) {
	product := vec.Product{
		Rows: dst.Coils, Inner: len(r.Positions), Columns: r.padded, ARow: 2 * stride, AColumn: 2, BRow: r.padded, CRow: r.padded,
	}
	dst.scratch = slices.Grow(dst.scratch[:0], dst.Coils*r.padded)[:dst.Coils*r.padded]
	re, im := dst.line(line)
	for part, to := range [][]float32{re, im} {
		vec.Multiply(&product, dst.scratch, vec.Parts(samples)[part:], r.matrix)
		for coil := range dst.Coils {
			copy(to[coil*r.width:][:r.width], dst.scratch[coil*r.padded:])
		}
	}
}
