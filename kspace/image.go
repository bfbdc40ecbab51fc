package kspace

import "math"

// Image is one slice in image space, or several frames of it, such as its contrasts or coils.
type Image struct {
	Height, Width int
	// Pixels is (frame, y, x).
	Pixels []complex64
	// Real says that the imaginary parts are zero by construction, and need not be stored.
	Real bool
}

// Frames returns the number of Height×Width planes in Pixels.
func (m *Image) Frames() int { return len(m.Pixels) / max(m.Height*m.Width, 1) }

// Frame returns the pixels of one plane.
func (m *Image) Frame(i int) []complex64 {
	n := m.Height * m.Width
	return m.Pixels[i*n:][:n]
}

// Magnitude returns the absolute value of each pixel.
func (m *Image) Magnitude() []float32 {
	out := make([]float32, len(m.Pixels))
	for i, v := range m.Pixels {
		re, im := float64(real(v)), float64(imag(v))
		out[i] = float32(math.Sqrt(re*re + im*im))
	}
	return out
}
