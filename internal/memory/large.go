package memory

import "unsafe"

// Large returns n zeros that will all be written. If they are many, it asks for huge pages,
// because faulting in small ones takes longer than most things that are done with such an array.
func Large[T float32 | float64 | complex64](n int) []T {
	values := make([]T, n)
	preferHugePages(unsafe.Pointer(unsafe.SliceData(values)), uintptr(n)*unsafe.Sizeof(values[0]))
	return values
}
