package local

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
)

// Update sets the blocks' covariances to the best for x and the pixels' θ, and then
// those θ to the best for both. It returns the prior's term of the objective.
// The first call starts from θ = 1, and later ones from the weights that the last one left.
func (p *Prior[T]) Update(all, x []T) (objective float64) {
	by := p.split(all)
	if p.precisions == nil {
		p.precisions, p.variances, p.changes = simd.Make[T](4*p.pixels), make([]T, p.down*p.across), simd.Make[T](len(by.change))
		vec.AddConstant(by.pixel[:3*p.pixels], 1)
	}
	if !p.findBasis(by.basis, x) {
		return math.NaN()
	}
	p.sumCovariances(&by, x)
	const pixels = side * side
	logDet, _ := p.invertPooled(by.mean, 1.0/pixels, p.Mean, nil)
	objective += p.Mean * pixels * (float64(p.planes*p.down*p.across) - logDet)
	logDet, trace := p.invertPooled(by.detail, 1.0/(3*pixels), p.Detail, p.variances)
	objective += p.Detail * (3*pixels*(p.Floor*trace-logDet) + p.updatePixels(&by, x))
	return (objective + p.Change*p.updateChanges(by.change, x)) / 2
}

// findBasis sets the basis to the principal components of x, strongest first.
func (p *Prior[T]) findBasis(basis, x []T) bool {
	const pieces = 8
	n, length := p.planes, ceil(p.pixels, pieces)
	sums := make([]float64, pieces*n*n)
	p.each(pieces, func(_ *worker[T], piece int) float64 {
		const chunk = 1024
		for at, end := piece*length, min((piece+1)*length, p.pixels); at < end; at += chunk {
			for i := range n {
				own := x[p.starts[i]+at:][:min(chunk, end-at)]
				for j := i; j < n; j++ {
					sums[(piece*n+i)*n+j] += vec.Dot(own, x[p.starts[j]+at:])
				}
			}
		}
		return 0
	})
	gram := sums[:n*n]
	for part := range slices.Chunk(sums[n*n:], n*n) {
		vec.AddScaled(gram, gram, 1, part)
	}
	var eigen mat.EigenSym
	if vec.Vanish(gram) != 0 || !eigen.Factorize(mat.NewSymDense(n, gram), true) {
		return false
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for plane := range n {
		for component := range n {
			basis[plane*p.groups*lanes+component] = T(vectors.At(plane, n-1-component))
		}
	}
	return true
}

// sumCovariances sets each block's matrices to the sums of the outer products of its coefficients.
func (p *Prior[T]) sumCovariances(by *weights[T], x []T) {
	p.eachStrip(func(w *worker[T], first, end int) {
		w.advance(x, by.basis, first)
		for y := first; y < end; y++ {
			w.advance(x, by.basis, p.rowFrom(y, 1))
			w.spreadRow(by.pixel, y)
			if y%p.Height%side == 0 {
				clear(p.wholeRow(by.detail, p.blockOf(y)))
				clear(p.wholeRow(by.mean, p.blockOf(y)))
			}
			for group := range p.groups {
				w.analyse(&w.plain, &w.unit, group)
				w.analyse(&w.weighed, &w.spread, group)
				outer := vec.Product{
					Rows: ceil(p.components(group), vec.ProductRows) * vec.ProductRows, Columns: lanes,
					ARow: 1, AColumn: lanes, BRow: lanes, CRow: lanes, Add: true,
				}
				for band, matrices := range [][]T{by.detail, by.detail, by.detail, by.mean} {
					to := p.blockRow(matrices, p.blockOf(y), group)
					for block := range p.across {
						outer.Inner = min(side, p.Width-block*side)
						vec.Multiply(&outer, to[block*entries:], w.plain[band][block*side*lanes:], w.weighed[band][block*side*lanes:])
					}
				}
			}
		}
	})
}

// pool sets dst to factor times the mean over the 3×3 blocks around each block of a row. At an
// edge a block stands in for its missing neighbour, which keeps the mean its own adjoint.
func (w *worker[T]) pool(dst, matrices []T, row int, factor T) {
	each := w.down / w.Depth
	top := row - row%each
	vec.ScaledSum(w.blocks, factor/9, w.wholeRow(matrices, max(row-1, top)), w.wholeRow(matrices, row), w.wholeRow(matrices, min(row+1, top+each-1)))
	for group := range w.groups {
		to, from := w.blockRow(dst, 0, group), w.blockRow(w.blocks, 0, group)
		for block := range w.across {
			vec.ScaledSum(to[block*entries:][:entries], 1, from[max(block-1, 0)*entries:], from[block*entries:], from[min(block+1, w.across-1)*entries:])
		}
	}
}

// invertPooled turns sums of outer products, which factor makes means, into weights. It returns the
// sums of the log determinants and the traces of the blocks' precisions, and sets variances unless that is nil.
func (p *Prior[T]) invertPooled(matrices []T, factor T, weight float64, variances []T) (logDet, trace float64) {
	traces := make([]float64, p.down)
	logDet = p.each(p.down, func(w *worker[T], row int) (logDet float64) {
		inverses := p.wholeRow(p.inverses, row)
		w.pool(inverses, matrices, row, factor)
		for block := 0; variances != nil && block < p.across; block++ {
			var sum T
			for c := range p.planes {
				sum += p.blockRow(inverses, 0, c/lanes)[block*entries+c%lanes*(lanes+1)]
			}
			variances[row*p.across+block] = sum/T(p.planes) + T(p.Floor)
		}
		w.inBatches(inverses, func() {
			w.batch.invert(T(p.Floor))
			logDet, traces[row] = logDet+w.batch.logDet(), traces[row]+w.batch.trace()
		})
		return logDet
	})
	return logDet, p.each(p.down, func(w *worker[T], row int) float64 {
		w.pool(p.wholeRow(matrices, row), p.inverses, row, T(weight))
		return traces[row]
	})
}

// updatePixels sets each pixel's θ from its energies in units of its block's covariance, and returns their part of the objective.
func (p *Prior[T]) updatePixels(by *weights[T], x []T) float64 {
	p.eachStrip(func(w *worker[T], first, end int) {
		w.advance(x, by.basis, first)
		for y := first; y < end; y++ {
			w.advance(x, by.basis, p.rowFrom(y, 1))
			for _, sum := range w.sums {
				clear(sum)
			}
			for group := range p.groups {
				w.analyse(&w.plain, &w.unit, group)
				for band := range 3 {
					w.multiply(w.weighed[band], w.plain[band], by.detail, y, group)
					vec.AddMul(w.sums[band][:p.Width*lanes], w.plain[band], w.weighed[band])
				}
				vec.AddMul(w.sums[3][:p.Width*lanes], w.plain[0], w.weighed[1])
			}
			for band, sum := range w.sums {
				w.transpose(sum, 0)
				energy := p.row(by.pixel, band, y)
				clear(energy)
				for lane := range p.components(0) {
					vec.AddScaled(energy, energy, T(1/p.Detail), w.turned[lane*p.pitch:])
				}
			}
		}
	})
	p.pixelMean.Apply(p.precisions, by.pixel)
	logDet := p.each(p.Depth*p.Height, func(_ *worker[T], y int) float64 {
		xx, yy, alone, xy := p.row(p.precisions, 0, y), p.row(p.precisions, 1, y), p.row(p.precisions, 2, y), p.row(p.precisions, 3, y)
		vec.AddConstant(xx, scale)
		vec.AddConstant(yy, scale)
		// The determinant of a pair's precision is its first entry times shape over the last entry of the matrix inverted.
		logDet := float64(p.Width)*math.Log(shape) - sumOfLogs(yy)
		vec.InvertPairs(xx, xy, yy, shape, rounding[T]())
		vec.RationalWeights(alone, shape, scale)
		return logDet + sumOfLogs(xx) + sumOfLogs(alone)
	})
	p.pixelMean.Adjoint(by.pixel, p.precisions)
	return shape * (3*float64(p.pixels) - logDet)
}

// updateChanges sets the weights of the differences between frames, and returns their part of the objective.
func (p *Prior[T]) updateChanges(change, x []T) float64 {
	if p.steps() == 0 {
		return 0
	}
	n := p.pixels
	p.each(p.steps(), func(_ *worker[T], step int) float64 {
		energy := change[step*n:][:n]
		clear(energy)
		for plane := step * p.Parts; plane < (step+1)*p.Parts; plane++ {
			vec.AddSquaredDifference(energy, x[p.starts[plane+p.Parts]:], x[p.starts[plane]:])
		}
		return 0
	})
	p.changeMean.Apply(p.changes, change)
	logs := p.each(p.steps(), func(_ *worker[T], step int) float64 {
		precisions := p.changes[step*n:][:n]
		vec.RationalWeights(precisions, T(p.Change), T(p.Floor))
		return sumOfLogs(precisions)
	})
	p.changeMean.Adjoint(change, p.changes)
	return float64(len(change))*(1+math.Log(p.Change)) - logs
}

func sumOfLogs[T simd.Float](x []T) (sum float64) {
	for piece := range slices.Chunk(x, 4096) {
		sum += vec.SumOfLogs(piece)
	}
	return sum
}

// Theta returns the variance of each pixel's detail coefficients as of the last Update, as a mean over the
// planes. It is four images: along x, along y, along both, and the covariance of the first two.
func (p *Prior[T]) Theta() []T {
	theta, n := slices.Clone(p.precisions), p.pixels
	vec.InvertPairs(theta[:n], theta[3*n:], theta[n:], 1, rounding[T]())
	vec.RationalWeights(theta[2*n:3*n], 1, 0)
	for image := range 4 {
		for y := range p.Depth * p.Height {
			row, variances := p.row(theta, image, y), p.variances[p.blockOf(y)*p.across:]
			for x := range row {
				row[x] *= variances[x/side]
			}
		}
	}
	return theta
}
