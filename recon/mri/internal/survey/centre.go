package survey

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// CheckCommonKernel makes sure that each coil sees the mean of its image, on which differences have no hold.
func (s *Survey) CheckCommonKernel() error {
	for _, c := range s.Contrasts {
		central := func(sample int32) bool {
			k := c.Samples.Locate(sample)
			return k[0]*k[0]+k[1]*k[1]+k[2]*k[2] < 1
		}
		for coil, list := range c.Measured {
			if list != nil && !slices.ContainsFunc(list, central) {
				return s.missingCentre(coil)
			}
		}
	}
	return nil
}

// missingCentre names the likeliest reason why a coil lacks the centre, and its cure.
func (s *Survey) missingCentre(coil int) error {
	const effect = "did not measure the centre of k-space, so nothing fixes the image's mean brightness. "
	const otherwise = "If a zero there was measured, give Scan.Mask; for a sparse image, such as an angiogram, use the transform Identity"
	switch {
	case len(s.Noise.Live) == 1:
		return fmt.Errorf("the scan %sCheck that k-space is centred. %s", effect, otherwise)
	case !s.Noise.CommonMask:
		return fmt.Errorf("coil %d %sThe coils are not sampled alike, so they may really be partitions or frames: "+
			"if so, name the axes with Options.Axes, as z or time. %s", coil, effect, otherwise)
	}
	return fmt.Errorf("the scan %sNor has it central lines to learn the coils' sensitivities from: "+
		"give its reference scan with Scan.Calibration, or the sensitivities with Options.Maps. %s", effect, otherwise)
}

// checkCentring refuses k-space whose zero frequency is at index 0 of an axis. It
// only gets this far where repairs are off.
func checkCentring(scan *kspace.Scan, peak float64) error {
	h, w := scan.Height, scan.Width
	if scan.Trajectory != nil || min(h, w) < 8 {
		return nil
	}
	// energy is that of all coils in a small box that wraps around the edges.
	energy := func(top, left int) (sum float64) {
		for plane := range slices.Chunk(scan.Data, h*w) {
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
		if c.energy > 20*usual && c.energy > peak*peak {
			return fmt.Errorf("k-space has its centre %s, as a plain FFT leaves it: apply fftshift along %s "+
				"to bring it to (%d, %d)", c.where, c.axes, h/2, w/2)
		}
	}
	return nil
}
