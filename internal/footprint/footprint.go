// Package footprint estimates the memory of a reconstruction from its sizes.
package footprint

import (
	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/internal/parallel"
)

// Load is what the memory of a reconstruction depends on.
type Load struct {
	// Voxels and Samples are those of one coil and contrast of the largest slab.
	Voxels, Samples  float64
	Coils, Contrasts int
	// Output is the number of voxels of an image that is held whole, and Held that of other bytes.
	Output, Held float64
	// OffGrid is the number of axes along which the samples leave the grid.
	OffGrid int
	// ImagePerCoil says that the model is ModelCoils.
	ImagePerCoil, Volume, Details bool
}

// Memory estimates the peak, from the arrays that the stages hold. It allows for two sets of maps, and for
// arrays that are not held at once, and so lies about a quarter above the peaks of bench/volume.
func (l Load) Memory() memory.Size {
	const (
		mostChannels, sets = 16, 2
		// theta counts the weights of the prior, solver the vectors of CG, and own those of each unknown, with the check's.
		theta, solver, own = 48, 6, 5
	)
	coils, contrasts, workers := float64(l.Coils), float64(l.Contrasts), float64(min(parallel.Workers(), l.Coils))
	// All of these count numbers in single precision.
	parts, vectors, maps := 2.0*sets, contrasts, 2*sets*(min(coils, mostChannels)*(contrasts+1)+coils)
	if l.ImagePerCoil {
		parts, vectors, maps = 2, coils*contrasts, 4*coils*contrasts
	}
	voxel := theta + parts*(solver+(own+3)*vectors) + maps + 6*workers
	sample := 2*coils*contrasts*4 + 6*workers
	switch l.OffGrid {
	case 2:
		sample += 4 * contrasts
	case 3:
		// The Toeplitz response and its spectrum, the response in the making, and the non-uniform FFT's own.
		voxel, sample = voxel+24*contrasts+16+6*workers, sample+36*contrasts
	}
	output := 4 * contrasts
	if l.Details {
		output += 2*coils*(contrasts+sets) + 8*contrasts
	}
	return memory.Size(min(4*((voxel+output)*l.Voxels+sample*l.Samples)+4*output*l.Output+l.Held, 1<<62))
}
