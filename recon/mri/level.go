package mri

import (
	"errors"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
)

// level is the scale of one contrast. Its gain is zero if the contrast is empty.
type level struct {
	// gain takes the data's units to the solver's.
	gain float64
	// noise is the variance of a complex sample, in the solver's units.
	noise float64
	// padding samples the empty border of zero-padded k-space, and is otherwise nil. band is the share inside it.
	padding *operator.Fourier[float32]
	band    float64
}

// leastNoise keeps some prior on noise-free data, as a standard deviation over the signal level.
const leastNoise = 0.002

// halfTrust is the relative noise at which measured samples are put back half way.
const halfTrust = 0.055

// setLevels scales each contrast so that the 99th percentile of its first image is one.
// The paper's algorithm has one ϑ in the data's units, and so one scale for all.
func (p *pipeline) setLevels() error {
	for contrast := range p.levels {
		l := &p.levels[contrast]
		if l.gain == 0 {
			continue
		}
		signal := p.signalLevel(contrast) / l.gain
		if !(signal > 0) || math.IsInf(signal, 0) {
			return errors.New("the data hold no signal where the coils are sensitive")
		}
		if contrast == p.unknowns[0].contrast {
			p.summary.SignalLevel = signal
		} else if p.options.literal() {
			signal = p.summary.SignalLevel
		}
		for i, u := range p.unknowns {
			if m := p.problem.Measurements[i]; u.contrast == contrast {
				vec.Scale(m.Data, float32(1/(signal*l.gain)), m.Data)
				vec.Scale(m.Start, float32(1/(signal*l.gain)), m.Start)
			}
		}
		l.gain = 1 / signal
		l.noise = max(p.effectiveNoise(contrast)*l.power(), 2*leastNoise*leastNoise)
		if p.options.NoiseVariance > 0 {
			l.noise = 2 * p.options.NoiseVariance * l.power()
		}
		var err error
		if l.padding, l.band, err = p.findPadding(contrast); err != nil {
			return err
		}
	}
	return nil
}

// power takes variances from the data's units to the solver's.
func (l level) power() float64 { return l.gain * l.gain }

// relativeNoise is the standard deviation of one part of a pixel over the signal level.
func (l level) relativeNoise() float64 { return math.Sqrt(l.band * l.noise / 2) }

// putBack is how far measured samples replace the model's. It is near one while they
// hold detail that the model lost, and falls where they hold mostly noise.
// Fully sampled data is left as it is.
func (p *pipeline) putBack(contrast int) float64 {
	if p.options.literal() || p.options.Method == LeastSquares {
		return 0
	}
	trust := 1 / (1 + math.Pow(p.levels[contrast].relativeNoise()/halfTrust, 4))
	filled, covered := 1.0, p.levels[contrast].band*float64(p.pixels())
	for _, s := range p.samplings[contrast] {
		if s != nil {
			share := s.filled
			if p.levels[contrast].padding != nil {
				share = max(share, float64(len(s.positions))/covered)
			}
			filled = min(filled, share)
		}
	}
	return trust + (1-trust)*math.Pow(filled, 4)
}

// signalLevel returns the 99th percentile of the root sum of squares of a contrast's first images.
func (p *pipeline) signalLevel(contrast int) float64 {
	n := p.pixels()
	power := make([]float32, n)
	for i, u := range p.unknowns {
		if u.contrast == contrast {
			for part := range slices.Chunk(p.problem.Measurements[i].Start, n) {
				vec.AddMul(power, part, part)
			}
		}
	}
	// An image of a few bright points has its level among those.
	const dimmest = 1e-4
	return math.Sqrt(max(float64(largest(power, n/100)), dimmest*float64(largest(power, 0))))
}

// largest returns the value that rank others exceed, among values that are not
// negative. Those order as their bits do, so two histograms find its first 22 bits.
func largest(values []float32, rank int) float32 {
	var prefix uint32
	for _, shift := range []int{20, 9} {
		var counts [1 << 11]int32
		for _, v := range values {
			if bits := math.Float32bits(v) >> shift; bits>>11 == prefix {
				counts[bits%(1<<11)]++
			}
		}
		bin := len(counts) - 1
		for ; bin > 0 && rank >= int(counts[bin]); bin-- {
			rank -= int(counts[bin])
		}
		prefix = prefix<<11 | uint32(bin)
	}
	return math.Float32frombits(prefix << 9)
}
