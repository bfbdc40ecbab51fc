package repair_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

// ghosted gives the profiles of every second run of so many lines a phase, and those of the others its opposite, but for the constant.
func ghosted(t *testing.T, sound *kspace.Scan, shots, axis int, phase func(x float64) float64) *kspace.Scan {
	t.Helper()
	s, shape := clone(sound), []int{sound.Coils, sound.Height, sound.Width}
	if err := fft.Inverse(s.Data, shape, axis); err != nil {
		t.Fatal(err)
	}
	s = edit(s, func(_, y, x int, v complex64) complex64 {
		if axis == 1 {
			y, x = x, y
		}
		half := (phase(float64(x)/float64(shape[axis])) - phase(0)) / 2
		return v * complex64(cmplx.Rect(1, []float64{-half, half + phase(0)}[(y+shape[3-axis]/2)/shots%2]))
	})
	if err := fft.Forward(s.Data, shape, axis); err != nil {
		t.Fatal(err)
	}
	return s
}

func delayAndPhase(x float64) float64 { return 0.5 + 2*math.Pi*1.3*x }

func TestGhostOfAnArrayIsMended(t *testing.T) {
	for _, c := range []struct{ coils, shots, axis int }{{1, 1, 2}, {4, 1, 1}, {4, 2, 2}, {2, 4, 2}} {
		sound := head(t, 64, 64, c.coils, 1, kspace.Acquisition{})
		expectClose(t, mend(t, ghosted(t, sound, c.shots, c.axis, delayAndPhase), repair.Options{}, repair.EPIGhost).Scan.Data, sound.Data, 0.01)
	}
}

func TestGhostThatIsLeftIsWarnedOf(t *testing.T) {
	flawed := ghosted(t, head(t, 64, 64, 4, 1, kspace.Acquisition{}), 1, 2, func(x float64) float64 { return delayAndPhase(x) + 0.7*math.Sin(25*x) })
	expectWarning(t, mendAnyhow(t, flawed, repair.Options{}), "a ghost of about")
}

func TestFaintSliceKeepsTheGhostOfItsStack(t *testing.T) {
	sound := head(t, 64, 64, 1, 1, kspace.Acquisition{})
	plan, err := repair.NewPlan(t.Context(), ghosted(t, sound, 1, 2, delayAndPhase))
	faint := edit(sound, func(_, _, _ int, v complex64) complex64 { return v / 1e4 })
	if err != nil || faint.AddNoise(1, 1) != nil {
		t.Fatal(err)
	}
	expectClose(t, mendAnyhow(t, ghosted(t, faint, 1, 2, delayAndPhase), repair.Options{Plan: plan}).Scan.Data, faint.Data, 0.02)
}

func TestTrajectoryOfAnEPIIsPutOnTheGrid(t *testing.T) {
	const side, samples = 48, 96
	var nominal, actual []kspace.Point
	for i := range side * samples {
		row := i / samples
		k := float32(side/2*math.Cos(math.Pi*(float64(i%samples)+0.5)/samples)) * float32(2*(row%2)-1)
		nominal = append(nominal, kspace.Point{X: k, Y: float32(row - side/2)})
		actual = append(actual, kspace.Point{X: k + 0.4*float32(2*(row%2)-1), Y: float32(row - side/2)})
	}
	scan := head(t, side, side, 2, 1, kspace.Acquisition{Trajectory: actual})
	scan.Trajectory = nominal
	got := mend(t, scan, repair.Options{}, repair.EPIGhost).Scan
	if got.Trajectory != nil || !slices.Equal(scan.Trajectory, nominal) {
		t.Fatal("the scan is not on the grid")
	}
	expectClose(t, got.Data, head(t, side, side, 2, 1, kspace.Acquisition{}).Data, 0.06)

	for i := range nominal {
		nominal[i].Y = float32(i)/samples - side/2
	}
	expectWarning(t, mendAnyhow(t, head(t, side, side, 2, 1, kspace.Acquisition{Trajectory: nominal}), repair.Options{}), "to and fro")
}

