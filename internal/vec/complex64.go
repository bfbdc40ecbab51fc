package vec

import "unsafe"

// Finite reports whether z is free of NaN and Inf.
func Finite(z []complex64) bool {
	return Vanish(unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(z))), 2*len(z))) == 0
}

// Deinterleave splits z into its real and imaginary parts.
func Deinterleave(re, im []float32, z []complex64) {
	re, im = re[:len(z)], im[:len(z)]
	for i, v := range z {
		re[i], im[i] = real(v), imag(v)
	}
}

// Interleave is the reverse of Deinterleave.
func Interleave(z []complex64, re, im []float32) {
	re, im = re[:len(z)], im[:len(z)]
	for i := range z {
		z[i] = complex(re[i], im[i])
	}
}

// Parts returns the memory of z as real and imaginary parts in turn.
func Parts(z []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(z))), 2*len(z))
}
