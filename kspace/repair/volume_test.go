package repair_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

func TestSoundVolumesAreLeftAlone(t *testing.T) {
	seeds := []uint64{159} // a thin slab, whose object is blurred across the edge
	for seed := range *scans / 5 {
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		v, hasReadout, name := soundVolume(t, seed)
		if r := mendVolumeAnyhow(t, v, repair.Options{}); r.Repairs != nil || r.Warnings != nil || r.Volume != v {
			t.Errorf("%s: %v %v", name, r.Repairs, r.Warnings)
		}
		if !hasReadout {
			continue
		}
		planes := withLine{cut(t, v)}
		r, err := repair.MendPlanes(t.Context(), planes, repair.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if r.Repairs != nil || r.Warnings != nil || r.Planes != repair.Planes(planes) || planes.reads > 5 {
			t.Errorf("%s, in planes, of which %d were read: %v %v", name, planes.reads, r.Repairs, r.Warnings)
		}
	}
}

// eachVolume runs a test on sound Cartesian volumes. Its check mends a flawed one, and compares it with the wanted one:
// whole and, if it has a fully sampled readout, in planes.
func eachVolume(t *testing.T, test func(t *testing.T, sound *kspace.Volume, check func(flawed, want *kspace.Volume, limit float64, kinds ...repair.Kind))) {
	for _, c := range []struct {
		n      size
		coils  int
		mask   func(size) []bool
		planes bool
	}{
		{size{32, 36, 40}, 4, randomReadouts, true},
		{size{33, 35, 36}, 1, func(size) []bool { return nil }, true},
		{size{35, 32, 37}, 3, randomSamples, false},
	} {
		t.Run(fmt.Sprint(c.coils, c.n), func(t *testing.T) {
			sound := measureSolid(t, 1, skull, c.n, c.coils, kspace.VolumeAcquisition{Mask: c.mask(c.n)})
			test(t, sound, func(flawed, want *kspace.Volume, limit float64, kinds ...repair.Kind) {
				t.Helper()
				expectClose(t, mendVolume(t, flawed, repair.Options{}, kinds...).Volume.Data, want.Data, limit)
				if c.planes {
					got, _ := mendPlanes(t, cut(t, flawed), repair.Options{}, kinds...)
					expectClose(t, got.data(), cut(t, want).data(), max(limit, 1e-5))
				}
			})
		})
	}
}

type volumeCheck = func(flawed, want *kspace.Volume, limit float64, kinds ...repair.Kind)

func TestVolumeEchoesAndSigns(t *testing.T) {
	eachVolume(t, func(t *testing.T, sound *kspace.Volume, check volumeCheck) {
		n := sizeOf(sound)
		corner := size{-n[0] / 2, -n[1] / 2, -n[2] / 2}
		for _, by := range []size{corner, {corner[0], 0, 0}, {0, 0, corner[2]}, {0, 0, 9}, {-8, 7, 0}} {
			check(rollVolume(sound, by), sound, 0, repair.OffCentre)
		}
		for _, along := range []size{{1, 1, 1}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}} {
			flawed := alternateVolume(sound, along)
			if sound.Coils > 1 || along == (size{1, 1, 1}) {
				check(flawed, sound, 0, repair.AlternatingSigns)
				continue
			}
			r := mendVolumeAnyhow(t, flawed, repair.Options{})
			expectClose(t, r.Volume.Data, sound.Data, 0)
			expectWarning(t, &repair.Result{Warnings: r.Warnings}, "two limbs")
			expectPlanesWarning(t, cut(t, flawed), "two limbs")
		}
		plain := editVolume(sound, func(_, i int, v complex64) complex64 {
			for axis, k := range position(n, i) {
				v *= complex64(cmplx.Rect(1, -2*math.Pi*float64(k*(n[axis]/2))/float64(n[axis])))
			}
			return v
		})
		check(rollVolume(plain, corner), sound, 1e-6, repair.OffCentre, repair.AlternatingSigns)
	})
}

