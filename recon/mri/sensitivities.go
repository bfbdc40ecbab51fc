package mri

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/operator"
)

// sensitivities are the maps of the SENSE model.
type sensitivities struct {
	sets int
	// mixing takes the coils to the channels in which the problem is solved. If it is nil, they are the live coils.
	mixing   *coil.Mixing
	channels int
	// maps is (set, channel, part, y, x), and coilMaps (set, coil, part, y, x).
	// While the loop runs, the only copy of estimated maps is the one in keeper.
	maps, coilMaps []float32
	keeper         *operator.SENSE[float32]
	// phased is the contrast whose smooth phase the maps include, or −1.
	phased int
}

// plane returns image i of the complex images with n pixels that lie end to end in x.
func plane(x []float32, i, n int) tile.Block[float32] { return tile.Split(x[2*i*n:][:2*n]) }

func (p *pipeline) calibrate(ctx context.Context) (*sensitivities, error) {
	if p.options.Maps != nil {
		return p.adoptMaps(p.options.Maps)
	}
	scan, region, s := p.scan, p.region, &sensitivities{phased: -1}
	switch {
	case !region.Usable():
		scan = new(*scan)
		var err error
		if scan.Calibration, err = p.regridCentre(ctx); err != nil {
			return nil, err
		}
		region, s.phased = coil.FindRegion(scan), p.calibratingContrast()
	case scan.Calibration == nil:
		for s.phased = 0; p.peak(s.phased) == 0; {
			s.phased++
		}
	}
	if p.options.literal() {
		s.mixing = coil.NewMixing(scan, &coil.Noise{Live: p.noise.Live}, coil.Region{})
	} else {
		s.mixing = coil.NewMixing(scan, p.noise, region)
	}
	if p.options.Real {
		s.sets = 1
	}
	maps, err := coil.EstimateMaps(ctx, scan, region, s.mixing, p.noise, s.sets)
	if err != nil {
		return nil, err
	}
	s.sets, s.channels, s.maps = maps.Sets, maps.Channels, maps.Values
	if s.sets > 1 {
		p.summary.Notes = append(p.summary.Notes, "the object reaches the edge of the field of view and may wrap, so a second set of maps is used")
	}
	return s, nil
}

// restore sets coilMaps, unless the caller gave them.
func (s *sensitivities) restore(coils int) {
	if s.coilMaps != nil {
		return
	}
	maps := s.keeper.Maps()
	s.keeper = nil
	n := len(maps) / (s.sets * s.channels)
	if s.coilMaps = maps; coils != s.channels {
		s.coilMaps = simd.Make[float32](s.sets * coils * n)
	}
	for set := range s.sets {
		s.mixing.Restore(s.coilMaps[set*coils*n:][:coils*n], maps[set*s.channels*n:][:s.channels*n], 1)
	}
}

// adoptMaps takes the caller's maps.
func (p *pipeline) adoptMaps(given *kspace.Image) (*sensitivities, error) {
	scan, n := p.scan, p.pixels()
	s := &sensitivities{sets: len(given.Pixels) / (scan.Coils * n), phased: -1}
	switch {
	case given.Height != scan.Height || given.Width != scan.Width || s.sets == 0 || len(given.Pixels) != s.sets*scan.Coils*n:
		return nil, fmt.Errorf("the maps are %d images of %d×%d, but the scan needs sets of %d images of %d×%d",
			given.Frames(), given.Height, given.Width, scan.Coils, scan.Height, scan.Width)
	case s.sets > 1 && p.options.Real:
		return nil, invalid("a real image goes with one set of maps, not %d", s.sets)
	case checkFinite(given) != nil:
		return nil, errors.New("the maps hold NaN or Inf")
	}
	// The weights are derived for maps of unit norm. The coil images, and so the
	// output, are the same whichever of map and image holds the shading.
	norms := make([]float64, n)
	var strongest float64
	for i := range norms {
		for set := range s.sets {
			var sum float64
			for _, c := range p.noise.Live {
				v := complex128(given.Pixels[(set*scan.Coils+c)*n+i])
				sum += real(v)*real(v) + imag(v)*imag(v)
			}
			norms[i] = max(norms[i], math.Sqrt(sum))
		}
		if strongest = max(strongest, norms[i]); p.options.literal() || norms[i] == 0 {
			norms[i] = 1
		}
	}
	if strongest == 0 {
		return nil, errors.New("the maps hold only zeros")
	}
	s.coilMaps = simd.Make[float32](2 * len(given.Pixels))
	for frame := range given.Frames() {
		m := plane(s.coilMaps, frame, n)
		for i, v := range given.Frame(frame) {
			m.Re[i], m.Im[i] = float32(float64(real(v))/norms[i]), float32(float64(imag(v))/norms[i])
		}
	}

	s.channels = len(p.noise.Live)
	if p.noise.CommonMask && !p.options.literal() {
		s.mixing = coil.NewMixing(scan, p.noise, p.region)
		s.channels = s.mixing.Channels()
	}
	s.maps = simd.Make[float32](2 * s.sets * s.channels * n)
	for set := range s.sets {
		from, to := s.coilMaps[2*set*scan.Coils*n:][:2*scan.Coils*n], s.maps[2*set*s.channels*n:][:2*s.channels*n]
		if s.mixing != nil {
			s.mixing.Apply(to, from, 1)
			continue
		}
		for channel, c := range p.noise.Live {
			plane(to, channel, n).Set(plane(from, c, n))
		}
	}
	return s, nil
}

// turned returns the maps with each set multiplied by its plane of phases.
func (s *sensitivities) turned(phases []float32) []float32 {
	maps, n := simd.Make[float32](len(s.maps)), len(phases)/(2*s.sets)
	for i := range s.sets * s.channels {
		to, from, phase := plane(maps, i, n), plane(s.maps, i, n), plane(phases, i/s.channels, n)
		vec.ComplexMul(to.Re, to.Im, from.Re, from.Im, phase.Re, phase.Im)
	}
	return maps
}
