package mri_test

import (
	"errors"
	"math"
	"math/cmplx"
	"runtime"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// studyOf is (repetition, position).
type studyOf [][]acquisition.Stored

func (s studyOf) Source() acquisition.Source                { return s }
func (s studyOf) Size() (int, int)                          { return len(s), len(s[0]) }
func (s studyOf) Read(r, p int) (acquisition.Stored, error) { return s[r][p], nil }
func (studyOf) Blame(_, _ int, err error) error             { return err }

func reconstructStudy(t *testing.T, study studyOf, options mri.StudyOptions) (all []mri.Slice) {
	t.Helper()
	if err := mri.ReconstructStudy(t.Context(), study, options, func(i int, slice mri.Slice) error {
		if all = append(all, slice); i != len(all)-1 {
			t.Errorf("visit %d is of slice %d", len(all)-1, i)
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return all
}

// orbiting is the object with a bright patch that passes one coil after another, so that each frame has another strongest coil.
func orbiting(frames int) *kspace.Image {
	return seriesOf(frames, func(frame, y, x int, _ float64) complex128 {
		sin, cos := math.Sincos(5 * float64(frame) / float64(frames))
		return complex(1+6*math.Exp(-(math.Pow(float64(y-32)-20*sin, 2)+math.Pow(float64(x-32)-16*cos, 2))/60), 0)
	})
}

// phaseApart returns the root mean square of the difference in phase between two images, over the object.
func phaseApart(a, b *kspace.Image, truth []complex64) float64 {
	var sum, count float64
	for i, v := range truth {
		if cmplx.Abs(complex128(v)) > 0.3 {
			sum, count = sum+math.Pow(cmplx.Phase(complex128(a.Pixels[i])*cmplx.Conj(complex128(b.Pixels[i]))), 2), count+1
		}
	}
	return math.Sqrt(sum / count)
}

func TestAScanHasOnePhase(t *testing.T) {
	const frames = 20
	images := orbiting(frames)
	scan := noisy(images, rowMasks(frames, 16, 16, varied))
	var repetitions, stack studyOf = nil, studyOf{nil}
	for i := range frames {
		stored := acquisition.Stored{Scan: must(framesOf(scan)(i))}
		repetitions, stack[0] = append(repetitions, []acquisition.Stored{stored}), append(stack[0], stored)
	}
	for name, results := range map[string][]mri.Slice{
		"slices":      reconstructStudy(t, stack, mri.StudyOptions{}),
		"repetitions": reconstructStudy(t, repetitions, mri.StudyOptions{}),
		"windows":     reconstructStudy(t, repetitions, mri.StudyOptions{Frames: frames}),
	} {
		var worst float64
		for _, r := range results {
			worst = max(worst, phaseApart(r.Image, results[0].Image, images.Frame(0)))
		}
		expectBelow(t, name, worst, 0.04)
	}
}

func TestThePhaseHasTheNoiseOfAllCoilsTogether(t *testing.T) {
	const side, coils, std = 64, 12, 0.02
	one := object(side, side)
	twice := &kspace.Image{Height: side, Width: side, Pixels: slices.Repeat(one.Pixels, 2)}
	got := reconstruct(t, withNoise(measure(twice, coils, nil), std), mri.Options{}).Image
	// The maps have a norm of one, so the matched filter leaves each echo's phase std/|x|.
	var sum, count float64
	for _, v := range one.Pixels {
		if size := cmplx.Abs(complex128(v)); size > 0.3 {
			sum, count = sum+2*std*std/(size*size), count+1
		}
	}
	expectBelow(t, "over that of the matched filter", phaseApart(got, &kspace.Image{Pixels: got.Frame(1)}, one.Pixels)/math.Sqrt(sum/count), 1.1)
}

func TestLaterWindowsTakeTheStrengthOfTheFirst(t *testing.T) {
	const frames = 18
	scan := noisy(beating(frames), rowMasks(frames, 8, 8, varied))
	series := must(mri.NewSeries(frames, framesOf(scan), mri.Options{}))
	var first, last mri.Summary
	for i := range frames {
		if last = must(series.Next(t.Context())).Summary; i == 0 {
			first = last
		}
	}
	if first.Objective[0] == last.Objective[0] || first.Check.Strength != last.Check.Strength {
		t.Errorf("the objectives are %g and %g, and the strengths %g and %g", first.Objective[0], last.Objective[0], first.Check.Strength, last.Check.Strength)
	}
}

func TestAStudyDoesNotDependOnThreadsAndKeepsItsOrder(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	const frames, positions, side = 18, 3, 24
	level := func(i int) float32 { return 1 + float32(i/positions)/20 + float32(i%positions) }
	var study studyOf
	for frame := range frames {
		study = append(study, nil)
		for position := range positions {
			scan := edit(measure(object(side, side), 1, kspace.RandomMask(side, side, 2, 8, uint64(frame))), func(_, _, _ int, v complex64) complex64 {
				return v * complex(level(frame*positions+position), 0)
			})
			study[frame] = append(study[frame], acquisition.Stored{Scan: scan})
		}
	}
	clear(study[5][1].Scan.Data)
	var runs [][]mri.Slice
	for _, threads := range []int{1, 3} {
		runtime.GOMAXPROCS(threads)
		var last mri.Progress
		runs = append(runs, reconstructStudy(t, study, mri.StudyOptions{Frames: frames, Options: mri.Options{Progress: func(p mri.Progress) {
			if p.Stage < last.Stage || p.Stage == last.Stage && p.Done < last.Done {
				t.Errorf("%+v came after %+v", p, last)
			}
			last = p
		}}}))
		if last.Done != last.Total {
			t.Errorf("the progress ends at %+v", last)
		}
	}
	for i, slice := range runs[0] {
		if empty := i == 5*positions+1; empty != (slice.Result == nil) || !slice.Joint {
			t.Fatalf("slice %d: %+v", i, slice)
		} else if empty {
			continue
		}
		if !slices.Equal(slice.Image.Pixels, runs[1][i].Image.Pixels) {
			t.Errorf("slice %d depends on the threads", i)
		}
		if got := metric.Percentile(slice.Image.Magnitude(), 90) / metric.Percentile(runs[0][0].Image.Magnitude(), 90); math.Abs(got/float64(level(i))-1) > 0.05 {
			t.Errorf("slice %d has the level %.3f, not %.3f", i, got, level(i))
		}
	}
}

func TestFramesOfAWholeVolumeAreJoint(t *testing.T) {
	const frames, side = 4, 16
	image, all := solid(side, side, side, 0), kspace.KooshballTrajectory(side, side, side, frames*40, side)
	var study studyOf
	for frame := range frames {
		var own []kspace.VolumePoint
		for spoke := frame; spoke < frames*40; spoke += frames {
			own = append(own, all[spoke*side:][:side]...)
		}
		study = append(study, []acquisition.Stored{{Volume: must(kspace.SimulateVolume(image, side, kspace.VolumeAcquisition{Trajectory: own, NoiseVariance: 1e-4, Seed: uint64(frame)}))}})
	}
	errorOf := func(planes []mri.Slice) float64 {
		var got []float32
		for _, plane := range planes {
			got = append(got, plane.Image.Magnitude()...)
		}
		return metric.Object(got, slices.Repeat(image.Magnitude(), frames))
	}
	joint := reconstructStudy(t, study, mri.StudyOptions{Frames: frames})
	if !joint[0].Joint {
		t.Error("the frames are not joint")
	}
	expectBelow(t, "joint over separate", errorOf(joint)/errorOf(reconstructStudy(t, study, mri.StudyOptions{})), 0.55)
}

func TestASliceThatWillNotFitIsRefused(t *testing.T) {
	if memory.Limit() == 0 {
		t.Skip("the memory of this machine is not known")
	}
	const coils, contrasts = 2, 3
	scan := &kspace.Scan{Coils: coils, Contrasts: contrasts, Height: 1 << 14, Width: 1 << 14, Data: slices.Repeat([]complex64{1}, coils*contrasts), Trajectory: []kspace.Point{{}}}
	frames := must(mri.NewSeries(6, func(int) (*kspace.Scan, error) { return scan, nil }, mri.Options{AsIs: true}))
	_, err := frames.Next(t.Context())
	if tooLarge, ok := errors.AsType[*mri.MemoryError](err); !ok || tooLarge.Needed <= tooLarge.Available {
		t.Errorf("a huge series gives %v", err)
	}
}
