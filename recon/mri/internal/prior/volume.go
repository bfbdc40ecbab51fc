package prior

import (
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Cubes is the 3-D Haar transform of one volume, whose θ are matrices. It goes with [LearnedVolume].
var Cubes = Regulariser{SmoothPhase: true, Bands: Haar.Bands}

// LearnedVolume gives a system with one vector, which is a volume, the prior of [Cubes].
func LearnedVolume(s *model.System, c Choice, strength float64) (Weighed, error) {
	w, _ := None(s, c, strength)
	level, m := s.Levels[s.Vectors[0].Contrast], &w.Measurements[0]
	lambda, epsilon := Haar.multiples(layout{Traits: s.Traits(), matrixTheta: true}, level)
	// Padding spreads the same noise and edges over more pixels.
	noise := level.Noise * level.Band
	m.Forward, m.NoiseVariance = flatDiagonal{m.Forward.(operator.Normaler[float32])}, strength*tuning.CubeLambda*lambda*noise
	if s.Vectors[0].NearlyReal && s.Parts > 1 {
		w.ImaginaryWeight = tuning.ImaginaryWeight
	}
	floor := tuning.CubeEpsilon * epsilon * noise
	w.Prior = recon.VolumeCovariance{
		Depth: s.Grid.Depth, Height: s.Grid.Height, Width: s.Grid.Width, Floor: floor, ImaginaryFloor: floor / w.ImaginaryWeight,
	}
	w.Weight, w.R, w.Beta, w.Vartheta = m.NoiseVariance/(level.Noise/2), -1, 1, floor/2/level.Power()
	return w, nil
}

// VolumeHaar is Haar in the three orientations of a volume, with θ shared over a cube of neighbours.
var VolumeHaar = Regulariser{
	SmoothPhase: true,
	Bands:       bandsAt(0, 3, 6),
	attach: func(p *recon.Problem[float32], l layout) (err error) {
		bands := 9
		if l.matrixTheta {
			bands, p.Pairs, p.PairStrength = 12, 3*l.Voxels(), tuning.PairStrength
		}
		if p.Transform, err = operator.NewVolumeHaar[float32](l.Depth, l.Height, l.Width); err == nil {
			p.Pooling, err = operator.NewVolumeWindowMean[float32](bands, l.Depth, l.Height, l.Width)
		}
		return err
	},
	multiples: func(l layout, level model.Level) (lambda, epsilon float64) {
		lambda, epsilon = Haar.multiples(l, level)
		return tuning.VolumeLambda * lambda, epsilon
	},
}

// VolumeGradient is the anisotropic gradient along y, x and z.
var VolumeGradient = Regulariser{
	Bands: gradientBands,
	attach: func(p *recon.Problem[float32], l layout) (err error) {
		shape := l.Sides()
		var differences []operator.Operator[float32]
		for _, axis := range []int{1, 2, 0} {
			if shape[axis] > 1 {
				along, err := operator.NewAxisDifference[float32](shape[:], axis)
				if err != nil {
					return err
				}
				differences = append(differences, along)
			}
		}
		p.Transform, err = operator.Stack(differences...)
		return err
	},
	multiples: func(l layout, level model.Level) (lambda, epsilon float64) {
		lambda, epsilon = Gradient.multiples(l, level)
		return lambda * 2 / 3, epsilon // the same in sum as two directions have
	},
}
