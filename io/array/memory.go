package array

import (
	"fmt"

	"github.com/jointmri/jointmri/internal/limit"
)

// FromSlice returns data, which is in storage order, as a [Source]. It does not copy.
func FromSlice(header Header, data []complex64) Source { return memory{header, data} }

type memory struct {
	header Header
	data   []complex64
}

func (m memory) Header() Header { return m.header }

func (m memory) ReadAt(dst []complex64, offset int64) error {
	if offset < 0 || offset > int64(len(m.data)-len(dst)) {
		return fmt.Errorf("%d elements from %d on lie outside an array of %d", len(dst), offset, len(m.data))
	}
	copy(dst, m.data[offset:])
	return nil
}

// ReadAll returns every element of src, in storage order.
func ReadAll(src Source) ([]complex64, error) {
	n, err := limit.Elements(src.Header().Shape...)
	if err != nil {
		return nil, err
	}
	data := make([]complex64, n)
	if err := src.ReadAt(data, 0); err != nil {
		return nil, err
	}
	return data, nil
}
