package parallel

import (
	"context"
	"sync"
)

// InOrder reads items 0 to n−1 in turn, works on up to lanes of them at once, and
// writes the results in turn. At most 2·lanes results wait to be written. Whatever
// the number of lanes, the error is that of the first item that fails.
func InOrder[T any](ctx context.Context, n, lanes int, read func(i int) (work func() (T, error), err error), write func(i int, result T) error) error {
	type finished struct {
		result T
		err    error
	}
	var (
		reading, writing sync.Mutex
		next             int // guarded by reading
		written          int // guarded by writing, as are the two below
		waiting          = map[int]finished{}
		failure          error
		advanced         = sync.NewCond(&writing)
	)
	hasRoom := func(i int) bool {
		writing.Lock()
		defer writing.Unlock()
		for failure == nil && i >= written+2*lanes {
			advanced.Wait()
		}
		return failure == nil
	}
	take := func() (i int, work func() (T, error), err error) {
		reading.Lock()
		defer reading.Unlock()
		if next == n || !hasRoom(next) {
			return n, nil, nil
		}
		i = next
		next++
		if err = ctx.Err(); err == nil {
			work, err = read(i)
		}
		return i, work, err
	}
	deliver := func(i int, f finished) {
		writing.Lock()
		defer writing.Unlock()
		waiting[i] = f
		for f, ready := waiting[written]; ready && failure == nil; f, ready = waiting[written] {
			delete(waiting, written)
			if failure = f.err; failure == nil {
				failure = write(written, f.result)
			}
			written++
		}
		advanced.Broadcast()
	}
	For(lanes, func(int) {
		for {
			i, work, err := take()
			if i == n {
				return
			}
			var result T
			if err == nil {
				result, err = work()
			}
			deliver(i, finished{result, err})
		}
	})
	return failure
}

// FillsCores reports whether n tasks of one core each use the machine better than one task of all cores.
func FillsCores(n int) bool { return n > 1 && 2*n > Workers() }