func TestVolumeSamplesThatAreWrong(t *testing.T) {
	eachVolume(t, func(t *testing.T, sound *kspace.Volume, check volumeCheck) {
		n := sizeOf(sound)
		check(withoutSamples(sound, func(i int) bool { return position(n, i) == size{} }), sound, 0.005, repair.MissingCentre)
		if sound.Coils > 1 {
			check(withNoisyCoil(sound, 1, 1), withNoisyCoil(sound, 1, 0), 0, repair.NoiseChannel)
		}

		at := 5*n[1]*n[2] + 4*n[2] + 7
		for sound.Data[at] == 0 {
			at++
		}
		spiked := cloneVolume(sound)
		spiked.Data[at] += 40
		expectClose(t, mendVolume(t, spiked, repair.Options{}, repair.Spikes).Volume.Data, withoutSamples(sound, func(i int) bool { return i == at }).Data, 0)

		rounded, shape := cloneVolume(sound), []int{sound.Coils, n[0], n[1], n[2]}
		if fft.Inverse(rounded.Data, shape, 1, 2, 3) != nil || fft.Forward(rounded.Data, shape, 1, 2, 3) != nil {
			t.Fatal("no transform")
		}
		if slices.Contains(sound.Data, 0) {
			got := mendVolume(t, rounded, repair.Options{}, repair.RoundingError).Volume
			if !slices.EqualFunc(got.Data, sound.Data, func(a, b complex64) bool { return (a == 0) == (b == 0) }) {
				t.Error("the gaps were not restored")
			}
		}
	})
}

func TestAVolumeThatFillsTheGrid(t *testing.T) {
	n := size{32, 32, 32}
	sound := measureSolid(t, 2, filling, n, 6, kspace.VolumeAcquisition{})
	swapped, holed := alternateVolume(sound, size{0, 1, 1}), withoutSamples(sound, func(i int) bool { return position(n, i) == size{} })
	expectClose(t, mendVolumeAnyhow(t, swapped, repair.Options{}).Volume.Data, sound.Data, 0)
	// Without a background, nothing settles a lost centre.
	expectWarning(t, &repair.Result{Warnings: mendVolumeAnyhow(t, holed, repair.Options{}).Warnings}, "centre of k-space is missing")
	expectPlanesWarning(t, cut(t, holed), "centre of k-space is missing")
	got, _ := mendPlanes(t, cut(t, alternateVolume(sound, size{0, 0, 1})), repair.Options{}, repair.AlternatingSigns)
	expectClose(t, got.data(), cut(t, sound).data(), 1e-5)

	// One coil cannot tell, but a centre in the corner calls for a warning.
	plain := rollVolume(measureSolid(t, 2, filling, n, 1, kspace.VolumeAcquisition{}), size{0, 0, 16})
	expectWarning(t, &repair.Result{Warnings: mendVolumeAnyhow(t, plain, repair.Options{}).Warnings}, "may be swapped along x")
	expectPlanesWarning(t, cut(t, plain), "may be swapped across")
}

func expectPlanesWarning(t *testing.T, planes repair.Planes, text string) {
	t.Helper()
	r, err := repair.MendPlanes(t.Context(), planes, repair.Options{})
	if err != nil {
		t.Fatal(err)
	}
	expectWarning(t, &repair.Result{Warnings: r.Warnings}, text)
}

func TestAnOddNumberOfPlanesWithAlternatingSigns(t *testing.T) {
	sound := measureSolid(t, 1, skull, size{16, 16, 33}, 2, kspace.VolumeAcquisition{})
	r, err := repair.MendPlanes(t.Context(), cut(t, alternateVolume(sound, size{0, 0, 1})), repair.Options{})
	if err != nil || len(r.Repairs) != 1 || !strings.Contains(r.Repairs[0].Message, "half a voxel") {
		t.Fatalf("got %+v and %v", r, err)
	}
}

func TestALostReadout(t *testing.T) {
	n := size{32, 32, 12}
	sound := measureSolid(t, 1, skull, n, 4, kspace.VolumeAcquisition{})
	flawed := withoutSamples(sound, func(i int) bool { at := position(n, i); return at[0] == 0 && at[1] == 0 })
	expectWarning(t, &repair.Result{Warnings: mendVolumeAnyhow(t, flawed, repair.Options{}).Warnings}, "centre of k-space is missing")
	got, _ := mendPlanes(t, cut(t, flawed), repair.Options{}, repair.MissingCentre)
	expectClose(t, got.data(), cut(t, sound).data(), 0.02)
}

