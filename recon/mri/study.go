package mri

import (
	"context"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
)

// Study is a whole scan: slices or volumes, in one repetition or many. A study of package io is one.
// What its method returns is internal, so there can be no others.
type Study interface {
	Source() acquisition.Source
}

// StudyOptions adjusts the reconstruction of a [Study]. Its maps come with the study, so Options.Maps must be nil.
type StudyOptions struct {
	Options
	// Frames is how many consecutive repetitions make one series, which is recovered jointly where a [Series] would be.
	// It divides the repetitions. Zero means one. A study of package io proposes a number, with its method Frames.
	Frames int
	// Memory, in bytes, bounds how many slices run side by side. Zero means half of what the process may use.
	Memory int64
	// DetailsOf, if not nil, asks for Options.Details in some slices or volumes only.
	DetailsOf func(repetition, position int) bool
}

// Slice is one slice of a study, or one plane of a volume in it.
type Slice struct {
	// Result is nil if it had no signal.
	*Result
	// Sampled shows where k-space was measured, in the slice or in the middle plane of a volume's k-space.
	// Its values are zero. It is nil without details.
	Sampled *kspace.Scan
	// Joint says that it was recovered together with other frames.
	Joint bool
}

// ReconstructStudy recovers every slice of a study, and calls visit with each in turn, never concurrently. All have the same
// repairs and the same reference for their phase. It holds only the slices, windows of frames or slabs that it is working on.
func ReconstructStudy(ctx context.Context, study Study, options StudyOptions, visit func(i int, slice Slice) error) error {
	source := study.Source()
	if repetitions, _ := source.Size(); options.Frames < 0 || repetitions%max(options.Frames, 1) != 0 {
		return invalid("%d repetitions do not make series of %d frames", repetitions, options.Frames)
	}
	if options.Maps != nil {
		return invalid("the maps of a study come with it")
	}
	out := newSorter(source, visit)
	options.DetailsOf = out.ofGroups(options.DetailsOf)
	return newDriver(source, options, out.put).run(ctx)
}
