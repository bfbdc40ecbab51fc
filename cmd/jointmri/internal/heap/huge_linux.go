package heap

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/jointmri/jointmri/internal/parallel"
)

const hugePage = 2 << 20

// filler takes up the rest of the huge page that start-up has broken into small ones.
var filler [2][]byte

// preferHugePages marks the addresses that the heap will use next. Faulting in
// small pages one at a time can take as long as a slice's whole reconstruction.
// Neither the filler nor the reserve is touched, so they take no memory.
func preferHugePages(certain int64) {
	const probe = 128 << 10
	filler[0] = make([]byte, probe)
	filler[1] = make([]byte, -(uintptr(unsafe.Pointer(&filler[0][0]))+probe)%hugePage)
	reserve := make([]byte, min(max(certain, 48<<20), 256<<20))
	_ = unix.Madvise(reserve, unix.MADV_HUGEPAGE) // only advice, which some kernels lack
	start := uintptr(unsafe.Pointer(&reserve[0]))
	collect() // hands the reserve back to the heap
	// The second core is idle while the input is read, and can take the faults of the pages that are certain to be used.
	if length := uintptr(min(certain, 20<<20)); length >= hugePage && parallel.Workers() > 1 {
		go func() { _, _, _ = unix.Syscall(unix.SYS_MADVISE, start, length, unix.MADV_POPULATE_WRITE) }()
	}
}
