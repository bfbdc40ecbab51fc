package size

import (
	"errors"
	"io"
	"os"
	"sync"
	"time"
	"unsafe"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/vec"
)

// plainSeconds times the least that any reconstruction does: it reads a .npy file, transforms each coil on all cores, and adds the squares.
func (p protocol) plainSeconds(path string) (seconds float64, err error) {
	start, shape, images := time.Now(), []int{p.depth, p.height, p.width}, 1
	if p.slices {
		shape, images = shape[1:], p.depth
	}
	n := p.depth * p.height * p.width / images
	plan, err := fft.NewPlan[float32](shape)
	if err != nil {
		return 0, err
	}
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	header, err := file.Seek(int64(-8*n*images*coils), io.SeekEnd)
	if err != nil {
		return 0, err
	}
	var lock sync.Mutex
	sums, workers := make([]float32, images*n), parallel.Workers()
	failures := make([]error, workers)
	parallel.For(workers, func(w int) {
		k, re, im := make([]complex64, n), make([]float32, n), make([]float32, n)
		for i := w; i < images*coils && failures[w] == nil; i += workers {
			_, failures[w] = file.ReadAt(unsafe.Slice((*byte)(unsafe.Pointer(&k[0])), 8*n), header+int64(8*n*i))
			vec.Deinterleave(re, im, k)
			plan.Inverse(re, im)
			lock.Lock()
			vec.AddSquares(sums[i/coils*n:][:n], re, im)
			lock.Unlock()
		}
	})
	vec.Root(sums, sums)
	return time.Since(start).Seconds(), errors.Join(failures...)
}
