package check

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// halvesApart returns how many pixels apart the two halves of k-space place the object, or zero if they agree or cannot tell.
//
// After a lasting movement each half fits the coils, so the residual shows nothing. But the image is nearly real, which
// makes each half the mirror of the other. Their product then has the phase of the shift between them.
func halvesApart(s *model.System, x []float32) (pixels float64) {
	h, w := s.Grid.Height, s.Grid.Width
	// The slices of a group lie one below the other, and so have no k-space of their own here.
	if !s.Vectors[0].NearlyReal || s.Parts == 1 || s.IsGroup() || min(h, w) < 2*tuning.GriddedCentre {
		return 0
	}
	plan, err := fft.NewPlan[float32]([]int{h, w})
	if err != nil {
		return 0
	}
	spectrum, middle := tile.Split(simd.Make[float32](2*h*w)), s.Grid.Depth/2*h*w
	spectrum.Set(tile.Block[float32]{Re: x[middle:][:h*w], Im: x[s.Voxels()+middle:][:h*w]})
	plan.Forward(spectrum.Re, spectrum.Im)
	small := acquisition.Shape{Depth: 1, Height: min(h, tuning.HalvesSide), Width: min(w, tuning.HalvesSide)}
	noise := float32(tuning.HalvesNoise * s.Levels[s.Vectors[0].Contrast].Noise)
	for axis := range 2 {
		products, total := tile.Split(simd.Make[float32](2*small.Pixels())), 0.0
		for i := range small.Pixels() {
			k := [2]int{i/small.Width - small.Height/2, i%small.Width - small.Width/2}
			if k[axis] < tuning.HalvesGap || -k[0] > (h-1)/2 || -k[1] > (w-1)/2 {
				continue
			}
			a, b := (h/2+k[0])*w+w/2+k[1], (h/2-k[0])*w+w/2-k[1]
			p := complex(spectrum.Re[a], spectrum.Im[a]) * complex(spectrum.Re[b], spectrum.Im[b])
			size := float32(math.Sqrt(vec.Power(p)))
			products.Re[i], products.Im[i], total = real(p)/(size+noise), imag(p)/(size+noise), total+float64(size/(size+noise))
		}
		if at, found := peakOffCentre(products, small, total); found {
			pixels = max(pixels, math.Hypot(at[1]*float64(h)/float64(small.Height), at[2]*float64(w)/float64(small.Width)))
		}
	}
	return pixels
}

// peakOffCentre returns the shift that most of the products have the phase of, if that is plainly not zero. total is the sum of their magnitudes.
func peakOffCentre(products tile.Block[float32], grid acquisition.Shape, total float64) (at acquisition.Place, found bool) {
	plan, err := fft.NewPlan[float32]([]int{grid.Height, grid.Width})
	if err != nil {
		return at, false
	}
	plan.Inverse(products.Re, products.Im)
	power := make([]float32, grid.Pixels())
	vec.AddSquares(power, products.Re, products.Im)
	peak := slices.Max(power)
	at = grid.Locate(int32(max(slices.Index(power, peak), 0)))
	agreement := math.Sqrt(float64(peak)*float64(len(power))) / total
	unshifted := power[grid.Nearest(acquisition.Place{})]
	return at, agreement > tuning.LeastAgreement && peak > tuning.ShiftedRatio*unshifted && grid.Radius(at) < tuning.FarthestShift
}
