package fft_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	dsp "github.com/mjibson/go-dsp/fft"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/simd"
)

func random(n int) []complex128 {
	rng := rand.New(rand.NewPCG(1, uint64(n)))
	z := make([]complex128, n)
	for i := range z {
		z[i] = complex(rng.NormFloat64(), rng.NormFloat64())
	}
	return z
}

// direct is the centred, unitary DFT along one axis, by its definition.
func direct(z []complex128, shape []int, axis int) []complex128 {
	n, inner := shape[axis], 1
	for _, length := range shape[axis+1:] {
		inner *= length
	}
	roots := make([]complex128, n)
	for i := range roots {
		roots[i] = cmplx.Rect(1/math.Sqrt(float64(n)), -2*math.Pi*float64(i)/float64(n))
	}
	out := make([]complex128, len(z))
	for i := range out {
		k := i / inner % n
		step := (k - n/2 + n) % n
		power := step * (n - n/2) % n
		for j := range n {
			out[i] += z[i+(j-k)*inner] * roots[power]
			if power += step; power >= n {
				power -= n
			}
		}
	}
	return out
}

const guard = 12345

// split returns the parts of z, with guard values on both sides of each.
func split[T fft.Float](z []complex128) (re, im, all []T) {
	const margin = 20
	n := len(z)
	all = slices.Repeat([]T{guard}, 2*n+3*margin)
	re, im = all[margin:][:n], all[n+2*margin:][:n]
	for i, v := range z {
		re[i], im[i] = T(real(v)), T(imag(v))
	}
	return re, im, all
}

func distance[T fft.Float](re, im []T, want []complex128) float64 {
	got := make([]complex128, len(re))
	for i := range got {
		got[i] = complex(float64(re[i]), float64(im[i]))
	}
	return cmplxs.Distance(got, want, 2) / cmplxs.Norm(want, 2)
}

func checkPlan[T fft.Float](t *testing.T, path string, tolerance float64, z, want []complex128, shape []int, axes ...int) {
	t.Helper()
	plan, err := fft.NewPlan[T](shape, axes...)
	if err != nil {
		t.Fatal(err)
	}
	re, im, all := split[T](z)
	plan.Forward(re, im)
	forward := distance(re, im, want)
	plan.Inverse(re, im)
	if inverse := distance(re, im, z); !(forward < tolerance && inverse < tolerance) {
		t.Errorf("%s, shape %v, axes %v: error %.2g forward and %.2g back", path, shape, axes, forward, inverse)
	}
	if intact := len(all) - len(slices.DeleteFunc(all, func(v T) bool { return v == guard })); intact != len(all)-2*len(z) {
		t.Errorf("%s, shape %v: wrote outside the array", path, shape)
	}
}

func checkEveryPath(t *testing.T, z, want []complex128, shape []int, axes ...int) {
	t.Helper()
	checkPlan[float64](t, "double", 1e-12, z, want, shape, axes...)
	for level := range simd.Each {
		checkPlan[float32](t, level.String(), 1e-6, z, want, shape, axes...)
	}
}

func TestEveryLengthMatchesTheDirectSum(t *testing.T) {
	lengths := []int{29 * 29, 29 * 31, 7 * 11 * 13, 1024, 1439, 2 * 23 * 47}
	for n := 1; n <= 700; n++ {
		lengths = append(lengths, n)
	}
	for _, n := range lengths {
		z := random(n)
		checkEveryPath(t, z, direct(z, []int{n}, 0), []int{n})
	}
}

func TestAnyAxesMatchTheDirectSum(t *testing.T) {
	for _, shape := range [][]int{{3, 17, 20}, {18, 1, 33}, {16, 32, 5}, {2, 59, 46}} {
		for _, axes := range [][]int{{0}, {1}, {2}, {1, 2}, {2, 0}, {0, 1, 2}} {
			z := random(shape[0] * shape[1] * shape[2])
			want := z
			for _, a := range axes {
				want = direct(want, shape, a)
			}
			checkEveryPath(t, z, want, shape, axes...)

			data := make([]complex64, len(z))
			for i, v := range z {
				data[i] = complex64(v)
			}
			for _, step := range []struct {
				transform func([]complex64, []int, ...int) error
				want      []complex128
			}{{fft.Forward, want}, {fft.Inverse, z}} {
				if err := step.transform(data, shape, axes...); err != nil {
					t.Fatal(err)
				}
				if !slices.EqualFunc(data, step.want, func(a complex64, b complex128) bool { return cmplx.Abs(complex128(a)-b) < 1e-5 }) {
					t.Errorf("complex64, shape %v, axes %v: wrong values", shape, axes)
				}
			}
		}
	}
}

