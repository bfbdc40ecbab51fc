package acquisition

import (
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// Multiband describes slices that were excited together. The acquisition then has one layer, which is their sum.
type Multiband struct {
	// Slices and Shift are as in a kspace.Scan. Slices is zero for any other acquisition.
	Slices int
	Shift  float64
	// Singles is the reference scan, (coil, slice, y, x), or nil. The acquisition's Reference is its sum over the slices.
	Singles []complex64
}

// Grouped is implemented by a Source whose positions may be multiband groups.
type Grouped interface {
	// Groups lists, for each position, the place of each of its slices in the output. It is nil for single slices.
	Groups() [][]int
}

// ofGroup returns the acquisition of a valid multiband scan.
func ofGroup(s *kspace.Scan) *Acquisition {
	sum, n := *s, s.Height*s.Width
	if sum.Multiband = 0; s.Calibration != nil {
		sum.Calibration = make([]complex64, s.Coils*n)
	}
	for i := range len(s.Calibration) / n {
		to := sum.Calibration[i/s.Multiband*n:][:n]
		for j, v := range s.Calibration[i*n:][:n] {
			to[j] += v
		}
	}
	a := OfScan(&sum)
	a.Multiband = Multiband{s.Multiband, s.SliceShift, s.Calibration}
	return a
}

// IsGroup reports whether the samples are the sum of several slices.
func (a *Acquisition) IsGroup() bool { return a.Multiband.Slices > 1 }

// Planes returns the number of planes in the image.
func (a *Acquisition) Planes() int { return max(a.Multiband.Slices, a.Grid.Depth) }

// Unfolded returns the acquisition with the grid of the image that is solved for. The slices of a group are far apart,
// so they make no volume: they lie one below the other in a single plane, where the prior sees no neighbours along z.
func (a *Acquisition) Unfolded() *Acquisition {
	if !a.IsGroup() {
		return a
	}
	out := *a
	out.Grid.Height = a.Multiband.Slices * a.Layer().Height
	return &out
}

// Apart returns the outline of the acquisition that has a layer for each slice of a group.
func (a *Acquisition) Apart() *Acquisition {
	out := a.WithLayers(a.Multiband.Slices)
	out.Grid.Height, out.Multiband = a.Layer().Height, Multiband{}
	return out
}

// Single returns the reference scan of one slice of a group, as (coil, y, x).
func (a *Acquisition) Single(slice int) (values []complex64) {
	n := a.Layer().Pixels()
	values = make([]complex64, 0, a.Coils*n)
	for coil := range slices.Chunk(a.Multiband.Singles, a.Multiband.Slices*n) {
		values = append(values, coil[slice*n:][:n]...)
	}
	return values
}
