package raw

import (
	"slices"
	"testing"
)

func TestAStrayCounterAddsNoImage(t *testing.T) {
	for name, damage := range map[string]func(*Readout){
		"echo": func(a *Readout) { a.Contrast = 60000 }, "slice": func(a *Readout) { a.Slice = 7 }, "set": func(a *Readout) { a.Set = 300 },
		"repetition": func(a *Readout) { a.Repetition = 256 }, "phase": func(a *Readout) { a.Phase = 64 },
	} {
		for _, at := range []int{0, 9, 2*height - 1} {
			r := newRecording().lines(Readout{}, 0, height, 1).lines(Readout{Repetition: 1}, 0, height, 1)
			damage(r.Readouts[at])
			f := r.assemble()
			wantText(t, f.Warnings(), "stray "+name)
			if s := f.Summary(); f.Repetitions() != 2 || f.Slices() != 1 || s.Contrasts != 1 || s.SkippedAcquisitions != 1 {
				t.Errorf("%s of readout %d: %+v", name, at, s)
			}
		}
	}
}

func TestSmallFramesByDesignAreKept(t *testing.T) {
	r := newRecording()
	for average := range 4 {
		r.lines(Readout{Average: average}, 0, height, 1)
	}
	for frame := 1; frame < 4; frame++ {
		r.lines(Readout{Repetition: frame}, 6+frame, 7+frame, 1)
	}
	if f := r.assemble(); f.Repetitions() != 4 || f.Warnings() != nil {
		t.Errorf("%d repetitions, with the warnings %v", f.Repetitions(), f.Warnings())
	}
}

func TestTimesFollowTheContrastsThatAreThere(t *testing.T) {
	r := newRecording().lines(Readout{Contrast: 2}, 0, height, 1).lines(Readout{}, 0, height, 1)
	r.Metadata.EchoTimes, r.Metadata.InversionTimes = []float64{1, 2, 3, 4}, []float64{5, 6}
	if m := r.assemble().Metadata(); !slices.Equal(m.EchoTimes, []float64{1, 3}) || m.InversionTimes != nil {
		t.Errorf("got %+v", m)
	}
}

func TestSamplesOfUnequalReadoutsAreJoined(t *testing.T) {
	r := newRecording()
	r.add(Readout{Line: [2]int{5}}, 0, 3)
	r.add(Readout{Flags: Navigator}, 0, 1)
	r.add(Readout{Flags: Reversed}, 0, 2)
	for wholeSequence, want := range map[bool][]complex64{false: slices.Concat(r.samples[0], r.samples[2]), true: slices.Concat(r.samples...)} {
		src, notes, err := r.Samples(wholeSequence)
		if err != nil {
			t.Fatal(err)
		}
		got := make([]complex64, src.Header().Shape[2])
		if err := src.ReadAt(got, 0); err != nil || !slices.Equal(got, want) {
			t.Errorf("got %v and %v, want %v", got, err, want)
		}
		wantText(t, notes, "joined")
	}
}
