package prior

import (
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Haar is the detail bands of the undecimated Haar transform. Neighbours share θ, which for the two first-order bands is a
// 2×2 matrix that learns the direction of an edge. The image itself is then a band too, which keeps folds out of the background.
var Haar = Regulariser{
	SmoothPhase: true,
	Bands:       bandsAt(0, 1, 2),
	attach: func(p *recon.Problem[float32], l layout) (err error) {
		bands, transform := 3, operator.NewHaar[float32]
		if l.matrixTheta {
			bands, transform, p.Pairs, p.PairStrength = 5, operator.NewHaarAndImage[float32], l.Pixels(), tuning.PairStrength
		}
		if p.Transform, err = transform(l.Height, l.Width); err != nil {
			return err
		}
		p.Pooling, err = operator.NewWindowMean[float32](bands, l.Height, l.Width, tuning.Window)
		return err
	},
	multiples: func(l layout, level model.Level) (lambda, epsilon float64) {
		lambda = min(tuning.HaarLambda+tuning.HaarLambdaSlope*level.RelativeNoise(), tuning.HaarLambdaMost) * l.Lambda
		if !l.matrixTheta {
			lambda *= tuning.UnpairedLambda
		}
		return lambda, tuning.HaarEpsilon
	},
}
