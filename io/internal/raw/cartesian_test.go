package raw

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAveragesThatDriftAreAligned(t *testing.T) {
	record := func(drift float64) *recording {
		r := newRecording()
		for average := range 3 {
			r.lines(Readout{Average: average}, 0, height, 1)
		}
		for i, a := range r.Readouts {
			for x := range r.samples[i] {
				r.samples[i][x] *= complex64(cmplx.Rect(1, drift*float64(a.Average)*(1+0.02*float64(a.Line[0]))))
			}
		}
		return r
	}
	centre := func(a *Assembly) float64 {
		scan, err := a.Scan(0, 0)
		if err != nil {
			t.Fatal(err)
		}
		return cmplx.Abs(complex128(scan.Data[height/2*scan.Width+scan.Width/2]))
	}
	sound, drifting, asIs := record(0).assemble(), record(1.8).assemble(), record(1.8).assemble()
	asIs.TakeAsIs()
	want := centre(sound)
	wantNear(t, float32(centre(drifting)/want), 1)
	wantText(t, drifting.Notes(), "the phase drifts")
	if got := centre(asIs); got > want/10 || asIs.PhaseDrift() != 0 || sound.PhaseDrift() != 0 {
		t.Errorf("as it is, the centre is %g of %g; the drifts are %g and %g", got, want, asIs.PhaseDrift(), sound.PhaseDrift())
	}
}

// A line that is too weak to show its own drift takes that of the centre.
func TestWeakLinesFollowTheCentre(t *testing.T) {
	r, random := newRecording(), rand.New(rand.NewPCG(1, 1))
	r.lines(Readout{}, 0, height, 1).lines(Readout{Average: 1}, 0, height, 1)
	for i, a := range r.Readouts {
		for x := range r.samples[i] {
			if a.Line[0] == 0 {
				r.samples[i][x] = complex(1+3*float32(random.NormFloat64()), 3*float32(random.NormFloat64()))
			}
		}
	}
	want, err := r.assemble().Scan(0, 0)
	if err != nil {
		t.Fatal(err)
	}
	for _, samples := range r.samples[height:] {
		for x := range samples {
			samples[x] *= 1i
		}
	}
	got, err := r.assemble().Scan(0, 0)
	if err != nil {
		t.Fatal(err)
	}
	for i, v := range got.Data {
		wantNear(t, float32(cmplx.Abs(complex128(v-want.Data[i]))), 0)
	}
}

// Moving k-space by two samples is a ramp of the phase across the image.
func TestAveragesWithRampsAreNotAddedUp(t *testing.T) {
	record := func(second Readout, ramp int) *Assembly {
		r := newRecording().lines(Readout{}, 0, height, 1).lines(second, 0, height, 1)
		for i, a := range r.Readouts[height:] {
			for x := range r.samples[height+i] {
				r.samples[height+i][x] = signal(x-ramp, a.Line[0])
			}
		}
		return r.assemble()
	}
	for _, c := range []struct{ counter, ramp, averages, warnings int }{{1, 0, 0, 0}, {1, 2, 2, 0}, {0, 2, 0, 1}} {
		a := record(Readout{Average: c.counter}, c.ramp)
		scan, err := a.Scan(0, 0)
		if err != nil {
			t.Fatal(err)
		}
		if scan.Averages != c.averages || len(a.Warnings()) != c.warnings {
			t.Fatalf("%+v: %d averages, and the warnings %v", c, scan.Averages, a.Warnings())
		}
		if c.averages > 0 {
			alone, _ := newRecording().lines(Readout{}, 0, height, 1).assemble().Scan(0, 0)
			if !slices.Equal(scan.Coil(0, 0), alone.Data) || slices.Equal(scan.Coil(1, 0), alone.Data) {
				t.Error("the averages are not kept as they were measured")
			}
		}
	}
}
