package survey

import (
	"context"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace/coil"
)

// CalibrationObstacle says why sensitivities cannot be estimated, or is empty if they can.
func (s *Survey) CalibrationObstacle() string {
	if obstacle := s.ownObstacle(); obstacle != "" && s.pooled() == nil {
		return obstacle
	}
	return ""
}

// ownObstacle is CalibrationObstacle for one contrast alone.
func (s *Survey) ownObstacle() string {
	switch {
	case len(s.Noise.Live) < 2:
		return "there is only one coil"
	case !s.Noise.CommonMask:
		return "each coil has its own mask"
	case s.Obstacle != "":
		return s.Obstacle
	case s.Region.Usable() || s.completableContrast() >= 0:
		return ""
	case s.OnGrid():
		return "k-space has no fully sampled centre that is large enough to calibrate from"
	}
	return "the trajectory has too few samples near the centre to calibrate from"
}

// completableContrast returns the first contrast from whose centre maps and an image can be estimated together, or −1.
func (s *Survey) completableContrast() int {
	for _, contrast := range s.LiveContrasts() {
		if coil.CanCompleteCentre(s.ContrastScan(contrast), 0) {
			return contrast
		}
	}
	return -1
}

// Calibration is the data of a plane that maps are estimated from.
type Calibration struct {
	// Values is (coil, y, x) on the plane's grid, and is complete in Region.
	Values []complex64
	Region coil.Region
	// Contrast is the one whose phase the values have, or −1.
	Contrast int
}

// Centre returns the survey of the middle of k-space in one plane, which is sampled as the overview is there.
func (s *Survey) Centre(centre *acquisition.Acquisition) *Survey {
	return &Survey{
		Acquisition: centre, Overview: centre, Noise: s.Noise, Dynamic: s.Dynamic,
		Region: coil.FindRegion(centre.CalibrationScan(centre.LiveContrasts()[0])),
	}
}

// Measured returns the reference scan of a plane, or else the centre of its first contrast, as they were measured.
func (s *Survey) Measured() Calibration {
	first := s.LiveContrasts()[0]
	scan := s.CalibrationScan(first)
	if scan.Calibration != nil {
		return Calibration{scan.Calibration, s.Region, -1}
	}
	return Calibration{scan.Data, s.Region, first}
}

// Completed returns the best calibration data of a plane that has no CalibrationObstacle. That pools
// the contrasts, and where the centre has gaps, estimates it together with the sensitivities.
func (s *Survey) Completed(ctx context.Context) (c Calibration, err error) {
	if pooled := s.pooled(); pooled != nil {
		c, err = pooled.Completed(ctx)
		c.Contrast = -1
		return c, err
	}
	if s.Region.Usable() {
		return s.Measured(), nil
	}
	c.Contrast = max(s.completableContrast(), 0)
	scan := s.ContrastScan(c.Contrast)
	if c.Values, err = coil.CompleteCentre(ctx, scan, 0, s.Noise); err == nil {
		scan.Calibration = c.Values
		c.Region = coil.FindRegion(scan)
	}
	return c, err
}
