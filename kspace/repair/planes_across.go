package repair

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// acrossPlanes holds the moves of a volume along the axis that was transformed.
type acrossPlanes struct {
	count int
	// echo is the echo's offset along that axis, which is a phase ramp across the planes.
	echo int
	// turn is added to the index of each plane, cyclically, to swap the volume's halves back.
	turn     int
	warnings []kspace.Warning
}

// source returns the given plane that becomes plane i.
func (a *acrossPlanes) source(i int) int { return (i + a.turn) % a.count }

// slope returns the ramp's phase from one plane to the next.
func (a *acrossPlanes) slope() float64 { return 2 * math.Pi * float64(a.echo) / float64(a.count) }

// unramp returns the factor that takes the ramp out of a given plane.
func (a *acrossPlanes) unramp(plane int) complex64 {
	return complex64(cmplx.Rect(1, -a.slope()*float64(plane-a.count/2)))
}

var swappedAcross = Repair{AlternatingSigns, "the signs of k-space alternate across the planes of the volume, which swaps its halves: they are swapped back"}

func (a *acrossPlanes) repairs() (repairs []Repair) {
	if a.echo != 0 {
		repairs = append(repairs, Repair{OffCentre,
			fmt.Sprintf("k-space has its echo %+d samples from the centre across the planes of the volume, and is shifted to centre it", a.echo)})
	}
	if a.turn != 0 {
		r := swappedAcross
		if 2*a.turn > a.count { // planes move only whole
			r.Message += ", to within half a voxel as their number is odd"
		}
		repairs = append(repairs, r)
	}
	return repairs
}

// findSwap decides whether the halves of the volume are swapped across its planes, as chooseOrigin does within them.
func (s *planeSurvey) findSwap(plan *Plan, line *centralLine) error {
	a, n := plan.across, plan.across.count
	// Noise channels and spikes would hide an empty plane. The other repairs are not needed to compare planes.
	cleaning := Plan{shape: plan.shape, noisy: plan.noisy, echo: plan.echo, own: ownFlaws{spikes: plan.own.spikes}}
	var planes [3][]complex64
	for k, i := range [3]int{0, n / 2, n - 1} {
		m, err := s.mend(i, Options{Plan: &cleaning}, replaying)
		if err != nil {
			return err
		}
		planes[k] = measuredValues(m.asSlice())
	}
	c := comparePlanes(planes[0], planes[1], planes[2])
	plain := a.echo == -n/2 && n > 1
	suspected := plain || slices.Contains(plan.origin[:], atEdge)
	byCoils := line.originByCoils(c.emptyMiddle)
	switch {
	case byCoils == inMiddle:
	case n > 2 && c.crossesEdge && (c.emptyMiddle || byCoils == atEdge && c.gap < 1/likelyGap || suspected && c.gap < likelyGap*likelyGap):
		if byCoils != atEdge && !suspected {
			a.warnings = append(a.warnings, limbsWarning("across the planes of the volume"))
		}
		if a.turn = (n + 1) / 2; plain { // a plain FFT moves an odd length by one plane less
			a.turn = n / 2
		}
	case n > 2 && suspected && c.gap <= 1/likelyGap:
		a.warnings = append(a.warnings, swapWarning("across the planes of the volume"))
	}
	return nil
}

// measuredValues returns a scan's data, with zeros where its mask says that nothing was measured.
func measuredValues(scan *kspace.Scan) []complex64 {
	if scan.Mask == nil {
		return scan.Data
	}
	out := make([]complex64, len(scan.Data))
	for from := 0; from < len(out); from += len(scan.Mask) {
		for i, measured := range scan.Mask {
			if measured {
				out[from+i] = scan.Data[from+i]
			}
		}
	}
	return out
}

// comparePlanes returns how the object lies across the planes. Its gap is a ratio of energies.
func comparePlanes(first, middle, last []complex64) location {
	const alike = 0.8
	var shared complex128
	var ends, between float64
	for i, v := range middle {
		shared += dot(first[i], last[i])
		ends, between = max(ends, min(vec.Power(first[i]), vec.Power(last[i]))), max(between, vec.Power(v))
	}
	edge := max(energy(first), energy(last))
	return location{gap: energy(middle) / edge, emptyMiddle: between < emptyLevel*emptyLevel*ends, crossesEdge: cmplx.Abs(shared) >= alike*edge}
}

// SwappedPlanes reports whether the halves of a volume are swapped across its planes, given the first, the middle and the
// last: the middle is empty, and the object goes on from the last to the first. It returns the repair of swapping them back.
func SwappedPlanes(first, middle, last *kspace.Scan) (Repair, bool) {
	if first == nil || middle == nil || last == nil || len(first.Data) != len(middle.Data) || len(last.Data) != len(middle.Data) {
		return Repair{}, false
	}
	if c := comparePlanes(first.Data, middle.Data, last.Data); !c.emptyMiddle || !c.crossesEdge {
		return Repair{}, false
	}
	return swappedAcross, true
}
