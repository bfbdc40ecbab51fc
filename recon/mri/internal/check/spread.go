package check

import (
	"math"
	"math/cmplx"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Calibrate turns the posterior variances of an image's pixels into those of its real error. The posterior knows where the image
// is uncertain, but neither how much, as the prior's weight is no probability, nor of the texture that the prior has smoothed away.
// restored is the share of the measured samples that the image has, and so of their noise. Without a verdict, only that is added.
func (v *Verdict) Calibrate(s *model.System, variances []float64, image *kspace.Image, restored float64) {
	n, scale, even, consistent := s.Voxels(), 1.0, 0.0, restored > 0.5
	if v != nil {
		scale, even = v.posteriorScale(s, variances, consistent), tuning.EvenShare
	}
	covered := s.Covered()
	for contrast, l := range s.Levels {
		if l.Gain == 0 {
			continue
		}
		var noise float64
		if consistent {
			noise = restored * restored * covered * v.restoredNoise(s, l)
		}
		own, inside := variances[contrast*n:][:n], make([]float64, n)
		var sum, area float64
		for i, pixel := range image.Pixels[contrast*n:][:n] {
			inside[i] = min(cmplx.Abs(complex128(pixel))*l.Gain/tuning.ObjectLevel, 1)
			inside[i] *= inside[i] * inside[i]
			sum, area = sum+inside[i]*own[i], area+inside[i]
		}
		for i, share := range inside {
			own[i] = scale*(own[i]+even*share*(sum/max(area, 1)-own[i])) + noise
		}
	}
}

// restoredNoise returns the variance that a restored sample adds to the image. Where the coils leave a residual, that measures it better than the edge of k-space does.
func (v *Verdict) restoredNoise(s *model.System, l model.Level) float64 {
	switch {
	case v == nil && s.Noise.FromScan:
		return s.Noise.Variance
	case v == nil:
		return max(s.Noise.Variance, tuning.LeastEdgeShare*s.Noise.EdgePower)
	case s.Traits().ImagePerCoil:
		return tuning.NoiseLeftOver * v.Excess * s.Noise.Variance
	}
	return tuning.NoiseLeftOver * v.best.control / v.Excess * l.Noise / l.Power()
}

// posteriorScale returns the factor that brings the variances to the size of the real error. The other
// slabs of a volume, which share the verdict, take the factor of the first.
func (v *Verdict) posteriorScale(s *model.System, variances []float64, consistent bool) float64 {
	if v.scale > 0 {
		return v.scale
	}
	var posterior float64
	for i, variance := range variances {
		if l := s.Levels[i/(len(variances)/len(s.Levels))]; l.Gain > 0 {
			posterior += variance * l.Power() / l.Noise
		}
	}
	// A prediction misses by the noise plus the image's error, and a fit by about the noise less it. So
	// their difference needs no estimate of the noise. Where the samples are not restored, half of it lies in those too.
	samples := v.best.lacking
	if !consistent {
		samples += v.best.measured / 2
	}
	shown := max(samples*(v.best.error-v.best.control)/v.Excess/max(posterior, 1e-30), tuning.LeastScale)
	// They are few, and have measured neighbours. The posterior too is overconfident in a wide gap, as θ has learned nothing of it.
	gaps := 1 + isolated(s.Vectors[0].Channels[0].Samples)
	v.scale = tuning.UsualScale * math.Pow(shown, tuning.HeldOutTrust) * math.Pow(v.Strength, tuning.StrengthPower) * math.Pow(gaps, tuning.GapPower)
	if !consistent { // the prior then also smooths what was measured
		v.scale *= 1 + s.Covered()*s.Covered()
	}
	// What they show was measured, and the rule knows only usual scans.
	v.scale = max(v.scale, tuning.LeastShown*shown)
	return v.scale
}

// SignalShare returns how much of what the model misses is signal and not noise, once the matched filter has combined
// so many channels. That is the Wiener weight of a measured sample. Without a verdict it is one.
func (v *Verdict) SignalShare(channels int) float64 {
	if v == nil {
		return 1
	}
	// All of the image's error lies along the maps, and only one channel's worth of the noise does.
	ratio := float64(channels) * max(v.best.error-v.best.control, 0) / v.Excess
	return ratio / (1 + ratio)
}
