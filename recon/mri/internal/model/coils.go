package model

import (
	"slices"

	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/recon/mri/internal/encoding"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

type coils struct {
	*survey.Survey
	smoothPhase bool
}

// Coils returns the paper's model, in which each coil has an image of its own.
func Coils(scan *survey.Survey, settings Settings) Model { return coils{scan, settings.SmoothPhase} }

func (m coils) Traits() Traits {
	return Traits{Channels: len(m.Noise.Live), PerContrast: m.Coils, ImagePerCoil: true, Lambda: tuning.CoilsLambda, Updates: tuning.CoilsUpdates}
}

func (m coils) vectors(contrast int, samplings []*survey.Sampling, gain float64) (all []Vector, err error) {
	smooth := m.smoothPhase && m.OnGrid()
	// In a slice, each coil's phase comes from the centre that it measured itself.
	var slicePhases []float32
	if smooth && m.Grid.Depth == 1 {
		slicePhases = coil.Phases(m.ContrastScan(contrast))
	}
	for c, s := range samplings {
		if s == nil {
			continue
		}
		v := Vector{Contrast: contrast, Coil: c, Forward: encoding.Operator(s.Encoding), Channels: samplings[c : c+1], Data: make([]float32, s.Length())}
		s.Gather(v.Data, &m.Contrasts[contrast], c, gain)
		if n := 2 * m.Voxels(); slicePhases != nil {
			v.phases = slicePhases[c*n:][:n]
		} else if smooth {
			v.phases = smoothPhases(m.Survey, contrast, v.Forward, v.Data)
		}
		if v.phases != nil {
			// Ones stand for a coil whose phase could not be found.
			v.NearlyReal = slices.ContainsFunc(v.phases[m.Voxels():], func(im float32) bool { return im != 0 })
			if v.coils, err = encoding.NewCoils([]encoding.Encoding{s.Encoding}, v.phases); err != nil {
				return nil, err
			}
			v.Forward = v.coils
		}
		all = append(all, v)
	}
	return all, nil
}

func (coils) ChannelMaps() []float32                       { return nil }
func (coils) Shading([]complex64) []float32                { return nil }
func (coils) release()                                     {}
func (coils) built()                                       {}
func (coils) Maps() []float32                              { return nil }
func (coils) see(dst, image tile.Block[float32], _, _ int) { dst.Set(image) }
