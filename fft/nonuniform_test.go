package fft_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/jointmri/jointmri/fft"
)

func TestNonUniformMatchesTheDirectSum(t *testing.T) {
	for _, shape := range [][2]int{{32, 32}, {45, 38}, {17, 64}, {3, 1}} {
		checkNonUniform[float32](t, shape[0], shape[1])
		checkNonUniform[float64](t, shape[0], shape[1])
	}
}

func checkNonUniform[T fft.Float](t *testing.T, h, w int) {
	rng := rand.New(rand.NewPCG(2, 3))
	ky, kx := []float64{0, float64(h) / 2, -float64(h)/2 - 1}, []float64{0, -float64(w) / 2, 3 * float64(w)}
	for range 300 {
		ky, kx = append(ky, (rng.Float64()-0.5)*float64(h)), append(kx, (rng.Float64()-0.5)*float64(w))
	}
	image, samples := random(h*w), random(len(ky))
	wantSamples, wantImage := make([]complex128, len(ky)), make([]complex128, h*w)
	for m := range ky {
		for i := range image {
			cycles := ky[m]*float64(i/w-h/2)/float64(h) + kx[m]*float64(i%w-w/2)/float64(w)
			e := cmplx.Rect(1/math.Sqrt(float64(h*w)), -2*math.Pi*cycles)
			wantSamples[m] += e * image[i]
			wantImage[i] += cmplx.Conj(e) * samples[m]
		}
	}
	plan, err := fft.NewNonUniformPlan[T](h, w, ky, kx)
	if err != nil {
		t.Fatal(err)
	}
	imageRe, imageIm, _ := split[T](image)
	re, im, _ := split[T](samples)
	plan.Forward(re, im, imageRe, imageIm)
	forward := distance(re, im, wantSamples)
	re, im, _ = split[T](samples)
	plan.Adjoint(imageRe, imageIm, re, im)
	adjoint := distance(imageRe, imageIm, wantImage)
	t.Logf("%d×%d %T: error %.2g forward, %.2g adjoint", h, w, T(0), forward, adjoint)
	if !(forward < 3e-5 && adjoint < 3e-5) {
		t.Fail()
	}
}

func TestNonUniformRefusesBadPoints(t *testing.T) {
	for _, kx := range [][]float64{nil, {1, 2}, {math.NaN()}, {math.Inf(1)}} {
		if _, err := fft.NewNonUniformPlan[float32](8, 8, []float64{0}, kx); err == nil {
			t.Errorf("kx = %v: no error", kx)
		}
	}
}
