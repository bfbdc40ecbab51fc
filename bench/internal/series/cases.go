package series

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

const coils, noiseVariance = 6, 2e-4

// series is fully sampled frames with a 99th percentile of one.
type series struct {
	name    string
	dynamic bool
	images  *kspace.Image
}

// loadSeries gives magnitude images a phase, partly smooth and partly tied to the tissue. The cine comes first.
func loadSeries(data string) ([]series, error) {
	all := []series{
		{name: "cine", dynamic: true}, {name: "molli"}, {name: "lego"}, {name: "contrasts"},
	}
	for i := range all {
		stack, err := mriio.ReadStack(filepath.Join(data, "series", all[i].name+".npy"), mriio.Options{Axes: "echo,y,x"})
		if err != nil {
			return nil, err
		}
		m := stack.Images[0]
		level := metric.Percentile(m.Magnitude(), 99)
		for j := range m.Pixels {
			v, y, x := complex128(m.Pixels[j])/complex(level, 0), float64(j/m.Width%m.Height)/float64(m.Height), float64(j%m.Width)/float64(m.Width)
			if m.Real {
				v *= cmplx.Rect(1, 4*y*(y-1)+2*x+0.5*math.Tanh(real(v)))
			}
			m.Pixels[j] = complex64(v)
		}
		m.Real, all[i].images = false, m
	}
	return all, nil
}

// masks is a way to sample a series.
type masks string

const (
	// oneMask has every fourth row, and 16 in the centre.
	oneMask masks = "one"
	// maskForEach has a sixth of the rows in each frame: 8 in the centre, and the rest at random.
	maskForEach masks = "each its own"
)

func (s series) measure(m masks) (*kspace.Scan, error) {
	h, w := s.images.Height, s.images.Width
	scan, err := kspace.Simulate(s.images, kspace.Acquisition{Maps: kspace.Sensitivities(h, w, coils), NoiseVariance: noiseVariance, Seed: 1})
	if err != nil {
		return nil, err
	}
	scan.Mask = nil
	random := rand.New(rand.NewPCG(1, 2))
	for frame := range scan.Contrasts {
		mask := kspace.LineMask(h, w, 4, 16)
		if m == maskForEach {
			mask = randomRows(h, w, random)
		}
		for plane := range slices.Chunk(frameOf(scan, frame).Data, h*w) {
			for i := range plane {
				if !mask[i] {
					plane[i] = 0
				}
			}
		}
	}
	return scan, nil
}

func randomRows(h, w int, random *rand.Rand) []bool {
	const centre = 8
	mask := kspace.LineMask(h, w, float64(2*h), centre)
	for left := h/6 - centre; left > 0; {
		if y := random.IntN(h); !mask[y*w] && random.Float64()*(1+10*math.Abs(float64(y-h/2))/float64(h)) < 1 {
			copy(mask[y*w:], slices.Repeat([]bool{true}, w))
			left--
		}
	}
	return mask
}

func frameOf(scan *kspace.Scan, i int) *kspace.Scan {
	frame, n := *scan, scan.Coils*scan.Samples()
	frame.Contrasts, frame.Data = 1, scan.Data[i*n:][:n]
	return &frame
}
