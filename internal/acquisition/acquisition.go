// Package acquisition is the one form in which the stages of a reconstruction see k-space, whatever the scan:
// a slice or a volume, on a grid or a trajectory, with one contrast or a window of frames.
//
// An Acquisition shares the memory of the kspace.Scan or kspace.Volume that it was made from, and so do
// the acquisitions that are cut from it or joined with it.
package acquisition

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// Acquisition is multi-coil k-space with three axes of space.
//
// Its grid is divided along z into layers, which are sampled alike and apart from each other. A slice is one layer. So
// is a volume that is encoded along z. A volume that has been transformed along z has a layer for each plane.
type Acquisition struct {
	// Grid is the size of the image, and Crop that of its middle, which is kept. No side is zero.
	Grid, Crop Shape
	// CropByMargins is as in a kspace.Scan.
	CropByMargins bool

	Coils     int
	Contrasts []Contrast
	// Reference is a Cartesian reference scan for the coils' sensitivities, or nil.
	Reference *Contrast
	// Borrowed says that it is one of the scan's own images.
	Borrowed bool
	// Noise is a noise scan, (coil, sample), or nil.
	Noise []complex64
	// Field is the off-resonance of each voxel of the grid, in hertz, or nil.
	Field []float32

	Multiband Multiband
	Phased    Phased
}

// Contrast is the k-space of one image: an echo, a contrast or a frame.
type Contrast struct {
	// Samples describes what is stored for each coil and layer.
	Samples *Table
	// Layers has the values of each layer, as (coil, sample).
	Layers [][]complex64
	// Measured lists, for each coil, the stored samples that are measurements. It is nil for a coil
	// that holds only zeros. Lists that are equal share their memory.
	Measured [][]int32
	// Peak is no less than the largest real or imaginary part among them, and zero if the contrast is empty.
	Peak float32
}

// Coil returns what is stored for one coil in one layer.
func (c *Contrast) Coil(layer, coil int) []complex64 {
	n := c.Samples.Len()
	return c.Layers[layer][coil*n:][:n]
}

// Layers returns the number of layers.
func (a *Acquisition) Layers() int { return len(a.Contrasts[0].Layers) }

// Layer returns the shape of one layer.
func (a *Acquisition) Layer() Shape { return a.Contrasts[0].Samples.Grid }

// OnGrid reports whether the samples are Cartesian.
func (a *Acquisition) OnGrid() bool { return a.Contrasts[0].Samples.OnGrid() }

// LiveContrasts lists those that hold anything.
func (a *Acquisition) LiveContrasts() (live []int) {
	for i, c := range a.Contrasts {
		if c.Peak > 0 {
			live = append(live, i)
		}
	}
	return live
}

// CropCorner returns the voxel of the grid at which the crop starts, along z, y and x.
func (a *Acquisition) CropCorner() [3]int {
	plane := kspace.Scan{Height: a.Grid.Height, Width: a.Grid.Width, CropByMargins: a.CropByMargins}
	top, left := plane.CropCorner(a.Crop.Height, a.Crop.Width)
	return [3]int{a.Grid.Depth/2 - a.Crop.Depth/2, top, left}
}

// Parts returns the contrasts and then the reference scan, if there is one.
func (a *Acquisition) Parts() []*Contrast {
	var all []*Contrast
	for i := range a.Contrasts {
		all = append(all, &a.Contrasts[i])
	}
	if a.Reference != nil {
		all = append(all, a.Reference)
	}
	return all
}

// WithLayers returns an acquisition that is sampled as a is, but has so many layers, for the caller to set in each of its Parts.
func (a *Acquisition) WithLayers(count int) *Acquisition {
	out := *a
	out.Contrasts = slices.Clone(a.Contrasts)
	if a.Reference != nil {
		out.Reference = new(*a.Reference)
	}
	for _, c := range out.Parts() {
		c.Layers = make([][]complex64, count)
	}
	if count != a.Layers() {
		out.Grid.Depth = count * a.Layer().Depth
		out.Crop.Depth = out.Grid.Depth
	}
	return &out
}

// Slab returns the layers from first up to end.
func (a *Acquisition) Slab(first, end int) *Acquisition {
	out, from := a.WithLayers(end-first), a.Parts()
	for i, c := range out.Parts() {
		c.Layers = from[i].Layers[first:end]
	}
	out.Field = a.FieldOf(first, end)
	return out
}

// Window returns the contrasts from first up to end.
func (a *Acquisition) Window(first, end int) *Acquisition {
	out := *a
	out.Contrasts = a.Contrasts[first:end]
	return &out
}

// Join returns one acquisition whose contrasts are the frames. Frames that have several contrasts give all of their first,
// then all of their second, and so on, which keeps each contrast in the order of time.
func Join(frames []*Acquisition) (*Acquisition, error) {
	first, out := frames[0], *frames[0]
	for _, f := range frames {
		if f.Coils != first.Coils || f.Grid != first.Grid || f.Layers() != first.Layers() || len(f.Contrasts) != len(first.Contrasts) || f.OnGrid() != first.OnGrid() {
			return nil, fmt.Errorf("frames of different kinds make no series: %d coils of %v in %d contrasts, and %d of %v in %d",
				first.Coils, first.Grid, len(first.Contrasts), f.Coils, f.Grid, len(f.Contrasts))
		}
		if f.Multiband.Slices != first.Multiband.Slices || f.Multiband.Shift != first.Multiband.Shift ||
			f.Phased.Averages != first.Phased.Averages || f.Phased.ShotsPerAverage != first.Phased.ShotsPerAverage {
			return nil, errors.New("frames that differ in their multiband slices, shots or averages make no series")
		}
		if out.Noise == nil {
			out.Noise = f.Noise
		}
		if out.Reference == nil {
			out.Reference, out.Multiband.Singles = f.Reference, f.Multiband.Singles
		}
	}
	out.Contrasts = nil
	for i := range len(frames) * len(first.Contrasts) {
		out.Contrasts = append(out.Contrasts, frames[i%len(frames)].Contrasts[i/len(frames)])
	}
	out.ShareEqualSamples()
	return &out, nil
}

// ShareEqualSamples gives contrasts that are sampled alike the same table and lists, by which later stages know them.
func (a *Acquisition) ShareEqualSamples() {
	var tables []*Table
	var lists [][]int32
	for i := range a.Contrasts {
		c := &a.Contrasts[i]
		if k := slices.IndexFunc(tables, c.Samples.Equal); k >= 0 {
			c.Samples = tables[k]
		} else {
			tables = append(tables, c.Samples)
		}
		own := c.Measured
		c.Measured = make([][]int32, len(own))
		for coil, list := range own {
			if coil > 0 && SameList(list, own[coil-1]) {
				c.Measured[coil] = c.Measured[coil-1]
			} else if k := slices.IndexFunc(lists, func(known []int32) bool { return slices.Equal(known, list) }); k >= 0 {
				c.Measured[coil] = lists[k]
			} else {
				c.Measured[coil], lists = list, append(lists, list)
			}
		}
	}
}

// SameList reports whether two lists of measured samples are one in memory.
func SameList(a, b []int32) bool { return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0]) }