func TestWeightedLinesOfAVolume(t *testing.T) {
	n := size{32, 48, 96}
	for weight, pattern := range map[float32]func(at size) (inCentre, onLattice bool){
		3: func(at size) (bool, bool) { return central(at[1]), at[1]%3 == 0 },
		4: func(at size) (bool, bool) { return central(at[0], at[1]), at[0]%2 == 0 && at[1]%2 == 0 },
	} {
		sound := measureSolid(t, 1, skull, n, 4, kspace.VolumeAcquisition{NoiseVariance: 1e-3, Mask: maskOf(n, func(at size) bool { a, b := pattern(at); return a || b })})
		flawed := editVolume(sound, func(_, i int, v complex64) complex64 {
			if inCentre, _ := pattern(position(n, i)); !inCentre {
				return v * complex(weight, 0)
			}
			return v
		})
		expectClose(t, mendVolume(t, flawed, repair.Options{}, repair.DensityWeights).Volume.Data, sound.Data, 1e-6)
	}
}

func TestMapsAndReferenceScanFollowAVolume(t *testing.T) {
	n, half := size{24, 28, 32}, size{12, 14, 16}
	flaw := func(v *kspace.Volume) *kspace.Volume { return rollVolume(alternateVolume(v, size{1, 1, 1}), half) }
	sound := measureSolid(t, 1, skull, n, 4, kspace.VolumeAcquisition{})
	reference := withoutSamples(sound, func(i int) bool { at := position(n, i); return !central(at[:]...) })
	maps := kspace.VolumeSensitivities(n[0], n[1], n[2], 4).Pixels
	// Maps from the flawed scan have its ramp and its swapped halves.
	flawedMaps := alternateVolume(&kspace.Volume{Coils: 4, Depth: n[0], Height: n[1], Width: n[2], Data: rollGrids(maps, n, half)}, size{1, 1, 1}).Data
	sound.Calibration = reference.Data
	for _, given := range []struct{ maps, reference []complex64 }{{maps, reference.Data}, {flawedMaps, flaw(reference).Data}} {
		flawed := flaw(sound)
		flawed.Calibration = given.reference
		r := mendVolume(t, flawed, repair.Options{Maps: &kspace.Image{Height: n[1], Width: n[2], Pixels: given.maps}}, repair.OffCentre, repair.AlternatingSigns)
		expectClose(t, r.Maps.Pixels, maps, 1e-5)
		expectClose(t, r.Volume.Calibration, reference.Data, 0)

		planes, want := cut(t, flawed), cut(t, sound)
		for _, pixels := range acrossX(given.maps, n[2]) {
			planes.maps = append(planes.maps, &kspace.Image{Height: n[0], Width: n[1], Pixels: pixels})
		}
		got, _ := mendPlanes(t, planes, repair.Options{}, repair.OffCentre, repair.AlternatingSigns)
		for _, x := range []int{9, 16} {
			expectClose(t, got.maps[x].Pixels, acrossX(maps, n[2])[x], 1e-5)
			expectClose(t, got.scans[x].Calibration, want.scans[x].Calibration, 1e-4)
		}
	}
}

func TestLaterFramesFollowThePlan(t *testing.T) {
	n := size{24, 24, 24}
	flaw := func(v *kspace.Volume) *kspace.Volume {
		return rollVolume(alternateVolume(v, size{1, 1, 1}), size{12, 12, 12})
	}
	first := measureSolid(t, 1, skull, n, 2, kspace.VolumeAcquisition{})
	empty := measureSolid(t, 1, func(_, _, _ float64) float64 { return 0 }, n, 2, kspace.VolumeAcquisition{})
	kinds := []repair.Kind{repair.OffCentre, repair.AlternatingSigns}
	plan := mendVolume(t, flaw(first), repair.Options{}, kinds...).Plan
	expectClose(t, mendVolume(t, flaw(empty), repair.Options{Plan: plan}, kinds...).Volume.Data, empty.Data, 0)

	// A spike belongs to its own frame.
	spiked := flaw(first)
	spiked.Data[(6*24+7)*24+5] += 60
	_, plan = mendPlanes(t, withLine{cut(t, spiked)}, repair.Options{}, append(kinds, repair.Spikes)...)
	got, _ := mendPlanes(t, cut(t, flaw(empty)), repair.Options{Plan: plan}, kinds...)
	expectClose(t, got.data(), cut(t, empty).data(), 1e-5)

	planes := cut(t, flaw(first))
	plan, err := repair.NewPlan(t.Context(), planes.scans[0])
	if err != nil {
		t.Fatal(err)
	}
	got, _ = mendPlanes(t, planes, repair.Options{Plan: plan}, kinds...)
	expectClose(t, got.data(), cut(t, first).data(), 1e-5)
}

