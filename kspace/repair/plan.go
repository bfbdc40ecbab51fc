package repair

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/jointmri/jointmri/internal/epi"
	"github.com/jointmri/jointmri/kspace"
)

// Plan holds the repairs that must be the same for all slices and repetitions of a stack, because they move the
// image or change its phase or scale. Spikes, gaps and a missing centre are found in each slice.
// The frames of a volume share one in the same way.
type Plan struct {
	shape shape
	// noisy lists the channels to leave out.
	noisy []int
	// echo is where the echo lies, from the centre of the grid.
	echo offset
	// referenceEcho is the same for the calibration scan.
	referenceEcho offset
	// origin says for each axis where the image has its origin.
	origin [3]origin
	// soundReference marks the axes along which the calibration scan clearly has it in the middle.
	soundReference [3]bool
	// lineWeight is the factor on the lines outside the calibration region, or zero.
	lineWeight float64
	// latticeWeight says that it is one factor for two undersampled axes, and not one for each.
	latticeWeight bool
	// spokeExponent is the power of the radius by which the samples of spokes were multiplied.
	spokeExponent float64
	delay         delay
	// weave is that of an array in which a ghost was found.
	weave weave
	// ghost is the phase of an EPI's strongest image, from which the fits of the others start.
	ghost epi.Phase
	// regridders are those of the lines of an EPI's trajectory.
	regridders []*epi.Regridder
	// across holds the moves across the planes of a volume. Only [MendPlanes] sets it.
	across *acrossPlanes
	// warnings are about flaws that were suspected in deciding all this.
	warnings []kspace.Warning
	own      ownFlaws
}

// ownFlaws are those that differ from scan to scan, as the last one had them. The planes of one volume share them.
type ownFlaws struct {
	// spikes, drifts and holes have a list for each contrast.
	spikes [][]int
	drifts [][]driftedReadout
	holes  [][]offset
	// deadRadius is that of the hole that was filled in a trajectory, or zero.
	deadRadius float64
}

// findOrReplay returns the flaws of a contrast. A mender that replays takes them from the record, and any other finds and records them.
func findOrReplay[T any](m *mender, record *[][]T, contrast int, find func(contrast int) []T) []T {
	if m.role != replaying {
		*record = append(*record, find(contrast))
	}
	if contrast >= len(*record) {
		return nil
	}
	return (*record)[contrast]
}

type shape struct {
	coils  int
	size   offset
	onGrid bool
}

// Probes returns which of so many slices to give to [NewPlan]: up to three from the middle half, the middle one first.
func Probes(count int) []int {
	var probes []int
	for _, i := range []int{count / 2, count / 4, count * 3 / 4} {
		if !slices.Contains(probes, i) {
			probes = append(probes, i)
		}
	}
	return probes
}

// NewPlan judges a stack by some of its slices.
// The slice with the strongest echo decides, but the image is moved only if most of those that can tell agree.
func NewPlan(ctx context.Context, slicesOfStack ...*kspace.Scan) (*Plan, error) {
	if len(slicesOfStack) == 0 {
		return nil, errors.New("a plan needs at least one scan")
	}
	var probes []*mender
	for _, scan := range slicesOfStack {
		m, err := mendSlice(ctx, scan, Options{}, deciding)
		if err != nil {
			return nil, err
		}
		probes = append(probes, m)
	}
	return agreedPlan(probes), nil
}

func strongestOf(probes []*mender) *mender {
	return slices.MaxFunc(probes, func(a, b *mender) int { return cmp.Compare(a.peak(), b.peak()) })
}

// agreedPlan returns the plan of the strongest probe, with the origins that most probes found.
func agreedPlan(probes []*mender) *Plan {
	plan := strongestOf(probes).plan
	for axis := range plan.origin {
		votes := map[origin]int{}
		for _, m := range probes {
			votes[m.plan.origin[axis]]++
		}
		switch {
		case votes[atEdge] > votes[inMiddle]:
			plan.origin[axis] = atEdge
		case votes[atEdge] > 0:
			plan.origin[axis] = unknownOrigin
			plan.warnings = append(plan.warnings, swapWarning("along "+axisNames[axis]))
		}
	}
	return &plan
}

// Apply is [Mend] for the planes of a volume, which must stay sampled alike. It makes the plan's
// repairs and looks for no others. A spike of the 3-D scan shows in every plane, and is left out of each.
// Phase drift and a missing centre are likewise mended as in the scan that decided the plan.
func (p *Plan) Apply(ctx context.Context, scan *kspace.Scan, maps *kspace.Image) (*Result, error) {
	m, err := mendSlice(ctx, scan, Options{Plan: p, Maps: maps}, replaying)
	if err != nil {
		return nil, err
	}
	return m.result(), nil
}
