package model

import (
	"errors"
	"slices"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/recon/mri/internal/encoding"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// sense is the model with one image for each contrast and set, which the coils see through their sensitivities.
type sense struct {
	*survey.Survey
	settings       Settings
	sets, channels int
	// mixing takes the coils to the channels in which the problem is solved. If it is nil, they are the live coils.
	mixing *coil.Mixing
	// maps is (set, channel, part, z, y, x), and coilMaps (set, coil, part, z, y, x).
	// While the loop runs, the only copy of large estimated maps is the one in unphased.
	maps, coilMaps []float32
	unphased       encoding.Coils
	// phased is the contrast whose smooth phase the maps include, or −1.
	phased int
	// estimate has no Slab if the maps were given.
	estimate Estimate
}

func (m *sense) Traits() Traits {
	return Traits{Sets: m.sets, MostSets: max(m.sets, m.estimate.MostSets), Channels: m.channels, PerContrast: 1, OwnPhase: m.estimate.Slab == nil || m.settings.Real, Lambda: 1, Updates: tuning.SenseUpdates}
}

func (m *sense) vectors(contrast int, samplings []*survey.Sampling, gain float64) ([]Vector, error) {
	channels, data, err := m.channelData(contrast, samplings, gain)
	if err != nil {
		return nil, err
	}
	encodings := make([]encoding.Encoding, len(channels))
	for i, s := range channels {
		encodings[i] = s.Encoding
	}
	var forward encoding.Coils
	if m.unphased == nil {
		forward, err = encoding.NewCoils(encodings, m.maps)
	} else {
		forward, err = m.unphased.With(encodings)
	}
	if err != nil {
		return nil, err
	}
	if m.unphased == nil {
		m.unphased = forward
	}
	v := Vector{Contrast: contrast, Channels: channels, coils: forward, Data: data, NearlyReal: contrast == m.phased}
	if !v.NearlyReal && m.settings.SmoothPhase {
		if v.phases = smoothPhases(m.Survey, contrast, forward, data); v.phases != nil {
			v.NearlyReal = true
			v.coils, err = encoding.NewCoils(encodings, m.mapsTimes(v.phases))
		}
	}
	v.Forward = v.coils
	return []Vector{v}, err
}

// channelData returns the sampling of each channel, and their data end to end.
func (m *sense) channelData(contrast int, samplings []*survey.Sampling, gain float64) (channels []*survey.Sampling, data []float32, err error) {
	if err := checkLive(m.Survey, samplings); err != nil {
		return nil, nil, err
	}
	if m.mixing == nil {
		for _, c := range m.Noise.Live {
			own := make([]float32, samplings[c].Length())
			samplings[c].Gather(own, &m.Contrasts[contrast], c, gain)
			channels, data = append(channels, samplings[c]), append(data, own...)
		}
		return channels, data, nil
	}
	// Coils can be mixed only where all of them measured.
	common, err := m.settings.Common(m.Survey, contrast, samplings)
	if err != nil {
		return nil, nil, err
	}
	if m.estimate.Mixed != nil {
		data = m.estimate.Mixed[contrast]
	} else {
		data = mixed(&m.Contrasts[contrast], common, m.mixing, gain)
	}
	return slices.Repeat([]*survey.Sampling{common}, m.channels), data, nil
}

func checkLive(s *survey.Survey, samplings []*survey.Sampling) error {
	if slices.ContainsFunc(s.Noise.Live, func(c int) bool { return samplings[c] == nil }) {
		return errors.New("a coil holds only zeros in some contrasts but not in others: use ModelCoils")
	}
	return nil
}

// mapsTimes returns the maps with each set multiplied by its image of phases.
func (m *sense) mapsTimes(phases []float32) []float32 {
	maps, n := simd.Make[float32](len(m.maps)), m.Voxels()
	for i := range m.sets * m.channels {
		to, from, phase := Image(maps, i, n), Image(m.maps, i, n), Image(phases, i/m.channels, n)
		vec.ComplexMul(to.Re, to.Im, from.Re, from.Im, phase.Re, phase.Im)
	}
	return maps
}

func (m *sense) built() {
	// Those of an ordinary slice take less to keep than to unpack again.
	const small = 1 << 20
	if m.estimate.Mixed = nil; len(m.maps) > small {
		m.maps = nil
	}
}

func (m *sense) release() {
	m.Maps()
	m.unphased = nil
}

func (m *sense) ChannelMaps() []float32 {
	if m.maps != nil {
		return m.maps
	}
	return m.unphased.Maps()
}

func (m *sense) Shading(virtual []complex64) []float32 {
	if m.estimate.Slab == nil || m.sets > 1 || m.settings.Real {
		return nil
	}
	return m.estimate.Shading(virtual)
}

func (m *sense) Maps() []float32 {
	if m.coilMaps == nil {
		maps, coils, n := m.ChannelMaps(), m.Coils, 2*m.Voxels()
		if m.coilMaps, m.maps = maps, nil; coils != m.channels {
			m.coilMaps = simd.Make[float32](m.sets * coils * n)
		}
		for set := range m.sets {
			m.mixing.Restore(m.coilMaps[set*coils*n:][:coils*n], maps[set*m.channels*n:][:m.channels*n], 1)
		}
	}
	return m.coilMaps
}

func (m *sense) see(dst, image tile.Block[float32], set, coil int) {
	s := Image(m.coilMaps, set*m.Coils+coil, m.Voxels())
	vec.ComplexAddMul(dst.Re, dst.Im, s.Re, s.Im, image.Re, image.Im)
}
