package stack

import (
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// Cut divides so many layers, each with so many unknown voxels, into slabs of about equal depth.
// They depend on the size alone, so that every machine makes the same image.
func Cut(layers, voxels int) (slabs []window.Window) {
	most := max(tuning.SlabVoxels/voxels, tuning.SlabPlanes)
	count := (layers + most - 1) / most
	for i := range count {
		from, to := i*layers/count, (i+1)*layers/count
		slabs = append(slabs, window.Window{First: max(from-tuning.SlabOverlap, 0), KeepFirst: from, KeepEnd: to, End: min(to+tuning.SlabOverlap, layers)})
	}
	return slabs
}

// Slabs returns the runs of layers that are solved apart, in order, and the index of the one with the most signal.
func (s *Stack) Slabs() (slabs []window.Window, strongest int) {
	slabs = Cut(s.Layers.Layers(), s.Layer().Voxels()*len(s.Contrasts))
	most := 0.0
	for i := 0; len(slabs) > 1 && i < len(slabs); i++ {
		var energy float64
		for _, e := range s.energies[slabs[i].KeepFirst:slabs[i].KeepEnd] {
			energy += e
		}
		if energy > most {
			strongest, most = i, energy
		}
	}
	return slabs, strongest
}
