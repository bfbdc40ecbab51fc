package survey

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// pooled returns the survey of one image that stands for all contrasts of a plane in calibration,
// or nil if they are no help. It has less noise than each, and the samples of all.
func (s *Survey) pooled() *Survey {
	if len(s.Contrasts) < 2 || s.Layer().Depth > 1 || s.Reference != nil || len(s.Noise.Live) < 2 || !s.Noise.CommonMask {
		return nil
	}
	// Samples of different contrasts do not quite make one k-space, so those are joined only at need.
	join := s.Dynamic || s.ownObstacle() != ""
	ownPaths := slices.ContainsFunc(s.Contrasts, func(c acquisition.Contrast) bool {
		return !slices.Equal(c.Samples.Points, s.Contrasts[0].Samples.Points)
	})
	var scan *kspace.Scan
	switch {
	case !ownPaths:
		scan = s.principalImage(join)
	case join:
		scan = s.centralSamples()
	}
	if scan == nil || len(scan.Data) == 0 {
		return nil
	}
	one := acquisition.OfScan(scan)
	if one.LiveContrasts() == nil {
		return nil
	}
	if pooled := s.Centre(one); pooled.ownObstacle() == "" {
		return pooled
	}
	return nil
}

// central lists the samples of a contrast that the first live coil measured near enough to the centre to serve in calibration.
func (s *Survey) central(contrast int) []int32 {
	c := &s.Contrasts[contrast]
	return slices.DeleteFunc(slices.Clone(c.Measured[s.Noise.Live[0]]), func(sample int32) bool {
		k := c.Samples.Locate(sample)
		return max(math.Abs(k[1]), math.Abs(k[2])) > tuning.GriddedCentre
	})
}

// principalImage fits each contrast as a multiple of one k-space, and returns the centre of
// that: where any contrast measured if join is true, and otherwise where all did.
func (s *Survey) principalImage(join bool) *kspace.Scan {
	live := s.LiveContrasts()
	out := s.ContrastScan(live[0])
	n := out.Samples()
	out.Data, out.Mask = make([]complex64, s.Coils*n), make([]bool, n)
	// slot returns the place of a sample in out.
	slot := func(contrast int, sample int32) int32 {
		if s.OnGrid() {
			return s.Contrasts[contrast].Samples.Cell(sample)
		}
		return sample
	}
	central, common, counts := make([][]int32, len(s.Contrasts)), make([][]int32, len(s.Contrasts)), make([]int, n)
	for _, contrast := range live {
		central[contrast] = s.central(contrast)
		for _, j := range central[contrast] {
			counts[slot(contrast, j)]++
		}
	}
	for _, contrast := range live {
		common[contrast] = slices.DeleteFunc(slices.Clone(central[contrast]), func(j int32) bool { return counts[slot(contrast, j)] < len(live) })
	}
	if !join {
		central = common
	}
	factors, norms := s.principalFactors(common, len(common[live[0]])), make([]float32, n)
	for _, contrast := range live {
		factor := complex64(cmplx.Conj(factors[contrast]))
		for _, j := range central[contrast] {
			at := int(slot(contrast, j))
			norms[at] += real(factor)*real(factor) + imag(factor)*imag(factor)
			for _, c := range s.Noise.Live {
				out.Data[c*n+at] += factor * s.Contrasts[contrast].Layers[0][c*s.Contrasts[contrast].Samples.Len()+int(j)]
			}
		}
	}
	for j, norm := range norms {
		// A sample that only faint contrasts measured would be mostly noise.
		out.Mask[j] = norm > tuning.FaintestShare/float32(len(live))
		for c := 0; c < out.Coils && out.Mask[j]; c++ {
			out.Data[c*n+j] *= complex(1/norm, 0)
		}
	}
	return out
}

// principalFactors returns the unit vector over the contrasts that explains most of the samples that they have
// in common, which each lists in its own way. With few of those it is constant.
func (s *Survey) principalFactors(common [][]int32, length int) []complex128 {
	count := len(s.Contrasts)
	factors := slices.Repeat([]complex128{complex(1/math.Sqrt(float64(count)), 0)}, count)
	if length < tuning.GriddedCentre {
		return factors
	}
	var peak float64
	for _, c := range s.Contrasts {
		peak = max(peak, float64(c.Peak))
	}
	samples := hermitian.NewMatrix(count, length*len(s.Noise.Live))
	for contrast := range count {
		for i, coil := range s.Noise.Live {
			data := s.Contrasts[contrast].Coil(0, coil)
			for k, j := range common[contrast] {
				samples.Set(contrast, i*length+k, complex128(data[j])*complex(1/peak, 0))
			}
		}
	}
	_, vectors := hermitian.Eigen(samples.Gram().Dense(), count)
	// The phase is that of the strongest contrast.
	strongest := slices.MaxFunc(vectors[0], func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a), cmplx.Abs(b)) })
	for i, v := range vectors[0] {
		factors[i] = v * cmplx.Rect(1, -cmplx.Phase(strongest))
	}
	return factors
}

// centralSamples lists the central samples of all contrasts, each of which has its own trajectory.
func (s *Survey) centralSamples() *kspace.Scan {
	out, coils := &kspace.Scan{Coils: s.Coils, Height: s.Grid.Height, Width: s.Grid.Width}, make([][]complex64, s.Coils)
	for contrast, c := range s.Contrasts {
		for _, j := range s.central(contrast) {
			out.Trajectory = append(out.Trajectory, kspace.Point{X: c.Samples.Points[j].X, Y: c.Samples.Points[j].Y})
			for coil := range coils {
				coils[coil] = append(coils[coil], c.Coil(0, coil)[j])
			}
		}
	}
	out.Data, out.Mask = slices.Concat(coils...), slices.Repeat([]bool{true}, len(out.Trajectory))
	return out
}
