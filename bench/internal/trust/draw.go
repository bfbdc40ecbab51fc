package trust

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// side is that of every scan, and pixels their number.
const side, pixels = 64, side * side

// source is an anatomy at that size: the images of real coils, or one image for simulated coils to see.
type source struct {
	name   string
	images []complex64
}

func readSources(folder string) (all []source, err error) {
	for _, name := range []string{"scans/t1-7ch", "scans/t2-4ch", "anatomy/ball-16ch", "anatomy/bottle-4ch", "anatomy/lego-1ch", "anatomy/knee-1ch"} {
		scan, err := mriio.ReadScan(filepath.Join(folder, name+".npy"))
		if err != nil {
			return nil, err
		}
		all = append(all, source{filepath.Base(name), shrunk(scan.Data, scan.Height, scan.Width)})
	}
	for _, name := range []string{"anatomy/abdomen", "anatomy/heart", "series/contrasts", "series/molli"} {
		stack, err := mriio.ReadStack(filepath.Join(folder, name+".npy"), mriio.Options{})
		if err != nil {
			return nil, err
		}
		image := stack.Images[0]
		all = append(all, source{filepath.Base(name), shrunk(transformed(image.Frame(0), image.Height, image.Width, fft.Forward), image.Height, image.Width)})
	}
	return all, nil
}

func transformed(frames []complex64, height, width int, transform func([]complex64, []int, ...int) error) []complex64 {
	out := slices.Clone(frames)
	if err := transform(out, []int{len(out) / (height * width), height, width}, 1, 2); err != nil {
		panic(err) // the shape is that of the values
	}
	return out
}

// shrunk returns the images of the middle of k-space.
func shrunk(k []complex64, height, width int) []complex64 {
	out := make([]complex64, len(k)/(height*width)*pixels)
	for i := range out {
		y, x := i%pixels/side-side/2, i%side-side/2
		out[i] = k[(i/pixels*height+height/2+y)*width+width/2+x]
	}
	return transformed(out, side, side, fft.Inverse)
}

// drawn is a scan before it is measured.
type drawn struct {
	source
	// maps is nil for real coils.
	maps     []complex64
	sampling string
	mask     []bool
	// trajectory has readouts of that length, as the rows of the mask are.
	trajectory []kspace.Point
	length     int
	// noise is the standard deviation of each part of a sample, over the signal level.
	noise float64
	seed  uint64
	// moved is where a flaw has taken the object.
	moved pose
}

func (d drawn) coils() int { return max(len(d.images), len(d.maps)) / pixels }

func (d drawn) String() string {
	return fmt.Sprintf("%s, %d coils, %s, noise %.3f", d.name, d.coils(), d.sampling, d.noise)
}

func between(rng *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, rng.Float64())
}

func draw(rng *rand.Rand, sources []source) drawn {
	d := drawn{source: sources[rng.IntN(len(sources))], length: side, noise: between(rng, 0.003, 0.03), seed: rng.Uint64()}
	if len(d.images) == pixels {
		d.maps = kspace.Sensitivities(side, side, []int{1, 2, 4, 4, 6, 6, 8, 8, 12, 12}[rng.IntN(10)]).Pixels
		a, b := 3*rng.NormFloat64(), 3*rng.NormFloat64()
		for i := range d.maps {
			y, x := float64(i%pixels/side)/side-0.5, float64(i%side)/side-0.5
			d.maps[i] *= complex64(cmplx.Rect(1, a*x*y+b*y*y))
		}
	}
	// The acceleration is one that so many coils can stand.
	acceleration := between(rng, 1.5, min(1.5+float64(d.coils()-1)/3, 3.5))
	switch d.sampling = []string{"full", "rows", "random rows", "points", "radial lines", "spokes", "spiral"}[rng.IntN(7)]; d.sampling {
	case "rows":
		if d.coils() > 2 {
			d.mask = kspace.LineMask(side, side, math.Round(acceleration), 16)
			break
		}
		d.sampling = "random rows"
		fallthrough
	case "random rows":
		d.mask = make([]bool, pixels)
		for y := range side {
			if far := math.Abs(float64(y-side/2)+0.5) / side; far < 0.1 || rng.Float64() < (1.4-2*far)/acceleration {
				copy(d.mask[y*side:], slices.Repeat([]bool{true}, side))
			}
		}
	case "points":
		d.mask = kspace.RandomMask(side, side, 1.3*acceleration, 16, rng.Uint64())
	case "radial lines":
		d.mask = kspace.RadialMask(side, side, int(0.5*side/acceleration), rng.Float64())
	case "spokes":
		d.length = 2 * side
		d.trajectory = kspace.RadialTrajectory(side, side, int(1.3*side/acceleration), d.length)
	case "spiral":
		const arms = 16
		d.length = 5 * side
		for i := range arms * d.length {
			t := float64(i%d.length) / float64(d.length)
			k := cmplx.Rect(side/2*t*(0.4+0.6*t), 2*math.Pi*(t*side/arms/1.25/math.Sqrt(acceleration)+float64(i/d.length)/arms))
			d.trajectory = append(d.trajectory, kspace.Point{X: float32(real(k)), Y: float32(imag(k))})
		}
	}
	return d
}

// pose is a shift of the object, in pixels.
type pose struct{ y, x float64 }

// coilImages returns what the coils see. Simulated ones stay where they are, and real ones have to move with the object.
func (d drawn) coilImages(p pose) []complex64 {
	k := transformed(d.images, side, side, fft.Forward)
	for i := range k {
		y, x := float64(i%pixels/side-side/2), float64(i%side-side/2)
		if d.trajectory != nil && y*y+x*x >= pixels/4 {
			k[i] = 0 // what it cannot reach is no error
		} else if p != (pose{}) {
			k[i] *= complex64(cmplx.Rect(1, -2*math.Pi*(p.y*y+p.x*x)/side))
		}
	}
	images := transformed(k, side, side, fft.Inverse)
	if d.maps == nil {
		return images
	}
	seen := slices.Clone(d.maps)
	for i := range seen {
		seen[i] *= images[i%pixels]
	}
	return seen
}

// truths returns the image at some places on the way of the movement, if there was one. An image that is only shifted is not wrong.
func (d drawn) truths() (all [][]float32) {
	for step := 0.0; step == 0 || step <= 1 && d.moved != (pose{}); step += 0.25 {
		all = append(all, metric.RootSumOfSquares(d.coilImages(pose{step * d.moved.y, step * d.moved.x}), pixels))
	}
	return all
}

// deviation is that of the noise, in the units of the data.
func (d drawn) deviation() float64 { return d.noise * metric.Percentile(d.truths()[0], 99) }

// measure samples the coils' images, always with the same noise.
func (d drawn) measure(coilImages []complex64) (*kspace.Scan, error) {
	ones := &kspace.Image{Height: side, Width: side, Pixels: slices.Repeat([]complex64{1}, pixels)}
	return kspace.Simulate(ones, kspace.Acquisition{
		Maps: &kspace.Image{Height: side, Width: side, Pixels: coilImages}, Mask: d.mask, Trajectory: d.trajectory,
		NoiseVariance: 2 * math.Pow(d.deviation(), 2), Seed: d.seed,
	})
}
