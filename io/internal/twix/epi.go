package twix

import (
	"cmp"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// Values of alRegridMode.
const trapezoidalRamps, sinusoidalRamps = 2, 4

// lobe returns the readout gradient, in microseconds.
func (p *protocol) lobe() raw.Lobe {
	time := func(name string) float64 { return number(p.parameter("Long", "alRegrid"+name+"Time")) }
	return raw.Lobe{
		RampUp: time("Rampup"), FlatTop: time("Flattop"), RampDown: time("Rampdown"), Delay: time("DelaySamples"),
		Window: number(p.parameter("Double", "aflRegridADCDuration")), Sinusoidal: number(p.parameter("Long", "alRegridMode")) == sinusoidalRamps,
	}
}

// echoSpacing returns the seconds from one line to the next, or zero.
func (p *protocol) echoSpacing() float64 {
	return 1e-6 * cmp.Or(number(p.parameter("Long", "EchoSpacing_us")), p.setting("sFastImaging.lEchoSpacing"), p.lobe().Duration())
}

// placeRamps says where the samples of an EPI lie.
func (p *protocol) placeRamps(readouts []*raw.Readout) {
	if mode := number(p.parameter("Long", "alRegridMode")); mode == trapezoidalRamps || mode == sinusoidalRamps {
		p.lobe().Place(readouts)
	}
}

// isDiffusion reports whether the sequence weights by diffusion. A mode of one means none.
func (p *protocol) isDiffusion() bool { return p.setting("sDiffusion.ulMode") > 1 && !p.isPulseq() }

// multiband follows the protocol. Research sequences keep their factors in places of their own, and are known by their single-band images.
func (p *protocol) multiband(packets []*packet) raw.Multiband {
	const longestPeriod = 64
	if bands := int(p.setting("sSliceAcceleration.lMultiBandFactor")); bands > 1 && !p.isPulseq() {
		return raw.Multiband{Bands: bands, Period: int(min(p.setting("sSliceAcceleration.lFOVShiftFactor"), longestPeriod))}
	}
	singles, groups := map[int]bool{}, map[int]bool{}
	for _, k := range packets {
		if k.Flags&raw.SingleBand != 0 {
			singles[k.Slice] = true
		} else if k.isImaging() {
			groups[k.Slice] = true
		}
	}
	if len(singles) <= len(groups) {
		return raw.Multiband{}
	}
	return raw.Multiband{Bands: max(len(singles)/max(len(groups), 1), 2)}
}
