// Package stack serves a slice or a volume to the stages of a reconstruction: surveyed and calibrated once, and then slab by slab.
package stack

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
)

// Layers is an acquisition whose layers are either in memory or read as they are needed, with the caller's maps.
type Layers struct {
	// Acquisition has no values unless they are in memory.
	*acquisition.Acquisition
	// planes is nil if they are. like is the plane that the others must be sampled as.
	planes acquisition.Planes
	like   *kspace.Scan
	// maps returns those of a layer, or nil.
	maps func(layer int) (*kspace.Image, error)
	// IsWidened says that the layers are those of [Layers.Widened].
	IsWidened bool
}

// InMemory returns the layers of an acquisition. maps gives the caller's sensitivities of a layer, or nil.
func InMemory(a *acquisition.Acquisition, maps func(layer int) (*kspace.Image, error)) *Layers {
	return &Layers{Acquisition: a, maps: maps}
}

// Stream returns layers that are read from planes whenever they are needed, so that no more than a slab is held.
func Stream(ctx context.Context, planes acquisition.Planes) (*Layers, error) {
	l, err := outline(planes)
	if err != nil {
		return nil, err
	}
	return l, l.findMeasured(ctx, planes.Len())
}

// Collect reads planes into memory, where only what they measured is kept.
func Collect(ctx context.Context, planes acquisition.Planes) (*Layers, error) {
	l, err := outline(planes)
	if err != nil {
		return nil, err
	}
	// With a mask, what was measured is known without a pass over the planes.
	toRead := planes.Len()
	if l.like.Mask != nil && l.like.Calibration == nil {
		toRead = 0
	}
	if err := l.findMeasured(ctx, toRead); err != nil {
		return nil, err
	}
	a, err := l.Read(ctx, 0, l.Layers())
	if err != nil {
		return nil, err
	}
	a.FindPeaks()
	return InMemory(a, planes.Maps), nil
}

// Middle returns the valid middle plane.
func Middle(planes acquisition.Planes) (*kspace.Scan, error) {
	if planes == nil || planes.Len() < 1 {
		return nil, errors.New("the volume has no planes")
	}
	middle, err := planes.Scan(planes.Len() / 2)
	switch {
	case err != nil:
		return nil, err
	case middle == nil:
		return nil, errors.New("the scan is nil")
	}
	return middle, middle.Validate()
}

func outline(planes acquisition.Planes) (*Layers, error) {
	middle, err := Middle(planes)
	return &Layers{planes: planes, like: middle, maps: planes.Maps}, err
}

// findMeasured sets the Acquisition from the largest part that each value has in so many planes. With none, it goes by the mask alone.
func (l *Layers) findMeasured(ctx context.Context, planes int) error {
	envelope := *l.like
	envelope.Data, envelope.Calibration = make([]complex64, len(l.like.Data)), slices.Clone(l.like.Calibration)
	for i := 0; planes == 0 && i < len(envelope.Data); i++ {
		envelope.Data[i] = 1
	}
	raise := func(to, by []complex64) {
		for i, v := range by {
			if part := max(real(v), -real(v), imag(v), -imag(v)); part > real(to[i]) {
				to[i] = complex(part, 0)
			}
		}
	}
	for z := range planes {
		plane, err := l.plane(ctx, z)
		if err != nil {
			return err
		}
		raise(envelope.Data, plane.Data)
		raise(envelope.Calibration, plane.Calibration)
	}
	l.Acquisition = acquisition.OfScan(&envelope).Compact().WithLayers(l.planes.Len())
	return nil
}

// plane returns one that is valid, and sampled as the others are.
func (l *Layers) plane(ctx context.Context, z int) (*kspace.Scan, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	plane, err := l.planes.Scan(z)
	if err != nil {
		return nil, err
	}
	f := l.like
	if plane == nil || plane.Coils != f.Coils || plane.Height != f.Height || plane.Width != f.Width || len(plane.Data) != len(f.Data) ||
		len(plane.Calibration) != len(f.Calibration) || !slices.Equal(plane.Mask, f.Mask) || !slices.Equal(plane.Trajectory, f.Trajectory) {
		return nil, fmt.Errorf("plane %d is not sampled as the others are, so they are not one volume", z)
	}
	if err := plane.Validate(); err != nil {
		return nil, fmt.Errorf("plane %d: %w", z, err)
	}
	return plane, nil
}

// InMemory reports whether the layers are.
func (l *Layers) InMemory() bool { return l.planes == nil }

