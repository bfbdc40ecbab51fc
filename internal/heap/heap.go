// Package heap sets up the Go heap for a short process that works on large arrays.
package heap

import (
	"os"
	"runtime/debug"
)

// Prepare is for the start of a command. It leaves alone what GOGC sets.
func Prepare() {
	if os.Getenv("NOHUGE") == "" {
		preferHugePages()
	}
	if os.Getenv("GOGC") == "" {
		// The arrays hold no pointers, so a collection costs next to nothing, whereas
		// the default would let garbage double the size of the process.
		debug.SetGCPercent(15)
	}
}
