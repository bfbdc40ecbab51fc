package job

import "github.com/jointmri/jointmri/internal/memory"

// Footprint estimates the memory of a job from the shape of its input.
type Footprint struct {
	Slices int
	// Shared is held throughout, and PerSlice for each slice under way.
	Shared, PerSlice memory.Size
}

// The multiples of a slice's k-space that its reconstruction holds at most.
const (
	cartesianFactor = 8
	// Off the grid there are fewer samples than pixels, and the grid is doubled.
	nonCartesianFactor = 40
)

// Footprint reads no k-space.
func (j *Job) Footprint() Footprint {
	values := 1.0
	for _, length := range j.study.Info().Shape {
		values *= float64(length)
	}
	factor := cartesianFactor
	if j.spec.Read.Trajectory != "" {
		factor = nonCartesianFactor
	}
	const bytesPerValue, overhead = 8, 8 * memory.MiB
	slice := min(values/float64(j.study.Len())*bytesPerValue*float64(factor), float64(memory.TiB))
	return Footprint{Slices: j.study.Len(), Shared: memory.Size(j.study.Resident()), PerSlice: memory.Size(slice) + overhead}
}
