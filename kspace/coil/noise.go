package coil

import (
	"errors"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/kspace"
)

// Noise describes the noise of a scan. Variances are those of a complex sample,
// in the scan's units, as a mean over the live coils.
type Noise struct {
	// Variance is that of the noise alone.
	Variance float64
	// EdgePower is that of the outermost samples: noise and the finest detail.
	EdgePower float64
	// FromScan says that Variance was measured in a noise scan.
	FromScan bool
	// Live lists the coils that are not all zero.
	Live []int
	// CommonMask says that the live coils measured the same positions, give or take
	// the stray zeros of integer data. If not, their correlation is not estimated.
	CommonMask bool

	// The eigenvalues and eigenvectors of the covariance that whitening evens out.
	values  []float64
	vectors [][]complex128
}

const (
	// edgeShare is the share of the measured samples that counts as the edge of k-space.
	edgeShare = 0.15
	// The inner ring lies between these fractions of the radius at which the edge starts.
	innerFrom, innerTo = 0.5, 0.77
	// ringSamples bounds the work. It estimates a variance to about 2%.
	ringSamples = 3000
	// roundOff is the power, relative to the peak, below which a sample is padding that went through an FFT.
	roundOff = 1e-14
	// detailShare is how much of the signal at the edge a prior fails to predict.
	detailShare = 0.3
)

// Effective returns the variance that a prior should be weighed against: the
// noise, and a part of the fine detail, which a prior cannot tell from noise.
func (n *Noise) Effective() float64 {
	return n.Variance + detailShare*max(n.EdgePower-n.Variance, 0)
}

// EstimateNoise measures the noise in the scan's noise scan if it has a usable one.
// Otherwise it takes the outermost measured samples, Cartesian or not, and subtracts
// the signal that it extrapolates from a ring further in. That tends to overestimate
// where the signal at the edge is far above the noise, in every combination of coils.
func EstimateNoise(scan *kspace.Scan) (*Noise, error) {
	data, contrast := imaging(scan)
	if data.live == nil {
		return nil, errors.New("k-space holds only zeros")
	}
	radius := radii(scan, contrast)
	noise := &Noise{Live: data.live, CommonMask: data.commonMask()}
	if noise.CommonMask {
		noise.fromEdge(data, radius)
	} else {
		for _, c := range data.live {
			var one Noise
			one.fromEdge(data.only(c), radius)
			noise.Variance += one.Variance / float64(len(data.live))
			noise.EdgePower += one.EdgePower / float64(len(data.live))
		}
	}
	if noise.EdgePower == 0 {
		return nil, errors.New("k-space holds only zeros where the mask says that it was measured")
	}
	noise.fromScan(newSamples(scan.Noise, nil, scan.Coils).only(data.live...))
	return noise, nil
}

// radii returns a function for the squared distance of a sample from the centre, in cycles per pixel.
func radii(scan *kspace.Scan, contrast int) func(i int32) float64 {
	perY, perX := 1/float64(scan.Height), 1/float64(scan.Width)
	points := scan.Trajectory
	if n := scan.Samples(); len(points) > n {
		points = points[contrast*n:]
	}
	return func(i int32) float64 {
		var y, x float64
		if points != nil {
			y, x = float64(points[i].Y), float64(points[i].X)
		} else {
			width := int32(scan.Width)
			y, x = float64(i/width-int32(scan.Height/2)), float64(i%width-width/2)
		}
		return y*y*perY*perY + x*x*perX*perX
	}
}

// commonMask says whether nearly every position that one live coil measured was measured by all.
func (s samples) commonMask() bool {
	if len(s.mask) == s.n {
		return true
	}
	// Large scans are judged from a spread of positions. The step is a prime, so as not to fall in with a pattern of lines.
	step := 1
	if s.n > 1<<12 {
		step = 13
	}
	var some, all int
	for i := 0; i < s.n; i += step {
		if slices.ContainsFunc(s.live, func(c int) bool { return s.measured(c, i) }) {
			some++
			if s.complete(i) {
				all++
			}
		}
	}
	return 10*all >= 9*some
}

// usable lists the samples that the first live coil measured, leaving out padding.
func (s samples) usable() []int32 {
	first := s.live[0]
	data := s.coil(first)
	var peak float64
	for _, v := range data {
		if p := power(complex128(v)); p > peak {
			peak = p
		}
	}
	indices, count := make([]int32, s.n), 0
	for i, v := range data {
		indices[count] = int32(i)
		if power(complex128(v)) > roundOff*peak && (s.mask == nil || s.measured(first, i)) {
			count++
		}
	}
	return indices[:count]
}

