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

// Memory estimates the peak, from the arrays that the stages hold. It counts one set of maps and coils that compress well,
// since a scan that would fit must not be refused.
func (l Load) Memory() memory.Size {
	// All of these count numbers in single precision.
	const (
		mostChannels = 10
		// The weights of the prior, for a voxel of a plane and of a volume.
		planeWeights, volumeWeights = 12, 44
		// Each further contrast or frame adds weights of its own, and its share of the operator.
		further = 40
		// solver counts the vectors of CG, and own those of each unknown, with the check's.
		solver, own = 6, 8
		// A channel's sample is held as it is, and again with some held out.
		sampleCopies = 5
		// A 3-D trajectory has a Toeplitz response, a padded grid for each worker, and the plan of the non-uniform FFT.
		response, paddedGrid, plan = 26, 10, 27
	)
	coils, contrasts := float64(l.Coils), float64(l.Contrasts)
	channels, vectors := min(coils, mostChannels), contrasts
	maps := 2 * channels * contrasts
	if l.ImagePerCoil {
		channels, vectors, maps = coils, coils*contrasts, 0
	}
	voxel, sample := planeWeights+further*(contrasts-1)+2*(solver+own*vectors)+maps, sampleCopies*channels*contrasts
	if l.Volume {
		voxel += volumeWeights - planeWeights
	}
	switch l.OffGrid {
	case 2:
		sample += 4 * contrasts
	case 3:
		voxel, sample = voxel+response*contrasts+paddedGrid*min(float64(parallel.Workers()), channels), sample+plan*contrasts
	}
	output := 4 * contrasts
	if l.Details {
		output += 2*coils*(contrasts+1) + 8*contrasts
	}
	return memory.Size(min(4*((voxel+output)*l.Voxels+sample*l.Samples)+4*output*l.Output+l.Held, 1<<62))
}
