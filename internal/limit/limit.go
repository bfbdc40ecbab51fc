// Package limit states the sizes beyond which input is refused. They lie above
// real use, and are checked before memory is allocated.
package limit

import "fmt"

const (
	// Side is the most pixels along one side of an image.
	Side = 1 << 14
	// Coils is the most receive channels in a scan.
	Coils = 1 << 10
	// Multiband is the most slices that are excited together.
	Multiband = 32
	// Rank is the most axes of an array.
	Rank = 32
	// InMemory is the most elements in one array that is held whole: 16 GiB of complex64.
	InMemory = 1<<31 - 1
	// Stored is the most elements in one array of a file, which is read in parts.
	Stored = 1 << 40
)

// Elements returns the product of the lengths, or an error if one is negative
// or an array of that shape may not be held in memory.
func Elements(shape ...int) (int, error) {
	n, err := product(shape, InMemory)
	return int(n), err
}

// StoredElements is [Elements] for an array that stays in its file.
func StoredElements(shape ...int) (int64, error) { return product(shape, Stored) }

func product(shape []int, most int64) (int64, error) {
	if len(shape) > Rank {
		return 0, fmt.Errorf("an array of %d axes exceeds the limit of %d", len(shape), Rank)
	}
	n := int64(1)
	for _, length := range shape {
		if length < 0 {
			return 0, fmt.Errorf("the shape %v has a negative length", shape)
		}
		if length > 0 && n > most/int64(length) {
			return 0, fmt.Errorf("an array of shape %v exceeds the limit of %d elements", shape, most)
		}
		n *= int64(length)
	}
	return n, nil
}
