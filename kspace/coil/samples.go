package coil

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/kspace"
)

// samples is a view of one contrast of a scan, or of its noise or calibration scan.
type samples struct {
	data []complex64 // (coil, sample)
	mask []bool      // nil, (sample) or (coil, sample)
	n    int         // samples in a coil
	live []int       // the coils that are not all zero
}

func newSamples(data []complex64, mask []bool, coils int) samples {
	s := samples{data: data, mask: mask, n: len(data) / coils}
	for c := range coils {
		if slices.ContainsFunc(s.coil(c), func(v complex64) bool { return v != 0 }) {
			s.live = append(s.live, c)
		}
	}
	return s
}

// imaging returns the first contrast that holds anything, and its index.
func imaging(scan *kspace.Scan) (s samples, contrast int) {
	size := scan.Coils * scan.Samples()
	for contrast = range scan.NumContrasts() {
		mask := scan.Mask
		if len(mask) > size {
			mask = mask[contrast*size:][:size]
		}
		if s = newSamples(scan.Data[contrast*size:][:size], mask, scan.Coils); s.live != nil {
			break
		}
	}
	return s, contrast
}

// calibrating returns the Cartesian samples that sensitivities come from. They have no live coil if there are none.
func calibrating(scan *kspace.Scan) samples {
	switch {
	case scan.Calibration != nil:
		return newSamples(scan.Calibration, nil, scan.Coils)
	case scan.Trajectory != nil:
		return samples{}
	}
	s, _ := imaging(scan)
	return s
}

func (s samples) coil(c int) []complex64 { return s.data[c*s.n:][:s.n] }

// only returns the view with just the given coils live.
func (s samples) only(coils ...int) samples {
	s.live = coils
	return s
}

func (s samples) measured(c, i int) bool {
	switch len(s.mask) {
	case 0:
		return s.data[c*s.n+i] != 0
	case s.n:
		return s.mask[i]
	}
	return s.mask[c*s.n+i]
}

// complete says whether every live coil measured sample i.
func (s samples) complete(i int) bool {
	for _, c := range s.live {
		if !s.measured(c, i) {
			return false
		}
	}
	return s.live != nil
}

// gather returns the listed samples of the live coils, a row for each coil, divided by
// their peak so that products of them fit single precision.
func (s samples) gather(indices []int32) (rows hermitian.Matrix, peak float64) {
	rows = hermitian.NewMatrix(len(s.live), len(indices))
	for row, c := range s.live {
		re, im := rows.Row(row)
		data := s.coil(c)
		for k, i := range indices {
			re[k], im[k] = real(data[i]), imag(data[i])
			if size := math.Abs(float64(re[k])) + math.Abs(float64(im[k])); size > peak {
				peak = size
			}
		}
	}
	if peak == 0 {
		return rows, 1
	}
	for row := range s.live {
		re, im := rows.Row(row)
		for k, scale := 0, 1/peak; k < len(re); k++ {
			re[k], im[k] = float32(float64(re[k])*scale), float32(float64(im[k])*scale)
		}
	}
	return rows, peak
}

// covariance returns the mean of v·vᴴ over the listed samples v of the live coils.
func (s samples) covariance(indices []int32) []complex128 {
	rows, peak := s.gather(indices)
	out := rows.Gram().Dense()
	for i := range out {
		out[i] *= complex(peak*peak/float64(max(len(indices), 1)), 0)
	}
	return out
}

func power(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

// phasor returns v/|v|, or one for zero.
func phasor(v complex128) complex128 {
	if v == 0 {
		return 1
	}
	size := cmplx.Abs(v)
	return complex(real(v)/size, imag(v)/size)
}
