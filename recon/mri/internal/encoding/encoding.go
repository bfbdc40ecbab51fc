// Package encoding is the seam for the physics of a scan: how the image that a coil sees becomes its samples.
// The forward model is an Encoding after the coils' sensitivities. No other stage names a concrete operator for it.
package encoding

import (
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/operator"
)

// Encoding takes the complex image of one coil, on the grid of an acquisition, to its complex samples, (layer, sample).
// Its norm is about one, so that its adjoint is a first image. It must be safe for concurrent use.
type Encoding interface {
	operator.Normaler[float32]
	// Without returns the encoding that gives zero for the listed samples of each layer, as the check needs.
	Without(samples []int32) (Encoding, error)
}

// Encoder returns the Encoding of some samples, which each layer of an acquisition has. Each sample is multiplied by its factor, unless factors is nil.
type Encoder func(a *acquisition.Acquisition, samples *acquisition.Table, factors []float32) (Encoding, error)

// fusable is an Encoding that is a plain Fourier transform, for which package operator has fused forms.
type fusable interface {
	fused() *operator.Fourier[float32]
}

// Operator returns the encoding in the form from which package operator can make the quickest combinations.
func Operator(e Encoding) operator.Normaler[float32] {
	if f, ok := e.(fusable); ok {
		return f.fused()
	}
	return e
}