// ring is a set of samples at a similar distance from the centre.
type ring struct {
	indices []int32
	// signal is the mean of radius⁻³, which the power of an object with edges follows.
	signal float64
}

func newRing(indices []int32, squared []float32, from, to float64) ring {
	var r ring
	var members []int32
	for k, r2 := range squared {
		if float64(r2) >= from && float64(r2) < to {
			members = append(members, int32(k))
		}
	}
	count := min(len(members), ringSamples)
	r.indices = make([]int32, count)
	for j := range count {
		k := members[j*len(members)/count]
		r2 := float64(squared[k])
		r.indices[j] = indices[k]
		r.signal += 1 / (r2 * math.Sqrt(r2) * float64(count))
	}
	return r
}

// rings returns the edge of the listed samples and a ring further in.
func rings(indices []int32, radius func(int32) float64) (edge, inner ring) {
	const bins = 2048 // for squared radii up to one
	var histogram [bins]int
	squared := make([]float32, len(indices))
	for k, i := range indices {
		squared[k] = float32(radius(i))
		histogram[min(int(squared[k]*bins), bins-1)]++
	}
	bin := bins
	for count := 0; bin > 0 && float64(count) < max(edgeShare*float64(len(indices)), 1); {
		bin--
		count += histogram[bin]
	}
	start := float64(bin) / bins
	return newRing(indices, squared, start, math.Inf(1)),
		newRing(indices, squared, start*innerFrom*innerFrom, start*innerTo*innerTo)
}

func (n *Noise) fromEdge(data samples, radius func(int32) float64) {
	edge, inner := rings(data.usable(), radius)
	dropBursts(data, &edge, &inner)
	values, vectors := hermitian.Eigen(data.covariance(edge.indices), len(data.live))
	for i := range values {
		values[i] = max(values[i], 0)
	}
	n.EdgePower = mean(values)
	n.Variance = n.EdgePower
	if n.EdgePower == 0 {
		return
	}
	const fewest = 16
	if len(inner.indices) >= fewest && len(edge.indices) >= fewest {
		further := data.covariance(inner.indices)
		innerPowers := make([]float64, len(values))
		for i, v := range vectors {
			innerPowers[i] = hermitian.Quadratic(further, v)
		}
		n.Variance = mean(subtractSignal(values, innerPowers, inner.signal/edge.signal))
	}
	// The more of the edge is signal, or the fewer its samples, the less its covariance says about the noise.
	shrinkage := min(1-n.Variance/n.EdgePower, 0.6) + float64(len(values))/float64(len(edge.indices))
	n.setShape(values, vectors, shrinkage)
}

// subtractSignal returns the noise power of each principal component, from its power at
// the edge and in the inner ring, where the signal should be gain times as strong.
func subtractSignal(edge, inner []float64, gain float64) []float64 {
	noise := make([]float64, len(edge))
	shares := make([]float64, len(edge))
	for i, e := range edge {
		if e > 0 {
			shares[i] = min(max((gain-inner[i]/e)/(gain-1), 0.02), 1)
		}
		noise[i] = shares[i] * e
	}
	// Where there is much signal the difference is unreliable, and the components with the least are a better guide.
	least, most, trusted := math.Inf(1), 0.0, 0.85*slices.Max(shares)
	for i, share := range shares {
		if share >= trusted {
			least, most = min(least, noise[i]), max(most, noise[i])
		}
	}
	for i := range noise {
		noise[i] = min(max(noise[i], least), most, edge[i])
	}
	return noise
}

// fromScan replaces the estimate by that of a noise scan, unless that is too short or lacks a live coil.
func (n *Noise) fromScan(scan samples) {
	coils := len(scan.live)
	if scan.n < max(2*coils, 16) {
		return
	}
	indices := make([]int32, scan.n)
	for i := range indices {
		indices[i] = int32(i)
	}
	covariance := scan.covariance(indices)
	for c := range coils {
		if covariance[c*coils+c] == 0 {
			return
		}
	}
	values, vectors := hermitian.Eigen(covariance, coils)
	n.Variance, n.FromScan = mean(values), true
	n.setShape(values, vectors, float64(coils)/float64(scan.n))
}

// setShape keeps a covariance, scaled to a mean variance of one and shrunk that far towards the identity.
func (n *Noise) setShape(values []float64, vectors [][]complex128, shrinkage float64) {
	shrinkage = min(max(shrinkage, 0.03), 1)
	level := mean(values)
	n.values, n.vectors = make([]float64, len(values)), vectors
	for i, v := range values {
		n.values[i] = (1-shrinkage)*max(v, 0)/level + shrinkage
	}
}

func mean(values []float64) float64 {
	var sum float64
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}
