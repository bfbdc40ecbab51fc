package focus

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

func randomBlock(random *rand.Rand, n int) tile.Block[float32] {
	values := make([]float32, 2*n)
	for i := range values {
		values[i] = float32(random.NormFloat64())
	}
	return tile.Split(values)
}

func TestTheSlopeIsThatOfTheCost(t *testing.T) {
	const height, width, n, step = 12, 9, 12 * 9, 1e-2
	random := rand.New(rand.NewPCG(1, 2))
	c, err := newCost(height, width, 0.1)
	if err != nil {
		t.Fatal(err)
	}
	image, slope := randomBlock(random, n), randomBlock(random, n)
	c.phase = randomBlock(random, n)
	vec.UnitPhase(c.phase.Re, c.phase.Im)
	c.of(image)
	c.setSlope(slope)
	for part, values := range [2][]float32{image.Re, image.Im} {
		for i, v := range values {
			values[i] = v + step
			above := c.of(image)
			values[i] = v - step
			want := n * (above - c.of(image)) / (4 * step)
			values[i] = v
			if got := float64([2][]float32{slope.Re, slope.Im}[part][i]); math.Abs(got-want) > 0.01 {
				t.Fatalf("part %d of pixel %d has the slope %.3f, not %.3f", part, i, got, want)
			}
		}
	}
}

func TestAPlaneOfNoiseOrOfZerosIsNotJudged(t *testing.T) {
	for seed := range uint64(5) {
		if found, err := Find(randomBlock(rand.New(rand.NewPCG(seed, 2)), Side*Side), Side, Side, 2); err != nil || found != (Disorder{}) {
			t.Errorf("noise: %v, %v", found, err)
		}
	}
	if found, err := Find(tile.Split(make([]float32, 2*Side*Side)), Side, Side, 0); err != nil || found != (Disorder{}) {
		t.Errorf("zeros: %v, %v", found, err)
	}
}
