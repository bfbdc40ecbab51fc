package repair_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

// added returns measured values with something added, which each coil picks up with a phase of its own.
func added(data []complex64, samples, coils int, f func(sample int) complex128) []complex64 {
	out := slices.Clone(data)
	for i, v := range data {
		if v != 0 {
			out[i] += complex64(f(i%samples) * cmplx.Rect(1, 2*float64(i/samples%coils)))
		}
	}
	return out
}

func withAdded(s *kspace.Scan, f func(sample int) complex128) *kspace.Scan {
	c := clone(s)
	c.Data = added(s.Data, s.Samples(), s.Coils, f)
	return c
}

// toneOf has a random phase in each readout.
func toneOf(amplitude, frequency float64, place func(sample int) (line, along int)) func(int) complex128 {
	return func(sample int) complex128 {
		line, along := place(sample)
		return cmplx.Rect(amplitude, 2*math.Pi*(rand.New(rand.NewPCG(uint64(line), uint64(1000*frequency))).Float64()+frequency*float64(along)))
	}
}

func clipped(data []complex64, share float32) []complex64 {
	var top float32
	for _, v := range data {
		top = max(top, share*real(v), -share*real(v), share*imag(v), -share*imag(v))
	}
	out := slices.Clone(data)
	for i, v := range data {
		out[i] = complex(min(max(real(v), -top), top), min(max(imag(v), -top), top))
	}
	return out
}

func radialHead(t *testing.T) *kspace.Scan {
	return head(t, 64, 64, 4, 1, kspace.Acquisition{Trajectory: kspace.RadialTrajectory(64, 64, 60, 128)})
}

func TestReceiverOffset(t *testing.T) {
	test := func(t *testing.T, sound *kspace.Scan) {
		flawed := withAdded(sound, func(int) complex128 { return 0.1 })
		expectClose(t, mend(t, flawed, repair.Options{}, repair.ReceiverOffset).Scan.Data, sound.Data, 0.01)
	}
	eachGrid(t, test)
	test(t, radialHead(t))
}

// A bright point of the object has constant k-space too, and fills one column of it as a tone does.
func TestBrightPointsAreLeftAlone(t *testing.T) {
	for _, at := range []int{32*64 + 32, 20*64 + 41} {
		image := picture(rand.New(rand.NewPCG(1, 1)), ellipse(0, 0, 0.8, 0.7), 64, 64, 1)
		image.Pixels[at] *= 20
		mend(t, simulate(t, image, kspace.Acquisition{Maps: kspace.Sensitivities(64, 64, 4), NoiseVariance: 1e-5}), repair.Options{})
	}
}

func TestTones(t *testing.T) {
	rows := func(width int) func(int) (int, int) { return func(i int) (int, int) { return i / width, i % width } }
	lines := head(t, 96, 80, 4, 2, kspace.Acquisition{Mask: kspace.LineMask(96, 80, 2, 16)})
	for name, c := range map[string]struct {
		sound *kspace.Scan
		place func(int) (int, int)
	}{
		"rows":    {lines, rows(80)},
		"columns": {head(t, 96, 80, 1, 1, kspace.Acquisition{}), func(i int) (int, int) { return i % 80, i / 80 }},
		"spokes":  {radialHead(t), rows(128)},
	} {
		t.Run(name, func(t *testing.T) {
			flawed := withAdded(c.sound, toneOf(0.15, 0.137, c.place))
			expectClose(t, mend(t, flawed, repair.Options{}, repair.Interference).Scan.Data, c.sound.Data, 0.03)
		})
	}
	two := withAdded(withAdded(lines, toneOf(0.15, 0.137, rows(80))), toneOf(0.1, 0.71, rows(80)))
	expectClose(t, mend(t, two, repair.Options{}, repair.Interference).Scan.Data, lines.Data, 0.04)
}

func TestClipping(t *testing.T) {
	test := func(t *testing.T, sound *kspace.Scan) {
		flawed := clone(sound)
		flawed.Data = clipped(sound.Data, 0.2)
		expectWarning(t, mendAnyhow(t, flawed, repair.Options{}), "overdriven")
	}
	eachGrid(t, test)
	test(t, radialHead(t))
}

func TestTheReceiverOfAVolume(t *testing.T) {
	n := size{24, 24, 40}
	sound := measureSolid(t, 1, skull, n, 4, kspace.VolumeAcquisition{})
	with := func(data []complex64) *kspace.Volume {
		v := cloneVolume(sound)
		v.Data = data
		return v
	}
	offset := with(added(sound.Data, sound.Samples(), 4, func(int) complex128 { return 0.1 }))
	expectClose(t, mendVolume(t, offset, repair.Options{}, repair.ReceiverOffset).Volume.Data, sound.Data, 0.01)
	planes, _ := mendPlanes(t, withLine{cut(t, offset)}, repair.Options{}, repair.ReceiverOffset)
	expectClose(t, planes.data(), cut(t, sound).data(), 0.01)

	tone := with(added(sound.Data, sound.Samples(), 4, toneOf(0.2, 0.21, func(i int) (int, int) { return i / 40, i % 40 })))
	expectClose(t, mendVolume(t, tone, repair.Options{}, repair.Interference).Volume.Data, sound.Data, 0.08)
	expectPlanesWarning(t, withLine{cut(t, tone)}, "interference")

	overdriven := with(clipped(sound.Data, 0.1))
	expectWarning(t, &repair.Result{Warnings: mendVolumeAnyhow(t, overdriven, repair.Options{}).Warnings}, "overdriven")
	expectPlanesWarning(t, cut(t, overdriven), "overdriven")
}
