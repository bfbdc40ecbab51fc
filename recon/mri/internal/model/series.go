package model

import (
	"math"

	"github.com/jointmri/jointmri/internal/vec"
)

// joinLevels readies the contrasts for a prior that spans them. What any of them measured is no padding in the others.
func (s *System) joinLevels(settings Settings) error {
	if settings.Levels == nil {
		s.equaliseNoise()
	}
	if !settings.FindPadding {
		return nil
	}
	border, err := s.Border(s.Samplings...)
	for contrast := range s.Levels {
		s.Levels[contrast].Border = border
	}
	return err
}

// equaliseNoise rescales contrasts that each have a signal level of one, so that all have the noise of
// the cleanest. Frames in time keep their true proportions, and are taken to have the same noise.
func (s *System) equaliseNoise() {
	gain, noise, variance := math.Inf(1), math.Inf(1), 0.0
	for _, v := range s.Vectors {
		l := s.Levels[v.Contrast]
		gain, noise, variance = min(gain, l.Gain), min(noise, l.Noise), variance+l.Noise/l.Power()/float64(len(s.Vectors))
	}
	if s.Dynamic {
		noise = variance * gain * gain
	}
	for _, v := range s.Vectors {
		l := &s.Levels[v.Contrast]
		factor := math.Sqrt(noise / l.Noise)
		if s.Dynamic {
			factor = gain / l.Gain
		}
		vec.Scale(v.Data, float32(factor), v.Data)
		vec.Scale(v.Start, float32(factor), v.Start)
		l.Gain, l.Noise = factor*l.Gain, noise
	}
}
