package kspace

import (
	"errors"
	"fmt"
	"math"

	"github.com/jointmri/jointmri/internal/limit"
)

// VolumePoint is a position in 3-D k-space, in cycles per field of view:
// ±Width/2 for X, ±Height/2 for Y and ±Depth/2 for Z.
type VolumePoint struct{ X, Y, Z float32 }

// Volume is multi-coil k-space that is encoded along all three axes.
// Its fields mean what those of a [Scan] do, with z before y and x.
type Volume struct {
	Coils                int
	Depth, Height, Width int
	// Contrasts is the number of echoes, contrasts or frames. Zero means one.
	Contrasts int

	// Data is (contrast, coil, z, y, x), or (contrast, coil, sample) with a Trajectory.
	Data []complex64
	// Mask has the length of Data, or that of one coil. If nil, samples that are exactly zero were not measured.
	Mask []bool
	// Trajectory is (sample), or (contrast, sample) if the contrasts differ.
	Trajectory []VolumePoint
	// Times and Shots are optional, and are (sample) or (contrast, sample).
	Times []float32
	Shots []int32

	// Noise is an optional noise scan, (coil, sample).
	Noise []complex64
	// Calibration is an optional reference scan, (coil, z, y, x) on the same grid and zero where not measured.
	Calibration []complex64

	// CropDepth, CropHeight and CropWidth, where not zero, keep only the middle of the image.
	CropDepth, CropHeight, CropWidth int
}

// NumContrasts returns the number of contrasts, which is at least one.
func (v *Volume) NumContrasts() int { return max(v.Contrasts, 1) }

// Samples returns the number of entries of Data for one coil of one contrast.
func (v *Volume) Samples() int {
	if v.Trajectory == nil {
		return v.Depth * v.Height * v.Width
	}
	return len(v.Data) / max(v.Coils*v.NumContrasts(), 1)
}

// Validate reports the first way in which the fields disagree with each other,
// exceed the limits, or hold NaN or Inf.
func (v *Volume) Validate() error {
	if err := v.validateSizes(); err != nil {
		return err
	}
	if err := checkFinite(v.Data, v.Noise, v.Calibration); err != nil {
		return err
	}
	if err := checkTiming(v.Times, v.Shots, v.Samples(), v.NumContrasts()); err != nil {
		return err
	}
	var z, y, x float64
	for _, p := range v.Trajectory {
		z, y, x = max(z, math.Abs(float64(p.Z))), max(y, math.Abs(float64(p.Y))), max(x, math.Abs(float64(p.X)))
	}
	switch {
	case math.IsNaN(z+y+x) || math.IsInf(z+y+x, 0):
		return errors.New("the trajectory holds NaN or Inf")
	case z > float64(v.Depth)/2+trajectorySlack || y > float64(v.Height)/2+trajectorySlack || x > float64(v.Width)/2+trajectorySlack:
		return fmt.Errorf("the trajectory reaches ±%.4g in z, ±%.4g in y and ±%.4g in x, and so leaves the %d×%d×%d grid",
			z, y, x, v.Depth, v.Height, v.Width)
	}
	return nil
}

func (v *Volume) validateSizes() error {
	d, h, w := v.Depth, v.Height, v.Width
	switch {
	case min(v.Coils, d, h, w) < 1 || v.Contrasts < 0:
		return fmt.Errorf("a volume needs a positive size, not %d coils of %d×%d×%d", v.Coils, d, h, w)
	case max(d, h, w) > limit.Side:
		return fmt.Errorf("a %d×%d×%d volume exceeds the limit of %d a side", d, h, w, limit.Side)
	case v.Coils > limit.Coils:
		return fmt.Errorf("%d coils exceed the limit of %d", v.Coils, limit.Coils)
	}
	// A volume on a trajectory is small, whatever its image would take.
	if _, err := limit.StoredElements(v.NumContrasts(), v.Coils, d, h, w); err != nil {
		return err
	}
	n := v.Samples()
	switch {
	case n == 0 || len(v.Data) != v.NumContrasts()*v.Coils*n:
		return fmt.Errorf("k-space has %d values, which is not %d contrasts × %d coils × %d samples", len(v.Data), v.NumContrasts(), v.Coils, n)
	case v.Mask != nil && len(v.Mask) != n && len(v.Mask) != len(v.Data):
		return fmt.Errorf("the mask has %d entries, but k-space has %d for each coil and %d in all", len(v.Mask), n, len(v.Data))
	case v.Trajectory != nil && len(v.Trajectory) != n && len(v.Trajectory) != n*v.NumContrasts():
		return fmt.Errorf("the trajectory has %d points, but each coil has %d samples", len(v.Trajectory), n)
	case len(v.Noise)%v.Coils != 0:
		return fmt.Errorf("the noise scan's %d values do not divide among %d coils", len(v.Noise), v.Coils)
	case v.Calibration != nil && len(v.Calibration) != v.Coils*d*h*w:
		return fmt.Errorf("the calibration scan has %d values, not %d×%d×%d×%d", len(v.Calibration), v.Coils, d, h, w)
	case min(v.CropDepth, v.CropHeight, v.CropWidth) < 0 || v.CropDepth > d || v.CropHeight > h || v.CropWidth > w:
		return fmt.Errorf("cannot crop a %d×%d×%d volume to %d×%d×%d", d, h, w, v.CropDepth, v.CropHeight, v.CropWidth)
	}
	return nil
}
