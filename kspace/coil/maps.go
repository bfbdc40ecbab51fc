package coil

import (
	"context"
	"errors"
	"fmt"

	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// Maps are the sensitivities of the channels of a [Mixing].
//
// In each pixel the sets are orthogonal, with a norm of one where there may be signal that
// tapers to zero elsewhere. The first set includes the phase of the low-resolution image,
// so the image that it multiplies is nearly real and positive.
type Maps struct {
	Sets, Channels, Height, Width int
	// Values is (set, channel, part, y, x).
	Values []float32
}

// wrapShare is the share of the signal that must lie in pixels with two sensitivities for a second set to be kept.
// It is low, because a missed wrap can double the error and a spare set only costs time.
const wrapShare = 0.002

// EstimateMaps finds sensitivities by ESPIRiT (Uecker et al., Magn Reson Med 71:990, 2014), from
// at most 24×24 samples of region. It returns the given number of sets, 1 or 2. If sets is zero,
// it returns two where the object is larger than the field of view and wraps, and otherwise one.
func EstimateMaps(ctx context.Context, scan *kspace.Scan, region Region, mixing *Mixing, noise *Noise, sets int) (*Maps, error) {
	data := calibrating(scan)
	switch {
	case sets < 0 || sets > min(2, mixing.channels):
		return nil, fmt.Errorf("cannot estimate %d sets of sensitivities for %d channels", sets, mixing.channels)
	case mixing.coils != scan.Coils:
		return nil, fmt.Errorf("the mixing is for %d coils, but the scan has %d", mixing.coils, scan.Coils)
	case !region.within(scan.Height, scan.Width):
		return nil, fmt.Errorf("the calibration region %+v leaves the %d×%d grid", region, scan.Height, scan.Width)
	case !region.Usable() || data.live == nil:
		return nil, fmt.Errorf("sensitivities need a fully sampled centre of %d×%d or more, and this one is %d×%d",
			smallestSide, smallestSide, region.Height, region.Width)
	}
	region = region.middle(scan.Height, scan.Width)
	centre, peak := mixing.centre(data, region, scan.Width)
	kernel, ok := fitKernel(centre, mixing.channels, region, noise.Variance/(peak*peak))
	if !ok {
		return nil, errors.New("the calibration region holds only zeros")
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	g := newGrid(scan.Height, scan.Width)
	low := g.lowResolution(centre, mixing.channels, region)
	wanted := sets
	if sets == 0 {
		wanted = min(2, mixing.channels)
	}
	found := kernel.eigenvectors(g, low, wanted)
	if sets == 0 && wanted == 2 && found[1].share(low) < wrapShare {
		found = found[:1]
	}
	if len(found) == 2 {
		found[1].alignPhase()
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	maps := &Maps{Sets: len(found), Channels: mixing.channels, Height: scan.Height, Width: scan.Width}
	size := 2 * maps.Channels * scan.Height * scan.Width
	maps.Values = simd.Make[float32](maps.Sets * size)
	for i, set := range found {
		g.enlarge(maps.Values[i*size:][:size], scan.Height*scan.Width, set.vectors, set.support)
	}
	return maps, nil
}

// centre returns the samples of a region, a row for each channel, divided by about their peak.
func (m *Mixing) centre(data samples, region Region, width int) (centre hermitian.Matrix, peak float64) {
	coils, peak := data.gather(region.indices(width))
	centre = hermitian.NewMatrix(m.channels, region.Height*region.Width)
	for channel := range m.channels {
		re, im := centre.Row(channel)
		for row, c := range data.live {
			weight := complex64(m.forward[channel*m.coils+c])
			coilRe, coilIm := coils.Row(row)
			vec.ComplexAddScaled(re, im, real(weight), imag(weight), coilRe, coilIm)
		}
	}
	return centre, peak
}

// Phases returns planes of unit modulus with the phase of each coil's low-resolution image,
// from the centre that this coil measured in full. They are ones for a coil without such a centre.
// Unlike [EstimateMaps], it works with a different mask for each coil.
func Phases(scan *kspace.Scan) []float32 {
	data, g, n := calibrating(scan), newGrid(scan.Height, scan.Width), scan.Height*scan.Width
	out := simd.Make[float32](2 * scan.Coils * n)
	parallel.For(scan.Coils, func(c int) {
		planes := out[2*c*n:][:2*n]
		if data.live != nil {
			if region := data.only(c).region(scan.Height, scan.Width, largestSide); region.Height > 0 {
				centre, _ := data.only(c).gather(region.indices(scan.Width))
				g.enlarge(planes, n, g.lowResolution(centre, 1, region), nil)
			}
		}
		for i, re := range planes[:n] {
			if im := planes[n+i]; re*re+im*im < 0.99 {
				planes[i], planes[n+i] = 1, 0
			}
		}
	})
	return out
}
