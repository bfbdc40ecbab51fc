// Package pool lends scratch space to concurrent calls.
package pool

import "sync"

// Pool is a typed free list. Unlike sync.Pool it drops nothing, so a loop that
// has run once allocates no more.
type Pool[T any] struct {
	// New makes a value when none is free.
	New func() *T

	mu   sync.Mutex
	free []*T
}

// Get returns a value that no one else holds.
func (p *Pool[T]) Get() *T {
	p.mu.Lock()
	last := len(p.free) - 1
	if last < 0 {
		p.mu.Unlock()
		return p.New()
	}
	v := p.free[last]
	p.free = p.free[:last]
	p.mu.Unlock()
	return v
}

// Put hands a value back.
func (p *Pool[T]) Put(v *T) {
	p.mu.Lock()
	p.free = append(p.free, v)
	p.mu.Unlock()
}
