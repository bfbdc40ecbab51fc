package paper

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

const (
	gridPoints      = 40
	blurredSignals  = 4
	blurWidth       = 0.03
	blurNoise       = 1e-2
	credibleLevel   = 0.999
	intervalSamples = 200
)

// edges are the differences that straddle the signals' five shared jumps.
func edges() []int { return []int{5, 11, 19, 26, 33} }

func deblurringFamilies() []family {
	return []family{
		{"IAS, r = 1", recon.IAS{R: 1, Beta: 1.501, Vartheta: 1e-2}, recon.IAS{R: 1, Beta: blurredSignals/2 + 1.501, Vartheta: 1e-2}},
		inverseGamma("IAS, r = −1", 1e-4),
		gsbl(),
		// The printed β gives the joint model η = 0.501 and the separate one 0.001. This gives both 0.001, and has no chart.
		{"IAS, r = 1, equal η", recon.IAS{R: 1, Vartheta: 1e-2}, recon.IAS{R: 1, Vartheta: 1e-2}},
	}
}

// deblurringScore holds means over the draws.
type deblurringScore struct {
	Prior   string `json:"prior"`
	Sharing string `json:"sharing"`
	// Error is over all signals, and LaterError over those after the first, which a sequential run can help.
	Error      float64 `json:"error"`
	LaterError float64 `json:"later_error"`
	// BeatsSeparate is the share of draws with less error than separate recovery.
	BeatsSeparate float64 `json:"beats_separate"`
	// FromSeparate is the relative distance to the separate estimate.
	FromSeparate float64 `json:"from_separate"`
	// EdgesFound is the share of the jumps that are among the five largest variances.
	EdgesFound float64 `json:"edges_found"`
	// Coverage and Width are those of the 99.9% intervals.
	Coverage float64 `json:"coverage"`
	Width    float64 `json:"width"`
}

// blurDraw is one deblurring problem, and its estimates by family and sharing.
type blurDraw struct {
	signals      [][]float64
	measurements []recon.Measurement[float64]
	estimates    [][3]estimate
}

type estimate struct {
	x [][]float64
	// profiles has each signal's variances, over the largest of them.
	profiles  [][]float64
	intervals band
}

func (s *study) deblurring(ctx context.Context) error {
	draws, err := collect(s.Effort.Draws, func(i int) (blurDraw, error) { return s.deblur(ctx, i) })
	if err != nil {
		return err
	}
	for f, family := range deblurringFamilies() {
		for _, sharing := range []recon.Sharing{recon.Separate, recon.Sequential, recon.Joint} {
			own := func(d blurDraw) estimate { return d.estimates[f][sharing] }
			separate := func(d blurDraw) [][]float64 { return d.estimates[f][recon.Separate].x }
			sampled := draws[:s.Effort.IntervalDraws]
			s.Deblurring = append(s.Deblurring, deblurringScore{
				Prior: family.name, Sharing: sharingName(sharing),
				Error:      mean(draws, func(d blurDraw) float64 { return relativeError(own(d).x, d.signals) }),
				LaterError: mean(draws, func(d blurDraw) float64 { return relativeError(own(d).x[1:], d.signals[1:]) }),
				BeatsSeparate: mean(draws, func(d blurDraw) float64 {
					return indicator(relativeError(own(d).x, d.signals) < relativeError(separate(d), d.signals))
				}),
				FromSeparate: mean(draws, func(d blurDraw) float64 { return relativeError(own(d).x, separate(d)) }),
				EdgesFound:   mean(draws, func(d blurDraw) float64 { return mean(own(d).profiles, edgesFound) }),
				Coverage:     mean(sampled, func(d blurDraw) float64 { return own(d).intervals.coverage(d.signals) }),
				Width:        mean(sampled, func(d blurDraw) float64 { return own(d).intervals.width() }),
			})
		}
	}
	return s.drawDeblurring(draws[0])
}

func edgesFound(profile []float64) float64 {
	order := make([]int, len(profile))
	floats.Argsort(slices.Clone(profile), order)
	largest := order[len(order)-len(edges()):]
	return mean(edges(), func(k int) float64 { return indicator(slices.Contains(largest, k)) })
}

