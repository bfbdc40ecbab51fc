// Package heap runs the garbage collector to suit a command that works on large
// arrays. They hold no pointers, so a collection is cheap, whereas Go's default
// would let garbage double the size of the process. If GOGC is set, the package does nothing.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/internal/parallel"
)

// roomy lets the heap reach 60 MB, or 16 times what is live. Turning the collector
// off altogether would make the runtime spend 2 MB on a huge page for its own tables.
const roomy = 1500

func ours() bool { return os.Getenv("GOGC") == "" }

// Prepare is for the start of a command that is sure to use so many bytes. Garbage is then collected before it exhausts the memory.
func Prepare(certain int64) {
	if ours() {
		// Asked now, the limit does not count the addresses that are reserved below as taken.
		if limit := memory.Limit(); limit > 0 && os.Getenv("GOMEMLIMIT") == "" {
			debug.SetMemoryLimit(int64(limit) / 4 * 3)
		}
		before := debug.SetGCPercent(roomy)
		preferHugePages(certain)
		debug.SetGCPercent(before)
	}
}

// Lean makes the collector run whenever there is a little garbage.
func Lean() {
	if ours() {
		debug.SetGCPercent(15)
	}
}

// Steady is Lean for a command that works through many parts of one scan, and does nothing else.
//
// Under Lean the runtime hands memory back to the system after each part, and the next has to fault it in again.
// Here the heap may stay a little above the most that was ever live, and garbage is collected when it gets there.
func Steady() {
	if !ours() || os.Getenv("GOMEMLIMIT") != "" {
		Lean()
		return
	}
	most, live, highest := debug.SetMemoryLimit(-1), []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, int64(0)
	var adjust func(struct{})
	adjust = func(struct{}) {
		const slack = 40 << 20
		metrics.Read(live)
		highest = max(highest, int64(live[0].Value.Uint64()))
		debug.SetMemoryLimit(min(highest+highest/10+slack, most))
		// The cleanup of fresh garbage runs after the next collection.
		runtime.AddCleanup(new([64]byte), adjust, struct{}{})
	}
	debug.SetGCPercent(-1)
	adjust(struct{}{})
}

// Pause holds the collector back until Lean. While one slice takes up all the cores, it is
// quicker to Collect between the stages than to have the collector compete with them.
func Pause() {
	if ours() {
		debug.SetGCPercent(roomy)
	}
}

// Collect frees the garbage now.
func Collect() {
	if ours() {
		collect()
	}
}

// CollectIfLarge is Collect, but leaves the heap of an ordinary slice alone. Freeing that would take a tenth of its time, to save 6 MB.
func CollectIfLarge() {
	if inUse() > 48<<20 {
		Collect()
	}
}

// inUse counts garbage too.
func inUse() uint64 {
	objects := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(objects)
	return objects[0].Value.Uint64()
}

// Release frees the garbage of a large heap, and returns its memory to the system. It leaves a small one alone.
func Release() {
	const large = 512 << 20
	if ours() && inUse() > large {
		debug.FreeOSMemory()
	}
}

// collect keeps to one core. With more, runtime.GC spins until another thread has
// finished sweeping, for a whole time slice if that thread has lost its core.
func collect() { parallel.OnOneCore(runtime.GC) }
