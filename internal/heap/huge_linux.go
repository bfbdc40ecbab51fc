package heap

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// preferHugePages marks the addresses that the heap will use next. Faulting in
// small pages one at a time would take as long as a slice's whole reconstruction.
// The reserve is never touched, so it takes no memory.
func preferHugePages() {
	reserve := make([]byte, 48<<20)
	_ = unix.Madvise(reserve, unix.MADV_HUGEPAGE) // only advice, which some kernels lack
	runtime.GC()
}
