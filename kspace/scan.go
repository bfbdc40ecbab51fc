// Package kspace holds the data of an MRI experiment (scans, images, masks and
// trajectories) and simulates them.
//
// Arrays are flat and row-major. Cartesian k-space is centred at
// (Height/2, Width/2), rounded down, and relates to the image by the unitary DFT.
package kspace

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/vec"
)

// Point is a position in k-space, in cycles per field of view: ±Width/2 for X
// and ±Height/2 for Y.
type Point struct{ X, Y float32 }

// Scan is the multi-coil k-space of one slice.
type Scan struct {
	// Coils is the number of receive channels.
	Coils int
	// Height and Width are the size of the image grid.
	Height, Width int
	// Contrasts is the number of echoes or contrasts of the slice. Zero means one.
	Contrasts int

	// Data is (contrast, coil, y, x), or (contrast, coil, sample) with a Trajectory.
	Data []complex64
	// Mask marks the measured samples. It has the length of Data, or that of
	// one coil if all share it. If nil, samples that are exactly zero
	// were not measured.
	Mask []bool
	// Trajectory holds the position of each sample of a non-Cartesian scan:
	// (sample), or (contrast, sample) if the contrasts differ.
	Trajectory []Point
	// Times has the seconds from the excitation to each sample, and Shots the number of that excitation.
	// Each is optional, and has an entry for each sample of one coil: (sample), or (contrast, sample).
	Times []float32
	Shots []int32

	// Noise is an optional noise scan, (coil, sample), on the scale of the noise in Data.
	Noise []complex64
	// Calibration is an optional reference scan, (coil, y, x) on the same grid
	// and zero where not measured. It gives the coil sensitivities only, so
	// its contrast may differ from that of Data. That of a multiband group is
	// (coil, slice, y, x): each slice alone, and not shifted.
	Calibration []complex64

	// Multiband is the number of slices that were excited together, and of which Data is the sum. Zero means one.
	Multiband int
	// SliceShift is the share of the field of view along y by which each of them lies beyond the one before:
	// row y of the k-space of slice s is multiplied by exp(−2πi·s·SliceShift·(y − Height/2)).
	SliceShift float64

	// ShotPhases says that each of the Shots saw the object with a smooth phase of its own, as under diffusion weighting.
	ShotPhases bool
	// Averages is the number of consecutive contrasts that measure one image, each with a smooth
	// phase of its own. It divides Contrasts, and the result has a frame for each such run. Zero means one.
	Averages int

	// CropHeight and CropWidth, where not zero, keep only the middle of the
	// image, as scanners do with an oversampled field of view.
	CropHeight, CropWidth int
	// CropByMargins keeps n of N pixels from (N−n)/2 on, as fastMRI does. Otherwise pixel N/2
	// becomes pixel n/2, which starts one later where N is even and n is odd.
	CropByMargins bool
}

// NumContrasts returns the number of contrasts, which is at least one.
func (s *Scan) NumContrasts() int { return max(s.Contrasts, 1) }

// NumSlices returns the number of slices that Data is the sum of, which is at least one.
func (s *Scan) NumSlices() int { return max(s.Multiband, 1) }

// Samples returns the number of entries of Data for one coil of one contrast.
func (s *Scan) Samples() int {
	if s.Trajectory == nil {
		return s.Height * s.Width
	}
	return len(s.Data) / max(s.Coils*s.NumContrasts(), 1)
}

// Coil returns the part of Data that one coil measured for one contrast.
func (s *Scan) Coil(contrast, coil int) []complex64 {
	n := s.Samples()
	return s.Data[(contrast*s.Coils+coil)*n:][:n]
}

// Measured reports whether Data[i] is a measurement.
func (s *Scan) Measured(i int) bool {
	if s.Mask != nil {
		return s.Mask[i%len(s.Mask)]
	}
	return s.Data[i] != 0
}

// ImageSize returns the size of the image after cropping.
func (s *Scan) ImageSize() (height, width int) {
	height, width = s.Height, s.Width
	if s.CropHeight > 0 {
		height = s.CropHeight
	}
	if s.CropWidth > 0 {
		width = s.CropWidth
	}
	return height, width
}

// CropCorner returns the pixel of the grid at which a crop to that size starts.
func (s *Scan) CropCorner(height, width int) (top, left int) {
	if s.CropByMargins {
		return (s.Height - height) / 2, (s.Width - width) / 2
	}
	return s.Height/2 - height/2, s.Width/2 - width/2
}

// Validate reports the first way in which the fields disagree with each other,
// exceed the limits, or hold NaN or Inf.
func (s *Scan) Validate() error {
	if err := cmp.Or(s.validateGroup(), s.validateSizes(), s.validatePhases()); err != nil {
		return err
	}
	if err := checkFinite(s.Data, s.Noise, s.Calibration); err != nil {
		return err
	}
	if err := checkTiming(s.Times, s.Shots, s.Samples(), s.NumContrasts()); err != nil {
		return err
	}
	return s.validateTrajectory()
}

func (s *Scan) validateGroup() error {
	switch {
	case s.Multiband < 0 || s.Multiband > limit.Multiband:
		return fmt.Errorf("a multiband group has from 1 to %d slices, not %d", limit.Multiband, s.Multiband)
	case !(math.Abs(s.SliceShift) <= 1):
		return fmt.Errorf("the shift between slices is a share of the field of view, from −1 to 1, not %g", s.SliceShift)
	case s.Multiband > 1 && s.Trajectory != nil:
		return errors.New("radial and spiral multiband scans are not supported: the samples of a multiband group must lie on a grid")
	}
	return nil
}

