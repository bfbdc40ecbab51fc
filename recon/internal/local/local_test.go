package local

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// A volume of equal slices must behave as that slice does. It would not if the last row of one were a neighbour of the first of the next.
func TestTheSlicesOfAVolumeAreNotLinked(t *testing.T) {
	const frames, parts, height, width, depth, pixels = 3, 2, 10, 9, 3, 10 * 9
	random, slice := rand.New(rand.NewPCG(1, 2)), make([]float64, frames*parts*pixels)
	for i := range slice {
		slice[i] = random.NormFloat64() * float64(1+i%pixels/width)
	}
	repeated := func(x []float64, depth int) (out []float64) {
		for plane := range slices.Chunk(x, pixels) {
			out = append(out, slices.Repeat(plane, depth)...)
		}
		return out
	}
	products := func(depth int) (normal, preconditioned []float64) {
		p, err := New[float64](Spec{
			Frames: frames, Parts: parts, Depth: depth, Height: height, Width: width, Stride: parts * depth * pixels, Detail: 1, Mean: 0.3, Change: 0.8, Floor: 0.1,
		})
		if err != nil {
			t.Fatal(err)
		}
		x, weights := repeated(slice, depth), make([]float64, p.Len())
		normal, preconditioned = make([]float64, len(x)), make([]float64, len(x))
		p.Update(weights, x)
		p.AddNormal(normal, x, weights)
		p.Invert(weights, 1)
		p.Precondition(preconditioned, x)
		return normal, preconditioned
	}
	normal, preconditioned := products(1)
	deepNormal, deepPreconditioned := products(depth)
	want := slices.Concat(repeated(normal, depth), repeated(preconditioned, depth))
	for i, got := range slices.Concat(deepNormal, deepPreconditioned) {
		if !(math.Abs(got-want[i]) < 1e-8*(1+math.Abs(want[i]))) {
			t.Fatalf("entry %d is %g, not %g", i, got, want[i])
		}
	}
}
