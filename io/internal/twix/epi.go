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
