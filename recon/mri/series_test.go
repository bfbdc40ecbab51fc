package mri_test

import (
	"errors"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

const (
	seriesSide, seriesCoils = 64, 4
	seriesPixels            = seriesSide * seriesSide
)

// seriesOf returns frames of the object, in which each pixel is multiplied by a factor that may depend on its magnitude.
func seriesOf(frames int, factor func(frame, y, x int, tissue float64) complex128) *kspace.Image {
	still, out := object(seriesSide, seriesSide), &kspace.Image{Height: seriesSide, Width: seriesSide}
	for frame := range frames {
		for i, v := range still.Pixels {
			out.Pixels = append(out.Pixels, v*complex64(factor(frame, i/seriesSide, i%seriesSide, cmplx.Abs(complex128(v)))))
		}
	}
	return out
}

// rowMasks has the central rows and so many more at random in each frame. With one seed for all, the frames are sampled alike.
func rowMasks(frames, centre, more int, seed func(frame int) uint64) (mask []bool) {
	for frame := range frames {
		random, rows := rand.New(rand.NewPCG(seed(frame), 1)), make([]bool, seriesSide)
		for y := range centre {
			rows[(seriesSide-centre)/2+y] = true
		}
		for left := more; left > 0; {
			if y := random.IntN(seriesSide); !rows[y] && random.Float64() < 1/(1+math.Abs(float64(y-seriesSide/2))/8) {
				rows[y], left = true, left-1
			}
		}
		for range seriesCoils {
			for _, measured := range rows {
				mask = append(mask, slices.Repeat([]bool{measured}, seriesSide)...)
			}
		}
	}
	return mask
}

func alike(int) uint64        { return 1 }
func varied(frame int) uint64 { return uint64(frame) }

func noisy(images *kspace.Image, mask []bool) *kspace.Scan {
	scan := must(kspace.Simulate(images, kspace.Acquisition{
		Coils: seriesCoils, Maps: kspace.Sensitivities(seriesSide, seriesSide, seriesCoils), Mask: mask, NoiseVariance: 2e-4, Seed: 1,
	}))
	scan.Mask = nil
	return scan
}

// beating is the object with a bright disc that swells and shrinks.
func beating(frames int) *kspace.Image {
	return seriesOf(frames, func(frame, y, x int, _ float64) complex128 {
		radius := 7 + 3*math.Sin(float64(frame)/2)
		return complex(1+min(max(radius-math.Hypot(float64(y-40), float64(x-32)), 0), 1), 0)
	})
}

func framesOf(scan *kspace.Scan) func(int) (*kspace.Scan, error) {
	return func(i int) (*kspace.Scan, error) {
		frame, n := *scan, scan.Coils*scan.Samples()
		frame.Contrasts, frame.Data = 1, scan.Data[i*n:][:n]
		return &frame, nil
	}
}

func TestWhatIsInOneFrameStaysThere(t *testing.T) {
	const marked, rise = 2, 0.25
	inSpot := func(y, x int) bool { return y >= 17 && y < 20 && x >= 36 && x < 39 }
	weighted := seriesOf(4, func(frame, _, _ int, tissue float64) complex128 {
		return complex(math.Pow(tissue+0.2, 0.6*float64(frame)-1)/2, 0)
	})
	for _, c := range []struct {
		name    string
		images  *kspace.Image
		seed    func(int) uint64
		dynamic bool
	}{
		{"a lesion, one mask", weighted, alike, false}, {"a lesion, a mask for each", weighted, varied, false},
		{"an enhancement, one mask", beating(6), alike, true}, {"an enhancement, a mask for each", beating(6), varied, true},
	} {
		frames, spotted := c.images.Frames(), &kspace.Image{Height: seriesSide, Width: seriesSide, Pixels: slices.Clone(c.images.Pixels)}
		for i, v := range spotted.Frame(marked) {
			if inSpot(i/seriesSide, i%seriesSide) {
				spotted.Frame(marked)[i] += complex64(cmplx.Rect(rise, cmplx.Phase(complex128(v))))
			}
		}
		mask := rowMasks(frames, 10, 11, c.seed)
		with, without := noisy(spotted, mask), noisy(c.images, mask)
		// contrasts is what the spot adds to each frame.
		contrasts := func(with, without *kspace.Scan, o mri.Options) []float64 {
			brighter, sums := reconstruct(t, with, o).Image.Magnitude(), make([]float64, frames)
			for i, v := range reconstruct(t, without, o).Image.Magnitude() {
				if inSpot(i%seriesPixels/seriesSide, i%seriesSide) {
					sums[i/seriesPixels] += float64(brighter[i] - v)
				}
			}
			return sums
		}
		joint := contrasts(with, without, mri.Options{Dynamic: c.dynamic})
		separate := contrasts(must(framesOf(with)(marked)), must(framesOf(without)(marked)), mri.Options{})[0]
		expectBelow(t, c.name+": contrast lost", 1-joint[marked]/separate, 0.1)
		others := slices.Concat(joint[:marked], joint[marked+1:])
		expectBelow(t, c.name+": leak", max(slices.Max(others), -slices.Min(others))/joint[marked], 0.05)
	}
}

func TestT2StarOfJointEchoes(t *testing.T) {
	const echoes, spacing = 12, 3.0
	// Three bands across the object decay at rates of their own, in a field that turns the last echo by several cycles.
	t2Stars, band := []float64{12, 25, 50}, func(y int) int { return min(max(y-8, 0)/16, 2) }
	images := seriesOf(echoes, func(echo, y, x int, _ float64) complex128 {
		time, offset := spacing*float64(echo+1), float64((y-30)*(y-30)+40*x)/8000
		return cmplx.Exp(complex(-time/t2Stars[band(y)], time*offset))
	})
	truth := images.Magnitude()
	for _, seed := range []func(int) uint64{alike, varied} {
		scan := noisy(images, rowMasks(echoes, 10, 11, seed))
		joint := reconstruct(t, scan, mri.Options{})
		expectBelow(t, "joint over separate", objectError(joint, truth)/objectError(reconstruct(t, scan, mri.Options{Method: mri.IAS}), truth), 0.9)
		magnitude, fits := joint.Image.Magnitude(), make([][]float64, len(t2Stars))
		for i := range seriesPixels {
			// A line through the logarithms, weighted by the squared signal.
			var w, wx, wy, wxx, wxy float64
			for echo := range echoes {
				signal, time := float64(magnitude[echo*seriesPixels+i]), spacing*float64(echo+1)
				weight, log := signal*signal, math.Log(signal)
				w, wx, wy, wxx, wxy = w+weight, wx+weight*time, wy+weight*log, wxx+weight*time*time, wxy+weight*time*log
			}
			if b := band(i / seriesSide); truth[i] > 0.2 {
				fits[b] = append(fits[b], (wx*wx-w*wxx)/(w*wxy-wx*wy))
			}
		}
		for b, all := range fits {
			slices.Sort(all)
			expectBelow(t, "bias of the median T2*", math.Abs(all[len(all)/2]/t2Stars[b]-1), 0.02)
		}
	}
}

func TestFramesCalibrateTogether(t *testing.T) {
	images := beating(12)
	scan := noisy(images, rowMasks(12, 0, 14, varied))
	result := reconstruct(t, scan, mri.Options{Dynamic: true})
	if result.Summary.Model != mri.ModelSense {
		t.Errorf("the model is %v, as %s", result.Summary.Model, result.Summary.ModelReason)
	}
	expectBelow(t, "error", objectError(result, images.Magnitude()), 0.04)
}

func TestDifferencesAlongTimeHelp(t *testing.T) {
	images := beating(12)
	scan, truth := noisy(images, rowMasks(12, 8, 5, varied)), images.Magnitude()
	expectBelow(t, "with over without", objectError(reconstruct(t, scan, mri.Options{Dynamic: true}), truth)/objectError(reconstruct(t, scan, mri.Options{}), truth), 0.9)
}

func TestASeriesGoesInWindows(t *testing.T) {
	const frames, empty = 20, 14
	images := beating(frames)
	scan := noisy(images, rowMasks(frames, 8, 8, varied))
	clear(images.Frame(empty))
	clear(must(framesOf(scan)(empty)).Data)
	reads := 0
	series := must(mri.NewSeries(frames, func(i int) (*kspace.Scan, error) {
		if reads++; i != reads-1 {
			t.Errorf("read %d is of frame %d", reads, i)
		}
		return framesOf(scan)(i)
	}, mri.Options{}))
	whole := reconstruct(t, scan, mri.Options{Dynamic: true}).Image
	var last []complex64
	for i := range frames {
		result, err := series.Next(t.Context())
		if reads > i+mri.FramesInWindow(1) {
			t.Fatalf("%d frames were read for frame %d", reads, i)
		}
		if i == empty && errors.Is(err, mri.ErrNoSignal) {
			continue
		} else if err != nil || i == empty {
			t.Fatalf("frame %d: %v", i, err)
		}
		truth := (&kspace.Image{Pixels: images.Frame(i)}).Magnitude()
		expectBelow(t, "error", objectError(result, truth), 0.04)
		expectBelow(t, "error in one scan", metric.Object((&kspace.Image{Pixels: whole.Frame(i)}).Magnitude(), truth), 0.04)
		if last != nil { // the top of the object stands still
			expectBelow(t, "complex change", metric.Relative(result.Image.Pixels[:seriesPixels/3], last[:seriesPixels/3]), 0.06)
		}
		last = result.Image.Pixels
	}
	if _, err := series.Next(t.Context()); !errors.Is(err, io.EOF) || !series.Joint() {
		t.Errorf("at the end: %v, joint %v", err, series.Joint())
	}
}

func TestASeriesWithAnotherPriorIsItsFrames(t *testing.T) {
	scan, options := noisy(beating(2), rowMasks(2, 12, 12, varied)), mri.Options{Transform: mri.Gradient}
	series := must(mri.NewSeries(2, framesOf(scan), options))
	for i := range 2 {
		// The frames share the reference of their phase, and nothing else.
		alone := reconstruct(t, must(framesOf(scan)(i)), options).Image.Magnitude()
		if expectBelow(t, "difference", objectError(must(series.Next(t.Context())), alone), 1e-6); series.Joint() {
			t.Errorf("frame %d was not recovered by itself", i)
		}
	}
}

// planesOf is a volume whose planes are the given scans.
type planesOf []*kspace.Scan

func (p planesOf) Len() int                         { return len(p) }
func (p planesOf) Scan(i int) (*kspace.Scan, error) { return p[i], nil }
func (planesOf) Maps(int) (*kspace.Image, error)    { return nil, nil }

func TestVolumesInTimeKeepTheirOrder(t *testing.T) {
	const frames, depth, side = 18, 2, 24
	truth := func(frame, z int) *kspace.Image {
		image := object(side, side)
		for i := range image.Pixels {
			image.Pixels[i] *= complex(1+float32(frame%2)+float32(frame+4*z)/20, 0)
		}
		return image
	}
	var volumes []mri.Planes
	for frame := range frames {
		mask := kspace.RandomMask(side, side, 2, 8, uint64(frame))
		volumes = append(volumes, planesOf{measure(truth(frame, 0), 1, mask), measure(truth(frame, 1), 1, mask)})
	}
	visits := 0
	joint, err := mri.ReconstructPlaneSeries(t.Context(), volumes, mri.Options{MaxIterations: 4}, func(frame, z int, plane *mri.Result) error {
		if visits++; frame*depth+z != visits-1 {
			t.Errorf("visit %d is of plane %d of frame %d", visits, z, frame)
		}
		expectBelow(t, "error", objectError(plane, truth(frame, z).Magnitude()), 0.043)
		return nil
	})
	if err != nil || !joint || visits != frames*depth {
		t.Errorf("%d visits, joint %v, %v", visits, joint, err)
	}
}
