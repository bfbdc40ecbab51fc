package operator_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/operator"
)

func noise(seed uint64, n int) []float32 {
	rng := rand.New(rand.NewPCG(seed, 7))
	x := simd.Make[float32](n)
	for i := range x {
		x[i] = float32(rng.NormFloat64())
	}
	return x
}

func built[O any](op O, err error) O {
	if err != nil {
		panic(err)
	}
	return op
}

func applied(op operator.Operator[float32], x []float32) []float32 {
	rows, _ := op.Dims()
	y := make([]float32, rows)
	op.Apply(y, x)
	return y
}

func expectClose(t *testing.T, what string, got, want []float32, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d values, want %d", what, len(got), len(want))
	}
	var difference, norm float64
	for i, w := range want {
		difference, norm = math.Hypot(difference, float64(got[i]-w)), math.Hypot(norm, float64(w))
	}
	if !(difference <= tolerance*norm) {
		t.Errorf("%s: relative error %.2g", what, difference/norm)
	}
}

// sampling is a Fourier operator with the frequencies that it takes.
type sampling struct {
	*operator.Fourier[float32]
	ky, kx  []float64
	factors []float32
}

var samplingKinds = []string{"random", "rows", "columns", "full", "gaps", "scattered"}

func newSampling(kind string, h, w int, seed uint64) (s sampling) {
	luck := noise(seed, h*w+1)
	mask := make([]bool, h*w)
	for i := range mask {
		y, x := i/w, i%w
		draw := map[string]int{"random": i, "scattered": i, "rows": y, "columns": x, "gaps": y}[kind]
		if mask[i] = (draw == 0 || luck[draw] > 0.5) && (kind != "gaps" || x > 2); mask[i] {
			s.ky, s.kx = append(s.ky, float64(y-h/2)), append(s.kx, float64(x-w/2))
		}
	}
	if kind != "scattered" {
		s.Fourier = built(operator.NewFourier[float32](h, w, mask))
		return s
	}
	for i := range s.ky {
		s.ky[i] += float64(luck[i])
		s.kx[i] += float64(luck[i+1])
	}
	if seed == 2 {
		s.factors = noise(9, len(s.ky))
	}
	s.Fourier = built(operator.NewNonUniformFourier(h, w, s.ky, s.kx, s.factors))
	return s
}

// directSamples is the definition of what a coil measures.
func (s sampling) directSamples(h, w int, pixel func(i int) complex128) []float32 {
	out := make([]float32, 2*len(s.ky))
	for m := range s.ky {
		var sum complex128
		for i := range h * w {
			cycles := s.ky[m]*float64(i/w-h/2)/float64(h) + s.kx[m]*float64(i%w-w/2)/float64(w)
			sum += pixel(i) * cmplx.Rect(1/math.Sqrt(float64(h*w)), -2*math.Pi*cycles)
		}
		if s.factors != nil {
			sum *= complex(float64(s.factors[m]), 0)
		}
		out[m], out[len(s.ky)+m] = float32(real(sum)), float32(imag(sum))
	}
	return out
}

func entry(images []float32, image, n, i int) complex128 {
	return complex128(complex(images[2*image*n+i], images[(2*image+1)*n+i]))
}

// checkImaging runs the shared check on every instruction set, and probes the diagonal.
func checkImaging(t *testing.T, name string, op operator.Diagonaler[float32]) {
	t.Helper()
	for level := range simd.Each {
		if err := operator.Check[float32](op); err != nil {
			t.Errorf("%s, %v: %v", name, level, err)
		}
	}
	_, cols := op.Dims()
	diagonal := make([]float32, cols)
	op.AddNormalDiagonal(diagonal, nil)
	for _, i := range []int{0, cols / 3, cols - 1} {
		unit, want := make([]float32, cols), float32(0)
		unit[i] = 1
		for _, v := range applied(op, unit) {
			want += v * v
		}
		expectClose(t, name+" diagonal", diagonal[i:i+1], []float32{want}, 1e-4)
	}
}

func TestFourierAndSENSEMatchTheirDefinitions(t *testing.T) {
	for _, size := range [][2]int{{16, 32}, {29, 18}, {5, 37}, {1, 9}} {
		h, w, n := size[0], size[1], size[0]*size[1]
		for _, kind := range samplingKinds {
			name := fmt.Sprintf("%s %d×%d", kind, h, w)
			shared, own := newSampling(kind, h, w, 1), newSampling(kind, h, w, 2)
			x := noise(3, 4*n)
			expectClose(t, name, applied(shared, x[:2*n]), shared.directSamples(h, w, func(i int) complex128 { return entry(x, 0, n, i) }), 3e-5)
			checkImaging(t, name, shared.Fourier)
			checkImaging(t, "real "+name, built(operator.RealInput[float32](shared.Fourier)).(operator.Diagonaler[float32]))

			maps := noise(4, 2*3*2*n)
			sense := built(operator.NewSENSE([]*operator.Fourier[float32]{shared.Fourier, own.Fourier, shared.Fourier}, maps))
			var want []float32
			for c, s := range []sampling{shared, own, shared} {
				want = append(want, s.directSamples(h, w, func(i int) complex128 {
					return entry(maps, c, n, i)*entry(x, 0, n, i) + entry(maps, 3+c, n, i)*entry(x, 1, n, i)
				})...)
			}
			expectClose(t, "SENSE "+name, applied(sense, x), want, 3e-5)
			checkImaging(t, "SENSE "+name, sense)
			expectClose(t, "maps", sense.Maps(), maps, 0)
		}
	}
}

