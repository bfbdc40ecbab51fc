package strided_test

import (
	"math/rand/v2"
	"testing"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/strided"
)

func TestViewsMatchIndexing(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	data := make([]complex64, 1<<18)
	for i := range data {
		data[i] = complex(float32(i), 0)
	}
	for trial := range 400 {
		var axes []strided.Axis
		var base int64
		count := 1
		for stride := 1; rng.IntN(8) > 0; {
			length := 1 + rng.IntN([]int{3, 20, 300}[rng.IntN(3)])
			if stride*length > len(data) {
				break
			}
			axis := strided.Axis{Length: length, Stride: int64(stride)}
			switch rng.IntN(6) {
			case 0:
				base, axis.Length = base+int64(rng.IntN(length)*stride), 1
			case 1:
				axis.Stride = 0
			}
			axes, count, stride = append(axes, axis), count*axis.Length, stride*length
		}
		rng.Shuffle(len(axes), func(i, j int) { axes[i], axes[j] = axes[j], axes[i] })
		offset := rng.IntN(count) * (trial % 2)
		got := make([]complex64, 1+rng.IntN(count-offset))
		for _, src := range []array.Source{array.FromSlice(array.Header{}, data), strided.InMemory(array.Header{}, data)} {
			clear(got)
			view := strided.View(src, array.Header{}, base, axes)
			if err := view.ReadAt(got, int64(offset)); err != nil {
				t.Fatal(err)
			}
			for i, v := range got {
				want, rest := base, offset+i
				for k := len(axes) - 1; k >= 0; k-- {
					want, rest = want+int64(rest%axes[k].Length)*axes[k].Stride, rest/axes[k].Length
				}
				if v != data[want] {
					t.Fatalf("axes %v: element %d is %v, want %v", axes, offset+i, v, data[want])
				}
			}
			if view.ReadAt(got[:1], int64(count)) == nil {
				t.Fatal("read past the end")
			}
		}
	}
}
