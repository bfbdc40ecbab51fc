package pulseq

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// checkSignal warns if the signal is not where the sequence has the centre of k-space. Another
// sequence may well have the same counts, and an array may have been read with its axes swapped.
func (d *description) checkSignal() {
	const outerSteps, mostRead = 12, 256
	if len(d.imaging) == 0 {
		return
	}
	image := groupBy(d.imaging, byFrameAndImage)[0]
	step := 1000 / d.encoding.Axes[1].Encoded.FieldOfView
	// Every spoke or spiral has the echo, but of parallel lines only one, which a poor shim may move.
	centralSteps, echoOf := 0.75, vec.Median
	if image[0].plane.hasLines {
		centralSteps, echoOf = 3, slices.Max
	}
	var central, outer []*readout
	for _, r := range image {
		if steps := r.distanceFromCentre(d.isVolume) / step; steps <= centralSteps+gridTolerance {
			central = append(central, r)
		} else if steps >= outerSteps {
			outer = append(outer, r)
		}
	}
	peaksOf := func(readouts []*readout) (peaks, levels []float64) {
		for i := 0; i < len(readouts); i += 1 + len(readouts)/mostRead {
			if power := d.power(readouts[i]); power != nil {
				peaks, levels = append(peaks, slices.Max(power)), append(levels, vec.Median(slices.Clone(power)))
			}
		}
		return peaks, levels
	}
	centralPeaks, centralLevels := peaksOf(central)
	outerPeaks, _ := peaksOf(outer)
	all := slices.Sorted(slices.Values(slices.Concat(centralPeaks, outerPeaks)))
	if len(centralPeaks) == 0 || len(all) < 8 {
		return
	}
	// The margins, in power, are far beyond what relaxation, a poor shim or a spike or two can do.
	centre, strong := echoOf(centralPeaks), all[len(all)-3]
	missesEcho := centre < strong/100
	echoesEverywhere := len(outerPeaks) > 0 && centre > 100*vec.Median(centralLevels) && vec.Median(outerPeaks) > centre/4
	if missesEcho || echoesEverywhere {
		d.Warnings = append(d.Warnings, kspace.Warning{
			Code: kspace.WarnTrajectory,
			Message: "the signal is not strongest where the sequence has the centre of k-space: " +
				"check that it is the sequence that was run and, for an array, Options.Axes",
		})
	}
}

// samples returns (coil, sample), or nil if they cannot be read, which reading the slice will report.
func (d *description) samples(r *readout) []complex64 {
	if r.Fault != nil {
		return nil
	}
	values := make([]complex64, r.Coils*r.Samples)
	if d.ReadSamples(values, &r.Readout) != nil {
		return nil
	}
	return values
}

// power returns each sample's power in all coils, or nil if they cannot be read.
func (d *description) power(r *readout) []float64 {
	values := d.samples(r)
	if values == nil {
		return nil
	}
	power := make([]float64, r.Samples)
	for i, v := range values {
		power[i%r.Samples] += math.Pow(float64(real(v)), 2) + math.Pow(float64(imag(v)), 2)
	}
	return power
}
