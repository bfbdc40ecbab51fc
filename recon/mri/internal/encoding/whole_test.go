package encoding

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/vec"
)

// Groups and shots, alone, together and in a field, are compared with the sum that defines them.
func TestWholeMatchesADirectSum(t *testing.T) {
	const height, width, channels, sets = 12, 18, 3, 2
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(n int) []float32 {
		values := make([]float32, n)
		for i := range values {
			values[i] = float32(random.NormFloat64())
		}
		return values
	}
	at := func(images []float32, image, n, i int) complex128 {
		return complex(float64(images[2*image*n+i]), float64(images[(2*image+1)*n+i]))
	}
	for _, c := range []struct {
		bands, step, shots int
		shift              float64
		gap, field         bool
		want               string
	}{
		{bands: 3, step: 1, shift: 1. / 3, want: "*encoding.groupCoils"},
		{bands: 3, step: 2, shift: -1. / 8, want: "*encoding.groupCoils"},
		{bands: 2, step: 2, shift: 0.25, gap: true, want: "*encoding.plainCoils"},
		{bands: 2, step: 1, shift: 0.3, field: true, want: "*encoding.plainCoils"},
		{bands: 1, step: 1, shots: 2, want: "*encoding.shotCoils"},
		{bands: 2, step: 2, shots: 3, shift: 0.3, want: "*encoding.shotCoils"},
	} {
		plane, n := acquisition.Shape{Depth: 1, Height: height, Width: width}, c.bands*height*width
		table := &acquisition.Table{Grid: plane}
		for cell := range int32(height * width) {
			if y := int(cell) / width; y%c.step == 0 && (!c.gap || cell != 5) {
				table.Cells, table.Times = append(table.Cells, cell), append(table.Times, 1e-3*float32(y-height/2))
				table.Shots = append(table.Shots, int32(y/c.step%max(c.shots, 1)))
			}
		}
		for range c.shots {
			table.Phases = append(table.Phases, draw(2*n))
		}
		a := (&acquisition.Acquisition{
			Grid: plane, Contrasts: []acquisition.Contrast{{Samples: table, Layers: make([][]complex64, 1)}},
			Multiband: acquisition.Multiband{Slices: c.bands, Shift: c.shift},
		}).Unfolded()
		field := make([]float32, n)
		if c.field {
			vec.Scale(field, 20, draw(n))
			a.Field = field
		}
		whole, err := Encoder(OffResonant).Whole(a, table, nil)
		if err != nil {
			t.Fatal(err)
		}
		maps, x, samples := draw(2*sets*channels*n), draw(2*sets*n), table.Len()
		coils, err := NewCoils(slices.Repeat([]Encoding{whole}, channels), maps)
		if got := fmt.Sprintf("%T", coils); err != nil || got != c.want {
			t.Fatalf("%+v: got %s, %v", c, got, err)
		}
		want := make([]float32, 2*channels*samples)
		for i := range channels * samples {
			channel, sample := i/samples, i%samples
			k, sum := table.Locate(int32(sample)), complex128(0)
			for j := range sets * n {
				set, p := j/n, j%n
				y := float64(p/width%height-height/2)/height + c.shift*float64(p/width/height)
				cycles := k[1]*y + k[2]*float64(p%width-width/2)/width + float64(field[p]*table.Times[sample])
				term := at(maps, set*channels+channel, n, p) * at(x, set, n, p) * cmplx.Rect(1/math.Sqrt(height*width), -2*math.Pi*cycles)
				if c.shots > 0 {
					term *= at(table.Phases[table.Shots[sample]], 0, n, p)
				}
				sum += term
			}
			want[2*channel*samples+sample], want[(2*channel+1)*samples+sample] = float32(real(sum)), float32(imag(sum))
		}
		tolerance := 1e-5
		if c.field {
			tolerance = 3 * fieldTolerance
		}
		same := func(what string, got, want []float32) {
			vec.AddScaled(got, got, -1, want)
			if differs := math.Sqrt(vec.Dot(got, got) / vec.Dot(want, want)); !(differs < tolerance) {
				t.Errorf("%+v: %s differs by %.2g", c, what, differs)
			}
		}
		for _, held := range [][]int32{nil, acquisition.Every(3 * width)[2*width:]} {
			if held != nil {
				rest, err := whole.Without(held)
				if err == nil {
					coils, err = coils.With(slices.Repeat([]Encoding{rest}, channels))
				}
				if got := fmt.Sprintf("%T", coils); err != nil || got != c.want {
					t.Fatalf("%+v: got %s, %v", c, got, err)
				}
				for part := range slices.Chunk(want, samples) {
					clear(part[held[0]:][:len(held)])
				}
			}
			got, back, normal := make([]float32, len(want)), make([]float32, len(x)), make([]float32, len(x))
			coils.Apply(got, x)
			same("Apply", got, want)
			coils.Adjoint(back, want)
			if ratio := vec.Dot(back, x) / vec.Dot(want, want); !(math.Abs(ratio-1) < tolerance) {
				t.Errorf("%+v: the adjoint is off by the factor %g", c, ratio)
			}
			coils.Normal(normal, x)
			same("Normal", normal, back)
		}
	}
}
