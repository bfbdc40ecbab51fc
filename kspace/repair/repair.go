// Package repair finds the flaws of real acquisitions in a scan, and mends them.
//
// [Mend] changes a scan only on clear evidence, and warns of a flaw that it only suspects. A sound scan costs it about
// one pass over the data, and comes back as it went in. The slices of a stack share a [Plan].
// [MendVolume] and [MendPlanes] do the same for a volume that is held whole or read plane by plane.
//
// # The evidence for each repair
//
//   - [RoundingError]: many samples are as small as rounding error, and hardly any are just above that. A mask settles it instead.
//   - [NoiseChannel]: a channel has no echo, and is louder than the typical sample of the others.
//   - [OffCentre]: the echo is several samples off, and has strong neighbours, which a spike lacks.
//   - [Spikes]: up to three samples in a row stand far above their neighbours, and no peak as strong lies on their line through the centre.
//   - [ReceiverOffset]: the mean of the outer samples stands far above the pixels around the middle,
//     and has other proportions in the coils than the tissue there.
//   - [Interference]: one frequency stands out in the outer readouts, is as strong in each and to their ends, and changes its phase irregularly.
//   - [EPIGhost]: lines are read in both directions, or a phase between lines empties an array's image.
//     Against a reference scan, it must do so on each side of the centre of k-space.
//   - [PhaseDrift]: repeats of a readout differ in phase by far more than their noise explains.
//   - [DensityWeights]: evenly spaced lines step up by their spacing outside the centre, or spokes fit an object far better
//     once a ramp (its square, for 3-D spokes) or the root of that is divided out. Spokes keep the scale of their outermost samples.
//   - [GradientDelay]: spokes disagree where they cross, and agree after a shift.
//   - [MissingCentre]: a fully sampled centre has a hole, or a trajectory starts a few cycles out.
//   - [AlternatingSigns]: the object runs across the edge, and the sensitivities jump in the middle and not at the edge.
//     Where the coils cannot tell, the middle must be empty.
//
// The thresholds are in constants.go.
package repair

import (
	"context"

	"github.com/jointmri/jointmri/kspace"
)

// Repair is a flaw that was mended.
type Repair struct {
	Kind Kind `json:"code"`
	// Message says what was found, and what was done about it.
	Message string `json:"message"`
}

// Kind is the kind of a Repair. Later releases may add kinds.
type Kind string

// The values of Kind.
const (
	RoundingError    Kind = "rounding-error"    // gaps held rounding error in place of zeros
	NoiseChannel     Kind = "noise-channel"     // a channel held loud noise and no signal
	OffCentre        Kind = "off-centre"        // the echo was not at the centre of the grid
	Spikes           Kind = "spikes"            // single samples were far too large
	DensityWeights   Kind = "density-weights"   // the samples had been multiplied by the area that each stands for
	PhaseDrift       Kind = "phase-drift"       // averages differed in phase
	GradientDelay    Kind = "gradient-delay"    // radial spokes missed their nominal positions
	MissingCentre    Kind = "missing-centre"    // the centre of k-space was lost, or fell in the dead time
	AlternatingSigns Kind = "alternating-signs" // the image's origin was at its edge
	Outliers         Kind = "outliers"          // readouts disagreed with the others, which only a reconstruction finds
	EPIGhost         Kind = "epi-ghost"         // lines that were read in opposite directions disagreed
	ReceiverOffset   Kind = "receiver-offset"   // a constant had been added to every sample
	Interference     Kind = "interference"      // a tone from outside ran through the readouts
)

// Options holds what Mend may know besides the scan.
type Options struct {
	// Plan is that of the stack which the scan belongs to, or of an earlier frame of a volume.
	// If it is nil, or is for scans of another shape, the scan is judged alone.
	Plan *Plan
	// Maps are the caller's coil sensitivities, with frames (set, coil) or, for a volume, (set, coil, z). They may be nil.
	Maps *kspace.Image
}

// Result is a mended scan. It shares with the input all that did not change.
type Result struct {
	// Scan has the grid of the input. Its trajectory may have gained points, and that of an EPI has been put on the grid.
	Scan *kspace.Scan
	// Maps are those of the Options, moved with the scan if they had its flaw.
	Maps     *kspace.Image
	Repairs  []Repair
	Warnings []kspace.Warning
}

// Mend returns the scan without its flaws. It does not change its arguments.
func Mend(ctx context.Context, scan *kspace.Scan, options Options) (*Result, error) {
	m, err := mendSlice(ctx, scan, options, following)
	if err != nil {
		return nil, err
	}
	return m.result(), nil
}

// mendSlice takes a slice through the steps. The role applies if the options have a plan that fits.
func mendSlice(ctx context.Context, scan *kspace.Scan, options Options, r role) (*mender, error) {
	m, err := newSliceMender(ctx, scan, options, r)
	if err != nil {
		return nil, err
	}
	return m, m.runSteps()
}

func (m *mender) result() *Result {
	return &Result{Scan: m.asSlice(), Maps: m.maps, Repairs: m.repairs, Warnings: m.allWarnings()}
}
