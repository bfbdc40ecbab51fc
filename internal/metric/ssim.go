package metric

import "math"

const window = 7

// SSIM returns the mean structural similarity of magnitudes, (frame, y, x), with the
// defaults of scikit-image that fastMRI uses: uniform 7×7 windows inside each frame,
// sample covariances, and the reference's peak as the range. It is NaN for smaller frames.
func SSIM(x, reference []float32, height, width int) float64 {
	if height < window || width < window {
		return math.NaN()
	}
	scale := 1 / peak(reference)
	var total, windows float64
	columns := make([]moments, width)
	for frame := 0; frame < len(reference); frame += height * width {
		for top := range height - window + 1 {
			clear(columns)
			for y := top; y < top+window; y++ {
				for i := range columns {
					a, b := scale*float64(x[frame+y*width+i]), scale*float64(reference[frame+y*width+i])
					columns[i].add(moments{a, b, a*a + b*b, a * b})
				}
			}
			for left := range width - window + 1 {
				var m moments
				for _, column := range columns[left : left+window] {
					m.add(column)
				}
				total += m.similarity()
				windows++
			}
		}
	}
	return total / windows
}

// moments are the sums of a, b, a²+b² and ab over some pixels.
type moments struct{ a, b, squares, products float64 }

func (m *moments) add(o moments) {
	m.a, m.b, m.squares, m.products = m.a+o.a, m.b+o.b, m.squares+o.squares, m.products+o.products
}

func (m moments) similarity() float64 {
	const n, c1, c2 = window * window, 0.01 * 0.01, 0.03 * 0.03
	a, b := m.a/n, m.b/n
	variances, covariance := (m.squares-n*(a*a+b*b))/(n-1), (m.products-n*a*b)/(n-1)
	return (2*a*b + c1) * (2*covariance + c2) / ((a*a + b*b + c1) * (variances + c2))
}
