package rounding_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/rounding"
)

func TestLevelSeparatesGapsFromSamples(t *testing.T) {
	const side = 40
	r, samples := rand.New(rand.NewPCG(1, 1)), make([]complex64, side*side*side)
	for i := range samples {
		if i/side%3 == 0 {
			samples[i] = complex(1+r.Float32(), r.Float32())
		}
	}
	samples[0] = 1000
	if level := rounding.Level(samples); level != 0 {
		t.Errorf("exact zeros gave the level %g", level)
	}
	if shape := []int{side, side, side}; fft.Inverse(samples, shape, 0, 1, 2) != nil || fft.Forward(samples, shape, 0, 1, 2) != nil {
		t.Fatal("no transform")
	}
	rounding.Clear(samples, rounding.Level(samples))
	for i, v := range samples {
		if (v != 0) != (i/side%3 == 0) {
			t.Fatalf("sample %d is %v", i, v)
		}
	}
}

func TestASmoothSpectrumHasNoGaps(t *testing.T) {
	samples := make([]complex64, 4000)
	for i := range samples {
		samples[i] = complex(float32(math.Exp(-float64(i)/100)), 0)
	}
	for _, own := range [][]complex64{samples, nil, make([]complex64, 10)} {
		if level := rounding.Level(own); level != 0 {
			t.Errorf("got the level %g", level)
		}
	}
}
