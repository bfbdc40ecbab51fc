package field

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/jointmri/jointmri/internal/acquisition"
)

func TestEchoesAreUnwrapped(t *testing.T) {
	grid := acquisition.Shape{Depth: 3, Height: 40, Width: 32}
	for _, times := range [][]float64{{0.002, 0.007}, {0.002, 0.0045, 0.007, 0.0095, 0.012}} {
		random, images, want := rand.New(rand.NewPCG(1, 2)), make([][]complex64, len(times)), make([]float64, grid.Voxels())
		for i := range want {
			k := grid.Locate(int32(i))
			var signal float64
			if math.Hypot(k[1], k[2]) < 15 {
				signal, want[i] = 1, 20*k[1]+8*k[0]+30*float64(len(times)) // which wraps three times, and whose mean wraps between every second echo of five
			}
			for echo, time := range times {
				phase := 0.3*k[2] - 2*math.Pi*want[i]*time
				if len(times) > 2 {
					phase += float64(echo%2) * 0.05 * k[2] // as a bipolar readout gives
				}
				images[echo] = append(images[echo], complex64(cmplx.Rect(signal, phase)+0.005*complex(random.NormFloat64(), random.NormFloat64())))
			}
		}
		for i, hz := range FromEchoes(images, times, grid, 0.005) {
			if math.Abs(float64(hz)-want[i]) > 2 {
				t.Fatalf("%d echoes: voxel %d has %g Hz, not %g", len(times), i, hz, want[i])
			}
		}
	}
}

func TestFillAveragesNoiseOnlyIfItMatters(t *testing.T) {
	const side, noise = 64, 15
	random, hz := rand.New(rand.NewPCG(1, 2)), make([]float32, side*side)
	want := func(i int) float64 { return 200 + 60*math.Sin(float64(i%side)/15) + float64(i/side) }
	for i := range hz {
		hz[i] = float32(want(i) + noise*random.NormFloat64())
	}
	for _, c := range []struct{ readout, least, most float64 }{{0.001, 0.95 * noise, 1.05 * noise}, {0.03, 0, noise / 3}} {
		filled, _ := Fill(hz, acquisition.Shape{Height: side, Width: side}, c.readout)
		var squares float64
		for i, v := range filled {
			squares += math.Pow(float64(v)-want(i), 2)
		}
		if miss := math.Sqrt(squares) / side; !(miss > c.least && miss < c.most) {
			t.Errorf("for %g s, the map is off by %.1f Hz", c.readout, miss)
		}
	}
}
