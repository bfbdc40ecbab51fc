package quality

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
)

// The functions here leave their arguments as they are.

func newScan(coils, height, width int) *kspace.Scan {
	return &kspace.Scan{Coils: coils, Height: height, Width: width, Data: make([]complex64, coils*height*width)}
}

// edited returns a copy of s in which f has replaced the value at each coil, row and column.
func edited(s *kspace.Scan, f func(c, y, x int, v complex64) complex64) *kspace.Scan {
	out := newScan(s.Coils, s.Height, s.Width)
	for i, v := range s.Data {
		out.Data[i] = f(i/(s.Height*s.Width), i/s.Width%s.Height, i%s.Width, v)
	}
	return out
}

func transformed(s *kspace.Scan, transform func([]complex64, []int, ...int) error) *kspace.Scan {
	out := newScan(s.Coils, s.Height, s.Width)
	copy(out.Data, s.Data)
	if err := transform(out.Data, []int{s.Coils, s.Height, s.Width}, 1, 2); err != nil {
		panic(err) // the shape is that of the data
	}
	return out
}

func toImages(s *kspace.Scan) *kspace.Scan { return transformed(s, fft.Inverse) }
func toKSpace(s *kspace.Scan) *kspace.Scan { return transformed(s, fft.Forward) }

func rootSumOfSquares(s *kspace.Scan) []float32 {
	return metric.RootSumOfSquares(toImages(s).Data, s.Height*s.Width)
}

func level(s *kspace.Scan) float64 { return metric.Percentile(rootSumOfSquares(s), 99) }

func at(s *kspace.Scan, c, y, x int) complex64 { return s.Data[(c*s.Height+y)*s.Width+x] }

// cropped keeps the middle of k-space, which lowers the resolution and the noise.
func cropped(s *kspace.Scan, height, width int) *kspace.Scan {
	return edited(newScan(s.Coils, height, width), func(c, y, x int, _ complex64) complex64 {
		return at(s, c, y-height/2+s.Height/2, x-width/2+s.Width/2)
	})
}

// folded narrows the field of view to a share of its width, so that the object wraps.
func folded(s *kspace.Scan, share float64) *kspace.Scan {
	width := 2 * int(share*float64(s.Width)/2)
	out := newScan(s.Coils, s.Height, width)
	for i, v := range toImages(s).Data {
		x := i%s.Width - s.Width/2 + width/2
		out.Data[i/s.Width*width+(x%width+width)%width] += v
	}
	return toKSpace(out)
}

// someCoils keeps count coils, spread over the array.
func someCoils(s *kspace.Scan, count int) *kspace.Scan {
	return edited(newScan(count, s.Height, s.Width), func(c, y, x int, _ complex64) complex64 {
		return at(s, c*s.Coils/count, y, x)
	})
}

// unevenGains scales the coils by up to three times, up or down.
func unevenGains(s *kspace.Scan) *kspace.Scan {
	return edited(s, func(c, _, _ int, v complex64) complex64 {
		return v * complex(float32(math.Pow(3, math.Sin(2*float64(c)))), 0)
	})
}

// filtered multiplies k-space by a window, as scanners do against ringing. The radius is one at the middle of each edge.
func filtered(s *kspace.Scan, window func(radius float64) float64) *kspace.Scan {
	return edited(s, func(_, y, x int, v complex64) complex64 {
		return v * complex(float32(window(math.Hypot(2*float64(y)/float64(s.Height)-1, 2*float64(x)/float64(s.Width)-1))), 0)
	})
}

// roughPhase adds what a long gradient echo would: a ramp, ripples, and a phase that follows the tissue.
func roughPhase(s *kspace.Scan) *kspace.Scan {
	magnitude, top := rootSumOfSquares(s), level(s)
	return toKSpace(edited(toImages(s), func(_, y, x int, v complex64) complex64 {
		u, w := float64(x)/float64(s.Width), float64(y)/float64(s.Height)
		phase := 25*w + 0.8*math.Sin(70*u+9*math.Sin(11*w))*math.Cos(50*w) + min(float64(magnitude[y*s.Width+x])/top, 1)
		return v * complex64(cmplx.Rect(1, phase))
	}))
}

// noisy adds noise whose parts have a standard deviation of share times the image's
// 99th percentile. Each coil's noise has the given correlation with that of the coil before.
func noisy(s *kspace.Scan, share float64, correlation complex128) *kspace.Scan {
	rng := rand.New(rand.NewPCG(1, 2))
	std := complex(share*level(s), 0)
	own := complex(math.Sqrt(1-real(correlation*cmplx.Conj(correlation))), 0)
	previous := make([]complex128, s.Height*s.Width)
	return edited(s, func(c, y, x int, v complex64) complex64 {
		noise := complex(rng.NormFloat64(), rng.NormFloat64())
		if c > 0 {
			noise = own*noise + correlation*previous[y*s.Width+x]
		}
		previous[y*s.Width+x] = noise
		return v + complex64(std*noise)
	})
}

// A pattern makes a mask of a given size.
type pattern func(height, width int) []bool

func rows(acceleration float64, centre int) pattern {
	return func(h, w int) []bool { return kspace.LineMask(h, w, acceleration, centre) }
}

func columns(acceleration float64, centre int) pattern {
	return func(h, w int) []bool {
		turned, mask := kspace.LineMask(w, h, acceleration, centre), make([]bool, h*w)
		for i := range mask {
			mask[i] = turned[i%w*h+i/w]
		}
		return mask
	}
}

// randomColumns is the kind of mask that fastMRI uses.
func randomColumns(acceleration float64, centre int) pattern {
	return func(h, w int) []bool {
		rng, line := rand.New(rand.NewPCG(3, 4)), make([]bool, w)
		for x := range line {
			line[x] = rng.Float64()*acceleration < 1 || x >= w/2-centre/2 && x < w/2+centre/2
		}
		return slices.Repeat(line, h)
	}
}

func random(acceleration float64, centre int) pattern {
	return func(h, w int) []bool { return kspace.RandomMask(h, w, acceleration, centre, 1) }
}

func radial(lines int) pattern {
	return func(h, w int) []bool { return kspace.RadialMask(h, w, lines, 0) }
}

// partialFourier leaves out the first 5/16 of a pattern's rows.
func partialFourier(p pattern) pattern {
	return func(h, w int) []bool {
		mask := p(h, w)
		clear(mask[:h*5/16*w])
		return mask
	}
}

func undersampled(s *kspace.Scan, p pattern) *kspace.Scan {
	mask := p(s.Height, s.Width)
	return edited(s, func(_, y, x int, v complex64) complex64 {
		if mask[y*s.Width+x] {
			return v
		}
		return 0
	})
}
