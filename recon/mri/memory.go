package mri

import (
	"fmt"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/footprint"
	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/recon/mri/internal/stack"
)

// MemoryError is the error for a scan that is too large for the machine. It comes before the solver's work.
type MemoryError struct {
	// Needed and Available are in bytes.
	Needed, Available int64
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("this scan is too large: it needs about %v of memory, and there is %v. Use a smaller size, fewer coils or contrasts, or a larger machine",
		memory.Size(e.Needed), memory.Size(e.Available))
}

// admit refuses an acquisition if a window of so many frames like it would not fit in memory.
func admit(a *acquisition.Acquisition, frames int, o Options) error {
	if needed, available := loadOf(a, frames, o).Memory(), memory.Limit(); available > 0 && needed > available {
		return &MemoryError{int64(needed), int64(available)}
	}
	return nil
}

// loadOf returns the load of the largest slab of a window of so many frames like an acquisition, which need not have its values yet.
func loadOf(a *acquisition.Acquisition, frames int, o Options) footprint.Load {
	load := footprint.Load{
		Coils: a.Coils, Contrasts: frames * len(a.Contrasts), Volume: a.Grid.Depth > 1,
		ImagePerCoil: o.Model == ModelCoils || a.Coils == 1, Details: o.Details,
	}
	var stored, measured float64
	for _, c := range a.Contrasts {
		stored += float64(c.Samples.Len())
		for _, list := range c.Measured {
			measured = max(measured, float64(len(list)))
		}
	}
	layer := a.Layer()
	voxels := float64(max(layer.Depth, a.Multiband.Slices)) * float64(layer.Pixels())
	for _, slab := range stack.Cut(a.Layers(), int(min(voxels*float64(load.Contrasts), 1<<40))) {
		load.Voxels, load.Samples = max(load.Voxels, float64(slab.Len())*voxels), max(load.Samples, float64(slab.Len())*measured)
	}
	if a.Contrasts[0].Layers[0] != nil {
		load.Held = 8 * float64(frames*a.Coils*a.Layers()) * stored
	}
	if frames > 1 { // the frames wait for their turn in the output
		load.Output = voxels * float64(a.Layers())
	}
	if !a.OnGrid() {
		load.OffGrid = min(layer.Depth+1, 3)
	}
	return load
}
