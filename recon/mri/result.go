package mri

import (
	"math"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
)

// Result is a reconstructed slice. Its images are in the scan's units, and cropped as the scan asks.
type Result struct {
	// Image has a frame for each contrast.
	Image *kspace.Image
	// Std is the standard deviation of each pixel of Image: that of its magnitude is Std/√2. It has the shape of the posterior
	// given θ, and the size of the error in the samples that were held out. It is nil without Options.Samples.
	// For the paper's algorithm it is the posterior's alone. For LeastSquares it is that of the noise
	// alone, and leaves out what was not measured.
	Std *kspace.Image

	// ZeroFilled is the root sum of squares without a prior (gridding, for a
	// non-Cartesian scan). It and the five that follow need Options.Details.
	ZeroFilled *kspace.Image
	// Residual is ZeroFilled for what the model leaves of the measured samples. It looks like noise where the model fits.
	Residual *kspace.Image
	// CoilImages has frames (contrast, coil).
	CoilImages *kspace.Image
	// Maps has frames (set, coil). It is nil for ModelCoils.
	Maps *kspace.Image
	// GridMaps is Maps without the crop, as Options.Maps takes them.
	GridMaps *kspace.Image
	// Theta has frames (vector, band): a band for each filter of the transform,
	// and one vector where all share θ. It is nil for LeastSquares.
	Theta *kspace.Image
	// Field is the map of off-resonance, in hertz, after it was fitted or filled in. It is nil if none was known.
	Field *kspace.Image

	Summary Summary
}

// Summary holds every value that a reconstruction chose, and how its loop went.
type Summary struct {
	Model Model `json:"model"`
	// ModelReason says in a phrase why that model was taken.
	ModelReason string    `json:"model_reason"`
	Method      Method    `json:"method"`
	Transform   Transform `json:"transform"`
	Combine     Combine   `json:"combine"`
	Real        bool      `json:"real"`

	Sampling Sampling `json:"sampling"`
	// VirtualCoils is the number of channels after compression.
	VirtualCoils int `json:"virtual_coils"`
	// MapSets is the number of sets of sensitivities: two where the object wraps.
	MapSets int `json:"map_sets"`

	// NoiseVariance is the σ² of the data term, in the data's units.
	NoiseVariance float64 `json:"noise_variance"`
	// SignalLevel is the 99th percentile of the first estimate of the image.
	SignalLevel float64 `json:"signal_level"`
	Strength    float64 `json:"strength"`
	R           float64 `json:"r"`
	Beta        float64 `json:"beta"`
	// Vartheta is ϑ in the data's units: those of the first contrast, where each has a scale.
	Vartheta float64 `json:"vartheta"`
	// PriorWeight multiplies the prior's terms in the objective. It is one in the paper's algorithm.
	PriorWeight float64 `json:"prior_weight"`
	// ImaginaryWeight multiplies the energy of the imaginary part, after the smooth phase is taken out.
	ImaginaryWeight float64 `json:"imaginary_weight"`
	// PutBack is how far, from 0 to 1, the measured samples replace the model's.
	PutBack float64 `json:"put_back"`

	// Check is nil where no samples were held out: in a fully sampled or a tiny scan, the paper's algorithm, and least squares.
	Check *Check `json:"check"`

	// These are of the loop on all samples, but CGSteps includes those of the check.
	Tolerance     float64 `json:"tolerance"`
	MaxIterations int     `json:"max_iterations"`
	Iterations    int     `json:"iterations"`
	CGSteps       int     `json:"cg_steps"`
	// Objective is the value of the objective after each iteration.
	Objective []float64       `json:"objective"`
	Stop      recon.Stop      `json:"stop"`
	Convexity recon.Convexity `json:"convexity"`

	// Repairs are the flaws of the scan that were mended. Each has a note too.
	Repairs []repair.Repair `json:"repairs"`
	// Notes are sentences for the user on what was assumed.
	Notes []string `json:"notes"`
	// Warnings say that the image may be wrong.
	Warnings []kspace.Warning `json:"warnings"`
}

// Check is what the samples that were held out of a first run say. Its errors are
// root mean squares over that of the noise, so that a perfect prediction has about one.
type Check struct {
	// HeldOut is their share of the samples.
	HeldOut float64 `json:"held_out"`
	// Strength is the multiple of the usual weight that they chose. Options.Strength multiplies it.
	Strength float64 `json:"strength"`
	// Errors has that of their predictions at each trial: first as the updates go on, and then at other weights.
	Errors []float64 `json:"errors"`
	// Error is that of the trial that was kept, and Residual the same for the samples that the run had seen.
	Error    float64 `json:"error"`
	Residual float64 `json:"residual"`
	// FillIn is how far the detail that was filled in is kept, from 0 to 1, in rings from the centre of k-space to its corners.
	FillIn []float64 `json:"fill_in"`
}

func newCheck(v *check.Verdict) *Check {
	if v == nil {
		return nil
	}
	c := &Check{HeldOut: v.HeldOut, Strength: v.Strength, Error: math.Sqrt(v.Error / v.Excess), Residual: math.Sqrt(v.Residual / v.Excess), FillIn: v.Gains}
	for _, power := range v.Errors {
		c.Errors = append(c.Errors, math.Sqrt(power/v.Excess))
	}
	return c
}

// Sampling describes what a scan measured.
type Sampling struct {
	// Fraction is the number of samples over the number of pixels.
	Fraction float64 `json:"fraction"`
	// CommonMask says that all coils measured the same positions.
	CommonMask bool `json:"common_mask"`
	// CalibrationHeight and CalibrationWidth are the size of the fully sampled centre.
	CalibrationHeight int `json:"calibration_height"`
	CalibrationWidth  int `json:"calibration_width"`
	// NoiseStd is the estimated standard deviation of the real or the imaginary
	// part of a sample, as a root mean square over the coils.
	NoiseStd float64 `json:"noise_std"`
	// NoiseScan says that NoiseStd comes from a noise scan rather than from the data.
	NoiseScan bool `json:"noise_scan"`
}
