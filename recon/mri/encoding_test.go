package mri

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/encoding"
)

// restless is the Encoding of an object that drifts along x as time passes, and whose phase turns with each shot.
type restless struct {
	encoding.Encoding
	turns []complex64
}

func restlessTurn(kx float64, width int, time float32, shot int32) complex64 {
	const pixelsPerSecond, radiansPerShot = 40, 1.1
	return complex64(cmplx.Rect(1, radiansPerShot*float64(shot)-2*math.Pi*kx*pixelsPerSecond*float64(time)/float64(width)))
}

func newRestless(a *acquisition.Acquisition, samples *acquisition.Table, factors []float32) (encoding.Encoding, error) {
	still, err := encoding.Fourier(a, samples, factors)
	e := restless{Encoding: still}
	for i := range int32(samples.Len()) {
		e.turns = append(e.turns, restlessTurn(samples.Locate(i)[2], a.Grid.Width, samples.Times[i], samples.Shots[i]))
	}
	return e, err
}

func (e restless) turn(samples []float32, sign float32) {
	re, im := samples[:len(e.turns)], samples[len(e.turns):]
	for i, turn := range e.turns {
		v := complex(re[i], im[i]) * complex(real(turn), sign*imag(turn))
		re[i], im[i] = real(v), imag(v)
	}
}

func (e restless) Apply(dst, x []float32) {
	e.Encoding.Apply(dst, x)
	e.turn(dst, 1)
}

func (e restless) Adjoint(dst, y []float32) {
	y = slices.Clone(y)
	e.turn(y, -1)
	e.Encoding.Adjoint(dst, y)
}

func (e restless) Without(samples []int32) (encoding.Encoding, error) {
	rest, err := e.Encoding.Without(samples)
	return restless{rest, e.turns}, err
}

// With the right Encoding, a scan of the restless object is one of the still object, in every stage.
func TestAnEncodingOfOnesOwn(t *testing.T) {
	const side, coils = 64, 4
	image, random := kspace.Phantom(side, side), rand.New(rand.NewPCG(1, 2))
	measure := func(mask []bool) *kspace.Scan {
		scan, err := kspace.Simulate(image, kspace.Acquisition{Maps: kspace.Sensitivities(side, side, coils), Mask: mask, NoiseVariance: 1e-4})
		if err != nil {
			t.Fatal(err)
		}
		return scan
	}
	still := measure(kspace.RandomMask(side, side, 3, 16, 1))
	still.Calibration = measure(kspace.LineMask(side, side, side, 24)).Data
	moved := *still
	moved.Data = slices.Clone(still.Data)
	for range side {
		moved.Times = append(moved.Times, slices.Repeat([]float32{0.1 * random.Float32()}, side)...)
		moved.Shots = append(moved.Shots, slices.Repeat([]int32{random.Int32N(4)}, side)...)
	}
	for i := range moved.Data {
		moved.Data[i] *= restlessTurn(float64(i%side-side/2), side, moved.Times[i%(side*side)], moved.Shots[i%(side*side)])
	}
	run := func(scan *kspace.Scan, encoder encoding.Encoder) (result *Result) {
		source := frameSource{1, func(int) (acquisition.Stored, error) { return acquisition.Stored{Scan: scan}, nil }}
		d := newDriver(source, StudyOptions{Options: Options{Samples: 40, Details: true, AsIs: true}}, func(p plane) error {
			result = p.result
			return nil
		})
		d.encoder = encoder
		if err := d.run(t.Context()); err != nil {
			t.Fatal(err)
		}
		return result
	}
	want, got, wrong := run(still, encoding.Fourier), run(&moved, newRestless), run(&moved, encoding.Fourier)
	differs := func(a, b *kspace.Image) float64 { return metric.Relative(a.Pixels, b.Pixels) }
	for _, c := range []struct {
		what         string
		value, limit float64
	}{
		{"image", differs(got.Image, want.Image), 1e-3},
		{"residual", differs(got.Residual, want.Residual), 0.01},
		{"error of the check", math.Abs(got.Summary.Check.Error/want.Summary.Check.Error - 1), 0.01},
		{"standard deviation, from other draws", differs(got.Std, want.Std), 0.12},
		{"warnings", float64(len(got.Summary.Warnings)), 1},
		{"one over the difference under the plain transform", 1 / differs(wrong.Image, want.Image), 2},
	} {
		if t.Logf("%s: %.3g, limit %.3g", c.what, c.value, c.limit); !(c.value < c.limit) {
			t.Fail()
		}
	}
}