func gonumFFT2(rows [][]complex128) [][]complex128 {
	for range 2 {
		plan := fourier.NewCmplxFFT(len(rows[0]))
		turned := make([][]complex128, len(rows[0]))
		for _, row := range rows {
			for k, v := range plan.Coefficients(nil, row) {
				turned[k] = append(turned[k], v)
			}
		}
		rows = turned
	}
	return rows
}

func TestImagesMatchOtherLibraries(t *testing.T) {
	for _, shape := range [][]int{{256, 256}, {230, 180}, {218, 168}, {216, 320}, {640, 368}, {45, 77}} {
		h, w := shape[0], shape[1]
		z := random(h * w)
		centred := func(y, x int) int { return (y+h/2)%h*w + (x+w/2)%w }
		rows := make([][]complex128, h)
		for i := range z {
			rows[i/w] = append(rows[i/w], z[centred(i/w, i%w)])
		}
		for _, spectrum := range [][][]complex128{gonumFFT2(rows), dsp.FFT2(rows)} {
			want := make([]complex128, h*w)
			for i := range want {
				want[centred(i/w, i%w)] = spectrum[i/w][i%w] / complex(math.Sqrt(float64(h*w)), 0)
			}
			checkEveryPath(t, z, want, shape)
		}
	}
}

func TestPlanIsSharedWithoutAllocating(t *testing.T) {
	shape := []int{58, 40}
	plan, err := fft.NewPlan[float32](shape)
	if err != nil {
		t.Fatal(err)
	}
	z := random(58 * 40)
	want := direct(direct(z, shape, 0), shape, 1)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for range 50 {
				re, im, _ := split[float32](z)
				plan.Forward(re, im)
				if d := distance(re, im, want); !(d < 1e-6) {
					t.Errorf("error %g beside other goroutines", d)
				}
			}
		})
	}
	wg.Wait()
	re, im, _ := split[float32](z)
	if n := testing.AllocsPerRun(10, func() { plan.Forward(re, im) }); n != 0 {
		t.Errorf("a transform allocates %v times", n)
	}
}

func TestBadShapesAreErrors(t *testing.T) {
	for _, c := range []struct{ shape, axes []int }{
		{nil, nil}, {[]int{0, 4}, nil}, {[]int{-2, -2}, nil}, {[]int{1 << 30, 1 << 30}, nil},
		{[]int{2, 2}, []int{2}}, {[]int{2, 2}, []int{-1}}, {[]int{2, 2}, []int{1, 1}}, {[]int{5}, nil},
	} {
		if fft.Forward(make([]complex64, 4), c.shape, c.axes...) == nil {
			t.Errorf("shape %v, axes %v: no error", c.shape, c.axes)
		}
	}
}

func BenchmarkForward(b *testing.B) {
	for _, shape := range [][]int{{256, 256}, {320, 320}, {384, 384}, {512, 512}, {218, 218}, {230, 180}, {640, 368}} {
		b.Run(fmt.Sprintf("%dx%d", shape[0], shape[1]), func(b *testing.B) {
			plan, err := fft.NewPlan[float32](shape)
			if err != nil {
				b.Fatal(err)
			}
			re, im := simd.Make[float32](shape[0]*shape[1]), simd.Make[float32](shape[0]*shape[1])
			for b.Loop() {
				plan.Forward(re, im)
			}
		})
	}
}

func ExampleForward() {
	// A constant has all its energy at frequency zero, in the middle.
	data := []complex64{1, 1, 1, 1}
	if err := fft.Forward(data, []int{4}); err != nil {
		fmt.Println(err)
	}
	fmt.Println(real(data[2]))
	// Output: 2
}
