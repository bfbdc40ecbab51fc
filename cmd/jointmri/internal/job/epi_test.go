package job

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/twixtest"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/npy"
)

// reconstructEPI returns the outcome, the error of the worst image against the truth, and the path of the outputs without its extension.
func reconstructEPI(t *testing.T, e twixtest.EPI, extensions ...string) (outcome *Outcome, worst float64, stem string) {
	t.Helper()
	e.Size, e.Noise, e.Delay, e.Phase = 40, 0.002, 1.1, 0.7
	stem = filepath.Join(t.TempDir(), "run")
	file, err := os.Create(stem + ".dat")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	if err := twixtest.WriteVD(file, e.Measurement()); err != nil {
		t.Fatal(err)
	}
	spec := Spec{Input: stem + ".dat"}
	for _, extension := range append(extensions, ".npy") {
		spec.Outputs.Images = append(spec.Outputs.Images, stem+extension)
	}
	if outcome, err = Run(t.Context(), spec); err != nil {
		t.Fatal(err)
	}
	stored := readText(t, stem+".npy")
	src, err := npy.Open(strings.NewReader(stored), int64(len(stored)))
	if err != nil {
		t.Fatal(err)
	}
	pixels, err := array.ReadAll(src)
	n, contrasts := e.Size*e.Size, max(len(e.Gradients), 1)
	if err != nil || len(pixels) != max(e.Frames, 1)*max(e.Slices, 1)*contrasts*n {
		t.Fatalf("%d pixels, %v", len(pixels), err)
	}
	for i := range len(pixels) / n {
		var misfit, energy float64
		for j, want := range e.Truth(i / contrasts % max(e.Slices, 1)) {
			// The oversampled readout has twice the samples.
			misfit, energy = misfit+math.Pow(cmplx.Abs(complex128(pixels[i*n+j]))/math.Sqrt2-want, 2), energy+want*want
		}
		worst = max(worst, math.Sqrt(misfit/energy))
	}
	return outcome, worst, stem
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestSiemensEPIGivesItsObject(t *testing.T) {
	third := 1.0 / 3
	for name, c := range map[string]struct {
		twixtest.EPI
		warning string
	}{
		"no navigators":        {twixtest.EPI{Coils: 1}, ""},
		"poor navigators":      {twixtest.EPI{Coils: 4, Slices: 2, Frames: 2, NavigatorShare: 0.7}, ""},
		"partial Fourier":      {twixtest.EPI{Coils: 4, Skipped: 8, Downwards: true}, ""},
		"shots and averages":   {twixtest.EPI{Coils: 4, Shots: 4, Averages: 2}, ""},
		"accelerated":          {twixtest.EPI{Coils: 8, Step: 2}, ""},
		"multiband":            {twixtest.EPI{Coils: 16, Slices: 6, Bands: 3, Period: 3, Shift: -third, StillBand: 1, NavigatorShare: 0.8}, ""},
		"accelerated, 2 bands": {twixtest.EPI{Coils: 16, Slices: 2, Step: 2, Bands: 2, Period: 2, Shift: 0.25}, ""},
		"single-band images":   {twixtest.EPI{Coils: 12, Slices: 2, Bands: 2, Period: 3, Shift: third, SingleBands: true, NavigatorShare: 1}, ""},
		"shift not stated":     {twixtest.EPI{Coils: 12, Slices: 2, Bands: 2, Shift: -third, NavigatorShare: 1}, "does not settle the shift"},
		"shifted reference": {
			twixtest.EPI{Coils: 12, Slices: 2, Bands: 2, Period: 3, Shift: -third, SingleBands: true, ShiftedSingleBands: true, NavigatorShare: 1}, "centres them",
		},
	} {
		t.Run(name, func(t *testing.T) {
			outcome, worst, _ := reconstructEPI(t, c.EPI)
			if t.Log(worst); !(worst < 0.05) {
				t.Errorf("the error is %.3f: %q %v", worst, outcome.Notes, outcome.Warnings)
			}
			if got := fmt.Sprint(outcome.Warnings); !strings.Contains(got, c.warning) || c.warning == "" && len(outcome.Warnings) > 0 {
				t.Errorf("the warnings are %s, want %q", got, c.warning)
			}
		})
	}
}

func TestSidecarOfAnEPI(t *testing.T) {
	for downwards, direction := range map[bool]string{false: "j-", true: "j"} {
		_, _, stem := reconstructEPI(t, twixtest.EPI{Coils: 8, Slices: 6, Bands: 2, Period: 2, Shift: 0.5, Downwards: downwards, NavigatorShare: 1}, ".json")
		var got struct {
			PhaseEncodingDirection                                              string
			EffectiveEchoSpacing, TotalReadoutTime, MultibandAccelerationFactor float64
			SliceTiming                                                         []float64
		}
		if err := json.Unmarshal([]byte(readText(t, stem+".json")), &got); err != nil || got.PhaseEncodingDirection != direction || got.EffectiveEchoSpacing != 0.0005 ||
			got.TotalReadoutTime != 0.0195 || got.MultibandAccelerationFactor != 2 || !slices.Equal(got.SliceTiming, []float64{0, 0.1, 0.05, 0, 0.1, 0.05}) {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func TestDiffusionKeepsItsSignalAndItsTable(t *testing.T) {
	e := twixtest.EPI{Coils: 8, Shots: 2, Averages: 2, NavigatorShare: 0.9, Gradients: [][3]float64{{}, {-30, 0, 40}, {0, 20, 0}}}
	outcome, worst, stem := reconstructEPI(t, e, ".bval", ".bvec")
	if !(worst < 0.06) || outcome.Layout.Contrasts != 3 || len(outcome.Warnings) > 0 {
		t.Errorf("the error is %.3f in %d contrasts, with %v", worst, outcome.Layout.Contrasts, outcome.Warnings)
	}
	// The image's x, y and slices run to the left, the front and the head. That is left-handed, so FSL reverses no axis.
	g := outcome.Layout.Geometry
	if bval, bvec := readText(t, stem+".bval"), readText(t, stem+".bvec"); g.StepX[0] < 1.9 || g.StepY[1] > -1.9 || g.StepSlice[2] < 1.9 ||
		bval != "0 2500 400\n" || bvec != "0 -0.6 0\n0 0 -1\n0 0.8 0\n" {
		t.Errorf("got %q and %q for %+v", bval, bvec, g)
	}
}

func TestGradientTableNeedsADiffusionScan(t *testing.T) {
	_, _, stem := reconstructEPI(t, twixtest.EPI{Coils: 1})
	if _, err := Run(t.Context(), Spec{Input: stem + ".dat", Outputs: Outputs{Images: []string{stem + ".bval"}}}); err == nil || !strings.Contains(err.Error(), "no diffusion gradient table") {
		t.Errorf("got %v", err)
	}
}
