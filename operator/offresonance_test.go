package operator

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// unevenScan is a sampling whose sum can be taken directly. k is in cycles per field of view, and layers repeats it for each plane.
type unevenScan struct {
	sides   [3]int
	layers  int
	k       [3][]float64
	times   []float64
	factors []float32
	fourier *Fourier[float32]
}

func newUnevenScan(t *testing.T, kind string, random *rand.Rand) (s unevenScan) {
	const h, w = 15, 12
	s.sides, s.layers = [3]int{1, h, w}, 1
	if kind == "volume" {
		s.sides[0] = 3
	}
	add := func(z, y, x, time float64) {
		s.k[0], s.k[1], s.k[2], s.times = append(s.k[0], z), append(s.k[1], y), append(s.k[2], x), append(s.times, time)
	}
	var err error
	if strings.HasPrefix(kind, "spiral") {
		for i := range 200 {
			p := cmplx.Rect(float64(i)/36, float64(i)/5)
			add(0, imag(p), real(p), 0.002+1e-4*float64(i))
			s.factors = append(s.factors, 0.5+random.Float32())
		}
		s.fourier, err = NewNonUniformFourier(h, w, s.k[1], s.k[2], s.factors)
	} else {
		mask := make([]bool, s.sides[0]*h*w)
		for i := range mask {
			y, time := i/w%h, -0.0015*float64(i/w%h)
			if kind == "slow readout" {
				time += 1e-4 * float64(i%w)
			}
			if mask[i] = y%4 != 1; mask[i] {
				add(float64(i/(h*w)-s.sides[0]/2), float64(y-h/2), float64(i%w-w/2), time)
			}
		}
		if s.fourier, err = NewFourier[float32](h, w, mask[:h*w]); kind == "volume" {
			s.fourier, err = NewVolumeFourier[float32](s.sides[0], h, w, mask)
		}
	}
	if err == nil && strings.HasSuffix(kind, "planes") {
		s.layers = 2
		s.fourier, err = NewPlanewiseFourier(s.layers, s.fourier)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// direct returns the samples of x and the image that the adjoint makes of them, with the samples before skip left out.
func (s unevenScan) direct(field []float64, coils int, maps, x []float32, skip int) (samples, normal []float32) {
	n, m, h, w := len(field), s.layers*len(s.times), s.sides[1], s.sides[2]
	sets, each := len(x)/(2*n), n/s.layers
	at := func(v []float32, image, i int) complex128 {
		if v == nil {
			return 1
		}
		return complex(float64(v[2*image*n+i]), float64(v[(2*image+1)*n+i]))
	}
	samples, normal = make([]float32, 2*coils*m), make([]float32, len(x))
	for j := range coils * m {
		coil, layer, i := j/m, j%m/len(s.times), j%len(s.times)
		if i < skip {
			continue
		}
		row, sum := make([]complex128, sets*each), complex128(0)
		for e := range row {
			p := e % each
			cycles := s.k[0][i]*float64(p/(h*w)-s.sides[0]/2)/float64(s.sides[0]) + s.k[1][i]*float64(p/w%h-h/2)/float64(h) + s.k[2][i]*float64(p%w-w/2)/float64(w)
			p += layer * each
			row[e] = cmplx.Rect(1/math.Sqrt(float64(each)), -2*math.Pi*(cycles+field[p]*s.times[i])) * at(maps, e/each*coils+coil, p)
			if s.factors != nil {
				row[e] *= complex(float64(s.factors[i]), 0)
			}
			sum += row[e] * at(x, e/each, p)
		}
		samples[2*coil*m+j%m], samples[(2*coil+1)*m+j%m] = float32(real(sum)), float32(imag(sum))
		for e, entry := range row {
			v, p := cmplx.Conj(entry)*sum, e/each*2*n+layer*each+e%each
			normal[p] += float32(real(v))
			normal[p+n] += float32(imag(v))
		}
	}
	return samples, normal
}

func TestOffResonanceIsTheDirectSum(t *testing.T) {
	const tolerance = 1e-3
	for _, kind := range []string{"rows", "rows in planes", "slow readout", "volume", "spiral", "spiral in planes"} {
		for _, c := range []struct{ coils, sets, skip int }{{0, 1, 0}, {3, 2, 0}, {2, 1, 24}, {0, 1, 5}} {
			random := rand.New(rand.NewPCG(1, 2))
			noise := func(n int) (v []float32) {
				for range n {
					v = append(v, float32(random.NormFloat64()))
				}
				return v
			}
			s := newUnevenScan(t, kind, random)
			field := make([]float64, s.fourier.pixels())
			for i := range field {
				field[i] = 200*random.Float64() - 40
			}
			op, err := NewOffResonance(s.fourier, field, s.times, tolerance)
			var maps []float32
			if err == nil && c.coils > 0 {
				maps = noise(c.sets * c.coils * 2 * len(field))
				op, err = op.WithMaps(c.coils, maps)
			}
			for i := 0; err == nil && i < c.skip; i++ {
				op, err = op.Without([]int32{int32(i)})
			}
			if err != nil {
				t.Fatal(err)
			}
			if want := strings.HasPrefix(kind, "rows") && c.skip != 5; (op.newColumns() != nil) != want {
				t.Errorf("%s %v: has a matrix for each column: %t", kind, c, !want)
			}
			x := noise(c.sets * 2 * len(field))
			samples, normal := s.direct(field, max(c.coils, 1), maps, x, c.skip)
			compare := func(what string, product func(dst, x []float32), x, want []float32) {
				got := slices.Repeat([]float32{7}, len(want))
				product(got, x)
				var miss, size float64
				for i, v := range want {
					miss, size = math.Hypot(miss, float64(got[i]-v)), math.Hypot(size, float64(v))
				}
				if !(miss < tolerance*size) {
					t.Errorf("%s %v: %s is off by %.2g", kind, c, what, miss/size)
				}
			}
			compare("Apply", op.Apply, x, samples)
			compare("Adjoint", op.Adjoint, samples, normal)
			compare("Normal", op.Normal, x, normal)
		}
	}
}

func TestSegmentsFollowTheRangeAndTheTolerance(t *testing.T) {
	s := newUnevenScan(t, "spiral", rand.New(rand.NewPCG(1, 2)))
	for _, c := range []struct {
		span, tolerance float64
		least, most     int
	}{{0, 1e-3, 1, 1}, {200, 0.1, 5, 7}, {200, 1e-3, 8, 10}, {200, 1e-5, 11, 14}, {4900, 1e-3, 98, 125}, {6000, 1e-3, 0, 0}, {math.NaN(), 1e-3, 0, 0}, {200, 0, 0, 0}} {
		field := slices.Repeat([]float64{500}, s.fourier.pixels())
		field[3] += c.span
		got := 0
		if op, err := NewOffResonance(s.fourier, field, s.times, c.tolerance); err == nil {
			got = op.Segments()
			t.Log(c, got, len(op.differences().turns))
		}
		if got < c.least || got > c.most {
			t.Errorf("%v: %d segments", c, got)
		}
	}
}