func (s *Scan) validatePhases() error {
	switch {
	case s.Averages < 0 || s.NumContrasts()%max(s.Averages, 1) != 0:
		return fmt.Errorf("%d contrasts do not make images of %d averages each", s.NumContrasts(), s.Averages)
	case s.ShotPhases && s.Shots == nil:
		return errors.New("each shot is said to have a phase of its own, but the samples have no shot numbers")
	case (s.ShotPhases || s.Averages > 1) && s.Trajectory != nil:
		return errors.New("shots and averages with phases of their own are supported on a grid only, and not on a trajectory")
	}
	return nil
}

func checkTiming(times []float32, shots []int32, samples, contrasts int) error {
	fits := func(n int) bool { return n == samples || n == samples*contrasts }
	switch {
	case times != nil && !fits(len(times)):
		return fmt.Errorf("there are %d times, but each coil has %d samples", len(times), samples)
	case shots != nil && !fits(len(shots)):
		return fmt.Errorf("there are %d shot numbers, but each coil has %d samples", len(shots), samples)
	case vec.Vanish(times) != 0:
		return errors.New("the times of the samples hold NaN or Inf")
	}
	return nil
}

func checkFinite(data, noise, calibration []complex64) error {
	for _, part := range []struct {
		name   string
		values []complex64
	}{{"k-space", data}, {"the noise scan", noise}, {"the calibration scan", calibration}} {
		if i := firstNonFinite(part.values); i >= 0 {
			return fmt.Errorf("%s holds NaN or Inf, first at element %d", part.name, i)
		}
	}
	return nil
}

func (s *Scan) validateSizes() error {
	switch {
	case s.Coils < 1 || s.Height < 1 || s.Width < 1 || s.Contrasts < 0:
		return fmt.Errorf("a scan needs a positive size, not %d coils of %d×%d", s.Coils, s.Height, s.Width)
	case s.Height > limit.Side || s.Width > limit.Side:
		return fmt.Errorf("a %d×%d image exceeds the limit of %d a side", s.Height, s.Width, limit.Side)
	case s.Coils > limit.Coils:
		return fmt.Errorf("%d coils exceed the limit of %d", s.Coils, limit.Coils)
	}
	if _, err := limit.Elements(s.NumContrasts(), s.NumSlices(), s.Coils, s.Height, s.Width); err != nil {
		return err
	}
	n := s.Samples()
	switch {
	case n == 0 || len(s.Data) != s.NumContrasts()*s.Coils*n:
		return fmt.Errorf("k-space has %d values, which is not %d contrasts × %d coils × %d samples",
			len(s.Data), s.NumContrasts(), s.Coils, n)
	case s.Mask != nil && len(s.Mask) != n && len(s.Mask) != len(s.Data):
		return fmt.Errorf("the mask has %d entries, but k-space has %d for each coil and %d in all", len(s.Mask), n, len(s.Data))
	case len(s.Noise)%s.Coils != 0:
		return fmt.Errorf("the noise scan's %d values do not divide among %d coils", len(s.Noise), s.Coils)
	case s.Calibration != nil && s.Multiband > 1 && len(s.Calibration) != s.Multiband*s.Coils*s.Height*s.Width:
		return fmt.Errorf("the calibration scan has %d values, not %d slices of %d×%d×%d", len(s.Calibration), s.Multiband, s.Coils, s.Height, s.Width)
	case s.Calibration != nil && len(s.Calibration) != s.NumSlices()*s.Coils*s.Height*s.Width:
		return fmt.Errorf("the calibration scan has %d values, not %d×%d×%d", len(s.Calibration), s.Coils, s.Height, s.Width)
	case s.CropHeight < 0 || s.CropHeight > s.Height || s.CropWidth < 0 || s.CropWidth > s.Width:
		return fmt.Errorf("cannot crop a %d×%d image to %d×%d", s.Height, s.Width, s.CropHeight, s.CropWidth)
	}
	return nil
}

// trajectorySlack is how far past the edge of the grid gradient delays and rounding may carry a trajectory.
const trajectorySlack = 1

func (s *Scan) validateTrajectory() error {
	if s.Trajectory == nil {
		return nil
	}
	if n := s.Samples(); len(s.Trajectory) != n && len(s.Trajectory) != n*s.NumContrasts() {
		return fmt.Errorf("the trajectory has %d points, but each coil has %d samples", len(s.Trajectory), n)
	}
	var reachX, reachY float64
	for _, p := range s.Trajectory {
		reachX = max(reachX, math.Abs(float64(p.X)))
		reachY = max(reachY, math.Abs(float64(p.Y)))
	}
	if math.IsNaN(reachX+reachY) || math.IsInf(reachX+reachY, 0) {
		return errors.New("the trajectory holds NaN or Inf")
	}
	if reachX > float64(s.Width)/2+trajectorySlack || reachY > float64(s.Height)/2+trajectorySlack {
		return fmt.Errorf("the trajectory reaches ±%.4g in y and ±%.4g in x, and so leaves the %d×%d grid",
			reachY, reachX, s.Height, s.Width)
	}
	return nil
}

func firstNonFinite(values []complex64) int {
	if vec.Finite(values) {
		return -1
	}
	for i, v := range values {
		// Zero times anything finite is zero; otherwise it is NaN.
		if real(v)*0+imag(v)*0 != 0 {
			return i
		}
	}
	return -1
}
