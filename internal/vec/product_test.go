package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/internal/simd"
)

func TestProductsMatchTheirDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() []float32 {
		x := make([]float32, 1000)
		for i := range x {
			x[i] = random.Float32()
		}
		return x
	}
	for range 200 {
		p := Product{
			Rows: 1 + random.IntN(14), Inner: 1 + random.IntN(9), Columns: 1 + random.IntN(50), ARow: random.IntN(20),
			AColumn: random.IntN(20), BRow: random.IntN(60), CRow: 50 + random.IntN(9), BStep: random.IntN(3) * 40, Add: random.IntN(2) == 0,
		}
		step := ProductColumns
		if random.IntN(3) == 0 {
			p.Columns, p.CRow, p.CStep, step = 16*(1+p.Columns%3), 16, 300, 300
		}
		if random.IntN(5) == 0 { // the packed form
			p.Columns, p.ARow, p.AColumn, p.BRow, p.CRow, p.Inner = 16, 16, 1, 16, 16, 4*(1+p.Inner%4)
		}
		a, b, before := draw(), draw(), draw()
		want := slices.Clone(before)
		for i := range p.Rows {
			for j := range p.Columns {
				at := i*p.CRow + j/ProductColumns*step + j%ProductColumns
				if !p.Add {
					want[at] = 0
				}
				for k := range p.Inner {
					want[at] += a[i*p.ARow+k*p.AColumn] * b[i/ProductRows*p.BStep+k*p.BRow+j]
				}
			}
		}
		for level := range simd.Each {
			got := slices.Clone(before)
			Multiply(&p, got, a, b)
			if !slices.EqualFunc(got, want, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-5 }) {
				t.Errorf("%v: %+v", level, p)
			}
		}
	}
}