func (s *study) deblur(ctx context.Context, index int) (d blurDraw, err error) {
	random := s.random(0, index)
	for range blurredSignals {
		x, level := make([]float64, gridPoints), random.Float64()
		for i := range x {
			if x[i] = level; slices.Contains(edges(), i) {
				level = random.Float64()
			}
		}
		floats.Scale(1/floats.Max(x), x)
		d.signals = append(d.signals, x)
	}
	blur, err := operator.NewBlur[float64](gridPoints, blurWidth*gridPoints)
	if err != nil {
		return d, err
	}
	d.measurements = measure(blur, d.signals, blurNoise, random)
	problem := recon.Problem[float64]{Measurements: d.measurements}
	if problem.Transform, err = operator.NewDifference[float64](gridPoints, 1); err != nil {
		return d, err
	}
	for _, family := range deblurringFamilies() {
		var estimates [3]estimate
		for problem.Sharing = range recon.Sharing(len(estimates)) {
			problem.Prior = family.prior(problem.Sharing)
			result, err := recon.Solve(ctx, problem, recon.Settings{})
			if err != nil {
				return d, err
			}
			e := &estimates[problem.Sharing]
			e.x, e.profiles = result.X, profiles(result)
			if index < s.Effort.IntervalDraws {
				if e.intervals, err = intervals(ctx, problem, result, credibleLevel, random.Uint64()); err != nil {
					return d, err
				}
			}
		}
		d.estimates = append(d.estimates, estimates)
	}
	return d, nil
}

func profiles(result *recon.Result[float64]) (all [][]float64) {
	for l := range result.X {
		weights := result.Weights[l%len(result.Weights)]
		profile := slices.Repeat([]float64{floats.Min(weights)}, len(weights))
		floats.Div(profile, weights)
		all = append(all, profile)
	}
	return all
}

func intervals(ctx context.Context, problem recon.Problem[float64], result *recon.Result[float64], level float64, seed uint64) (b band, err error) {
	posterior, err := recon.Summarize(ctx, problem, result, recon.SampleSettings{Samples: intervalSamples, Seed: seed})
	if err != nil {
		return b, err
	}
	b.lower, b.upper, err = posterior.Interval(level)
	return b, err
}

func (s *study) drawDeblurring(d blurDraw) error {
	nodes := floats.Span(make([]float64, gridPoints), 0.5/gridPoints, 1-0.5/gridPoints)
	between := floats.Span(make([]float64, gridPoints-1), 1.0/gridPoints, 1-1.0/gridPoints)
	title := func(f, l int) string { return fmt.Sprintf("%s, signal %d", deblurringFamilies()[f].name, l+1) }
	signal := func(f, l int) *panel {
		return newPanel(title(f, l), "", "x").within(-0.3, 1.5).line("truth", truthStyle, nodes, d.signals[l])
	}
	estimates := func(f, l int, sharings ...recon.Sharing) *panel {
		p := signal(f, l)
		for _, sharing := range sharings {
			p.line(sharingName(sharing), styleOf(sharing), nodes, d.estimates[f][sharing].x[l])
		}
		return p
	}
	variances := func(f, l int, sharings ...recon.Sharing) *panel {
		p := newPanel(title(f, l), "", "variance / largest").within(0, 1.05)
		for _, k := range edges() {
			p.line("truth", truthStyle, []float64{between[k], between[k]}, []float64{0, 1.05})
		}
		for _, sharing := range sharings {
			p.line(sharingName(sharing), styleOf(sharing), between, d.estimates[f][sharing].profiles[l])
		}
		return p
	}
	two := []recon.Sharing{recon.Separate, recon.Joint}
	three := []recon.Sharing{recon.Separate, recon.Sequential, recon.Joint}
	return s.save(
		sheet{"deblurring", 2, 3, func(l, f int) *panel {
			return estimates(f, l, two...).line("data", dataStyle, nodes, d.measurements[l].Data)
		}},
		sheet{"deblurring-theta", 2, 3, func(l, f int) *panel { return variances(f, l, two...) }},
		sheet{"deblurring-intervals", 2, 3, func(row, f int) *panel {
			sharing := two[row]
			e := d.estimates[f][sharing]
			return signal(f, 0).band(styleOf(sharing), nodes, e.intervals.lower[0], e.intervals.upper[0]).
				line(sharingName(sharing), styleOf(sharing), nodes, e.x[0])
		}},
		sheet{"sequential", 3, 3, func(f, l int) *panel { return estimates(f, l+1, three...) }},
		sheet{"sequential-theta", 3, 3, func(f, l int) *panel { return variances(f, l+1, three...) }},
	)
}
