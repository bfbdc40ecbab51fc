package recon

import (
	"slices"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
)

// momentum carries x on in the direction of its last change, as in Nesterov's method.
// The descent is linear in x, so that takes no product with F.
type momentum[T operator.Float] struct {
	share float64
	// x, descent and precision are the system's after the x-update before.
	x, descent []T
	precision  float64
}

// push is called after each x-update, and returns the change of the system's misfit.
func (m *momentum[T]) push(s *system[T]) (change float64) {
	switch {
	case m.share == 0 || s.steps == 0:
		return 0
	case m.x == nil:
		m.x, m.descent, m.precision = slices.Clone(s.x), slices.Clone(s.descent), s.likelihood.precision
		return 0
	}
	slopes := make([]float64, len(s.spans))
	parallel.For(len(slopes), func(i int) {
		at := s.spans[i]
		slopes[i] = vec.Extrapolate(s.x[at.from:at.to], s.descent[at.from:], m.x[at.from:], m.descent[at.from:], T(m.share), T(s.likelihood.precision/m.precision))
	})
	for _, slope := range slopes {
		change -= slope / 2
	}
	m.precision, s.misfit = s.likelihood.precision, s.misfit+change
	return change
}
