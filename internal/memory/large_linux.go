package memory

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// preferHugePages is only advice, which some kernels lack.
func preferHugePages(start unsafe.Pointer, length uintptr) {
	const hugePage = 2 << 20
	if skip := -uintptr(start) % hugePage; length > skip+hugePage {
		_ = unix.Madvise(unsafe.Slice((*byte)(unsafe.Add(start, skip)), (length-skip)/hugePage*hugePage), unix.MADV_HUGEPAGE)
	}
}
