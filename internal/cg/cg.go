// Package cg solves the small linear systems that arise in calibration, below the layer that holds the solvers.
package cg

import (
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
)

// Solve sets x to about (A + shift·I)⁻¹·b by conjugate gradients from zero, where apply multiplies by the positive
// semi-definite A. It ends after steps, or when the residual, which it leaves in b, has fallen by the tolerance.
func Solve(x, b []float32, apply func(dst, x []float32), shift float32, steps int, tolerance float64) {
	new(Solver).Solve(x, b, apply, shift, steps, tolerance)
}

// Solver keeps its scratch space from one system to the next.
type Solver struct{ direction, product []float32 }

// Solve is the function of that name.
func (s *Solver) Solve(x, b []float32, apply func(dst, x []float32), shift float32, steps int, tolerance float64) {
	if len(s.direction) != len(x) {
		s.direction, s.product = simd.Make[float32](len(x)), simd.Make[float32](len(x))
	}
	direction, product := s.direction, s.product
	clear(x)
	copy(direction, b)
	power := vec.Dot(b, b)
	enough := power * tolerance * tolerance
	for i := 0; i < steps && power > enough; i++ {
		apply(product, direction)
		vec.AddScaled(product, product, shift, direction)
		length := float32(power / vec.Dot(direction, product))
		vec.AddScaled(x, x, length, direction)
		vec.AddScaled(b, b, -length, product)
		previous := power
		power = vec.Dot(b, b)
		vec.AddScaled(direction, b, float32(power/previous), direction)
	}
}
