package field

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/jointmri/jointmri/internal/vec"
)

const (
	// usualCurvature and usualSlope are those of a displacement, in pixels, that cost as much as one pixel's usual mismatch.
	usualCurvature, usualSlope = 0.06, 1
	// The knots begin about coarseKnots to a column, and end about fineKnots, but at least leastSpacing pixels apart.
	coarseKnots, fineKnots, leastSpacing = 4, 40, 4
	// faint is the share of an image's mean below which it says little of the field.
	faint = 0.3
	// A level ends after mostSteps, or when a step lowers the cost by less than leastGain of it.
	mostSteps, leastGain = 10, 0.02
)

// Distorted is the magnitude of an EPI image, which a field of one hertz has moved by Shift rows.
type Distorted struct {
	Pixels []float32
	Shift  float64
}

// Rows returns how far a field moves the image, as a root mean square over its energy.
func (d Distorted) Rows(hz []float32) float64 {
	weighed := make([]float32, len(hz))
	vec.Mul(weighed, hz, d.Pixels)
	return math.Abs(d.Shift) * math.Sqrt(vec.Dot(weighed, weighed)/max(vec.Dot(d.Pixels, d.Pixels), math.SmallestNonzeroFloat64))
}

// FromPair returns the smooth field under which two images, which it moves in opposite directions, show the same object. Where an
// image is squeezed it is brighter in proportion. The fit is by Gauss–Newton steps, from blurred images and few knots to sharp ones and many.
// mismatch is the share of the images by which they still differ.
func FromPair(ctx context.Context, pair [2]Distorted, height, width int) (hz []float32, mismatch float64, err error) {
	// The unknown is half the distance between the two places of a point.
	unit := (pair[0].Shift - pair[1].Shift) / 2
	var sharp [2]plane
	for i, image := range pair {
		// The columns lie along the rows of a plane. Distortion keeps the sum, so that gives the scale.
		sharp[i] = plane{width, height, make([]float64, height*width)}
		var sum float64
		for j, v := range image.Pixels {
			sharp[i].values[j%width*height+j/width], sum = float64(v), sum+float64(v)
		}
		if sum == 0 {
			return make([]float32, height*width), 0, nil
		}
		vec.Scale(sharp[i].values, float64(height*width)/sum, sharp[i].values)
	}
	spacing := leastSpacing
	for spacing*coarseKnots*2 <= max(height, width) {
		spacing *= 2
	}
	fit := pairFit{spline: newSpline(height, width, spacing), ways: [2]float64{pair[0].Shift / unit, pair[1].Shift / unit}}
	for blur := float64(spacing) / 2; blur > 0.4; blur /= 2 {
		if float64(fit.spacing) > 4*blur && fit.spacing > leastSpacing && fit.spacing*fineKnots >= 2*max(height, width) {
			fit.spline = fit.refined(height, width)
		}
		fit.images = [2]plane{sharp[0].blurred(blur), sharp[1].blurred(blur)}
		for steps := 0; steps < mostSteps && ctx.Err() == nil && fit.step(); {
			steps++
		}
	}
	return fit.field(unit), math.Sqrt(fit.mismatch(nil) / vec.Dot(fit.images[0].values, fit.images[0].values)), ctx.Err()
}

// field returns the displacement over its unit. Far from what both images show the spline is free to swing, so there it is filled in instead.
func (f *pairFit) field(unit float64) []float32 {
	height, width := f.images[0].width, f.images[0].height
	shifts, shared, curve := f.images[0].like(), f.images[0].like(), make([]float64, f.knots.height)
	for x := range width {
		f.column(curve, x)
		for y := range height {
			i := x*height + y
			shifts.values[i], shared.values[i] = dot(&f.value[y%f.spacing], curve[y/f.spacing:]), math.Inf(1)
			for k, way := range f.ways {
				v, _ := interpolate(f.images[k].values[x*height:][:height], float64(y)+way*shifts.values[i])
				shared.values[i] = min(shared.values[i], v)
			}
		}
	}
	trust := shared.blurred(leastSpacing / 2).values
	for i, v := range trust {
		trust[i] = min(math.Pow(v/faint, 4), 1)
	}
	shifts.blend(trust)
	hz := make([]float32, height*width)
	for i, v := range shifts.values {
		hz[i%height*width+i/height] = float32(v / unit)
	}
	return hz
}

