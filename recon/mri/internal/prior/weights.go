package prior

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Choice is the prior that the caller asked for. A parameter that is zero takes its default.
type Choice struct {
	Regulariser
	Sharing recon.Sharing
	// Precisions takes GSBL in place of IAS.
	Precisions bool
	// Vartheta is in the data's units.
	R, Beta, Vartheta float64
}

// Weighed is a problem that is ready to solve, with the parameters that it was given.
type Weighed struct {
	recon.Problem[float32]
	// Vartheta is in the data's units, and R is zero for GSBL.
	R, Beta, Vartheta float64
	// Weight multiplies the prior's terms in the objective, and ImaginaryWeight the energy of the imaginary part.
	Weight, ImaginaryWeight float64
}

// Weigher gives a system a prior, whose weight it multiplies by strength.
type Weigher func(s *model.System, c Choice, strength float64) (Weighed, error)

// None is least squares.
func None(s *model.System, c Choice, _ float64) (Weighed, error) {
	w := Weighed{Problem: recon.Problem[float32]{Parts: s.Parts, Sharing: c.Sharing}, Weight: 1, ImaginaryWeight: 1}
	for _, v := range s.Vectors {
		w.Measurements = append(w.Measurements, recon.Measurement[float32]{
			Forward: v.Forward, Data: v.Data, Start: v.Start, Projection: v.Start, NoiseVariance: s.Levels[v.Contrast].Noise / 2,
		})
	}
	return w, nil
}

// Published is the paper's prior: the caller's ϑ, and a θ that is a number and starts at one.
func Published(s *model.System, c Choice, strength float64) (Weighed, error) {
	w, _ := None(s, c, strength)
	h := newHyperPrior(s, c)
	// Beyond this range the first x-update is all data or all prior anyway, and would overflow.
	w.StartTheta, w.Weight = []float32{float32(min(max(h.unit, 1e-12), 1e12))}, strength
	for i := range w.Measurements {
		w.Measurements[i].NoiseVariance *= strength
	}
	h.apply(&w)
	err := c.attach(&w.Problem, layout{Shape: s.Grid})
	return w, err
}

// Derived sets the prior so that, for r = −1, a coefficient with the local
// energy e has the weight λ/(e + ε) against the data. Both are multiples of
// the noise variance, and grow with the root of the number of vectors that share θ.
func Derived(s *model.System, c Choice, strength float64) (Weighed, error) {
	w, _ := None(s, c, strength)
	h := newHyperPrior(s, c)
	l := layout{s.Grid, s.Traits(), h.r == -1}
	root := math.Sqrt(float64(h.vectors))
	var noise, epsilon float64
	for i, v := range s.Vectors {
		level, m := s.Levels[v.Contrast], &w.Measurements[i]
		lambda, floor := c.multiples(l, level)
		// Padding spreads the same noise and edges over more pixels.
		lambda, floor = lambda*level.Band, floor*level.Band
		m.Forward = flatDiagonal{m.Forward.(operator.Normaler[float32])}
		m.NoiseVariance = strength * lambda * root * level.Noise / h.pull()
		if i == 0 {
			w.Weight = m.NoiseVariance / (level.Noise / 2)
		}
		noise += root * level.Noise / float64(len(s.Vectors))
		epsilon += floor * root * level.Noise / float64(len(s.Vectors))
	}
	h.vartheta = h.varthetaFor(noise, epsilon)
	h.apply(&w)
	if c.SmoothPhase && s.Parts > 1 && !slices.ContainsFunc(s.Vectors, func(v model.Vector) bool { return !v.NearlyReal }) {
		w.ImaginaryWeight = max(tuning.ImaginaryWeight/math.Pow(max(strength, 1), tuning.ImaginaryRelief), 1)
		w.PartWeights = slices.Repeat([]float64{1, w.ImaginaryWeight}, s.Parts/2)
		for part := 2; part < s.Parts; part++ {
			w.PartWeights[part] = tuning.SecondSetWeight
		}
	}
	err := c.attach(&w.Problem, l)
	return w, err
}

// hyperPrior is the parameters of IAS or of GSBL, whose update is that of r = −1, in the solver's units.
type hyperPrior struct {
	choice            Choice
	r, beta, vartheta float64
	// unit is θ = 1 in the data's units.
	unit float64
	// vectors share each θ, and count is that times their parts.
	vectors, count int
}

func newHyperPrior(s *model.System, c Choice) hyperPrior {
	h := hyperPrior{choice: c, r: cmp.Or(c.R, -1), vectors: 1, unit: s.Levels[s.Vectors[0].Contrast].Power()}
	if c.Sharing == recon.Joint {
		h.vectors = len(s.Vectors)
	}
	if h.count = h.vectors * s.Parts; c.Precisions {
		h.r, h.unit = -1, 1/h.unit
	}
	h.beta = cmp.Or(c.Beta, recon.DefaultBeta(h.r, h.count))
	return h
}

// eta is the paper's η at the default β, so that the caller's own β keeps its effect.
func (h hyperPrior) eta() float64 {
	if h.choice.Precisions {
		return -float64(h.count) / 2
	}
	return h.r*recon.DefaultBeta(h.r, h.count) - (float64(h.count)/2 + 1)
}

// pull is the numerator of the solver's own weights, which the data's variance has to cancel.
func (h hyperPrior) pull() float64 {
	if h.r > 0 {
		return 1
	}
	return -2 * h.eta()
}

// varthetaFor returns the ϑ that gives the weights the floor ε.
func (h hyperPrior) varthetaFor(noise, epsilon float64) float64 {
	switch {
	case h.choice.Precisions:
		return 2 / epsilon
	case h.r < 0: // the same θ as r = −1 where the energy is zero
		return epsilon / h.pull() / math.Pow(h.eta()/h.r, 1/h.r)
	}
	theta := noise + epsilon // the same θ where it is that of the noise
	return theta / math.Pow((noise/(2*theta)+h.eta())/h.r, 1/h.r)
}

// apply gives w the hyper-prior, with the caller's ϑ if there is one.
func (h hyperPrior) apply(w *Weighed) {
	vartheta := cmp.Or(h.choice.Vartheta*h.unit, h.vartheta)
	w.Beta, w.Vartheta = h.beta, cmp.Or(h.choice.Vartheta, vartheta/h.unit)
	if h.choice.Precisions {
		w.Prior = recon.GSBL{Beta: h.beta, Vartheta: vartheta}
	} else {
		w.Prior, w.R = recon.IAS{R: h.r, Beta: h.beta, Vartheta: vartheta}, h.r
	}
}

// flatDiagonal gives the preconditioner one value for the data term.
type flatDiagonal struct{ operator.Normaler[float32] }

func (flatDiagonal) AddNormalDiagonal(dst, _ []float32) { vec.AddConstant(dst, tuning.DataDiagonal) }

// Concurrent holds because no two measurements have an operator in common, other than a concurrent one.
func (flatDiagonal) Concurrent() bool { return true }
