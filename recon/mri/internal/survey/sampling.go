package survey

import (
	"errors"
	"math"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/density"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/encoding"
)

// Sampling is the samples that a coil measured in each layer, with their encoding.
type Sampling struct {
	Encoding encoding.Encoding
	Samples  *acquisition.Table
	// stored has the place of each among the values that are stored.
	stored []int32
	layers int
	// factors are the roots of the density weights, by which encoding and data are both multiplied. They are nil on a grid.
	factors []float32
}

// Sampler makes the samplings of an acquisition.
type Sampler struct {
	Encoder encoding.Encoder
	// WeighDensity gives the samples of a trajectory their density weights.
	WeighDensity bool
}

// All returns the sampling of each contrast and coil, which is nil where nothing was measured. Those that are sampled alike share one.
func (m Sampler) All(a *acquisition.Acquisition) (all [][]*Sampling, err error) {
	type key struct {
		table *acquisition.Table
		first *int32
	}
	known := map[key]*Sampling{}
	for _, c := range a.Contrasts {
		row := make([]*Sampling, a.Coils)
		for coil, list := range c.Measured {
			if list == nil {
				continue
			}
			k := key{c.Samples, &list[0]}
			if known[k] == nil {
				if known[k], err = m.sampling(a, c.Samples, list); err != nil {
					return nil, err
				}
			}
			row[coil] = known[k]
		}
		all = append(all, row)
	}
	return all, nil
}

// Common returns what all live coils measured of a contrast, given their own samplings.
func (m Sampler) Common(s *Survey, contrast int, own []*Sampling) (*Sampling, error) {
	c := &s.Contrasts[contrast]
	if c.CommonList() != nil {
		return own[s.Noise.Live[0]], nil
	}
	common := c.MeasuredBy(len(s.Noise.Live))
	if len(common) == 0 {
		return nil, errors.New("the coils of one contrast have no sample in common: use ModelCoils")
	}
	return m.sampling(s.Acquisition, c.Samples, common)
}

func (m Sampler) sampling(a *acquisition.Acquisition, table *acquisition.Table, stored []int32) (out *Sampling, err error) {
	out = &Sampling{Samples: table.Select(stored), stored: stored, layers: a.Layers()}
	if m.WeighDensity && !table.OnGrid() {
		out.factors = densityWeights(out.Samples)
		vec.Root(out.factors, out.factors)
	}
	out.Encoding, err = m.Encoder.Whole(a, out.Samples, out.factors)
	return out, err
}

func densityWeights(t *acquisition.Table) (weights []float32) {
	k := t.Frequencies()
	if t.Grid.Depth > 1 {
		return density.VolumeWeights(t.Grid.Sides(), k)
	}
	for _, weight := range density.Weights(t.Grid.Height, t.Grid.Width, k[1], k[2]) {
		weights = append(weights, float32(weight))
	}
	return weights
}

// Weight returns the area of k-space that sample i of a layer stands for, but at most one.
func (s *Sampling) Weight(i int) float64 {
	if s.factors == nil {
		return 1
	}
	return float64(s.factors[i] * s.factors[i])
}

// Stored returns the place of sample i among the values that are stored.
func (s *Sampling) Stored(i int) int32 { return s.stored[i] }

// Length is the number of reals in the encoding's output.
func (s *Sampling) Length() int { return 2 * s.layers * len(s.stored) }

// Gather sets dst to gain times a coil's samples, in the form of the encoding's output.
func (s *Sampling) Gather(dst []float32, c *acquisition.Contrast, coil int, gain float64) {
	n := len(s.stored)
	for layer := range s.layers {
		s.GatherRun(dst[layer*n:][:n], dst[(s.layers+layer)*n:], c.Coil(layer, coil), 0, gain)
	}
}

// GatherRun sets (re, im) to gain times as many samples of one layer, from the given one on.
func (s *Sampling) GatherRun(re, im []float32, values []complex64, first int, gain float64) {
	im = im[:len(re)]
	if len(values) == len(s.stored) {
		vec.Deinterleave(re, im, values[first:][:len(re)])
	} else {
		for i, j := range s.stored[first:][:len(re)] {
			re[i], im[i] = real(values[j]), imag(values[j])
		}
	}
	// The gain of very small data is beyond single precision. A power of two takes half of it, and rounds nothing.
	_, exponent := math.Frexp(gain)
	for _, factor := range [2]float64{math.Ldexp(1, exponent/2), math.Ldexp(gain, -exponent/2)} {
		vec.Scale(re, float32(factor), re)
		vec.Scale(im, float32(factor), im)
	}
	if s.factors != nil {
		vec.ComplexWeigh(re, im, s.factors[first:])
	}
}