// blurred convolves with a Gaussian. Like the image of a scan, the plane is periodic.
func (p plane) blurred(sigma float64) plane {
	reach := int(2.5*sigma + 0.5)
	taps := make([]float64, 2*reach+1)
	for i := range taps {
		taps[i] = math.Exp(-math.Pow(float64(i-reach)/sigma, 2) / 2)
	}
	vec.Scale(taps, 1/floats.Sum(taps), taps)
	half, out := p.like(), p.like()
	for i, tap := range taps {
		by := modulo((i-reach)*p.width, len(p.values))
		addRolled(half.values, tap, p.values, by)
	}
	for y := range p.height {
		for i, tap := range taps {
			addRolled(out.values[y*p.width:][:p.width], tap, half.values[y*p.width:][:p.width], modulo(i-reach, p.width))
		}
	}
	return out
}

func addRolled(dst []float64, factor float64, x []float64, by int) {
	floats.AddScaled(dst[:len(dst)-by], factor, x[by:])
	floats.AddScaled(dst[len(dst)-by:], factor, x[:by])
}

func modulo(i, n int) int { return (i%n + n) % n }

// pairFit is the displacement, and the images that it is to match. Each moves by its way times the displacement.
type pairFit struct {
	*spline
	images [2]plane
	ways   [2]float64
}

// step takes one step that lowers the cost, and reports whether another is worth it.
func (f *pairFit) step() bool {
	e := f.newEquations()
	mismatch := f.mismatch(e)
	// The penalty is weighed against what is left of the mismatch, so it yields as the fit improves.
	variance := mismatch / float64(len(f.images[0].values))
	curvature, slope := variance/(usualCurvature*usualCurvature), variance/(usualSlope*usualSlope)
	before := mismatch + f.penalty(curvature, slope, e)
	step, start := e.solve(), slices.Clone(f.knots.values)
	for length := 1.0; step != nil && length > 0.1; length /= 2 {
		vec.AddScaled(f.knots.values, start, -length, step)
		if after := f.mismatch(nil) + f.penalty(curvature, slope, nil); after < before {
			return after < (1-leastGain)*before
		}
	}
	copy(f.knots.values, start)
	return false
}

// mismatch returns the squared difference of the two undistorted images, and adds its terms to e unless that is nil.
func (f *pairFit) mismatch(e *equations) (sum float64) {
	height, n := f.images[0].width, f.knots.height
	curve, gradient, band := make([]float64, n), make([]float64, n), make([][4]float64, n)
	for x := range f.images[0].height {
		f.column(curve, x)
		clear(gradient)
		clear(band)
		for y := range height {
			knot, value, slope := y/f.spacing, &f.value[y%f.spacing], &f.slope[y%f.spacing]
			shift, stretch := dot(value, curve[knot:]), dot(slope, curve[knot:])
			var difference, byShift, byStretch float64
			for i, way := range f.ways {
				v, rise := interpolate(f.images[i].values[x*height:][:height], float64(y)+way*shift)
				sign, jacobian := float64(1-2*i), 1+way*stretch
				difference, byShift, byStretch = difference+sign*v*jacobian, byShift+sign*way*rise*jacobian, byStretch+sign*way*v
			}
			if sum += difference * difference; e == nil {
				continue
			}
			var row [4]float64
			for k := range row {
				row[k] = byShift*value[k] + byStretch*slope[k]
			}
			for k, v := range row {
				gradient[knot+k] += v * difference
				for m := k; m < len(row); m++ {
					band[knot+k][m-k] += v * row[m]
				}
			}
		}
		if e != nil {
			e.addColumn(f.spline, x, band, gradient)
		}
	}
	return sum
}

// interpolate returns the value and the slope of a periodic sequence between its entries, on a Catmull–Rom curve.
func interpolate(values []float64, at float64) (value, slope float64) {
	floor := math.Floor(at)
	i, t, n := int(floor), at-floor, len(values)
	var a, b, c, d float64
	if i >= 1 && i < n-2 {
		a, b, c, d = values[i-1], values[i], values[i+1], values[i+2]
	} else {
		a, b, c, d = values[modulo(i-1, n)], values[modulo(i, n)], values[modulo(i+1, n)], values[modulo(i+2, n)]
	}
	first, second, third := (c-a)/2, a-2.5*b+2*c-d/2, (d-a)/2+1.5*(b-c)
	return b + t*(first+t*(second+t*third)), first + t*(2*second+3*t*third)
}
