package check

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Misfit returns the share of the samples that the vectors x leave unexplained, if that is too much and noise
// cannot be the cause, and otherwise zero. v may be nil.
func Misfit(s *model.System, x [][]float32, v *Verdict) float64 {
	if share := strongMisfit(s, x); share > tuning.MostMisfit {
		return share
	}
	if v == nil || s.Traits().ImagePerCoil {
		return 0
	}
	var unexplained, total float64
	for _, u := range s.Vectors {
		unexplained += (v.Residual - 1) / v.Excess * float64(len(u.Data)) * s.Levels[u.Contrast].Noise / 2
		total += vec.Dot(u.Data, u.Data)
	}
	// The maps absorb what motion does to the strong samples. What it does to the others would pass for noise
	// that a filter has hidden. Against that speak its size, the weight that it asks for, and its place. One sign is not enough.
	share := math.Sqrt(max(unexplained, 0) / total)
	large, fought := share > tuning.MostMisfit && v.Residual > tuning.MostExcess, v.Strength > tuning.MostStrength && share > tuning.MostMisfit/2
	if large && fought || (fought || large && v.Strength > tuning.MostStrength/2) && followsObject(s, x[0]) {
		return share
	}
	return 0
}

// followsObject reports whether the first vector's residual is stronger in the rows, or in the columns, that hold the object.
// Ghosts spread along one axis only, and noise along both.
func followsObject(s *model.System, x []float32) bool {
	v, h, w, n := s.Vectors[0], s.Grid.Height, s.Grid.Width, s.Voxels()
	residual, image := simd.Make[float32](len(v.Data)), simd.Make[float32](2*n)
	v.Forward.Apply(residual, x)
	vec.AddScaled(residual, v.Data, -1, residual)
	type line struct{ object, residual float64 }
	rows, columns := make([]line, h), make([]line, w)
	for _, channel := range v.Channels {
		channel.Encoding.Adjoint(image, residual[:channel.Length()])
		residual = residual[channel.Length():]
		for i, part := range image {
			rows[i/w%h].residual += float64(part * part)
			columns[i%w].residual += float64(part * part)
		}
	}
	for i, part := range x {
		rows[i/w%h].object += float64(part * part)
		columns[i%w].object += float64(part * part)
	}
	return slices.ContainsFunc([][]line{rows, columns}, func(lines []line) bool {
		slices.SortFunc(lines, func(a, b line) int { return cmp.Compare(a.object, b.object) })
		var emptiest, fullest float64
		for i := range len(lines) / 4 {
			emptiest, fullest = emptiest+lines[i].residual, fullest+lines[len(lines)-1-i].residual
		}
		return fullest > tuning.GhostContrast*emptiest
	})
}

// strongMisfit returns the share of the strongest samples that is unexplained, beyond what is of weaker ones.
// Noise, even if filtered, is much the same in both, and the errors of a model grow with the signal.
func strongMisfit(s *model.System, x [][]float32) float64 {
	var strong, weak struct{ residual, signal, count float64 }
	var modelled []float32
	for i, v := range s.Vectors {
		if len(modelled) != len(v.Data) {
			modelled = simd.Make[float32](len(v.Data))
		}
		v.Forward.Apply(modelled, x[i])
		for j, p := range modelled {
			if p*p > tuning.WeakSample*tuning.WeakSample {
				sum, r := &weak, float64(v.Data[j]-p)
				if p*p > tuning.StrongSample*tuning.StrongSample {
					sum = &strong
				}
				sum.residual, sum.signal, sum.count = sum.residual+r*r, sum.signal+float64(p*p), sum.count+1
			}
		}
	}
	if min(strong.count, weak.count) < tuning.FewestHeldOut {
		return 0
	}
	return math.Sqrt(max(strong.residual-tuning.NoiseSlope*weak.residual*strong.count/weak.count, 0) / strong.signal)
}
