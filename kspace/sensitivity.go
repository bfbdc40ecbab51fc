package kspace

import (
	"math"
	"math/cmplx"
)

// Sensitivities returns smooth maps, a frame for each coil, of loops evenly spaced
// on a ring around the field of view. Their root sum of squares is one everywhere.
func Sensitivities(height, width, coils int) *Image {
	height, width, coils = max(height, 0), max(width, 0), max(coils, 0)
	n := height * width
	maps := &Image{Height: height, Width: width, Pixels: make([]complex64, coils*n)}
	const ring = 1.6 // clear of the corners, which lie at √2
	centres := make([]complex128, coils)
	for c := range centres {
		centres[c] = cmplx.Rect(ring, 2*math.Pi*float64(c)/float64(coils))
	}
	fields := make([]complex128, coils)
	for i := range n {
		position := complex(edgeToEdge(i%width, width), edgeToEdge(i/width, height))
		var energy float64
		for c, centre := range centres {
			// The field of a line dipole, softened near the loop by the loop's size.
			const softening = 0.5
			d := position - centre
			squared := real(d)*real(d) + imag(d)*imag(d)
			magnitude := 1 / (squared + softening)
			fields[c] = d * complex(magnitude/math.Sqrt(squared), 0)
			energy += magnitude * magnitude
		}
		for c, field := range fields {
			maps.Pixels[c*n+i] = complex64(field * complex(1/math.Sqrt(energy), 0))
		}
	}
	return maps
}
