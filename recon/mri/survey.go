package mri

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/coil"
)

// survey is what is known of a scan before a model is chosen.
type survey struct {
	// scan is a shallow copy of the caller's, with a Mask that settles what was measured.
	scan *kspace.Scan
	// tracks is (contrast, coil).
	tracks [][]track
	noise  *coil.Noise
	region coil.Region
	notes  []string
}

func newSurvey(scan *kspace.Scan) (*survey, error) {
	if scan == nil {
		return nil, errors.New("the scan is nil")
	}
	if err := scan.Validate(); err != nil {
		return nil, err
	}
	s := &survey{scan: new(*scan), tracks: findTracks(scan), notes: []string{}}
	for contrast := range s.tracks {
		if s.peak(contrast) == 0 && len(s.tracks) > 1 {
			s.notes = append(s.notes, fmt.Sprintf("contrast %d holds only zeros", contrast))
		}
	}
	if !slices.ContainsFunc(slices.Concat(s.tracks...), track.live) {
		return nil, ErrNoSignal
	}
	s.scan.Mask = explicitMask(s.tracks, scan.Samples())
	if err := s.checkCentring(); err != nil {
		return nil, err
	}
	var err error
	if s.noise, err = coil.EstimateNoise(s.scan); err != nil {
		return nil, err
	}
	if dead := scan.Coils - len(s.noise.Live); dead > 0 {
		s.notes = append(s.notes, fmt.Sprintf("%d of %d coils hold only zeros, and are left out", dead, scan.Coils))
	}
	s.region = coil.FindRegion(s.scan)
	return s, nil
}

// peak returns the largest real or imaginary part that a contrast measured.
func (s *survey) peak(contrast int) (peak float64) {
	for _, t := range s.tracks[contrast] {
		peak = max(peak, float64(t.peak))
	}
	return peak
}

// contrastScan returns one contrast as a scan of its own, without a calibration scan.
func (s *survey) contrastScan(contrast int) *kspace.Scan {
	one, samples := *s.scan, s.scan.Samples()
	n := one.Coils * samples
	one.Contrasts, one.Calibration, one.Data = 1, nil, one.Data[contrast*n:][:n]
	if len(one.Mask) > n {
		one.Mask = one.Mask[contrast*n:][:n]
	}
	if len(one.Trajectory) > samples {
		one.Trajectory = one.Trajectory[contrast*samples:][:samples]
	}
	return &one
}

// effectiveNoise returns the variance against which a contrast's prior is weighed.
// It includes some of the finest detail, of which each contrast has its own.
func (s *survey) effectiveNoise(contrast int) float64 {
	if len(s.tracks) > 1 {
		if own, err := coil.EstimateNoise(s.contrastScan(contrast)); err == nil {
			return own.Effective()
		}
	}
	return s.noise.Effective()
}

func (s *survey) pixels() int { return s.scan.Height * s.scan.Width }

func (s *survey) describe() Sampling {
	var samples, tracks int
	for _, t := range slices.Concat(s.tracks...) {
		if t.live() {
			samples, tracks = samples+len(t.positions), tracks+1
		}
	}
	return Sampling{
		Fraction:          float64(samples) / float64(tracks*s.pixels()),
		CommonMask:        s.noise.CommonMask,
		CalibrationHeight: s.region.Height, CalibrationWidth: s.region.Width,
		NoiseStd: math.Sqrt(s.noise.Variance / 2), NoiseScan: s.noise.FromScan,
	}
}

// calibrationObstacle says why sensitivities cannot be estimated, or is empty if they can.
func (s *survey) calibrationObstacle() string {
	switch {
	case len(s.noise.Live) < 2:
		return "there is only one coil"
	case !s.noise.CommonMask:
		return "each coil has its own mask"
	case s.region.Usable():
		return ""
	case s.scan.Trajectory == nil:
		return "k-space has no fully sampled centre that is large enough to calibrate from"
	case min(s.scan.Height, s.scan.Width) < griddedCentre || s.calibratingContrast() < 0:
		return "the trajectory has too few samples near the centre to calibrate from"
	}
	return ""
}

// frequency returns the position of a sample, in cycles per field of view.
func (s *survey) frequency(contrast int, sample int32) (ky, kx float64) {
	if points := s.scan.Trajectory; points != nil {
		p := points[(contrast*s.scan.Samples()+int(sample))%len(points)]
		return float64(p.Y), float64(p.X)
	}
	width := int32(s.scan.Width)
	return float64(sample/width - int32(s.scan.Height/2)), float64(sample%width - width/2)
}

// checkCommonKernel makes sure that each coil sees the mean of its image, on which differences have no hold.
func (s *survey) checkCommonKernel() error {
	for contrast, tracks := range s.tracks {
		for c, t := range tracks {
			central := func(sample int32) bool {
				ky, kx := s.frequency(contrast, sample)
				return ky*ky+kx*kx < 1
			}
			if t.live() && !slices.ContainsFunc(t.positions, central) {
				return fmt.Errorf("coil %d did not measure the centre of k-space, which breaks the common kernel condition: "+
					"neither the data nor the prior fix the image's mean. Check that k-space is centred, "+
					"or give --mask if a zero there was measured, or --maps, or --transform identity", c)
			}
		}
	}
	return nil
}

// checkCentring refuses k-space whose zero frequency is at index 0 of an axis. It could
// be shifted here, but nothing tells whether the image's origin was moved along with it.
func (s *survey) checkCentring() error {
	h, w := s.scan.Height, s.scan.Width
	if s.scan.Trajectory != nil || min(h, w) < 8 {
		return nil
	}
	// energy is that of all coils in a small box that wraps around the edges.
	energy := func(top, left int) (sum float64) {
		for plane := range slices.Chunk(s.scan.Data, h*w) {
			for y := top - h/32 - 1; y <= top+h/32+1; y++ {
				for x := left - w/32 - 1; x <= left+w/32+1; x++ {
					v := complex128(plane[(y+h)%h*w+(x+w)%w])
					sum += real(v)*real(v) + imag(v)*imag(v)
				}
			}
		}
		return sum
	}
	// The second term keeps a mask without its centre from passing for a shift.
	usual := max(energy(h/2, w/2), energy(h/2, w/2+w/8), energy(h/2+h/8, w/2))
	for _, c := range []struct {
		where, axes string
		energy      float64
	}{
		{"in the corner", "both axes", energy(0, 0)},
		{"in the first row", "y", energy(0, w/2)},
		{"in the first column", "x", energy(h/2, 0)},
	} {
		if c.energy > 20*usual && c.energy > s.peak(0)*s.peak(0) {
			return fmt.Errorf("k-space has its centre %s, as a plain FFT leaves it: apply fftshift along %s "+
				"to bring it to (%d, %d)", c.where, c.axes, h/2, w/2)
		}
	}
	return nil
}
