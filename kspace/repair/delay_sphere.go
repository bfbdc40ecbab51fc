package repair

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/internal/vec"
)

// sphereFit serves spokes that point in all directions of space. Once delayed, those no longer cross.
// But within a cycle of the centre, k-space is close to a polynomial, and all spokes must lie on the same one.
func (m *mender) sphereFit(contrast int, spokes []spoke) *delayFit {
	const mostSpokes, fewestSpokes = 64, 24
	if len(spokes) < fewestSpokes {
		return nil
	}
	indices := make([]int, len(spokes))
	for i := range indices {
		indices[i] = i
	}
	var chosen []spoke
	for _, i := range scattered(indices, mostSpokes) {
		chosen = append(chosen, spokes[i])
	}
	p := m.newProfiles(contrast, chosen)
	if p == nil {
		return nil
	}
	f := &delayFit{profiles: p, evidence: sphereDelayEvidence, negligible: 2e-6}
	f.search, f.compare = f.searchInSpace, func(d delay) (difference, total float64) {
		residual, total := p.polynomialResidual(d)
		return mat.Dot(residual, residual) * total, total
	}
	return f
}

// searchInSpace refines the best of some delays that are the same on all axes. If that does not
// clearly explain the data, it also tries from those that differ on one axis.
func (f *delayFit) searchInSpace(step float64) (best delay) {
	const settled = 0.01
	none, start, isotropic := f.mismatch(delay{}), delay{}, delay{0: 1, 1: 1, 3: 1}
	least := none
	for all := -float64(mostDelay); all <= mostDelay; all += coarseDelay {
		d := delay{}.plus(all/step, isotropic)
		if misfit := f.mismatch(d); misfit < least {
			start, least = d, misfit
		}
	}
	least = none
	for _, extra := range []delay{{}, {0: 1}, {0: -1}, {1: 1}, {1: -1}, {3: 1}, {3: -1}} {
		if d, misfit := f.gaussNewton(start.plus(coarseDelay/step, extra), step); misfit < least {
			best, least = d, misfit
		}
		// Spokes that agree no better after the first attempt are limited by noise.
		if least < settled*none || least > 0.9*none {
			break
		}
	}
	return best
}

// gaussNewton returns the nearest minimum of the mismatch, and the mismatch there.
func (f *delayFit) gaussNewton(d delay, step float64) (delay, float64) {
	const iterations, probe = 12, 0.01 // in cycles per field of view
	residual, _ := f.polynomialResidual(d)
	least, jacobian := mat.Dot(residual, residual), mat.NewDense(len(d), residual.Len(), nil)
	for range iterations {
		for i := range d {
			moved := d
			moved[i] += probe / step
			change, _ := f.polynomialResidual(moved)
			change.SubVec(residual, change)
			jacobian.SetRow(i, change.RawVector().Data)
		}
		var normal mat.SymDense
		var right, update mat.VecDense
		normal.SymOuterK(1, jacobian)
		if right.MulVec(jacobian, residual); update.SolveVec(&normal, &right) != nil {
			break
		}
		before, length := least, probe*update.Norm(2)
		for scale := min(1, coarseDelay/length); scale*length > leastDelay/32 && least == before; scale /= 2 {
			next := d.plus(scale*probe/step, delay(update.RawVector().Data))
			if own, _ := f.polynomialResidual(next); mat.Dot(own, own) < least {
				d, residual, least = next, own, mat.Dot(own, own)
			}
		}
		if least > 0.99*before {
			break
		}
	}
	return d, least
}

// polynomialResidual fits one polynomial for each coil to a few points of each spoke, around its closest approach to the centre.
// It returns what is left, over the norm of the values, and their energy.
func (p *profiles) polynomialResidual(d delay) (residual *mat.VecDense, total float64) {
	const degree, terms, ridge = 4, 35, 1e-9
	distances := [...]float64{-0.5, -0.2, 0, 0.2, 0.5} // in cycles per field of view
	rows, coils := len(p.spokes)*len(distances), len(p.values[0][0])
	basis, data := mat.NewDense(rows, terms, nil), mat.NewDense(rows, 2*coils, nil)
	for i, origin := range p.shiftedOrigins(d) {
		step := p.spokes[i].step
		for j, distance := range distances {
			row, position := i*len(distances)+j, distance/step.norm()-origin.dot(step)/step.dot(step)
			k, monomials := origin.plus(position, step), basis.RawRowView(row)[:0]
			for a, z := 0, 1.0; a <= degree; a, z = a+1, z*k[0] {
				for b, zy := a, z; b <= degree; b, zy = b+1, zy*k[1] {
					for c, zyx := b, zy; c <= degree; c, zyx = c+1, zyx*k[2] {
						monomials = append(monomials, zyx)
					}
				}
			}
			before, after, part := p.near(i, position)
			for c := range coils {
				v := before[c] + part*(after[c]-before[c])
				data.Set(row, 2*c, float64(real(v)))
				data.Set(row, 2*c+1, float64(imag(v)))
				total += vec.Power(v)
			}
		}
	}
	var normal mat.SymDense
	normal.SymOuterK(1, mat.DenseCopyOf(basis.T()))
	for i := range terms {
		normal.SetSym(i, i, normal.At(i, i)+ridge*float64(rows))
	}
	var factors mat.Cholesky
	var right, coefficients mat.Dense
	right.Mul(basis.T(), data)
	if factors.Factorize(&normal) && factors.SolveTo(&coefficients, &right) == nil {
		var fitted mat.Dense
		fitted.Mul(basis, &coefficients)
		data.Sub(data, &fitted)
	}
	residual = mat.NewVecDense(rows*2*coils, data.RawMatrix().Data)
	if total == 0 { // nothing was measured here, which is no fit at all
		residual.SetVec(0, 1)
		return residual, 0
	}
	residual.ScaleVec(1/math.Sqrt(total), residual)
	return residual, total
}
