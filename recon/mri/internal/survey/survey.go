// Package survey finds what a scan measured, before a model is chosen.
package survey

import (
	"errors"
	"fmt"
	"sync"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace/coil"
)

// ErrNoSignal is the error for a scan in which nothing but zeros was measured.
var ErrNoSignal = errors.New("k-space holds only zeros")

// Survey is what is known of an acquisition before a model is chosen.
type Survey struct {
	// Acquisition is the part of the scan that is in hand.
	*acquisition.Acquisition
	// Overview is the one layer that was surveyed. It is sampled as every layer of the scan is, and stands for them all.
	Overview *acquisition.Acquisition
	Noise    *coil.Noise
	// Region is the calibration region, within a plane.
	Region coil.Region
	Notes  []string
	// Obstacle, if not empty, is a reason against calibration that the samples of a plane do not show.
	Obstacle string
	// Dynamic says that the contrasts are frames in the order of time.
	Dynamic bool

	// ownNoise and ownRegion have those of each contrast alone. They are found at need, once for all slabs.
	ownNoise  []func() *coil.Noise
	ownRegion []func() coil.Region
}

// New surveys an acquisition of one layer.
func New(a *acquisition.Acquisition, dynamic bool) (*Survey, error) {
	live := a.LiveContrasts()
	if live == nil {
		return nil, ErrNoSignal
	}
	s := &Survey{Acquisition: a, Overview: a, Dynamic: dynamic, Notes: []string{}}
	for i, c := range a.Contrasts {
		if c.Peak == 0 {
			s.Notes = append(s.Notes, fmt.Sprintf("contrast %d holds only zeros", i))
		}
		s.ownNoise = append(s.ownNoise, sync.OnceValue(func() *coil.Noise {
			if own, err := coil.EstimateNoise(a.ContrastScan(i)); err == nil {
				return own
			}
			return s.Noise
		}))
		s.ownRegion = append(s.ownRegion, sync.OnceValue(func() coil.Region { return coil.FindRegion(a.ContrastScan(i)) }))
	}
	first := a.CalibrationScan(live[0])
	if err := checkCentring(first, float64(a.Contrasts[live[0]].Peak)); err != nil {
		return nil, err
	}
	var err error
	if s.Noise, err = coil.EstimateNoise(first); err != nil {
		return nil, err
	}
	if dead := a.Coils - len(s.Noise.Live); dead > 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("%d of %d coils hold only zeros, and are left out", dead, a.Coils))
	}
	s.ownNoise[live[0]] = func() *coil.Noise { return s.Noise }
	s.Region = coil.FindRegion(first)
	return s, nil
}

// Of returns the survey for a part of the scan, whose layers are sampled as the overview is.
func (s *Survey) Of(part *acquisition.Acquisition) *Survey {
	own := *s
	own.Acquisition = part
	return &own
}

// EffectiveNoise returns the variance against which a contrast's prior is weighed.
// It includes some of the finest detail, of which each contrast has its own.
func (s *Survey) EffectiveNoise(contrast int) float64 {
	if s.Dynamic {
		return s.Noise.Effective()
	}
	return s.ownNoise[contrast]().Effective()
}

// RegionOf returns the centre that a contrast itself sampled in full, if its layers are Cartesian planes.
func (s *Survey) RegionOf(contrast int) coil.Region { return s.ownRegion[contrast]() }

// Voxels returns the size of the grid.
func (s *Survey) Voxels() int { return s.Grid.Voxels() }

// CartesianPlanes reports whether each layer is a plane with a mask. Other scans are treated as samples that may lie anywhere.
func (s *Survey) CartesianPlanes() bool { return s.OnGrid() && s.Layer().Depth == 1 }

// Fraction returns the number of samples of a live coil over the number of voxels.
func (s *Survey) Fraction() float64 {
	var samples, lists int
	for _, c := range s.Contrasts {
		for _, list := range c.Measured {
			if list != nil {
				samples, lists = samples+len(list), lists+1
			}
		}
	}
	return float64(samples) / float64(lists*s.Layer().Voxels())
}
