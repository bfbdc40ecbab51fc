package encoding

import (
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
)

// Whole returns the Encoding of all that the acquisition says of some samples. The Encoder gives that of separate
// planes. Around it goes the sum over a multiband group, and around that the phase of each shot.
func (e Encoder) Whole(a *acquisition.Acquisition, samples *acquisition.Table, factors []float32) (Encoding, error) {
	switch {
	case samples.Phases != nil:
		return newShots(e, a, samples)
	case a.IsGroup():
		return newMultiband(e, a, samples, factors)
	}
	return e(a, samples, factors)
}

// fuser is an Encoding that has a quicker normal operator together with the maps, if all channels have it.
type fuser interface {
	// fuse returns plain or its equal. like, unless it is nil, has the same maps, and may lend their memory.
	fuse(plain *plainCoils, like Coils) (Coils, error)
}

// newFusedOrPlain keeps the maps.
func newFusedOrPlain(channels []Encoding, maps []float32, like Coils) (Coils, error) {
	plain, err := newPlainCoils(channels, maps)
	if err != nil {
		return nil, err
	}
	if f, ok := channels[0].(fuser); ok && !slices.ContainsFunc(channels, func(e Encoding) bool { return e != channels[0] }) {
		return f.fuse(plain, like)
	}
	return plain, nil
}