// Read returns the layers from first up to end.
func (l *Layers) Read(ctx context.Context, first, end int) (*acquisition.Acquisition, error) {
	if l.InMemory() {
		return l.Slab(first, end), ctx.Err()
	}
	out := l.WithLayers(end - first)
	out.Field = l.FieldOf(first, end)
	for z := range end - first {
		plane, err := l.plane(ctx, first+z)
		if err != nil {
			return nil, err
		}
		out.SetLayer(z, plane)
	}
	return out, nil
}

// Release lets go of the values of the layers from first up to end, which must not be read again.
func (l *Layers) Release(first, end int) {
	for _, c := range l.Parts() {
		clear(c.Layers[first:end])
	}
}

// Join makes frames that are in memory the contrasts of one acquisition, as [acquisition.Join] does. It has the maps of the first.
func Join(frames []*Layers) (*Layers, error) {
	if len(frames) == 1 {
		return frames[0], nil
	}
	var all []*acquisition.Acquisition
	for _, f := range frames {
		all = append(all, f.Acquisition)
	}
	joined, err := acquisition.Join(all)
	return InMemory(joined, frames[0].maps), err
}

// Window returns the contrasts from first up to end, which must be all of them unless the layers are in memory.
func (l *Layers) Window(first, end int) *Layers {
	if end-first == len(l.Contrasts) {
		return l
	}
	return InMemory(l.Acquisition.Window(first, end), l.maps)
}

// Uncropped returns a copy that shares the samples, and keeps all of its grid.
func (l *Layers) Uncropped() *Layers {
	out := l.clone()
	out.Crop = out.Grid
	return out
}

// clone returns layers with the same samples, whose grid and contrasts may be changed.
func (l *Layers) clone() *Layers {
	out := *l
	out.Acquisition = new(*l.Acquisition)
	out.Contrasts = slices.Clone(l.Contrasts)
	return &out
}

// Maps returns the caller's sensitivities of the layers from first up to end, with frames (set, coil, z), or nil.
func (l *Layers) Maps(first, end int) (all *kspace.Image, err error) {
	layer, count := l.Layer(), end-first
	for i := range count {
		maps, err := l.maps(first + i)
		switch {
		case err != nil || maps == nil && i == 0:
			return nil, err
		case maps == nil || i > 0 && len(all.Pixels) != count*len(maps.Pixels):
			return nil, fmt.Errorf("the maps of plane %d are not as many as those of the other planes", first+i)
		}
		if err := CheckMaps(maps, l.Coils, layer); err != nil || count == 1 {
			return maps, err
		}
		if i == 0 {
			all = &kspace.Image{Height: layer.Height, Width: layer.Width, Pixels: make([]complex64, count*len(maps.Pixels))}
		}
		for frame := range maps.Frames() {
			copy(all.Frame(frame*count+i), maps.Frame(frame))
		}
	}
	return all, nil
}

// CheckMaps makes sure that maps, unless they are nil, are whole sets for so many coils on a grid.
func CheckMaps(maps *kspace.Image, coils int, grid acquisition.Shape) error {
	if maps == nil || maps.Height == grid.Height && maps.Width == grid.Width && len(maps.Pixels) > 0 && len(maps.Pixels)%(coils*grid.Voxels()) == 0 {
		return nil
	}
	return fmt.Errorf("the maps are %d images of %d×%d, but the scan needs sets of %d images of %v", maps.Frames(), maps.Height, maps.Width, coils, grid)
}

// AsPlanes serves layers that are Cartesian or non-Cartesian planes, and in memory, as scans.
type AsPlanes struct{ Of *Layers }

// Len returns the number of planes.
func (p AsPlanes) Len() int { return p.Of.Layers() }

// Scan returns a plane.
func (p AsPlanes) Scan(i int) (*kspace.Scan, error) { return p.Of.Scan(i), nil }

// Maps returns the caller's sensitivities of a plane, or nil.
func (p AsPlanes) Maps(i int) (*kspace.Image, error) { return p.Of.maps(i) }

// Line returns one sample of a Scan in all planes, as (contrast, coil, plane).
func (p AsPlanes) Line(sample int) ([]complex64, error) {
	line := make([]complex64, len(p.Of.Contrasts)*p.Of.Coils*p.Len())
	for i, c := range p.Of.Contrasts {
		at, stored := sample, true
		if c.Samples.Cells != nil {
			at, stored = slices.BinarySearch(c.Samples.Cells, int32(sample))
		}
		for k := 0; stored && k < p.Of.Coils*p.Len(); k++ {
			line[i*p.Of.Coils*p.Len()+k] = c.Coil(k%p.Len(), k/p.Len())[at]
		}
	}
	return line, nil
}
