package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
)

// Estimate is the maps that were estimated for a slab.
type Estimate struct {
	*coil.Slab
	// Phased is the contrast whose phase they include, or −1. MostSets is the number of sets that any slab of the volume may have.
	Phased, MostSets int
	// Mixed, if not nil, is what [Mix] returned. The slab's own values are then not read.
	Mixed [][]float32
}

// EstimatedSENSE returns the SENSE model of a slab with estimated maps.
func EstimatedSENSE(slab *survey.Survey, maps Estimate, settings Settings) Model {
	return &sense{
		Survey: slab, settings: settings, phased: maps.Phased, mixing: maps.Mixing, estimate: maps,
		sets: maps.Sets, channels: maps.Mixing.Channels(), maps: maps.Values(),
	}
}

// UnwrappedSENSE is EstimatedSENSE with one set of maps in place of two, for an object that reaches the border without wrapping. It is nil
// unless there are two by choice. second is the set that it leaves out, as (channel, part, z, y, x). The estimate's Mixed stays as it is.
func UnwrappedSENSE(slab *survey.Survey, maps Estimate, settings Settings) (_ Model, second []float32) {
	own := maps
	if own.Slab, own.Mixed = maps.Unwrapped(), nil; own.Slab == nil {
		return nil, nil
	}
	for _, data := range maps.Mixed {
		own.Mixed = append(own.Mixed, slices.Clone(data[:len(data)/maps.Mixing.Channels()*own.Mixing.Channels()]))
	}
	m := EstimatedSENSE(slab, own, settings).(*sense)
	m.sets, m.maps, second = 1, m.maps[:len(m.maps)/2], m.maps[len(m.maps)/2:]
	return m, second
}

// GivenSENSE returns the SENSE model with the caller's maps, whose frames are (set, coil, z).
func GivenSENSE(scan *survey.Survey, mixing *coil.Mixing, given *kspace.Image, settings Settings) (Model, error) {
	n := scan.Voxels()
	s := &sense{Survey: scan, settings: settings, sets: len(given.Pixels) / (scan.Coils * n), phased: -1}
	switch {
	case s.sets > 1 && settings.Real:
		return nil, fmt.Errorf("%w: a real image goes with one set of maps, not %d", recon.ErrInvalid, s.sets)
	case !vec.Finite(given.Pixels):
		return nil, errors.New("the maps hold NaN or Inf")
	}
	// The weights are derived for maps of unit norm. The coil images, and so the
	// output, are the same whichever of map and image holds the shading.
	norms := make([]float64, n)
	var strongest float64
	for i := range norms {
		for set := range s.sets {
			var sum float64
			for _, c := range s.Noise.Live {
				v := complex128(given.Pixels[(set*scan.Coils+c)*n+i])
				sum += real(v)*real(v) + imag(v)*imag(v)
			}
			norms[i] = max(norms[i], math.Sqrt(sum))
		}
		if strongest = max(strongest, norms[i]); !settings.Whiten || norms[i] == 0 {
			norms[i] = 1
		}
	}
	if strongest == 0 {
		return nil, errors.New("the maps hold only zeros")
	}
	s.coilMaps = simd.Make[float32](2 * len(given.Pixels))
	for frame := range s.sets * scan.Coils {
		m := Image(s.coilMaps, frame, n)
		for i, v := range given.Pixels[frame*n:][:n] {
			m.Re[i], m.Im[i] = float32(float64(real(v))/norms[i]), float32(float64(imag(v))/norms[i])
		}
	}

	s.channels = len(s.Noise.Live)
	if s.Noise.CommonMask && settings.Whiten {
		s.mixing = mixing
		s.channels = s.mixing.Channels()
	}
	s.maps = simd.Make[float32](2 * s.sets * s.channels * n)
	for set := range s.sets {
		from, to := s.coilMaps[2*set*scan.Coils*n:][:2*scan.Coils*n], s.maps[2*set*s.channels*n:][:2*s.channels*n]
		if s.mixing != nil {
			s.mixing.Apply(to, from, 1)
			continue
		}
		for channel, c := range s.Noise.Live {
			Image(to, channel, n).Set(Image(from, c, n))
		}
	}
	return s, nil
}
