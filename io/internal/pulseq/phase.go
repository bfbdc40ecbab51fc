package pulseq

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// These are in radians. Files round phases to six digits. The phase of a pulse that is off resonance also depends on
// where its centre is taken to be, so a small excess is more likely our error than the sequence's.
const phaseTolerance, leastExcess = 0.02, math.Pi / 8

func phaseApart(a, b float64) float64 { return math.Abs(math.Remainder(a-b, 2*math.Pi)) }
func samePhase(a, b float64) bool     { return phaseApart(a, b) < phaseTolerance }

// excessPhase is what the pulses gave a readout's signal and its ADC event did not take out.
func (a *acquisition) excessPhase() float64 { return a.signalPhase - a.adc.phase }

// demodulate has the phase taken out that differs among an image's readouts because the ADC does not follow the pulses,
// as with RF spoiling that is left to the reconstruction.
func (d *description) demodulate() {
	lines := slices.DeleteFunc(slices.Clone(d.all), func(r *readout) bool { return r.Flags&(raw.Noise|raw.Navigator) != 0 })
	images := groupBy(lines, byFrameAndImage)
	i := slices.IndexFunc(images, func(image []*readout) bool {
		return slices.ContainsFunc(image, func(r *readout) bool { return phaseApart(r.excessPhase(), image[0].excessPhase()) > leastExcess })
	})
	if i < 0 {
		return
	}
	image := images[i]
	slices.SortStableFunc(image, func(a, b *readout) int {
		return cmp.Or(cmp.Compare(a.Line[1], b.Line[1]), cmp.Compare(a.Line[0], b.Line[0]))
	})
	if d.shiftsFieldOfView(image) {
		d.notef("the sequence seems to move its field of view by the phase of the ADC: the image keeps that shift, and its position does not include it")
		return
	}
	sign := d.signOfPhase(image)
	if sign == 0 {
		d.notef("the ADC's phase does not follow that of the pulses, but the samples show no such difference: they are left as they are")
		return
	}
	for _, r := range lines {
		r.demodulation = complex64(cmplx.Rect(1, -sign*r.excessPhase()))
	}
	d.notef("the ADC's phase does not follow that of the pulses: the difference is taken out of the samples")
}

// shiftsFieldOfView reports whether the ADC's phase departs from the pulses' by design. On a grid that makes it
// linear in the line, and off a grid it goes with a frequency that changes from readout to readout.
func (d *description) shiftsFieldOfView(sorted []*readout) bool {
	first := sorted[0].adc
	if d.encoding.Trajectory != raw.Cartesian {
		return slices.ContainsFunc(sorted, func(r *readout) bool { return r.adc.frequency != first.frequency || r.adc.isModulated })
	}
	steps := map[[2]int]float64{{}: 0}
	for i, r := range sorted[1:] {
		step := r.excessPhase() - sorted[i].excessPhase()
		if !samePhase(step, cached(steps, [2]int{r.Line[0] - sorted[i].Line[0], r.Line[1] - sorted[i].Line[1]}, func() float64 { return step })) {
			return false
		}
	}
	return 2*len(steps) <= len(sorted) && slices.ContainsFunc(sorted, func(r *readout) bool { return !samePhase(r.adc.phase, first.phase) })
}

// signOfPhase returns how the excess phase shows in the samples: 1 as a Siemens scanner stores them, -1 if they are the
// conjugate of that, and 0 if it is out already. It departs from 1 only where neighbouring readouts then agree far better.
func (d *description) signOfPhase(sorted []*readout) float64 {
	const mostRead, margin = 256, 3
	signs := [...]float64{1, -1, 0}
	var agreement [len(signs)]complex128
	chance := 0.0 // the power that a sum of the same terms has with random phases
	for i := 1; i < len(sorted); i += 1 + len(sorted)/mostRead {
		c := correlation(d.samples(sorted[i-1]), d.samples(sorted[i]))
		for k, sign := range signs {
			agreement[k] += c * cmplx.Rect(1, -sign*(sorted[i].excessPhase()-sorted[i-1].excessPhase()))
		}
		chance += real(c * cmplx.Conj(c))
	}
	best, needed := signs[0], max(2*cmplx.Abs(agreement[0]), margin*math.Sqrt(chance))
	for k, sum := range agreement {
		if cmplx.Abs(sum) > needed {
			best, needed = signs[k], cmplx.Abs(sum)
		}
	}
	return best
}

// correlation returns the normalised inner product of two readouts, or zero if they have none.
func correlation(a, b []complex64) complex128 {
	if len(a) != len(b) {
		return 0
	}
	var product, powerA, powerB complex128
	for i := range a {
		x, y := complex128(a[i]), complex128(b[i])
		product, powerA, powerB = product+cmplx.Conj(x)*y, powerA+cmplx.Conj(x)*x, powerB+cmplx.Conj(y)*y
	}
	if product == 0 {
		return 0
	}
	return product / cmplx.Sqrt(powerA*powerB)
}
