// Package paper reruns the experiments of Glaubitz and Gelb, "Leveraging joint
// sparsity in hierarchical Bayesian learning", and writes their charts and results.json.
//
// In these places we read the text differently:
//
//   - The blur kernel's constant is 1/√(2πγ²), not 1/(2πγ²), so that it integrates to one.
//   - The three values in "(β, ϑ) = (1, 1.501, 1e-2)" are (r, β, ϑ).
//   - GSBL's covariance is the inverse of FᵀF + RᵀDR.
//   - With dependent noise the misfit is ‖C⁻¹(Fx − y)‖², where Σ = CCᵀ.
//   - A group covariance Cₖ that is not diagonal couples the x-updates, so they are solved as one system.
//   - The paper's unknowns are real, so a complex entry counts as two vectors in L.
//   - In the MRI test IAS has ϑ = 1e-3, as in the authors' runs, and not the 1e-4 of the text.
//
// For r = 1 the printed β makes η = 0.001 for IAS but 0.501 for MMV-IAS, whose θ then has a floor that
// rounds off every jump. The charts use the printed β. With β = L/2 + 1.001, the library's default,
// joint recovery is the better again.
//
// Credible intervals are conditional on θ. A missed edge gets a tiny θ, so they are narrow just where the estimate is wrong.
package paper

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/atomicfile"
)

// effort is the size of the experiments.
type effort struct {
	// Draws of the deblurring problem, and how many of them get credible intervals.
	Draws         int `json:"draws"`
	IntervalDraws int `json:"interval_draws"`
	// Trials for each point of the sparse recovery curves and phase diagrams, and the spacing of those points.
	Trials    int `json:"trials"`
	CurveStep int `json:"curve_step"`
	PhaseStep int `json:"phase_step"`
	// Side of the MRI phantom, and the numbers of radial lines.
	Side  int   `json:"side"`
	Lines []int `json:"lines"`
}

type results struct {
	Seed        uint64             `json:"seed"`
	Effort      effort             `json:"effort"`
	Deblurring  []deblurringScore  `json:"deblurring,omitempty"`
	Calibration *calibration       `json:"calibration,omitempty"`
	Recovery    []recoveryCurve    `json:"recovery,omitempty"`
	Phase       []phaseDiagram     `json:"phase,omitempty"`
	MRI         []mriCurve         `json:"mri,omitempty"`
	Seconds     map[string]float64 `json:"seconds"`
}

// study is a run of the experiments, which fill in its results.
type study struct {
	results
	folder string
}

type experiment struct {
	name string
	run  func(*study, context.Context) error
}

// Run takes the experiments that b.Only matches: deblurring, calibration, recovery, phase and mri.
func Run(ctx context.Context, b *harness.Bench) error {
	size := effort{Draws: 200, IntervalDraws: 20, Trials: 10, CurveStep: 5, PhaseStep: 5, Side: 256, Lines: []int{10, 20, 30, 40, 50, 60, 70, 80, 90, 100}}
	if b.Quick {
		size = effort{Draws: 20, IntervalDraws: 2, Trials: 3, CurveStep: 10, PhaseStep: 20, Side: 256, Lines: []int{10, 20, 100}}
	}
	return (&study{results{Seed: b.Seed, Effort: size}, b.Out}).run(ctx, b.Only, os.Stdout)
}

func (s *study) run(ctx context.Context, only string, log io.Writer) error {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	experiments := slices.DeleteFunc([]experiment{
		{"deblurring", (*study).deblurring}, {"calibration", (*study).calibration},
		{"recovery", (*study).recovery}, {"phase", (*study).phase}, {"mri", (*study).mri},
	}, func(e experiment) bool { return !wanted.MatchString(e.name) })
	if len(experiments) == 0 {
		return fmt.Errorf("there is no experiment %q: they are deblurring, calibration, recovery, phase and mri", only)
	}
	if err := os.MkdirAll(s.folder, 0o777); err != nil {
		return err
	}
	s.Seconds = map[string]float64{}
	for _, e := range experiments {
		start := time.Now()
		if err := e.run(s, ctx); err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
		s.Seconds[e.name] = time.Since(start).Seconds()
		fmt.Fprintf(log, "%-12s %5.1f s\n", e.name, s.Seconds[e.name])
	}
	text, err := json.MarshalIndent(s.results, "", " ")
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(filepath.Join(s.folder, "results.json"), append(text, '\n'))
}

// random returns the generator of the trial that the labels name, so that no trial depends on another.
func (s *study) random(labels ...int) *rand.Rand {
	key := s.Seed
	for _, label := range labels {
		key = rand.NewPCG(key, uint64(label)).Uint64()
	}
	return rand.New(rand.NewPCG(key, s.Seed))
}
