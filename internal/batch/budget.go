package batch

import (
	"sync"

	"github.com/jointmri/jointmri/internal/memory"
)

// budget shares out memory among the tasks that run at one time.
type budget struct {
	total, used memory.Size
	freed       *sync.Cond
}

func newBudget(total memory.Size) *budget {
	return &budget{total: total, freed: sync.NewCond(new(sync.Mutex))}
}

// reserve waits until size fits, or nothing else runs.
func (b *budget) reserve(size memory.Size) (release func()) {
	b.freed.L.Lock()
	defer b.freed.L.Unlock()
	for b.used > 0 && b.used+size > b.total {
		b.freed.Wait()
	}
	b.used += size
	return func() {
		b.freed.L.Lock()
		defer b.freed.L.Unlock()
		b.used -= size
		b.freed.Broadcast()
	}
}
