package quality

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func phantom(t *testing.T, height, width int) *kspace.Scan {
	t.Helper()
	scan, err := kspace.Simulate(kspace.Phantom(height, width),
		kspace.Acquisition{Coils: 4, Maps: kspace.Sensitivities(height, width, 4), NoiseVariance: 1e-5})
	check(t, err)
	return scan
}

func TestDescendVisitsTheMinimum(t *testing.T) {
	for minimum := range 10 {
		var visited []int
		check(t, descend(10, func(i int) (float64, error) {
			visited = append(visited, i)
			return math.Abs(float64(i - minimum)), nil
		}))
		if !slices.Contains(visited, minimum) || len(visited) > 7 {
			t.Errorf("minimum at %d: visited %v", minimum, visited)
		}
	}
}

func TestHalfTheFieldOfViewIsEverySecondColumn(t *testing.T) {
	full := phantom(t, 16, 24)
	for i, v := range folded(full, 0.5).Data {
		if d := v - math.Sqrt2*full.Data[2*i]; math.Hypot(float64(real(d)), float64(imag(d))) > 1e-5 {
			t.Fatalf("sample %d is %v, want √2·%v", i, v, full.Data[2*i])
		}
	}
}

// The size is odd, so a BART image that is left shifted would be worse than the zero-filled one.
func TestRunOnAFolder(t *testing.T) {
	testenv.Tool(t, "bart")
	s := harness.Options{Data: t.TempDir(), Out: t.TempDir(), Strength: 1, Save: true, Quick: true}
	full := phantom(t, 49, 45)
	for name, scan := range map[string]*kspace.Scan{"scans/head.npy": full, "cases/head-rows.npy": undersampled(full, rows(2, 18))} {
		check(t, os.MkdirAll(filepath.Join(s.Data, filepath.Dir(name)), 0o777))
		check(t, mriio.WriteScan(filepath.Join(s.Data, name), scan))
	}
	var runs [2]report
	for i := range runs {
		check(t, harness.RunAll(t.Context(), s, []harness.Benchmark{{Name: "quality", Needs: harness.NeedsBART, Run: Run}}))
		encoded, err := os.ReadFile(filepath.Join(s.Out, "quality.json"))
		check(t, err)
		check(t, json.Unmarshal(encoded, &runs[i]))
	}
	r := runs[0].Rows[0]
	if !(r.BART < r.ZeroFilled/2 && r.Ours < r.ZeroFilled/2) || math.Abs(runs[0].Totals[0].GeometricMean-r.Ours/r.BART) > 1e-9 {
		t.Errorf("got %+v", runs[0])
	}
	if again := runs[1].Rows[0]; again.BART != r.BART || again.BARTSettings != r.BARTSettings {
		t.Errorf("the cache gives %g for %g", again.BART, r.BART)
	}
	for _, name := range []string{"quality.md", "head-rows.png", "head-rows.npy", "head-rows-reference.npy"} {
		_, err := os.Stat(filepath.Join(s.Out, name))
		check(t, err)
	}
}