func TestALostCentreInCroppedPlanesWithAMask(t *testing.T) {
	n := size{28, 28, 48}
	sound := measureSolid(t, 1, ellipsoid([3]float64{}, [3]float64{0.8, 0.8, 0.4}), n, 2, kspace.VolumeAcquisition{Mask: randomReadouts(n)})
	planes, want := cut(t, withoutSamples(sound, func(i int) bool { return position(n, i) == size{} })), cut(t, sound)
	planes.scans, want.scans = planes.scans[12:36], want.scans[12:36]
	for _, scan := range planes.scans {
		for _, v := range scan.Coil(0, 0) {
			scan.Mask = append(scan.Mask, v != 0)
		}
	}
	got, _ := mendPlanes(t, withLine{planes}, repair.Options{}, repair.MissingCentre)
	expectClose(t, got.data(), want.data(), 0.005)
}

func TestNotesNameTheStepsThatDoNotApply(t *testing.T) {
	n := size{16, 16, 16}
	for _, c := range []struct {
		points []kspace.VolumePoint
		delays bool
	}{{nil, false}, {halfSpokes(16, 100, 0), true}, {kspace.KooshballTrajectory(18, 18, 18, 60, 36), false}} {
		notes := mendVolume(t, measureSolid(t, 1, skull, n, 1, kspace.VolumeAcquisition{Trajectory: c.points}), repair.Options{}).Notes
		if (notes != nil) != c.delays || c.delays && !strings.Contains(notes[0], "gradient delays") {
			t.Errorf("got the notes %q", notes)
		}
	}
}

func TestTimesAndShotsFollowTheirSamples(t *testing.T) {
	scan := head(t, 32, 32, 1, 1, kspace.Acquisition{})
	for i := range scan.Samples() {
		scan.Times, scan.Shots = append(scan.Times, float32(i%32)), append(scan.Shots, int32(i/32))
	}
	flawed := rollScan(scan, 16, 16)
	flawed.Times, flawed.Shots = roll(scan.Times, 32, 32, 16, 16), roll(scan.Shots, 32, 32, 16, 16)
	if got := mend(t, flawed, repair.Options{}, repair.OffCentre).Scan; !slices.Equal(got.Times, scan.Times) || !slices.Equal(got.Shots, scan.Shots) {
		t.Error("the times or the shots were not rolled")
	}

	scan = head(t, 32, 32, 1, 1, kspace.Acquisition{Trajectory: lateSpokes(32, 60)})
	for i := range scan.Samples() {
		scan.Times, scan.Shots = append(scan.Times, float32(2+i%30)), append(scan.Shots, int32(1+i/30))
	}
	got := mend(t, scan, repair.Options{}, repair.MissingCentre).Scan
	if last := got.Samples() - 1; got.Times[last] != 2 || got.Shots[last] == 0 {
		t.Errorf("the added sample has the time %g and the shot %d", got.Times[last], got.Shots[last])
	}
}

func TestBadVolumesAreRefused(t *testing.T) {
	v := measureSolid(t, 1, skull, size{12, 12, 12}, 2, kspace.VolumeAcquisition{})
	unlike, missing := cut(t, v), cut(t, v)
	unlike.scans[1], missing.scans[11] = head(t, 8, 8, 1, 1, kspace.Acquisition{}), nil
	for _, bad := range []repair.Planes{nil, &stored{}, unlike, missing} {
		if _, err := repair.MendPlanes(t.Context(), bad, repair.Options{}); err == nil {
			t.Error("bad planes were accepted")
		}
	}
	v.Coils++
	for _, bad := range []*kspace.Volume{nil, v} {
		if _, err := repair.MendVolume(t.Context(), bad, repair.Options{}); err == nil {
			t.Error("a bad volume was accepted")
		}
	}
}
