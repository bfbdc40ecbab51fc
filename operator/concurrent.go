package operator

import "reflect"

// Concurrent is implemented by an Operator that several goroutines may use at once.
type Concurrent interface {
	// Concurrent reports whether they may.
	Concurrent() bool
}

// Independent reports whether the given sets of operators can each be used by a
// goroutine of its own: no operator is in two sets, unless it is [Concurrent].
// It looks inside this package's combinators. Other operators are taken to share
// nothing if they are different pointers.
func Independent[T Float](sets ...[]Operator[T]) bool {
	type identity struct {
		kind    reflect.Type
		address uintptr
	}
	owners := map[identity]int{}
	var claim func(set int, ops []Operator[T]) bool
	claim = func(set int, ops []Operator[T]) bool {
		for _, op := range ops {
			if c, ok := op.(Concurrent); op == nil || ok && c.Concurrent() {
				continue
			}
			if c, ok := op.(interface{ inner() []Operator[T] }); ok {
				if !claim(set, c.inner()) {
					return false
				}
				continue
			}
			// Copies of a struct may hold the same scratch slice, so all values of its type count as one.
			id := identity{kind: reflect.TypeOf(op)}
			if id.kind.Kind() == reflect.Pointer {
				id.address = reflect.ValueOf(op).Pointer()
			}
			if owner, taken := owners[id]; taken && owner != set {
				return false
			}
			owners[id] = set
		}
		return true
	}
	for set, ops := range sets {
		if !claim(set, ops) {
			return false
		}
	}
	return true
}
