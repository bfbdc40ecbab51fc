package job

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/recon/mri"
)

// Footprint estimates the memory of a job from the shape of its input.
type Footprint struct {
	Slices int
	// Shared is held throughout, and PerSlice for each slice under way.
	Shared, PerSlice memory.Size
}

const bytesPerValue = 8

// These multiples cover the peak memory of recon, measured from one coil of 256×256 to 32 of 640×368, and on radial scans.
const (
	// A slice takes some copies of its k-space, and some planes of the size of one coil's.
	kspaceCopies, planes = 8, 16
	// Off the grid, the transform's own grid is doubled each way, and each sample has weights for its neighbours there.
	paddedPlanes, sampleCopies, weightsPerSample = 24, 4, 12
	// A voxel takes so many values, some more for each coil, and more again if the volume is solved whole.
	voxelValues, voxelCopies, wholeValues = 70, 10, 30
	// A slab has about so many voxels, and at least so many planes.
	slabVoxels, slabPlanes = 1 << 19, 20
)

// Footprint reads no k-space, but for a few slices of a study that has repetitions.
func (j *Job) Footprint() Footprint {
	const overhead = 4 * memory.MiB
	coils := j.coils()
	pixels, samples := j.study.SliceSize()
	values := float64(pixels) * (kspaceCopies*coils + planes)
	if samples > 0 {
		values += float64(pixels)*paddedPlanes + float64(samples)*(sampleCopies*coils+weightsPerSample)
	}
	// The slices of a multiband group are solved together.
	values *= float64(j.study.Multiband())
	count := j.study.Len() / j.study.Multiband()
	if volumes := j.study.Volumes(); volumes > 0 {
		// Volumes go one at a time.
		values, count = float64(min(max(slabVoxels, slabPlanes*pixels), count/volumes*pixels))*(voxelValues+voxelCopies*coils), 1
		if voxels, samples := j.study.VolumeSize(); voxels > 0 {
			values = float64(voxels)*(voxelValues+voxelCopies*coils+wholeValues) + float64(samples)*(sampleCopies*coils+2*weightsPerSample)
		}
	}
	if frames := j.framing().frames; frames > 1 {
		// Windows go one at a time, and those of each slice wait for their turn in the output.
		planes := float64(j.study.Len() / j.study.Layout().Repetitions * pixels)
		if j.study.Volumes() > 0 {
			planes *= coils + 1
		}
		values, count = (values+planes)*float64(min(frames, mri.FramesInWindow(j.study.Layout().Contrasts))), 1
	}
	bytes := bytesPerValue * values * float64(max(j.study.Layout().Contrasts, 1))
	perSlice := memory.Size(min(bytes, float64(memory.TiB))) + overhead
	return Footprint{Slices: count, Shared: memory.Size(j.study.Resident()), PerSlice: perSlice}
}

// admit refuses an input of which not even the first slice or volume could be read. The engine judges the rest.
func (j *Job) admit() error {
	pixels, samples := j.study.SliceSize()
	if _, all := j.study.VolumeSize(); all > 0 {
		samples = all
	}
	needed := j.study.Resident() + int64(bytesPerValue*j.coils()*float64(max(j.study.Layout().Contrasts, 1)*cmp.Or(samples, pixels)))
	if available := int64(memory.Limit()); available > 0 && needed > available {
		return fmt.Errorf("%s: %w", j.spec.Input, &mri.MemoryError{Needed: needed, Available: available})
	}
	return nil
}

func (j *Job) coils() float64 {
	info := j.study.Info()
	if i := slices.Index(info.Axes, "coil"); i >= 0 {
		return float64(max(info.Shape[i], 1))
	}
	return 1
}

// Files returns every file that the job reads.
func (j *Job) Files() []string { return j.study.Files() }
