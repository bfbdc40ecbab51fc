package mri

import (
	"context"
	"math"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/kspace"
)

// The centre of a non-Cartesian scan is brought onto the grid by recovering small coil
// images without calibration. They are larger than the part that is kept, as their edges wrap.
const (
	griddedCentre = 24
	smallImage    = 2 * griddedCentre
)

// centralPositions returns the samples of a contrast that a small image can explain.
func (s *survey) centralPositions(contrast int, reach float64) (central []int32) {
	tracks := s.tracks[contrast]
	if first := slices.IndexFunc(tracks, track.live); first >= 0 {
		for _, j := range tracks[first].positions {
			if ky, kx := s.frequency(contrast, j); max(math.Abs(ky), math.Abs(kx)) < reach {
				central = append(central, j)
			}
		}
	}
	return central
}

// calibratingContrast returns the first contrast with enough samples near the centre, or −1.
func (s *survey) calibratingContrast() int {
	for contrast := range s.tracks {
		if len(s.centralPositions(contrast, griddedCentre/2)) >= griddedCentre*griddedCentre/4 {
			return contrast
		}
	}
	return -1
}

// regridCentre returns a calibration scan for a non-Cartesian one.
func (s *survey) regridCentre(ctx context.Context) ([]complex64, error) {
	h, w, contrast := s.scan.Height, s.scan.Width, s.calibratingContrast()
	small := &kspace.Scan{Coils: s.scan.Coils, Height: smallImage, Width: smallImage}
	central := s.centralPositions(contrast, smallImage/2-2)
	for _, j := range central {
		ky, kx := s.frequency(contrast, j)
		small.Trajectory = append(small.Trajectory, kspace.Point{X: float32(kx), Y: float32(ky)})
	}
	for c := range small.Coils {
		for _, j := range central {
			small.Data = append(small.Data, s.scan.Coil(contrast, c)[j])
		}
	}
	result, err := Reconstruct(ctx, small, Options{Model: ModelCoils, Transform: Haar, NoiseVariance: s.noise.Effective() / 2, Details: true})
	if err != nil {
		return nil, err
	}
	spectra := result.CoilImages
	if err := fft.Forward(spectra.Pixels, []int{small.Coils, smallImage, smallImage}, 1, 2); err != nil {
		return nil, err
	}
	calibration := make([]complex64, small.Coils*h*w)
	const half = griddedCentre / 2
	for c := range small.Coils {
		for y := -half; y < half; y++ {
			from := spectra.Frame(c)[(smallImage/2+y)*smallImage+smallImage/2-half:]
			copy(calibration[(c*h+h/2+y)*w+w/2-half:], from[:griddedCentre])
		}
	}
	return calibration, nil
}
