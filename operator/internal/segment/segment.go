// Package segment interpolates exp(−2πi·f·t) in time, from its values at a few nodes. The weights are real, and are
// those of least squares over a band of frequencies that is symmetric about zero.
package segment

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// MostCycles bounds the width of the band times the duration. Real scans stay well below it.
const MostCycles = 100

// Band is how the frequencies are distributed.
type Band int

const (
	// Field has all frequencies within a range equally often.
	Field Band = iota
	// Differences has those between any two of them.
	Differences
)

// Basis has the nodes for one range of frequencies and of times.
type Basis struct {
	// Nodes are times, in seconds.
	Nodes  []float64
	band   Band
	width  float64
	factor mat.Cholesky
}

// New returns the basis with the fewest nodes whose root mean square error over the band is within
// the tolerance at all times from first to last. width is the range of the field, in hertz.
func New(band Band, width, first, last, tolerance float64) (*Basis, error) {
	cycles := width * (last - first)
	if !(cycles <= MostCycles) {
		return nil, fmt.Errorf("a field that spans %.4g Hz turns the phase %.4g times in a readout of %.4g s, and the limit is %d", width, cycles, last-first, MostCycles)
	}
	least := int(cycles*float64(band+1)) + 1
	for count := least; count < 2*least+20; count++ {
		// The best nodes are nearly even, and closer at the ends. The more cycles, the more even they are.
		for _, evenness := range []float64{0.8, 0.95, 0.99, 0.999} {
			b := &Basis{band: band, width: width}
			for l := range count {
				x := -math.Cos(math.Pi * (float64(l) + 0.5) / float64(count))
				b.Nodes = append(b.Nodes, (first+last)/2+(last-first)/2*math.Asin(evenness*x)/math.Asin(evenness))
			}
			if b.factorise() && b.reaches(tolerance, first) {
				return b, nil
			}
		}
	}
	return nil, fmt.Errorf("a tolerance of %g cannot be reached", tolerance)
}

// correlation is the mean of exp(2πi·f·lag) over the band.
func (b *Basis) correlation(lag float64) float64 {
	x := math.Pi * b.width * lag
	if x == 0 {
		return 1
	}
	sinc := math.Sin(x) / x
	if b.band == Differences {
		return sinc * sinc
	}
	return sinc
}

func (b *Basis) factorise() bool {
	const ridge = 1e-13
	gram := mat.NewSymDense(len(b.Nodes), nil)
	for l, node := range b.Nodes {
		for m := range l {
			gram.SetSym(l, m, b.correlation(node-b.Nodes[m]))
		}
		gram.SetSym(l, l, 1+ridge)
	}
	return b.factor.Factorize(gram)
}

// reaches tests the times at which the error peaks: the start, and half way between nodes. The second half mirrors the first.
func (b *Basis) reaches(tolerance, first float64) bool {
	weights := make([]float64, len(b.Nodes))
	for l := 0; l <= len(b.Nodes)/2; l++ {
		t := first
		if l > 0 {
			t = (b.Nodes[l-1] + b.Nodes[l]) / 2
		}
		if !(b.Weights(weights, t) <= tolerance*tolerance) {
			return false
		}
	}
	return true
}

// Weights sets dst to the weight of each node at a time, and returns the mean squared error there.
func (b *Basis) Weights(dst []float64, t float64) (loss float64) {
	u := b.factor.RawU()
	upper := u.(*mat.TriDense).RawTriangular()
	for l, node := range b.Nodes {
		dst[l] = b.correlation(t - node)
	}
	// gonum's solver would allocate for each of many thousand samples.
	loss = 1
	for l := range dst {
		row := upper.Data[l*upper.Stride:][:len(dst)]
		dst[l] /= row[l]
		loss -= dst[l] * dst[l]
		for m := l + 1; m < len(dst); m++ {
			dst[m] -= row[m] * dst[l]
		}
	}
	for l := len(dst) - 1; l >= 0; l-- {
		row := upper.Data[l*upper.Stride:][:len(dst)]
		for m := l + 1; m < len(dst); m++ {
			dst[l] -= row[m] * dst[m]
		}
		dst[l] /= row[l]
	}
	return loss
}
