package paper

import (
	"context"
	"fmt"

	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

const (
	sparseLength = 100
	curveSupport = 20
	sparseNoise  = 1e-6
	// A trial succeeds if its error is below this.
	successError = 1e-2
)

func vectorCounts() []int { return []int{4, 8, 16} }

func sparseFamilies() []family { return []family{inverseGamma("IAS, r = −1", 1e-4), gsbl()} }

// sparseTrial is jointly sparse signals, seen through the same random rows of the DCT.
type sparseTrial struct {
	signals      [][]float64
	measurements []recon.Measurement[float64]
}

func (s *study) newSparseTrial(support, rows, index int) (t sparseTrial, err error) {
	random := s.random(2, support, rows, index)
	positions := random.Perm(sparseLength)[:support]
	for range 16 {
		x := make([]float64, sparseLength)
		for _, k := range positions {
			x[k] = random.NormFloat64()
		}
		t.signals = append(t.signals, x)
	}
	forward, err := operator.NewDCT[float64](sparseLength, random.Perm(sparseLength)[:rows])
	if err != nil {
		return t, err
	}
	t.measurements = measure(forward, t.signals, sparseNoise, random)
	shared := newCholesky(forward, sparseNoise)
	for l := range t.measurements {
		t.measurements[l].Preconditioner = shared
	}
	return t, nil
}

// errors returns the error in recovering the first signals, for each count of them.
func (t sparseTrial) errors(ctx context.Context, f family, sharing recon.Sharing, counts []int) ([]float64, error) {
	var errors []float64
	var estimates [][]float64
	for _, count := range counts {
		if sharing == recon.Joint { // separate estimates stay as they are when more signals come
			estimates = nil
		}
		result, err := recon.Solve(ctx,
			recon.Problem[float64]{Measurements: t.measurements[len(estimates):count], Prior: f.prior(sharing), Sharing: sharing},
			recon.Settings{Tolerance: 1e-4})
		if err != nil {
			return nil, err
		}
		estimates = append(estimates, result.X...)
		errors = append(errors, relativeError(estimates, t.signals[:count]))
	}
	return errors, nil
}

// score returns the mean error and the share of successes, for each count of signals.
func (s *study) score(ctx context.Context, f family, sharing recon.Sharing, counts []int, support, rows int) (errors, successes []float64, err error) {
	trials, err := collect(s.Effort.Trials, func(i int) ([]float64, error) {
		t, err := s.newSparseTrial(support, rows, i)
		if err != nil {
			return nil, err
		}
		return t.errors(ctx, f, sharing, counts)
	})
	for c := range counts {
		errors = append(errors, mean(trials, func(e []float64) float64 { return e[c] }))
		successes = append(successes, mean(trials, func(e []float64) float64 { return indicator(e[c] < successError) }))
	}
	return errors, successes, err
}

// multiples returns those of step up to the length of the signals.
func multiples(step int) (values []float64) {
	for v := step; v <= sparseLength; v += step {
		values = append(values, float64(v))
	}
	return values
}

type recoveryCurve struct {
	Prior        string    `json:"prior"`
	Sharing      string    `json:"sharing"`
	Vectors      int       `json:"vectors"`
	Measurements []float64 `json:"measurements"`
	Error        []float64 `json:"error"`
	Success      []float64 `json:"success"`
}

func (s *study) recovery(ctx context.Context) error {
	counts, rows := vectorCounts(), multiples(s.Effort.CurveStep)
	sharings := []recon.Sharing{recon.Separate, recon.Joint}
	for f, family := range sparseFamilies() {
		curves := map[recon.Sharing][]recoveryCurve{}
		for _, sharing := range sharings {
			own := make([]recoveryCurve, len(counts))
			for _, m := range rows {
				errors, successes, err := s.score(ctx, family, sharing, counts, curveSupport, int(m))
				if err != nil {
					return err
				}
				for c, count := range counts {
					own[c] = recoveryCurve{family.name, sharingName(sharing), count, rows, append(own[c].Error, errors[c]), append(own[c].Success, successes[c])}
				}
			}
			curves[sharing], s.Recovery = own, append(s.Recovery, own...)
		}
		err := s.save(sheet{[]string{"recovery-ias", "recovery-gsbl"}[f], 2, len(counts), func(row, c int) *panel {
			p := newPanel(fmt.Sprintf("%s, L = %d", family.name, counts[c]), "measurements", []string{"mean error", "success probability"}[row])
			for _, sharing := range sharings {
				curve := curves[sharing][c]
				p.line(curve.Sharing, styleOf(sharing), rows, [][]float64{curve.Error, curve.Success}[row])
			}
			if row == 0 {
				return p.logarithmic(5e-4, 2)
			}
			return p.within(-0.03, 1.03)
		}})
		if err != nil {
			return err
		}
	}
	return nil
}

// phaseDiagram has the success probability of IAS with r = −1. One vector is separate recovery.
type phaseDiagram struct {
	Vectors int `json:"vectors"`
	// Grid holds the values of both the support's size and the number of measurements, which index Success in that order.
	Grid    []float64   `json:"grid"`
	Success [][]float64 `json:"success"`
}

func (s *study) phase(ctx context.Context) error {
	counts, grid := append([]int{1}, vectorCounts()...), multiples(s.Effort.PhaseStep)
	for _, count := range counts {
		s.Phase = append(s.Phase, phaseDiagram{count, grid, make([][]float64, len(grid))})
	}
	for i, support := range grid {
		for _, rows := range grid {
			_, successes, err := s.score(ctx, sparseFamilies()[0], recon.Joint, counts, int(support), int(rows))
			if err != nil {
				return err
			}
			for c, success := range successes {
				s.Phase[c].Success[i] = append(s.Phase[c].Success[i], success)
			}
		}
	}
	return s.save(sheet{"phase", 2, 2, func(row, column int) *panel {
		diagram, title := s.Phase[2*row+column], "IAS"
		if diagram.Vectors > 1 {
			title = fmt.Sprintf("MMV-IAS, L = %d", diagram.Vectors)
		}
		return newPanel(title+" (white: all succeed)", "measurements M", "non-zeros s").
			shades(grid, diagram.Success).line("M = s", diagonalStyle, grid, grid)
	}})
}
