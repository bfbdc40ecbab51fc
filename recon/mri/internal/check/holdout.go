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
	// runs has, for each vector, the split of each stretch of its data: a part of a layer of a channel.
	runs [][]*split
	// modelled is room for the data of any vector.
	modelled []float32
	// held is the number of real values that are held out, and share their share.
	held  int
	share float64
	kind  kind
}

// newHoldOut chooses the samples. It returns nil if the scan has too few to spare.
func newHoldOut(s *model.System) (*holdOut, error) {
	h := &holdOut{training: new(*s), whole: s, runs: make([][]*split, len(s.Vectors))}
	h.training.Vectors = slices.Clone(s.Vectors)
	splits, reduced := map[*survey.Sampling]*split{}, map[*survey.Sampling]encoding.Encoding{}
	var held, values int
	for i, v := range s.Vectors {
		channels := make([]encoding.Encoding, len(v.Channels))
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
			runs := sampling.Length() / own.samples
			h.runs[i], held = append(h.runs[i], slices.Repeat([]*split{own}, runs)...), held+runs*len(own.values)
		}
		t := &h.training.Vectors[i]
		var err error
		if t.Forward, err = s.Resampled(v, channels); err != nil {
			return nil, err
		}
		// The data may stay as they are, as the adjoint ignores the held-out ones.
		t.Start, values = simd.Make[float32](len(v.Start)), values+len(v.Data)
		t.Forward.Adjoint(t.Start, t.Data)
	}
	if held < tuning.FewestHeldOut {
		return nil, nil
	}
	h.held, h.share = held, float64(held)/float64(values)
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
	s.misses = make([]float32, 0, h.held)
	for i, v := range h.whole.Vectors {
		if len(h.modelled) < len(v.Data) {
			h.modelled = simd.Make[float32](len(v.Data))
		}
		data, modelled, unit := v.Data, h.modelled[:len(v.Data)], 2/h.whole.Levels[v.Contrast].Noise
		v.Forward.Apply(modelled, x[i])
		for _, run := range h.runs[i] {
			for _, value := range run.values {
				y, p, w := float64(data[value.at]), float64(modelled[value.at]), unit*float64(value.weight)
				s.misses, weights = append(s.misses, float32(math.Sqrt(w)*(y-p))), weights+float64(value.weight)
				s.agreed[value.ring] += w * y * p
				s.predicted[value.ring] += w * p * p
				s.variance[value.ring] += float64(value.weight) * w * p * p
				modelled[value.at] = data[value.at]
			}
			residual := modelled[:run.samples]
			vec.AddScaled(residual, residual, -1, data)
			for _, value := range run.controls {
				s.control, controls = s.control+unit*float64(value.weight*residual[value.at]*residual[value.at]), controls+float64(value.weight)
			}
			s.residual, fitted = s.residual+unit*vec.Dot(residual, residual), fitted+float64(run.samples-len(run.values))
			data, modelled = data[run.samples:], modelled[run.samples:]
		}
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
