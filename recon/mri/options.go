package mri

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon"
)

// ErrInvalidOptions is wrapped by every error that lies in the Options rather than in the scan.
var ErrInvalidOptions = errors.New("invalid options")

// Options adjusts a reconstruction. The zero value derives everything from the scan.
type Options struct {
	Model     Model
	Method    Method
	Transform Transform
	Combine   Combine
	// Real restricts the unknown images to real values.
	Real bool

	// Dynamic says that the scan's contrasts are frames in the order of time, each much like the one before.
	Dynamic bool

	// Strength multiplies the weight of the prior that the scan chooses. Zero means one.
	Strength float64
	// Denoise leaves the measured samples as the prior has them, noise removed. Otherwise they are
	// restored, and a fully sampled scan comes back as it is.
	Denoise bool
	// NoiseVariance is the σ² in ‖Fx−y‖²/(2σ²), in the data's units. Zero
	// estimates it. Given with Vartheta, nothing is whitened or rescaled and θ
	// starts at one, which is the paper's algorithm.
	NoiseVariance float64
	// R, Beta and Vartheta are the hyper-prior's r, β and ϑ. Zero means r = −1,
	// a β that suits r, and a ϑ derived from the data. GSBL has no r.
	R, Beta, Vartheta float64

	// Tolerance stops the loop when the image changes by less than this fraction, and
	// MaxIterations after that many θ-updates. Zero picks what suits the model.
	Tolerance     float64
	MaxIterations int

	// Maps are the caller's coil sensitivities, with frames (set, coil). Nil estimates them.
	Maps *kspace.Image

	// FieldMap is the off-resonance f in hertz, as the real part of an image on the scan's grid, with a frame for each z or slice of
	// a group. It needs the scan's Times: a sample at the time t sees exp(−2πi·f·t). Where it is zero or noisy, it is filled in.
	FieldMap *kspace.Image

	// AsIs takes the scan as it is. Otherwise its flaws are mended first, except for the paper's algorithm.
	AsIs bool
	// Plan makes the repairs of a stack's slices agree. Nil judges the scan alone.
	Plan *repair.Plan

	// Samples is the number of posterior samples behind Result.Std. Zero leaves it out.
	Samples int
	// Seed seeds those samples.
	Seed uint64
	// Details also fills the fields of Result that take extra time and memory.
	Details bool

	// Progress, if not nil, is called after each step, never concurrently.
	Progress func(Progress)
}

// Validate reports what is wrong with the options, as far as that shows without a scan.
func (o Options) Validate() error {
	for _, p := range []struct {
		name  string
		value float64
	}{
		{"the strength", o.Strength}, {"the noise variance", o.NoiseVariance}, {"β", o.Beta}, {"ϑ", o.Vartheta},
		{"the tolerance", o.Tolerance}, {"the iteration limit", float64(o.MaxIterations)},
		{"the number of samples", float64(o.Samples)},
	} {
		if !(p.value >= 0) || math.IsInf(p.value, 0) {
			return invalid("%s must be positive and finite, not %g", p.name, p.value)
		}
	}
	switch {
	case !known(modelNames, o.Model) || !known(methodNames, o.Method) ||
		!known(transformNames, o.Transform) || !known(combineNames, o.Combine):
		return invalid("unknown model, method, transform or combination")
	case math.IsNaN(o.R) || math.IsInf(o.R, 0):
		return invalid("r must be finite, not %g", o.R)
	case o.Samples == 1:
		return invalid("a standard deviation needs at least 2 samples")
	case o.Combine == CombineSense && o.Model == ModelCoils:
		return invalid("the matched filter needs sensitivity maps, and the coils model has none")
	case o.Maps != nil && o.Model == ModelCoils:
		return invalid("the coils model has no use for sensitivity maps")
	}
	return nil
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalidOptions, fmt.Sprintf(format, args...))
}

// LearnsCovariance reports whether the options leave the prior of several contrasts or frames to this package,
// which then takes [recon.LocalCovariance]. A [Series] is joint only if they do.
func (o Options) LearnsCovariance() bool {
	return hyperPriors[o.Method].Sharing == recon.Joint && (o.Transform == Haar || o.Transform == TransformAuto && o.Model != ModelCoils) &&
		cmp.Or(o.R, -1) == -1 && o.Beta == 0 && o.Vartheta == 0
}
