package coil

import (
	"github.com/jointmri/jointmri/internal/vec"
)

// dropBursts leaves interference out of the rings. Taken for noise, it would be whitened away, escape
// the search for outliers, and come back when the samples are restored.
//
// It is a few loud samples that hold most of the power at the edge. The peaks of a regular phantom may too, but they are louder further in.
func dropBursts(data samples, edge, inner *ring) {
	outer := edge.sift(data)
	if outer.loud <= outer.quiet {
		return
	}
	if further := inner.sift(data); outer.loud > 0.7*further.loud {
		edge.indices, inner.indices = outer.kept, further.kept
	}
}

// sifted is a ring without its loud samples. loud and quiet are what those and the others add to its mean power.
type sifted struct {
	kept        []int32
	loud, quiet float64
}

func (r ring) sift(data samples) (s sifted) {
	powers := make([]float64, len(r.indices))
	for _, c := range data.live {
		for j, values := 0, data.coil(c); j < len(powers); j++ {
			powers[j] += power(complex128(values[r.indices[j]]))
		}
	}
	// A few hundred give the median.
	var some []float64
	for j := 0; j < len(powers); j += len(powers)/256 | 1 {
		some = append(some, powers[j])
	}
	// The noise of one coil exceeds this once in 4,000 samples.
	most := 12 * vec.Median(some)
	for j, p := range powers {
		if p <= most {
			s.kept, s.quiet = append(s.kept, r.indices[j]), s.quiet+p/float64(len(powers))
		} else {
			s.loud += p / float64(len(powers))
		}
	}
	return s
}
