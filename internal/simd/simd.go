// Package simd picks the instruction set of the kernels in packages vec and tile.
package simd

import (
	"os"
	"runtime"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/jointmri/jointmri/internal/memory"
)

// Float is a precision. Only float32 has assembly kernels.
type Float interface{ float32 | float64 }

// Level is an instruction set.
type Level int

// The levels.
const (
	Portable Level = iota
	AVX2
	AVX512
	NEON
)

var names = []string{"portable", "avx2", "avx512", "neon"}

func (l Level) String() string { return names[l] }

// Switch is the environment variable that caps the level, by its name.
const Switch = "JOINTMRI_SIMD"

// available is the levels that the processor has, the best last.
var available = func() []Level {
	switch {
	case runtime.GOARCH == "arm64": // where NEON is not optional
		return []Level{Portable, NEON}
	case runtime.GOARCH != "amd64" || !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return []Level{Portable}
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL:
		return []Level{Portable, AVX2, AVX512}
	}
	return []Level{Portable, AVX2}
}()

var active = initial()

func initial() Level {
	if asked := Level(slices.Index(names, strings.ToLower(os.Getenv(Switch)))); slices.Contains(available, asked) {
		return asked
	}
	return Best()
}

// Best returns the highest level that the processor has.
func Best() Level { return available[len(available)-1] }

// For returns the level at which kernels run in precision T.
func For[T Float]() Level {
	if unsafe.Sizeof(T(0)) != 4 {
		return Portable
	}
	return active
}

// Each yields every level that the processor has, and makes it the active one meanwhile.
// It is for tests, which must not run in parallel with it.
func Each(yield func(Level) bool) {
	defer func(before Level) { active = before }(active)
	for _, active = range available {
		if !yield(active) {
			return
		}
	}
}

// Pointer returns the start of x for an assembly kernel, which only runs where T is float32.
func Pointer[T Float](x []T) *float32 { return (*float32)(unsafe.Pointer(unsafe.SliceData(x))) }

// Make returns n zeros that start on a cache line, in huge pages if they are many.
func Make[T Float](n int) []T {
	const line = 64
	size := int(unsafe.Sizeof(T(0)))
	x := memory.Large[T](n + line/size)
	skip := int(-uintptr(unsafe.Pointer(&x[0]))%line) / size
	return x[skip : skip+n : skip+n]
}