// accelerated keeps every so manyth row, from a first one on. Its reference scan is the central rows of another scan, moved along y by a share of the field of view.
func accelerated(s, reference *kspace.Scan, step, first, rows int, moved float64) *kspace.Scan {
	kept := edit(s, func(_, y, _ int, v complex64) complex64 { return v * complex(float32(inside((y-first)%step == 0)), 0) })
	kept.Mask, kept.Calibration = nil, edit(reference, func(_, y, _ int, v complex64) complex64 {
		return v * complex64(cmplx.Rect(inside(-rows/2 <= y && y < rows/2), 2*math.Pi*moved*float64(y)))
	}).Data
	return kept
}

func TestGhostIsFoundThoughTheCentralRowsAreSkipped(t *testing.T) {
	sound := head(t, 64, 64, 8, 1, kspace.Acquisition{})
	got := mend(t, accelerated(ghosted(t, sound, 3, 2, delayAndPhase), sound, 3, 1, 24, 0), repair.Options{}, repair.EPIGhost)
	expectClose(t, got.Scan.Data, accelerated(sound, sound, 3, 1, 24, 0).Data, 0.03)
}

func TestReferenceScanThatMovedIsNoGhost(t *testing.T) {
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 0))
		image := picture(r, textured(r, ellipse(0, 0, 0.9, 0.7)), 64, 64, 1)
		sound := simulate(t, image, kspace.Acquisition{Maps: kspace.Sensitivities(64, 64, 8), NoiseVariance: 1e-5})
		mend(t, accelerated(sound, sound, 2, 1, 24, 0.03), repair.Options{})
	}
}

func TestRealScansWithAReferenceScanAreNoEPI(t *testing.T) {
	sound, err := mriio.ReadScan(testenv.Data(t, "anatomy", "ball-16ch.npy"))
	if err != nil {
		t.Fatal(err)
	}
	folded, err := mriio.Open(testenv.Data(t, "files", "grappa_kdata.mat"), mriio.Options{Calibration: testenv.Data(t, "files", "grappa_refscan.mat")})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = folded.Close() }()
	scan, err := folded.Scan(0)
	if err != nil {
		t.Fatal(err)
	}
	mend(t, scan, repair.Options{})
	for step := 2; step <= 4; step++ {
		mend(t, accelerated(sound, sound, step, -1, 12, 0), repair.Options{})
		mend(t, accelerated(sound, sound, step, -1, 24, 0.02), repair.Options{})
	}
}

// listed gives a Cartesian scan the trajectory of its grid, row by row.
func listed(s *kspace.Scan) *kspace.Scan {
	s = clone(s)
	for i := range s.Height * s.Width {
		s.Trajectory = append(s.Trajectory, kspace.Point{X: float32(i%s.Width - s.Width/2), Y: float32(i/s.Width - s.Height/2)})
	}
	return s
}

func TestGhostOfATrajectoryInGridOrderIsMended(t *testing.T) {
	sound := head(t, 64, 64, 4, 1, kspace.Acquisition{})
	if got := mend(t, listed(sound), repair.Options{}).Scan; !same(got, listed(sound)) {
		t.Error("a scan that is no EPI was changed")
	}
	for _, c := range []struct{ shots, axis int }{{1, 2}, {2, 2}, {1, 1}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			flawed := listed(ghosted(t, sound, c.shots, c.axis, delayAndPhase))
			plan, err := repair.NewPlan(t.Context(), flawed)
			if err != nil {
				t.Fatal(err)
			}
			for _, options := range []repair.Options{{}, {Plan: plan}} {
				expectClose(t, mend(t, flawed, options, repair.EPIGhost).Scan.Data, sound.Data, 0.02)
			}
		})
	}
}

func TestGhostOfRampsThatWereTurnedRoundIsMended(t *testing.T) {
	const side, samples = 48, 96
	var nominal, actual []kspace.Point
	for i := range side * samples {
		row, k := i/samples, float32(-side/2*math.Cos(math.Pi*(float64(i%samples)+0.5)/samples))
		nominal = append(nominal, kspace.Point{X: k, Y: float32(row - side/2)})
		actual = append(actual, kspace.Point{X: k + 0.4*float32(2*(row%2)-1), Y: float32(row - side/2)})
	}
	scan := head(t, side, side, 2, 1, kspace.Acquisition{Trajectory: actual})
	scan.Trajectory = nominal
	expectClose(t, mend(t, scan, repair.Options{}, repair.EPIGhost).Scan.Data, head(t, side, side, 2, 1, kspace.Acquisition{}).Data, 0.06)
}
