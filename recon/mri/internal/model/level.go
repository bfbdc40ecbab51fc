package model

import (
	"errors"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Level is the scale of one contrast. Its Gain is zero if the contrast is empty.
type Level struct {
	// Gain takes the data's units to the solver's.
	Gain float64
	// Noise is the variance of a complex sample, in the solver's units.
	Noise float64
	survey.Border
}

// Power takes variances from the data's units to the solver's.
func (l Level) Power() float64 { return l.Gain * l.Gain }

// RelativeNoise is ν: the standard deviation of one part of a pixel over the signal level.
func (l Level) RelativeNoise() float64 { return math.Sqrt(l.Band * l.Noise / 2) }

// ScaleNoise corrects the noise of every contrast by a factor.
func (s *System) ScaleNoise(factor float64) {
	for contrast := range s.Levels {
		s.Levels[contrast].Noise *= factor
	}
}

// normalise scales a contrast so that the 99th percentile of its first image is one.
func (s *System) normalise(contrast int, settings Settings) (err error) {
	l := &s.Levels[contrast]
	signal := s.signalLevel(contrast) / l.Gain
	if settings.Levels != nil {
		signal = 1 / settings.Levels[contrast].Gain
	}
	if !(signal > 0) || math.IsInf(signal, 0) {
		return errors.New("the data hold no signal where the coils are sensitive")
	}
	if contrast == s.Vectors[0].Contrast {
		s.SignalLevel = signal
	} else if !settings.ScaleContrasts {
		signal = s.SignalLevel
	}
	for _, v := range s.Vectors {
		if v.Contrast == contrast {
			vec.Scale(v.Data, float32(1/(signal*l.Gain)), v.Data)
			vec.Scale(v.Start, float32(1/(signal*l.Gain)), v.Start)
		}
	}
	l.Gain, l.Band = 1/signal, 1
	l.Noise = max(s.EffectiveNoise(contrast)*l.Power(), 2*tuning.LeastNoise*tuning.LeastNoise)
	if settings.NoiseVariance > 0 {
		l.Noise = 2 * settings.NoiseVariance * l.Power()
	}
	if settings.Levels != nil {
		l.Noise = settings.Levels[contrast].Noise
	}
	if settings.FindPadding && !settings.Series {
		l.Border, err = s.Border(s.Samplings[contrast])
	}
	return err
}

// signalLevel returns the 99th percentile of the root sum of squares of a contrast's first images.
func (s *System) signalLevel(contrast int) float64 {
	n := s.Voxels()
	power := make([]float32, n)
	for _, v := range s.Vectors {
		if v.Contrast == contrast {
			for part := range slices.Chunk(v.Start, n) {
				vec.AddMul(power, part, part)
			}
		}
	}
	return math.Sqrt(max(float64(largest(power, n/100)), tuning.DimmestLevel*float64(largest(power, 0))))
}

// largest returns the value that rank others exceed, among values that are not
// negative. Those order as their bits do, so two histograms find its first 22 bits.
func largest(values []float32, rank int) float32 {
	var prefix uint32
	for _, shift := range []int{20, 9} {
		var counts [1 << 11]int32
		for _, v := range values {
			if bits := math.Float32bits(v) >> shift; bits>>11 == prefix {
				counts[bits%(1<<11)]++
			}
		}
		bin := len(counts) - 1
		for ; bin > 0 && rank >= int(counts[bin]); bin-- {
			rank -= int(counts[bin])
		}
		prefix = prefix<<11 | uint32(bin)
	}
	return math.Float32frombits(prefix << 9)
}
