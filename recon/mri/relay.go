package mri

// relay hands a value down a line of tasks that may run side by side. Each takes that of the task before, if
// that was made for a key like its own, and otherwise makes a new one. So who makes what does not depend on the threads.
type relay[K, V any] struct {
	before *relay[K, V]
	// known is closed once held may be read.
	known chan struct{}
	held  *baton[K, V]
	// taken says that the task has had its turn, and owes that it has yet to give a value.
	taken, owes bool
}

type baton[K, V any] struct {
	key   K
	value V
	// ready is closed once value may be read.
	ready chan struct{}
}

// take returns the value that suits the key, and the key that it was made for. It is zero if the task is to make
// its own, if the task that was to make it failed, and in any call but the first.
func (r *relay[K, V]) take(key K, suits func(K) bool) (value V, madeFor K) {
	if r.taken {
		return value, madeFor
	}
	r.inherit()
	if r.owes = r.held == nil || !suits(r.held.key); r.owes {
		r.held = &baton[K, V]{key: key, ready: make(chan struct{})}
	}
	if close(r.known); r.owes {
		return value, madeFor
	}
	<-r.held.ready
	return r.held.value, r.held.key
}

func (r *relay[K, V]) inherit() {
	if r.taken = true; r.before != nil {
		<-r.before.known
		r.held, r.before = r.before.held, nil
	}
}

// give hands on the value that the task made, if it owes one.
func (r *relay[K, V]) give(value V) {
	if r.owes {
		r.held.value, r.owes = value, false
		close(r.held.ready)
	}
}

// end settles what the task has left open.
func (r *relay[K, V]) end() {
	if !r.taken {
		r.inherit()
		close(r.known)
	}
	var none V
	r.give(none)
}
