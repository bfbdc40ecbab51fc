package mri

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
)

type framesStudy struct{ frameSource }

func (s framesStudy) Source() acquisition.Source { return s.frameSource }

func eachFrame(t *testing.T, frames int, o Options, read func(frame int) *kspace.Scan, visit func(frame int, r *Result)) {
	t.Helper()
	study := framesStudy{frameSource{frames, func(frame int) (acquisition.Stored, error) { return acquisition.Stored{Scan: read(frame)}, nil }}}
	err := ReconstructStudy(t.Context(), study, StudyOptions{Options: o}, func(i int, slice Slice) error {
		visit(i, slice.Result)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

// activation has the share of a spot's change that is kept and its mean t, the share of other tissue
// with |t| above 2.7, and the correlation of each frame's noise with the next's.
type activation struct{ kept, t, falsePositives, memory float64 }

const blockFrames, activeGain = 10, 0.05

func isActive(frame int) bool { return frame/blockFrames%2 == 1 }

func activationOf(frames [][]complex64, truth []complex64) (a activation) {
	var height, spot, tissue, others float64
	for p, v := range truth {
		if magnitude(v) < 0.25 {
			continue
		}
		means, n := map[bool]float64{}, float64(len(frames))
		for i, frame := range frames {
			means[isActive(i)] += magnitude(frame[p]) * 2 / n
		}
		var squares, products, before float64
		for i, frame := range frames {
			rest := magnitude(frame[p]) - means[isActive(i)]
			squares, products, before = squares+rest*rest, products+rest*before, rest
		}
		effect := means[true] - means[false]
		t := effect / math.Sqrt(squares/n*4/n)
		if a.memory, tissue = a.memory+products/squares, tissue+1; inSpot(p) {
			a.kept, a.t, height, spot = a.kept+effect, a.t+t, height+activeGain*magnitude(v), spot+1
		} else if others++; math.Abs(t) > 2.7 {
			a.falsePositives++
		}
	}
	return activation{a.kept / height, a.t / spot, a.falsePositives / others, a.memory / tissue}
}

func TestAFunctionalRunKeepsItsStatisticsInBoundedMemory(t *testing.T) {
	const frames, step = 60, 3
	head := newSlicesOfHead(1, 16)
	reference := head.reference(t)
	read := func(frame int) *kspace.Scan {
		scan := head.scan(t, step, 0, uint64(frame), func(pixel int) complex64 {
			if isActive(frame) && inSpot(pixel) {
				return 1 + activeGain
			}
			return 1
		})
		scan.Calibration = reference
		return scan
	}
	images, textbook := slices.Collect(slices.Chunk(make([]complex64, frames*planePixels), planePixels)), [][]complex64{}
	var first Summary
	var held []float64
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	eachFrame(t, frames, Options{}, read, func(frame int, r *Result) {
		if copy(images[frame], r.Image.Pixels); frame == 0 {
			first = r.Summary
		} else if s := r.Summary; s.PriorWeight != first.PriorWeight || s.NoiseVariance != first.NoiseVariance || s.Iterations != first.Iterations || len(s.Warnings) > 0 {
			t.Errorf("frame %d is not solved as the first: noise %g, %d updates, %v", frame, s.NoiseVariance, s.Iterations, s.Warnings)
		}
		if frame == 5 || frame == frames-1 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.GC()
			runtime.ReadMemStats(&stats)
			held = append(held, float64(stats.HeapAlloc))
		}
	})
	if grown := held[1] - held[0]; grown > 8*float64(len(reference)) {
		t.Errorf("ten times the frames hold %.0f bytes more, which is more than one frame has", grown)
	}
	for frame := range frames {
		textbook = append(textbook, head.textbook(t, read(frame), step, 1e-4)[0])
	}
	own, plain := activationOf(images, head.x), activationOf(textbook, head.x)
	t.Logf("%+v, plain SENSE %+v", own, plain)
	if !(math.Abs(own.kept-1) < 0.15 && own.t > 1.2*plain.t && own.falsePositives < 0.02 && math.Abs(own.memory-plain.memory) < 0.03) {
		t.Fail()
	}
	runtime.GOMAXPROCS(4)
	eachFrame(t, 6, Options{}, read, func(frame int, r *Result) {
		if !slices.Equal(r.Image.Pixels, images[frame]) {
			t.Errorf("frame %d depends on the threads", frame)
		}
	})
}

func TestARunSharesOnlyWhatSuitsAFrame(t *testing.T) {
	head := newSlicesOfHead(1, 8)
	moved := head
	moved.x = slices.Concat(head.x[3*planeSide:], head.x[:3*planeSide])
	read := func(frame int) *kspace.Scan {
		from, gain := head, complex64(1)
		switch frame {
		case 1:
			gain = 1i
		case 2:
			return &kspace.Scan{Coils: 8, Height: planeSide, Width: planeSide, Data: make([]complex64, 8*planePixels)}
		case 4:
			from = moved
		case 5:
			gain = 0.4
		}
		scan := from.scan(t, 1, 0, uint64(frame), func(int) complex64 { return gain })
		scan.Mask = kspace.LineMask(planeSide, planeSide, 2, 16)
		return scan
	}
	var first *Result
	eachFrame(t, 6, Options{Details: true}, read, func(frame int, r *Result) {
		if frame == 0 {
			first = r
		}
		if r == nil {
			return
		}
		maps, weight := slices.Equal(r.Maps.Pixels, first.Maps.Pixels), r.Summary.Check.Strength == first.Summary.Check.Strength
		if maps != (frame < 4) || weight != (frame < 5) || len(r.Summary.Warnings) > 0 {
			t.Errorf("frame %d shares the maps: %v, and the weight: %v. %v", frame, maps, weight, r.Summary.Warnings)
		}
	})
}

func TestAFrameThatBeginsToWrapGetsASecondSet(t *testing.T) {
	const side, coils = 64, 6
	maps := kspace.Sensitivities(2*side, side, coils)
	// A bar fills the rows of the grid, and from the third frame on it is six rows longer.
	read := func(frame int) *kspace.Scan {
		images := &kspace.Image{Height: side, Width: side, Pixels: make([]complex64, coils*side*side)}
		rows := side + frame/2*6
		for i := range coils * rows * side {
			if coil, row, x := i/side/rows, i/side%rows, i%side; x > 8 && x < side-8 {
				tissue := complex(float32(1+0.4*math.Sin(0.6*float64(x))*math.Sin(0.5*float64(row))), 0)
				images.Pixels[(coil*side+row%side)*side+x] += tissue * maps.Frame(coil)[(row+side/2)*side+x]
			}
		}
		ones := &kspace.Image{Height: side, Width: side, Pixels: slices.Repeat([]complex64{1}, side*side)}
		scan, err := kspace.Simulate(ones, kspace.Acquisition{Maps: images, Mask: kspace.LineMask(side, side, 2, 24), NoiseVariance: 1e-5, Seed: uint64(frame)})
		if err != nil {
			t.Error(err)
		}
		return scan
	}
	eachFrame(t, 4, Options{}, read, func(frame int, r *Result) {
		if want := 1 + frame/2; r.Summary.MapSets != want {
			t.Errorf("frame %d has %d sets", frame, r.Summary.MapSets)
		}
	})
}