func TestStencilsMatchTheirDefinitions(t *testing.T) {
	for _, size := range [][2]int{{70, 35}, {32, 16}, {2, 2}, {3, 17}, {33, 2}} {
		h, w := size[0], size[1]
		x := noise(5, h*w)
		at := func(y, i int) float32 { return x[y%h*w+i%w] }
		var down, across []float32
		bands := make([]float32, 3*h*w)
		for y := range h {
			for i := range w {
				a, b, c, d := at(y, i), at(y, i+1), at(y+1, i), at(y+1, i+1)
				bands[y*w+i], bands[(h+y)*w+i], bands[(2*h+y)*w+i] = (a-b+c-d)/4, (a+b-c-d)/4, (a-b-c+d)/4
				if y+1 < h {
					down = append(down, c-a)
				}
				if i+1 < w {
					across = append(across, b-a)
				}
			}
		}
		for name, c := range map[string]struct {
			op   operator.Diagonaler[float32]
			want []float32
		}{
			"gradient": {built(operator.NewGradient[float32](h, w)), append(down, across...)},
			"Haar":     {built(operator.NewHaar[float32](h, w)), bands},
		} {
			name = fmt.Sprintf("%s %d×%d", name, h, w)
			expectClose(t, name, applied(c.op, x), c.want, 1e-6)
			checkImaging(t, name, c.op)

			weights, diagonal, want := noise(6, len(c.want)), make([]float32, h*w), make([]float32, h*w)
			c.op.AddNormalDiagonal(diagonal, weights)
			for i := range want {
				unit := make([]float32, h*w)
				unit[i] = 1
				for k, v := range applied(c.op, unit) {
					want[i] += weights[k] * v * v
				}
			}
			expectClose(t, name+" weighted diagonal", diagonal, want, 1e-5)
		}
	}
}

func newSENSE(kind string, h, w, coils int) *operator.SENSE[float32] {
	each := slices.Repeat([]*operator.Fourier[float32]{newSampling(kind, h, w, 1).Fourier}, coils)
	return built(operator.NewSENSE(each, noise(2, coils*2*h*w)))
}

func TestSENSEGivesTheSameBitsOnAnyCoresWithoutAllocating(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, kind := range samplingKinds {
		var first []float32
		for _, threads := range []int{1, 2, 5} {
			runtime.GOMAXPROCS(threads)
			op, x, got := newSENSE(kind, 70, 40, 5), noise(1, 2*70*40), make([]float32, 4*70*40)
			op.Normal(got[:len(x)], x)
			op.Adjoint(got[len(x):], applied(op, x))
			if first == nil {
				first = slices.Clone(got)
			} else if !slices.Equal(first, got) {
				t.Errorf("%s: %d threads give other bits than one", kind, threads)
			}
			// The mean is rounded down, which hides the few allocations of idle workers that go to sleep.
			if n := testing.AllocsPerRun(20, func() { op.Normal(got[:len(x)], x) }); n != 0 {
				t.Errorf("%s: Normal allocates %v times", kind, n)
			}
		}
	}
}

func TestImagingOperatorsRefuseBadSizes(t *testing.T) {
	small, large := newSampling("full", 2, 2, 1).Fourier, newSampling("full", 2, 3, 1).Fourier
	for name, build := range map[string]func() error{
		"short mask": func() error { _, err := operator.NewFourier[float32](2, 2, []bool{true}); return err },
		"empty mask": func() error { _, err := operator.NewFourier[float32](1, 1, []bool{false}); return err },
		"no points":  func() error { _, err := operator.NewNonUniformFourier[float32](2, 2, nil, nil, nil); return err },
		"one pixel":  func() error { _, err := operator.NewGradient[float32](1, 1); return err },
		"no rows":    func() error { _, err := operator.NewHaar[float32](0, 4); return err },
		"no coils":   func() error { _, err := operator.NewSENSE(nil, noise(1, 8)); return err },
		"ragged maps": func() error {
			_, err := operator.NewSENSE([]*operator.Fourier[float32]{small}, noise(1, 9))
			return err
		},
		"mixed sizes": func() error {
			_, err := operator.NewSENSE([]*operator.Fourier[float32]{small, large}, noise(1, 16))
			return err
		},
	} {
		if build() == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func BenchmarkSENSENormal(b *testing.B) {
	for _, c := range []struct {
		kind        string
		h, w, coils int
	}{{"random", 256, 256, 8}, {"rows", 256, 256, 8}, {"columns", 256, 256, 8}, {"random", 230, 180, 8}, {"random", 512, 512, 20}} {
		b.Run(fmt.Sprintf("%s-%dx%dx%d", c.kind, c.h, c.w, c.coils), func(b *testing.B) {
			op, x, dst := newSENSE(c.kind, c.h, c.w, c.coils), noise(1, 2*c.h*c.w), noise(1, 2*c.h*c.w)
			for b.Loop() {
				op.Normal(dst, x)
			}
		})
	}
}

func BenchmarkHaarPairedNormal(b *testing.B) {
	op, x, dst, weights := built(operator.NewHaar[float32](256, 256)), noise(1, 2<<16), noise(1, 2<<16), noise(1, 4<<16)
	for b.Loop() {
		op.AddPairedNormal(dst, x, weights)
	}
}
