package acquisition

import "github.com/jointmri/jointmri/kspace"

// Source is a whole scan: one or more positions, each a slice or a volume, in one or more repetitions.
type Source interface {
	// Size returns the number of repetitions, and that of the positions in each.
	Size() (repetitions, positions int)
	// Read returns one position of one repetition. It is never called concurrently, and neither are the Planes that it returns.
	Read(repetition, position int) (Stored, error)
	// Blame adds to the error of a reconstruction where in the scan it arose.
	Blame(repetition, position int, err error) error
}

// Stored is a slice or a volume as it comes from a file or a caller. Exactly one of Scan, Volume and Planes is set.
type Stored struct {
	Scan   *kspace.Scan
	Volume *kspace.Volume
	// Maps are the caller's sensitivities for one of those two, or nil.
	Maps   *kspace.Image
	Planes Planes
	// Field is nil if nothing is known of the off-resonance.
	Field *Field
}

// Planes is a volume that has been transformed along an axis on which it is complete. Each plane is a scan of its own.
type Planes interface {
	Len() int
	Scan(i int) (*kspace.Scan, error)
	// Maps returns the caller's sensitivities of a plane, or nil.
	Maps(i int) (*kspace.Image, error)
}

// Held is implemented by Planes that may have the whole volume in memory, which is much quicker to use than their scans.
type Held interface {
	// Acquisition returns the volume with a layer for each plane, or nil. Its values are finite, and are the caller's to keep or drop.
	Acquisition() (*Acquisition, error)
}
