package raw

import (
	"math"
	"slices"
)

// A Ramp says where the samples of a line lie, if the gradient was not constant while they were taken. Many readouts share one.
type Ramp struct {
	// Positions are those of all stored samples in their order, in steps of the encoded matrix from k = 0.
	Positions []float64
}

// A Lobe is one lobe of an EPI's readout gradient, and the window in which it is sampled. All times have one unit.
type Lobe struct {
	RampUp, FlatTop, RampDown float64
	// Delay runs from the start of the lobe to that of the window. A Window of zero lies in the middle of the lobe.
	Delay, Window float64
	// Sinusoidal says that the ramps are quarters of a sine, and not straight.
	Sinusoidal bool
}

// Duration returns the length of the lobe.
func (l Lobe) Duration() float64 { return l.RampUp + l.FlatTop + l.RampDown }

// Area returns that of the lobe up to a time, for a height of one.
func (l Lobe) Area(t float64) float64 {
	ramp := func(t, length float64) float64 {
		switch t = min(max(t, 0), length); {
		case length == 0:
			return 0
		case l.Sinusoidal:
			return 2 * length / math.Pi * (1 - math.Cos(math.Pi/2*t/length))
		}
		return t * t / (2 * length)
	}
	return ramp(t, l.RampUp) + min(max(t-l.RampUp, 0), l.FlatTop) + ramp(l.RampDown, l.RampDown) - ramp(l.Duration()-t, l.RampDown)
}

// Place gives each readout that is no noise its Ramp, unless the window lies on the flat top. The window spans as many
// steps as it has samples, and k = 0 lies at half of the lobe's area. Without a gradient, no readout gets one.
func (l Lobe) Place(readouts []*Readout) {
	if l.Window <= 0 {
		l.Window = l.Duration() - 2*l.Delay
	}
	covered := l.Area(l.Delay+l.Window) - l.Area(l.Delay)
	if !(covered > 0 && covered < l.Window*(1-1e-6)) {
		return
	}
	type kind struct {
		samples  int
		reversed bool
	}
	ramps := map[kind]*Ramp{}
	// A reference scan without reversed lines is a plain gradient echo, which is sampled on its flat top.
	plainReference := !slices.ContainsFunc(readouts, func(a *Readout) bool { return a.isOnlyCalibration() && a.is(Reversed) })
	for _, a := range readouts {
		if a.is(Noise) || plainReference && a.isOnlyCalibration() {
			continue
		}
		k := kind{a.Samples, a.is(Reversed)}
		if ramps[k] == nil {
			n := float64(a.Samples)
			scale, positions := n/covered, make([]float64, a.Samples)
			if k.reversed {
				scale = -scale
			}
			for i := range positions {
				// As on a flat top, the samples lie from −n/2 to n/2 − 1.
				positions[i] = scale*(l.Area(l.Delay+(float64(i)+0.5)*l.Window/n)-l.Area(l.Duration())/2) - 0.5
			}
			ramps[k] = &Ramp{positions}
		}
		a.Ramp = ramps[k]
	}
}
