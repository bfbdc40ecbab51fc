package field

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/internal/vec"
)

const (
	// dimmest is the share of the image's level, and leastSignal the multiple of its noise, below which a phase says nothing.
	dimmest, leastSignal = 0.05, 3
	// qualities is the number of ranks among which the unwrapping takes the best step first.
	qualities = 64
)

// FromEchoes fits the field to the phases of images (echo, z, y, x) at rising echo times. noise is the standard deviation of one part of a pixel.
//
// Of three or more echoes it takes every second, as readouts of alternating direction give the others a phase of their own.
func FromEchoes(images [][]complex64, times []float64, grid acquisition.Shape, noise float64) []float32 {
	step := min(len(images)-1, 2)
	product := func(echo, i int) complex128 {
		return complex128(images[0][i]) * cmplx.Conj(complex128(images[echo][i]))
	}
	cycles, signal := make([]float64, grid.Voxels()), make([]float32, grid.Voxels())
	for i := range cycles {
		cycles[i], signal[i] = cmplx.Phase(product(step, i))/(2*math.Pi), float32(math.Sqrt(cmplx.Abs(product(step, i))))
	}
	level := metric.Percentile(signal, 99)
	for i, v := range signal {
		if signal[i] = float32(min(float64(v)/level, 1)); !(float64(v) > max(dimmest*level, leastSignal*noise)) {
			signal[i] = 0
		}
	}
	spacing := times[step] - times[0]
	if unwrap(cycles, signal, grid); step > 1 {
		vec.AddConstant(cycles, missedCycle(cycles, signal, func(i int) complex128 { return product(1, i) }, (times[1]-times[0])/spacing))
	}
	hz := make([]float32, len(cycles))
	for i := range hz {
		if signal[i] == 0 {
			continue
		}
		// Each later echo corrects the estimate by the phase that this leaves, in the measure of its precision.
		f, precision := cycles[i]/spacing, 0.0
		for echo := step; echo < len(images); echo += step {
			lag, p := times[echo]-times[0], product(echo, i)
			own := math.Pow(lag*cmplx.Abs(p), 2)
			precision += own
			f += own / precision * wrapped(cmplx.Phase(p)/(2*math.Pi)-f*lag) / lag
		}
		if hz[i] = float32(f); hz[i] == 0 {
			hz[i] = math.SmallestNonzeroFloat32 // zero would say that it is not known
		}
	}
	return hz
}

// missedCycle returns the whole cycle that the unwrapped ones lack, if the phase of an echo at a share of their time clearly says so.
func missedCycle(cycles []float64, signal []float32, between func(i int) complex128, share float64) float64 {
	var agreement complex128
	var total, mean float64
	for i, own := range cycles {
		if p := between(i); signal[i] > 0 {
			agreement, total, mean = agreement+p*cmplx.Rect(1, -2*math.Pi*own*share), total+cmplx.Abs(p), mean+float64(signal[i])*own
		}
	}
	other := -math.Copysign(1, mean)
	if real(agreement*cmplx.Rect(1, -2*math.Pi*other*share)) > real(agreement)+total {
		return other
	}
	return 0
}

func wrapped(cycles float64) float64 { return cycles - math.Round(cycles) }

// unwrap adds whole cycles so that neighbours agree. It grows each region of signal along the brightest and
// smoothest steps first, and then moves it by whole cycles until its mean is nearest to zero.
func unwrap(cycles []float64, signal []float32, grid acquisition.Shape) {
	type step struct{ from, to int32 }
	var waiting [qualities][]step
	done, sides, strides := make([]bool, len(cycles)), grid.Sides(), [3]int{grid.Pixels(), grid.Width, 1}
	for seed := range cycles {
		if done[seed] || signal[seed] == 0 {
			continue
		}
		var region []int32
		var sum, weight float64
		waiting[0] = append(waiting[0], step{int32(seed), int32(seed)})
		for rank := 0; rank >= 0; rank = slices.IndexFunc(waiting[:], func(steps []step) bool { return len(steps) > 0 }) {
			s := waiting[rank][0]
			if waiting[rank] = waiting[rank][1:]; done[s.to] {
				continue
			}
			i := int(s.to)
			cycles[i], done[i] = cycles[s.from]+wrapped(cycles[i]-cycles[s.from]), true
			region, sum, weight = append(region, s.to), sum+float64(signal[i])*cycles[i], weight+float64(signal[i])
			for k := range 6 {
				axis, by := k/2, k%2*2-1
				at, j := i/strides[axis]%sides[axis]+by, i+by*strides[axis]
				if at >= 0 && at < sides[axis] && !done[j] && signal[j] > 0 {
					quality := math.Sqrt(float64(min(signal[i], signal[j]))) * (1 - 2*math.Abs(wrapped(cycles[j]-cycles[i])))
					own := int((1 - quality) * (qualities - 1))
					waiting[own] = append(waiting[own], step{s.to, int32(j)})
				}
			}
		}
		for _, i := range region {
			cycles[i] -= math.Round(sum / weight)
		}
	}
}
