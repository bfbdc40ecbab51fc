package field

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/cg"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/encoding"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
)

const (
	// phaseBlur is the width, in pixels, over which the phase between two scans is taken to be smooth.
	phaseBlur = 3
	// What one scan squeezes the other stretches, so their least squares needs little help and few steps.
	mergeShift, mergeSteps, mergeTolerance = 2e-3, 20, 5e-3
)

// Whole reports whether all coils measured all of one image's Cartesian k-space, in each contrast.
func Whole(a *acquisition.Acquisition) bool {
	return a.OnGrid() && !a.IsGroup() && !a.HasPhases() &&
		!slices.ContainsFunc(a.Contrasts, func(c acquisition.Contrast) bool { return len(c.CommonList()) != a.Grid.Voxels() })
}

// Magnitude returns the root sum of squares of the plain images of a slice's first contrast.
func Magnitude(a *acquisition.Acquisition) ([]float32, error) {
	plan, err := fft.NewPlan[float32]([]int{a.Grid.Height, a.Grid.Width})
	if err != nil {
		return nil, err
	}
	scan, n := a.ContrastScan(0), a.Grid.Pixels()
	sum, values := make([]float32, n), simd.Make[float32](2*n)
	for coil := range a.Coils {
		vec.Deinterleave(values[:n], values[n:], scan.Coil(0, coil))
		vec.Scale(values, 1/a.Contrasts[0].Peak, values)
		plan.Inverse(values[:n], values[n:])
		vec.AddSquares(sum, values[:n], values[n:])
	}
	vec.Root(sum, sum)
	return sum, nil
}

// side is one contrast of one scan of a pair, with the conjugate-phase image of each coil.
type side struct {
	encoding encoding.Encoding
	images   [][]float32
}

// Merge returns one scan with all that an opposed pair of slices measured. Both have their Field, and signal in each contrast.
//
// If both are [Whole], it is the k-space without distortion that fits them best, and has no times. Otherwise it has both as averages.
func Merge(pair [2]*acquisition.Acquisition) (*kspace.Scan, error) {
	if !Whole(pair[0]) || !Whole(pair[1]) {
		return asAverages(pair), nil
	}
	merged := pair[0].Scan(0)
	merged.Mask, merged.Times, merged.Shots, merged.Noise = nil, nil, nil, slices.Clone(merged.Noise)
	for i := range merged.Noise {
		merged.Noise[i] /= math.Sqrt2
	}
	var samplings [2][][]*survey.Sampling
	for i, a := range pair {
		var err error
		if samplings[i], err = (survey.Sampler{Encoder: encoding.OffResonant}).All(a); err != nil {
			return nil, err
		}
	}
	for contrast := range merged.Contrasts {
		var sides [2]side
		gain := 1 / float64(pair[0].Contrasts[contrast].Peak)
		for i, a := range pair {
			sides[i] = newSide(a, contrast, samplings[i][contrast], gain)
		}
		if err := solvePair(merged, contrast, sides, sides[0].times(sides[1], pair[0].Grid), gain); err != nil {
			return nil, err
		}
	}
	return merged, nil
}

func newSide(a *acquisition.Acquisition, contrast int, samplings []*survey.Sampling, gain float64) (s side) {
	s.images = make([][]float32, a.Coils)
	s.encoding = samplings[slices.IndexFunc(samplings, func(own *survey.Sampling) bool { return own != nil })].Encoding
	parallel.For(a.Coils, func(coil int) {
		if s.images[coil] = simd.Make[float32](2 * a.Grid.Pixels()); samplings[coil] != nil {
			samples := make([]float32, samplings[coil].Length())
			samplings[coil].Gather(samples, &a.Contrasts[contrast], coil, gain)
			samplings[coil].Encoding.Adjoint(s.images[coil], samples)
		}
	})
	return s
}

// times returns the real and the imaginary part of Σ conj(s)·other over the coils, whose phase is that between the scans.
func (s side) times(other side, grid acquisition.Shape) [2]plane {
	n := grid.Pixels()
	sum := make([]float32, 2*n)
	for coil, own := range s.images {
		vec.ComplexAddConjMul(sum[:n], sum[n:], own[:n], own[n:], other.images[coil][:n], other.images[coil][n:])
	}
	return [2]plane{planeOf(sum, grid), planeOf(sum[n:], grid)}
}

// solvePair sets a contrast of merged by least squares for each coil. The second scan sees the object with a smooth phase of its own.
func solvePair(merged *kspace.Scan, contrast int, sides [2]side, products [2]plane, gain float64) error {
	plan, err := fft.NewPlan[float32]([]int{merged.Height, merged.Width})
	if err != nil {
		return err
	}
	n := merged.Samples()
	phase := tile.Split(make([]float32, 2*n))
	for i, part := range [2][]float32{phase.Re, phase.Im} {
		for j, v := range products[i].blurred(phaseBlur).values {
			part[j] = float32(v)
		}
	}
	vec.UnitPhase(phase.Re, phase.Im)
	parallel.For(merged.Coils, func(coil int) {
		x, turned, product := simd.Make[float32](2*n), simd.Make[float32](2*n), simd.Make[float32](2*n)
		addSecond := func(dst, image []float32) {
			vec.ComplexAddConjMul(dst[:n], dst[n:], phase.Re, phase.Im, image[:n], image[n:])
		}
		addSecond(sides[0].images[coil], sides[1].images[coil])
		cg.Solve(x, sides[0].images[coil], func(dst, x []float32) {
			sides[0].encoding.Normal(dst, x)
			vec.ComplexMul(turned[:n], turned[n:], phase.Re, phase.Im, x[:n], x[n:])
			sides[1].encoding.Normal(product, turned)
			addSecond(dst, product)
		}, mergeShift, mergeSteps, mergeTolerance)
		plan.Forward(x[:n], x[n:])
		vec.Scale(x, float32(1/gain), x)
		vec.Interleave(merged.Coil(contrast, coil), x[:n], x[n:])
	})
	return nil
}

// asAverages returns the scan in which each contrast of the second follows that of the first, as another average with a phase of its own.
func asAverages(pair [2]*acquisition.Acquisition) *kspace.Scan {
	scans, group := [2]*kspace.Scan{pair[0].Scan(0), pair[1].Scan(0)}, pair[0].Multiband
	merged := *scans[0]
	merged.Contrasts, merged.Averages, merged.Data, merged.Mask, merged.Times, merged.Shots = 2*merged.Contrasts, 2, make([]complex64, 0, 2*len(merged.Data)), make([]bool, 0, 2*len(merged.Data)), nil, nil
	if pair[0].IsGroup() {
		merged.Multiband, merged.SliceShift, merged.Calibration = group.Slices, group.Shift, group.Singles
	}
	for i := range merged.Contrasts {
		scan, n := scans[i%2], merged.Samples()
		first := i / 2 * merged.Coils * n
		merged.Data = append(merged.Data, scan.Data[first:][:merged.Coils*n]...)
		for j := range merged.Coils * n {
			merged.Mask = append(merged.Mask, scan.Measured(first+j))
		}
		merged.Times = append(merged.Times, scan.Times[i/2*n%len(scan.Times):][:n]...)
	}
	return &merged
}
