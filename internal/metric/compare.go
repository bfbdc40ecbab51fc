package metric

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// Scores are all the measures of one comparison.
type Scores struct {
	// Relative is the error of the values if both images are real or both complex, and otherwise Magnitude.
	Relative, Magnitude, Object, PSNR, SSIM float64
	// BestScale is the factor that brings the image's magnitude closest to the reference's, and Scale the one applied.
	BestScale, Scale float64
}

// Compare scores a stack of images as a whole, after multiplying it by the best scale if rescale is set.
func Compare(images, references []*kspace.Image, rescale bool) (Scores, error) {
	x, reference := join(images), join(references)
	if x.Height != reference.Height || x.Width != reference.Width || x.Frames() != reference.Frames() {
		return Scores{}, fmt.Errorf("the shapes differ: %d×%d×%d against %d×%d×%d (images, y, x)",
			x.Frames(), x.Height, x.Width, reference.Frames(), reference.Height, reference.Width)
	}
	a, b := x.Magnitude(), reference.Magnitude()
	var aa, ab, bb float64
	for i := range a {
		aa, ab, bb = aa+float64(a[i])*float64(a[i]), ab+float64(a[i])*float64(b[i]), bb+float64(b[i])*float64(b[i])
	}
	switch {
	case math.IsNaN(aa+bb) || math.IsInf(aa+bb, 0):
		return Scores{}, errors.New("one of them holds NaN or Inf")
	case bb == 0:
		return Scores{}, errors.New("the reference is all zero")
	}
	s := Scores{BestScale: 1, Scale: 1}
	if aa > 0 {
		s.BestScale = ab / aa
	}
	if rescale {
		s.Scale = s.BestScale
		for i, v := range x.Pixels {
			x.Pixels[i] = complex64(complex128(v) * complex(s.Scale, 0))
		}
		a = x.Magnitude()
	}
	s.Magnitude = errorAbove(a, b, math.Inf(-1))
	s.Relative = s.Magnitude
	if x.Real == reference.Real {
		s.Relative = Relative(x.Pixels, reference.Pixels)
	}
	s.Object, s.PSNR, s.SSIM = Object(a, b), PSNR(a, b), SSIM(a, b, x.Height, x.Width)
	return s, nil
}

// join copies a stack into the frames of one image, which is Real if its values are, whatever their file stored.
func join(images []*kspace.Image) *kspace.Image {
	all := &kspace.Image{}
	for _, m := range images {
		all.Height, all.Width, all.Pixels = m.Height, m.Width, append(all.Pixels, m.Pixels...)
	}
	all.Real = !slices.ContainsFunc(all.Pixels, func(v complex64) bool { return imag(v) != 0 })
	return all
}

// Range describes the values of real images, or the magnitudes of complex ones.
type Range struct {
	Min float64 `json:"min"`
	Max float64 `json:"max"`
	Sum float64 `json:"sum"`
}

// RangeOf returns the range of a stack of images.
func RangeOf(images []*kspace.Image) Range {
	r := Range{Min: math.Inf(1), Max: math.Inf(-1)}
	for _, m := range images {
		for _, v := range m.Pixels {
			value := float64(real(v))
			if !m.Real {
				value = math.Sqrt(squared(complex128(v)))
			}
			r = Range{min(r.Min, value), max(r.Max, value), r.Sum + value}
		}
	}
	return r
}
