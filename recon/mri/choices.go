package mri

import (
	"fmt"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/prior"
)

// Model is the forward model.
type Model int

// The values of Model.
const (
	ModelAuto  Model = iota // takes ModelSense where the scan allows calibration
	ModelSense              // recovers one image through the coil sensitivities
	ModelCoils              // recovers an image for each coil, as the paper does
)

var modelNames = []string{"auto", "sense", "coils"}

func (m Model) String() string { return nameOf(modelNames, m) }

// MarshalText returns the name that the command line uses.
func (m Model) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (m *Model) UnmarshalText(text []byte) error { return parseName(modelNames, m, text) }

// Method is the algorithm. Its vectors are the contrasts and, with ModelCoils, the coils.
type Method int

// The values of Method.
const (
	MMVIAS         Method = iota // shares the variances θ among all vectors
	MMVGSBL                      // shares the precisions θ among all vectors
	IAS                          // recovers each vector separately
	GSBL                         // recovers each vector separately
	SequentialIAS                // starts each vector from the θ of the one before
	SequentialGSBL               // starts each vector from the θ of the one before
	LeastSquares                 // has no prior
)

var methodNames = []string{"mmv-ias", "mmv-gsbl", "ias", "gsbl", "seq-ias", "seq-gsbl", "ls"}

var hyperPriors = map[Method]prior.Choice{
	MMVIAS: {Sharing: recon.Joint}, MMVGSBL: {Sharing: recon.Joint, Precisions: true},
	IAS: {Sharing: recon.Separate}, GSBL: {Sharing: recon.Separate, Precisions: true},
	SequentialIAS: {Sharing: recon.Sequential}, SequentialGSBL: {Sharing: recon.Sequential, Precisions: true},
	LeastSquares: {Sharing: recon.Separate},
}

func (m Method) String() string { return nameOf(methodNames, m) }

// MarshalText returns the name that the command line uses.
func (m Method) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (m *Method) UnmarshalText(text []byte) error { return parseName(methodNames, m, text) }

// Transform is the sparsifying transform, R in the paper.
type Transform int

// The values of Transform.
const (
	TransformAuto Transform = iota // picks what suits the model
	Gradient                       // is the paper's anisotropic gradient
	Haar                           // is the undecimated Haar transform, with θ shared among neighbours
	Identity                       // suits images that are sparse themselves
)

var transformNames = []string{"auto", "gradient", "haar", "identity"}

// regularisers has each transform's form for a slice, and for a volume.
var regularisers = map[Transform]struct{ slice, volume prior.Regulariser }{
	Gradient: {prior.Gradient, prior.VolumeGradient},
	Haar:     {prior.Haar, prior.VolumeHaar},
	Identity: {prior.Identity, prior.Identity},
}

func (t Transform) String() string { return nameOf(transformNames, t) }

// MarshalText returns the name that the command line uses.
func (t Transform) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (t *Transform) UnmarshalText(text []byte) error { return parseName(transformNames, t, text) }

// Combine is the way in which coil images become one image.
type Combine int

// The values of Combine.
const (
	CombineRSS   Combine = iota // is the root sum of squares. An undersampled scan of more than 16 coils takes CombineSense, lest their noise add up
	CombineMean                 // is the paper's average
	CombineSense                // is the matched filter, which keeps only what the maps explain of a fully sampled scan too
)

var combineNames = []string{"rss", "mean", "sense"}

func (c Combine) String() string { return nameOf(combineNames, c) }

// MarshalText returns the name that the command line uses.
func (c Combine) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (c *Combine) UnmarshalText(text []byte) error { return parseName(combineNames, c, text) }

// Stage is a part of a reconstruction.
type Stage int

// The values of Stage.
const (
	StageCalibrate Stage = iota // estimates noise and sensitivities
	StageSolve                  // alternates between the image and θ; a run that holds samples out is its first half
	StageCombine                // makes the output from the solution
	StageSample                 // draws from the posterior
)

var stageNames = []string{"calibrate", "solve", "combine", "sample"}

func (s Stage) String() string { return nameOf(stageNames, s) }

func known[E ~int](names []string, value E) bool { return value >= 0 && int(value) < len(names) }

func nameOf[E ~int](names []string, value E) string {
	if !known(names, value) {
		return fmt.Sprintf("unknown(%d)", int(value))
	}
	return names[value]
}

func parseName[E ~int](names []string, value *E, text []byte) error {
	i := slices.Index(names, strings.ToLower(string(text)))
	if i < 0 {
		return fmt.Errorf("%q is not one of %s", text, strings.Join(names, ", "))
	}
	*value = E(i)
	return nil
}
