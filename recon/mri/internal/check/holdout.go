// Package check judges a reconstruction by the scan itself. It holds samples out, finds the weight and the
// stopping point that predict them best, and looks for aliasing, which the measured samples cannot show.
package check

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/encoding"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// holdOut is a system less some of its samples.
type holdOut struct {
	// training is the system without them.
	training, whole *model.System
	// held and controls have the real and imaginary parts of those samples, for each vector.
	held, controls [][]value
	// share is that of the real values that are held out.
	share float64
	kind  kind
}

// newHoldOut chooses the samples. It returns nil if the scan has too few to spare.
func newHoldOut(s *model.System) (*holdOut, error) {
	h := &holdOut{training: new(*s), whole: s, held: make([][]value, len(s.Vectors)), controls: make([][]value, len(s.Vectors))}
	h.training.Vectors = slices.Clone(s.Vectors)
	splits, reduced := map[*survey.Sampling]*split{}, map[*survey.Sampling]encoding.Encoding{}
	var held, values int
	for i, v := range s.Vectors {
		channels, at := make([]encoding.Encoding, len(v.Channels)), 0
		for c, sampling := range v.Channels {
			own := splits[sampling]
			if own == nil {
				var err error
				own = newSplit(s.Survey, sampling, len(splits))
				if reduced[sampling], err = sampling.Encoding.Without(own.held); err != nil {
					return nil, err
				}
			}
			splits[sampling], channels[c], h.kind = own, reduced[sampling], own.kind
			h.held[i] = own.repeated(h.held[i], own.values, at, sampling.Length(), len(v.Channels)-c)
			h.controls[i] = own.repeated(h.controls[i], own.controls, at, sampling.Length(), len(v.Channels)-c)
			at += sampling.Length()
		}
		t := &h.training.Vectors[i]
		var err error
		if t.Forward, err = s.Resampled(v, channels); err != nil {
			return nil, err
		}
		t.Data, t.Start = simd.Make[float32](len(v.Data)), simd.Make[float32](len(v.Start))
		copy(t.Data, v.Data)
		for _, value := range h.held[i] {
			t.Data[value.at] = 0
		}
		t.Forward.Adjoint(t.Start, t.Data)
		held, values = held+len(h.held[i]), values+len(v.Data)
	}
	if held < tuning.FewestHeldOut {
		return nil, nil
	}
	h.share = float64(held) / float64(values)
	return h, nil
}

// score is how well some vectors explain the samples. Powers are in units of the noise.
type score struct {
	// misses has the weighted difference between each held-out value and its prediction.
	misses []float32
	// error is their mean power. It is one for a perfect prediction.
	error float64
	// residual is the mean power of what the model leaves of the other samples.
	residual float64
	// control is the same for the controls, which are weighted as the misses are.
	control float64
	// lacking is the number of samples that the held-out ones stand for, and measured that of the others.
	lacking, measured float64
	// agreed and predicted are, by ring, the weighted sums of measured times predicted values, and of the latter's squares.
	// variance is that of agreed, for misses of unit power.
	agreed, predicted, variance [rings]float64
}

func (h *holdOut) score(x [][]float32) (s score) {
	var weights, controls, fitted float64
	for i, v := range h.whole.Vectors {
		// The loop reads its data only as it begins, so their room is free by now.
		modelled, unit := h.training.Vectors[i].Data, 2/h.whole.Levels[v.Contrast].Noise
		v.Forward.Apply(modelled, x[i])
		s.misses = slices.Grow(s.misses, len(h.held[i]))
		for _, value := range h.held[i] {
			y, p, w := float64(v.Data[value.at]), float64(modelled[value.at]), unit*float64(value.weight)
			s.misses, weights = append(s.misses, float32(math.Sqrt(w)*(y-p))), weights+float64(value.weight)
			s.agreed[value.ring] += w * y * p
			s.predicted[value.ring] += w * p * p
			s.variance[value.ring] += float64(value.weight) * w * p * p
			modelled[value.at] = v.Data[value.at]
		}
		vec.AddScaled(modelled, modelled, -1, v.Data)
		for _, value := range h.controls[i] {
			s.control, controls = s.control+unit*float64(value.weight*modelled[value.at]*modelled[value.at]), controls+float64(value.weight)
		}
		s.residual += unit * vec.Dot(modelled, modelled)
		fitted += float64(len(v.Data) - len(h.held[i]))
	}
	s.error, s.residual = vec.Dot(s.misses, s.misses)/weights, s.residual/fitted
	s.control, s.lacking, s.measured = s.control/max(controls, 1), weights/2, fitted/2
	return s
}

// towards returns how far along the line from these predictions to the other's the best lie: 0 at these, and 1 at those.
func (s score) towards(other score) float64 {
	var along, length float64
	for i, miss := range s.misses {
		step := float64(miss - other.misses[i])
		along, length = along+step*float64(miss), length+step*step
	}
	if length == 0 {
		return 0
	}
	return along / length
}

// gains returns the factor, up to one, by which the predictions in each ring best fit what was measured.
// The inner rings keep theirs: they hold the image, and few of their samples are held out.
func (s score) gains() []float64 {
	gains := slices.Repeat([]float64{1}, rings)
	for r := 2; r < rings; r++ {
		if gains[r] = gains[r-1]; s.predicted[r] > 0 {
			// A ring with little evidence takes after the one before.
			variance := s.error * s.variance[r] / (s.predicted[r] * s.predicted[r])
			trust := 1 / (1 + variance/(tuning.GainStep*tuning.GainStep))
			gains[r] += trust * (min(max(s.agreed[r]/s.predicted[r], 0), 1) - gains[r])
		}
	}
	return gains
}
