package prior

import (
	"context"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Moving reports whether a system is frames in time of one plane, which take the quicker course of [StartFromStill] and momentum.
func Moving(s *model.System) bool {
	return s.Dynamic && s.Grid.Depth == 1 && min(s.Grid.Height, s.Grid.Width) > 1
}

// StartFromStill starts each frame of a [Moving] system from the image that fits all frames, plus the zero-filled image of what that
// leaves unexplained. The still image is most of a frame and the slowest part to unfold, and here it costs one image's work.
func StartFromStill(ctx context.Context, s *model.System, w Weighed) error {
	if !Moving(s) {
		return nil
	}
	still, samplings, err := stillVector(s.Vectors)
	if err != nil {
		return err
	}
	one := *s
	one.Vectors = []model.Vector{still}
	problem, err := Derived(&one, Choice{Regulariser: Haar}, tuning.StillStrength)
	if err != nil {
		return err
	}
	// A step costs a product for each sampling. The more there are, the more of k-space they cover, and the fewer steps are needed.
	alike := len(s.Vectors) / samplings
	result, err := recon.Solve(ctx, problem.Problem, recon.Settings{
		MaxIterations: min(alike*tuning.StillUpdates, tuning.MostStillUpdates), MaxCGSteps: min(alike*tuning.StillCGSteps, tuning.MostStillCGSteps), ThetaFromStart: true,
	})
	if err != nil {
		return err
	}
	parallel.For(len(s.Vectors), func(i int) {
		v, x := s.Vectors[i], simd.Make[float32](len(still.Start))
		v.Forward.(operator.Normaler[float32]).Normal(x, result.X[0])
		vec.AddScaled(x, v.Start, -1, x)
		vec.AddScaled(x, result.X[0], 1, x)
		w.Measurements[i].Start = x
	})
	return nil
}

// RoughImage returns one image for some vectors of a system, after a single update at the derived weight.
func RoughImage(ctx context.Context, s *model.System, vectors []model.Vector) (_ []float32, err error) {
	one := *s
	if one.Vectors = slices.Clone(vectors[:1]); len(vectors) > 1 {
		if one.Vectors[0], _, err = stillVector(vectors); err != nil {
			return nil, err
		}
	}
	weigh, choice := Derived, Choice{Regulariser: Haar}
	if s.Grid.Depth > 1 {
		weigh, choice = LearnedVolume, Choice{Regulariser: Cubes}
	}
	problem, err := weigh(&one, choice, 1)
	if err != nil {
		return nil, err
	}
	result, err := recon.Solve(ctx, problem.Problem, recon.Settings{MaxIterations: 1, MaxCGSteps: tuning.RoughCGSteps, ThetaFromStart: true, EndOnX: true})
	if err != nil {
		return nil, err
	}
	return result.X[0], nil
}

// stillVector returns the one image that all frames would have measured, had nothing moved, and the number of
// their samplings. Frames that are sampled alike are averaged.
func stillVector(frames []model.Vector) (still model.Vector, samplings int, err error) {
	var alike [][]model.Vector
	for _, v := range frames {
		i := slices.IndexFunc(alike, func(group []model.Vector) bool { return slices.Equal(group[0].Channels, v.Channels) })
		if i < 0 {
			i, alike = len(alike), append(alike, nil)
		}
		alike[i] = append(alike[i], v)
	}
	still = model.Vector{Contrast: frames[0].Contrast, Start: simd.Make[float32](len(frames[0].Start))}
	forwards := make([]operator.Operator[float32], len(alike))
	for i, group := range alike {
		root, data := math.Sqrt(float64(len(group))/float64(len(frames))), make([]float32, len(group[0].Data))
		for _, v := range group {
			vec.AddScaled(data, data, float32(root)/float32(len(group)), v.Data)
			vec.AddScaled(still.Start, still.Start, 1/float32(len(frames)), v.Start)
		}
		still.Data = append(still.Data, data...)
		if forwards[i], err = operator.Scale(root, group[0].Forward); err != nil {
			return still, 0, err
		}
	}
	still.Forward, err = operator.Stack(forwards...)
	return still, len(alike), err
}
