package prior

import (
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Series is Haar across several contrasts or frames of one scene, with a local covariance between them. It goes with [Learned].
var Series = Regulariser{Bands: Haar.Bands}

// Learned gives a system, which has one vector for each contrast and the same noise in all, the prior of [Series].
func Learned(s *model.System, c Choice, strength float64) (Weighed, error) {
	w, _ := None(s, c, strength)
	level := s.Levels[s.Vectors[0].Contrast]
	// Padding spreads the same noise and edges over more pixels.
	noise := level.Noise * level.Band
	for i := range w.Measurements {
		m := &w.Measurements[i]
		m.Forward, m.NoiseVariance = flatDiagonal{m.Forward.(operator.Normaler[float32])}, strength*tuning.SeriesLambda*noise
	}
	prior := recon.LocalCovariance{
		Depth: s.Grid.Depth, Height: s.Grid.Height, Width: s.Grid.Width, Layers: s.Traits().Sets,
		Detail: 1, Mean: tuning.SeriesMean, Floor: tuning.SeriesEpsilon * noise,
	}
	if s.Dynamic {
		prior.Change = tuning.SeriesChange
	}
	if Moving(s) {
		prior.Momentum = tuning.MovingMomentum
	}
	w.Prior, w.Weight = prior, w.Measurements[0].NoiseVariance/(level.Noise/2)
	w.R, w.Beta, w.Vartheta = -1, 1, prior.Floor/2/level.Power()
	return w, nil
}
