package mri

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

// These, and the numbers in multiples, were chosen on the cases of bench/quality, where the error is flat around them.
const (
	// pairStrength weighs the two first-order Haar bands against the diagonal one.
	pairStrength = 2.5
	// imaginaryWeight weighs the imaginary part against the real one, once the smooth phase is taken out.
	imaginaryWeight = 4
	// dataDiagonal stands for the data term in the preconditioner.
	dataDiagonal = 0.3
)

func (m Method) sharing() recon.Sharing {
	switch m {
	case MMVIAS, MMVGSBL:
		return recon.Joint
	case SequentialIAS, SequentialGSBL:
		return recon.Sequential
	default:
		return recon.Separate
	}
}

// buildPrior sets the parts of the prior that do not depend on the noise.
func (p *pipeline) buildPrior(context.Context) error {
	if err := cmp.Or(p.setLevels(), p.buildTransform()); err != nil {
		return err
	}
	o := p.options
	p.problem.Sharing = o.Method.sharing()
	for i := range p.problem.Measurements {
		if m := &p.problem.Measurements[i]; o.literal() {
			m.Start = nil // the first θ is given, so the first image is not needed
		} else if o.Method != LeastSquares {
			m.Forward = flatDiagonal{m.Forward.(operator.Normaler[float32])}
		}
	}
	return nil
}

// weigh sets the noise variances and the hyper-prior.
func (p *pipeline) weigh() {
	o := p.options
	p.summary.PriorWeight, p.summary.ImaginaryWeight = 1, 1
	for i, u := range p.unknowns {
		p.problem.Measurements[i].NoiseVariance = p.levels[u.contrast].noise / 2
	}
	contrast := p.unknowns[0].contrast
	first := p.levels[contrast]
	p.summary.NoiseVariance, p.summary.PutBack = cmp.Or(o.NoiseVariance, first.noise/2/first.power()), p.putBack(contrast)
	if o.Method == LeastSquares {
		return
	}
	h := p.newHyperPrior()
	// unit is θ = 1 in the data's units.
	unit := first.power()
	if h.precisions {
		unit = 1 / unit
	}
	if o.literal() {
		// Beyond this range the first x-update is all data or all prior anyway, and would overflow.
		p.problem.StartTheta = []float32{float32(min(max(unit, 1e-12), 1e12))}
		p.summary.PriorWeight = p.summary.Strength
		for i := range p.problem.Measurements {
			p.problem.Measurements[i].NoiseVariance *= p.summary.Strength
		}
	} else {
		p.deriveWeights(&h)
	}
	if o.Vartheta > 0 {
		h.vartheta = o.Vartheta * unit
	}
	p.summary.Beta, p.summary.Vartheta = h.beta, cmp.Or(o.Vartheta, h.vartheta/unit)
	if h.precisions {
		p.problem.Prior = recon.GSBL{Beta: h.beta, Vartheta: h.vartheta}
	} else {
		p.problem.Prior, p.summary.R = recon.IAS{R: h.r, Beta: h.beta, Vartheta: h.vartheta}, h.r
	}
}

func (p *pipeline) buildTransform() (err error) {
	h, w := p.scan.Height, p.scan.Width
	switch p.summary.Transform {
	case Identity:
	case Gradient:
		p.problem.Transform, err = operator.NewGradient[float32](h, w)
	default:
		bands := 3
		if !p.options.literal() && p.newHyperPrior().r == -1 {
			bands, p.problem.Pairs, p.problem.PairStrength = 4, h*w, pairStrength
		}
		if p.problem.Transform, err = operator.NewHaar[float32](h, w); err == nil {
			p.problem.Pooling, err = operator.NewWindowMean[float32](bands, h, w, p.window())
		}
	}
	return err
}

// hyperPrior is the parameters of IAS or, with precisions, of GSBL, whose update is that of r = −1.
type hyperPrior struct {
	precisions        bool
	r, beta, vartheta float64
	// vectors share each θ, and count is that times their parts.
	vectors, count int
}

