package repair

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/internal/vec"
)

// unweightSpokes undoes a ramp, or its root, with which radial samples were prepared for gridding.
// For 3-D spokes the ramp is the square of the radius. It puts a cusp or a dip at the centre of k-space,
// which no object in the field of view has.
func (m *mender) unweightSpokes() string {
	if m.role == deciding {
		m.plan.spokeExponent = m.chooseExponent(m.strongest())
	}
	if m.plan.spokeExponent == 0 {
		return ""
	}
	for contrast := range m.power {
		points, reach := m.points(contrast), 0.0
		for _, p := range points {
			reach = max(reach, m.radius(p))
		}
		for i, p := range points {
			if r := m.radius(p); r < centralRadius {
				m.discard(contrast, i)
			} else {
				m.multiply(contrast, i, complex(float32(math.Pow(reach/r, m.plan.spokeExponent)), 0))
			}
		}
	}
	what := "their distance from the centre"
	if m.plan.spokeExponent < 1 {
		what = "the root of " + what
	} else if m.plan.spokeExponent > 1 {
		what = "the square of " + what
	}
	return "the samples were multiplied by " + what + ", as density weights: that is undone, with the outermost keeping their scale"
}

// centralRadius bounds the samples at the very centre, whose weight is zero or a matter of convention.
const centralRadius = 0.05

func (m *mender) chooseExponent(contrast int) float64 {
	const reach, oversampled, mostSpokes, mostPoints = 3.2, 0.7, 8, 96
	points, powers := m.points(contrast), m.power[contrast]
	central := func(i int) bool {
		p := points[i]
		if p.X*p.X > reach*reach || p.Y*p.Y > reach*reach {
			return false
		}
		r := m.radius(p)
		return r < reach && r >= centralRadius && powers[i] > 0 && m.inCentralPartition(p)
	}
	// Oversampled spokes in a plane are judged one by one, which gradient delays do not disturb.
	// A diagonal of a volume is so long that a single 3-D spoke fits any weights.
	spokes := m.spokes(contrast)
	inner := slices.DeleteFunc(slices.Clone(spokes), func(s spoke) bool { return !m.inCentralPartition(s.origin.point()) })
	var groups [][]int
	for _, s := range evenlySpaced(inner, mostSpokes) {
		if m.stacked && s.crossesCentre() && s.step.norm() < oversampled {
			var group []int
			for i := range s.length {
				if central(s.sample(i)) {
					group = append(group, s.sample(i))
				}
			}
			groups = append(groups, evenlySpaced(group, mostPoints))
		}
	}
	if groups == nil {
		var group []int
		for i := range points {
			if central(i) {
				group = append(group, i)
			}
		}
		most := mostPoints
		if !m.stacked {
			// The fit can fail only where points outnumber cells, so a ball takes more points, from nearer the centre.
			const ballReach = 2
			group, most = slices.DeleteFunc(group, func(i int) bool { return m.radius(points[i]) > ballReach }), 2*mostPoints
		}
		groups = [][]int{scattered(group, most)}
	}
	misfit := func(exponent float64) (total float64) {
		for _, group := range groups {
			total += m.bandMisfit(contrast, group, exponent) / float64(len(groups))
		}
		return total
	}
	const negligible = 1e-5
	plain, hollow := misfit(0), m.isHollow(contrast)
	if plain < negligible && !hollow {
		return 0
	}
	exponent := 1.0
	if !m.stacked {
		exponent = 2
	}
	ramp, root, evidence := misfit(exponent), misfit(exponent/2), float64(weightEvidence)
	if hollow {
		evidence = hollowEvidence
	}
	// Other trajectories have weights that only start as a ramp, and without oversampling a ramp and its root fit alike.
	mendable := spokes != nil && spokes[0].step.norm() < oversampled
	switch evident := evidence*min(ramp, root) < plain; {
	case evident && mendable && ramp < root:
		return exponent
	case evident && mendable:
		return exponent / 2
	case evident || hollow:
		m.warnAll(warning(weightsAdvice))
	}
	return 0
}

// isHollow reports whether the power of a trajectory dips at the centre, and then falls too slowly for an object with edges.
func (m *mender) isHollow(contrast int) bool {
	const ringWidth, rings = 0.25, 12
	var sums, counts [rings]float64
	var outer []float64
	side := float64(min(m.scan.Height, m.scan.Width))
	for i, p := range m.points(contrast) {
		switch r := m.radius(p); {
		case !m.inCentralPartition(p):
		case r < rings*ringWidth && (m.power[contrast][i] > 0 || r < centralRadius):
			sums[int(r/ringWidth)] += m.power[contrast][i]
			counts[int(r/ringWidth)]++
		case r > 0.2*side && r < 0.3*side && m.power[contrast][i] > 0:
			outer = append(outer, m.power[contrast][i])
		}
	}
	var means []float64
	var innermost float64
	for ring, n := range counts {
		if n > 0 {
			innermost = cmp.Or(innermost, n*float64(m.scan.Coils))
			means = append(means, sums[ring]/n)
		}
	}
	if len(means) == 0 || counts[0]+counts[1]+counts[2] == 0 {
		return false
	}
	// A few samples of noise can dip by chance.
	const many = 40
	peak, decay := largest(means), hollowDecay
	if !m.stacked {
		decay++ // the spectrum of a solid falls faster by one power
	}
	return innermost >= many/5 && means[0] < hollowDip*min(innermost/many, 1)*peak && peak < math.Pow(side/4, decay)*vec.Median(evenlySpaced(outer, 1001))
}

// bandMisfit returns the share of some samples' energy that is left after fitting them with the spectrum
// of an object in the field of view, times a power of the radius.
func (m *mender) bandMisfit(contrast int, samples []int, exponent float64) float64 {
	// Objects reach a little beyond the field of view.
	const field, ridge = 1.15, 1e-3
	n, points := len(samples), m.points(contrast)
	if n == 0 {
		return 0
	}
	kernel, data := mat.NewSymDense(n, nil), mat.NewDense(n, 2*m.scan.Coils, nil)
	weights := make([]float64, n)
	for i, sample := range samples {
		weights[i] = math.Pow(m.radius(points[sample]), exponent)
		for j, other := range samples[:i+1] {
			apart := vectorOf(points[sample]).plus(-1, vectorOf(points[other]))
			kernel.SetSym(i, j, weights[i]*weights[j]*sinc(field*apart[0])*sinc(field*apart[1])*sinc(field*apart[2]))
		}
		kernel.SetSym(i, i, kernel.At(i, i)+ridge)
		for c := range m.scan.Coils {
			v := m.at(contrast, c, sample)
			data.Set(i, 2*c, float64(real(v)))
			data.Set(i, 2*c+1, float64(imag(v)))
		}
	}
	var factors mat.Cholesky
	var residual mat.Dense
	if !factors.Factorize(kernel) || factors.SolveTo(&residual, data) != nil {
		return 1
	}
	share := ridge * residual.Norm(2) / data.Norm(2)
	return share * share
}
