// Package simd picks the instruction set of the kernels in packages vec and tile.
package simd

import (
	"os"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// Float is a precision. Only float32 has assembly kernels.
type Float interface{ float32 | float64 }

// Level is an instruction set. Each implies the ones before it.
type Level int

// The levels.
const (
	Portable Level = iota
	AVX2
	AVX512
)

var names = []string{"portable", "avx2", "avx512"}

func (l Level) String() string { return names[l] }

// Switch is the environment variable that caps the level, by its name.
const Switch = "JOINTMRI_SIMD"

var active = initial()

func initial() Level {
	if i := slices.Index(names, strings.ToLower(os.Getenv(Switch))); i >= 0 {
		return min(Level(i), Best())
	}
	return Best()
}

// Best returns the highest level that the processor has.
func Best() Level {
	switch {
	case unsafe.Sizeof(uintptr(0)) < 8 || !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return Portable
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL:
		return AVX512
	}
	return AVX2
}

// For returns the level at which kernels run in precision T.
func For[T Float]() Level {
	if unsafe.Sizeof(T(0)) != 4 {
		return Portable
	}
	return active
}

// Each yields every level up to Best, and makes it the active one meanwhile.
// It is for tests, which must not run in parallel with it.
func Each(yield func(Level) bool) {
	defer func(before Level) { active = before }(active)
	for active = Portable; active <= Best() && yield(active); active++ {
	}
}

// Pointer returns the start of x for an assembly kernel, which only runs where T is float32.
func Pointer[T Float](x []T) *float32 { return (*float32)(unsafe.Pointer(unsafe.SliceData(x))) }

// Make returns n zeros that start on a cache line.
func Make[T Float](n int) []T {
	const line = 64
	size := int(unsafe.Sizeof(T(0)))
	x := make([]T, n+line/size)
	skip := int(-uintptr(unsafe.Pointer(&x[0]))%line) / size
	return x[skip : skip+n : skip+n]
}
