package paper

import (
	"encoding/json"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestSmallStudyShowsJointRecoveryAhead(t *testing.T) {
	size := effort{Draws: 3, IntervalDraws: 1, Trials: 1, CurveStep: 40, PhaseStep: 50, Side: 64, Lines: []int{pictureLines}}
	folder := t.TempDir()
	if err := (&study{results{Seed: 1, Effort: size}, folder}).run(t.Context(), "", io.Discard); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(filepath.Join(folder, "results.json"))
	if err != nil {
		t.Fatal(err)
	}
	var r results
	if err := json.Unmarshal(text, &r); err != nil {
		t.Fatal(err)
	}
	for _, curve := range r.Recovery { // at 40 and 80 measurements
		if want := []float64{indicator(curve.Sharing == "joint"), 1}; curve.Vectors == 16 && !slices.Equal(curve.Success, want) {
			t.Errorf("%s %s succeeds with probabilities %v", curve.Sharing, curve.Prior, curve.Success)
		}
	}
	if separate, leastSquares, joint := r.MRI[0].Error[0], r.MRI[2].Error[0], r.MRI[3].Error[0]; !(joint < separate && separate < leastSquares) {
		t.Errorf("MRI errors: joint %g, separate %g, least squares %g", joint, separate, leastSquares)
	}
	charts, _ := filepath.Glob(filepath.Join(folder, "*.png"))
	if len(charts) != 12 || len(r.Recovery) != 12 || len(r.Phase) != 4 {
		t.Errorf("%d charts, %d curves and %d phase diagrams", len(charts), len(r.Recovery), len(r.Phase))
	}
	for _, chart := range charts {
		file, err := os.Open(chart)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := png.Decode(file); err != nil {
			t.Errorf("%s: %v", chart, err)
		}
		_ = file.Close()
	}
}