func (p *pipeline) newHyperPrior() hyperPrior {
	o := p.options
	h := hyperPrior{precisions: o.Method == MMVGSBL || o.Method == GSBL || o.Method == SequentialGSBL, r: -1, vectors: 1}
	if o.Method.sharing() == recon.Joint {
		h.vectors = len(p.unknowns)
	}
	if h.count = h.vectors * p.problem.Parts; !h.precisions {
		h.r = cmp.Or(o.R, -1)
	}
	h.beta = cmp.Or(o.Beta, recon.DefaultBeta(h.r, h.count))
	return h
}

// eta is the paper's η at the default β, so that the caller's own β keeps its effect.
func (h hyperPrior) eta() float64 {
	if h.precisions {
		return -float64(h.count) / 2
	}
	return h.r*recon.DefaultBeta(h.r, h.count) - (float64(h.count)/2 + 1)
}

// deriveWeights sets the prior so that, for r = −1, a coefficient with the
// local energy e has the weight λ/(e + ε) against the data. Both are multiples
// of the noise variance, and grow with the root of the number of vectors that share θ.
func (p *pipeline) deriveWeights(h *hyperPrior) {
	root := math.Sqrt(float64(h.vectors))
	// pull is the numerator of the solver's own weights, which the data's variance has to cancel.
	pull := -2 * h.eta()
	if h.r > 0 {
		pull = 1
	}
	var noise, epsilon float64
	for i, u := range p.unknowns {
		l, m := p.levels[u.contrast], &p.problem.Measurements[i]
		lambda, floor := p.multiples(l)
		// Padding spreads the same noise and edges over more pixels.
		lambda, floor = lambda*l.band, floor*l.band
		m.NoiseVariance = p.summary.Strength * lambda * root * l.noise / pull
		if i == 0 {
			p.summary.PriorWeight = m.NoiseVariance / (l.noise / 2)
		}
		noise += root * l.noise / float64(len(p.unknowns))
		epsilon += floor * root * l.noise / float64(len(p.unknowns))
	}
	switch eta := h.eta(); {
	case h.precisions:
		h.vartheta = 2 / epsilon
	case h.r < 0: // the same θ as r = −1 where the energy is zero
		h.vartheta = epsilon / pull / math.Pow(eta/h.r, 1/h.r)
	default: // the same θ where it is that of the noise
		theta := noise + epsilon
		h.vartheta = theta / math.Pow((noise/(2*theta)+eta)/h.r, 1/h.r)
	}

	if p.wantsPhase() && !slices.ContainsFunc(p.unknowns, func(u unknown) bool { return !u.nearlyReal }) {
		p.summary.ImaginaryWeight = imaginaryWeight
		p.problem.PartWeights = slices.Repeat([]float64{1, p.summary.ImaginaryWeight}, p.problem.Parts/2)
	}
}

// multiples returns λ and ε for one vector, over the noise variance.
func (p *pipeline) multiples(l level) (lambda, epsilon float64) {
	if p.summary.Transform != Haar {
		return 0.06, 0.4
	}
	// The noisier the scan, the more of its fine detail is not worth keeping.
	lambda = min(0.055+0.65*l.relativeNoise(), 0.15)
	if p.sensitivities == nil {
		lambda *= 0.7
	}
	if p.problem.Pairs == 0 {
		lambda *= 2 // makes up for pairStrength
	}
	return lambda, 0.05
}

// flatDiagonal gives the preconditioner one value for the data term. The true
// diagonal, the sampled fraction, understates the low frequencies that hold the image.
type flatDiagonal struct{ operator.Normaler[float32] }

func (flatDiagonal) AddNormalDiagonal(dst, _ []float32) {
	vec.AddConstant(dst, dataDiagonal)
}

// Concurrent holds because no two measurements have an operator in common, other than a concurrent one.
func (flatDiagonal) Concurrent() bool { return true }
