package operator

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator/internal/segment"
)

func checkVolumeSize(depth, height, width int) error {
	if min(depth, height, width) < 1 || max(depth, height, width) > limit.Side {
		return fmt.Errorf("operator: the sides of a %d×%d×%d volume must lie between 1 and %d", depth, height, width, limit.Side)
	}
	if _, err := limit.Elements(depth, height, width); err != nil {
		return fmt.Errorf("operator: %w", err)
	}
	return nil
}

// geometry is what the coils of a SENSE model must agree on.
func (f *Fourier[T]) geometry() [4]int { return [4]int{f.depth, f.height, f.width, f.gridDepth} }

// NewVolumeFourier is [NewFourier] for a depth×height×width volume. Where the mask is the
// same for each kz, [NewPlanewiseFourier] does the work of one transform less.
func NewVolumeFourier[T Float](depth, height, width int, mask []bool) (*Fourier[T], error) {
	if err := checkVolumeSize(depth, height, width); err != nil {
		return nil, err
	}
	if len(mask) != depth*height*width {
		return nil, fmt.Errorf("operator: the mask has %d entries, not %d×%d×%d", len(mask), depth, height, width)
	}
	f, err := newGridded[T](mask, depth, height, width)
	if err == nil {
		f.gridDepth = depth
	}
	return f, err
}

// NewPlanewiseFourier samples each of the planes of a volume as plane samples an image. The samples
// are (z, sample). That is the model of a 3-D scan that is complete along kz, such as a stack of
// stars, once its data have been transformed along that axis.
func NewPlanewiseFourier[T Float](depth int, plane *Fourier[T]) (*Fourier[T], error) {
	if plane == nil || plane.depth > 1 || plane.gridDepth > 0 {
		return nil, errors.New("operator: the planes of a volume need the sampling of one image")
	}
	if err := checkVolumeSize(depth, plane.height, plane.width); err != nil {
		return nil, err
	}
	f := newFourier[T](plane.height, plane.width, depth*plane.samples, plane.gridHeight, plane.gridWidth)
	f.depth, f.plane, f.response = depth, plane, func(*Fourier[T]) []T { return plane.response(plane) }
	if plane.factors != nil {
		f.factors = slices.Repeat(plane.factors, depth)
	}
	if plane.scattered != nil {
		f.scattered = planewise[T]{plane.scattered, plane.samples, plane.pixels()}
		return f, nil
	}
	plan, err := fft.NewPlan[T]([]int{depth, f.height, f.width}, 1, 2)
	f.gridded = &griddedSamples[T]{plan, make([]int32, 0, f.samples)}
	for z := range depth {
		for _, at := range plane.gridded.positions {
			f.gridded.positions = append(f.gridded.positions, int32(z*plane.pixels())+at)
		}
	}
	return f, err
}

// planewise applies a plan to each plane.
type planewise[T Float] struct {
	plan            nonUniform[T]
	samples, pixels int
}

func (p planewise[T]) Forward(samplesRe, samplesIm, imageRe, imageIm []T) {
	for s, i := 0, 0; i < len(imageRe); s, i = s+p.samples, i+p.pixels {
		p.plan.Forward(samplesRe[s:][:p.samples], samplesIm[s:][:p.samples], imageRe[i:][:p.pixels], imageIm[i:][:p.pixels])
	}
}

func (p planewise[T]) Adjoint(imageRe, imageIm, samplesRe, samplesIm []T) {
	for s, i := 0, 0; i < len(imageRe); s, i = s+p.samples, i+p.pixels {
		p.plan.Adjoint(imageRe[i:][:p.pixels], imageIm[i:][:p.pixels], samplesRe[s:][:p.samples], samplesIm[s:][:p.samples])
	}
}

// NewNonUniformVolumeFourier is [NewNonUniformFourier] for a depth×height×width volume,
// to the accuracy of [fft.NonUniformVolumePlan].
func NewNonUniformVolumeFourier[T Float](depth, height, width int, kz, ky, kx []float64, factors []T) (*Fourier[T], error) {
	if err := checkVolumeSize(depth, height, width); err != nil {
		return nil, err
	}
	if factors != nil && len(factors) != len(kz) {
		return nil, fmt.Errorf("operator: %d factors do not fit %d samples", len(factors), len(kz))
	}
	plan, err := fft.NewNonUniformVolumePlan[T](depth, height, width, kz, ky, kx)
	if err != nil {
		return nil, err
	}
	f := newFourier[T](height, width, len(kz), tile.FastLength(2*height-1), tile.FastLength(2*width-1))
	f.depth, f.gridDepth, f.scattered, f.factors = depth, tile.FastLength(2*depth-1), plan, slices.Clone(factors)
	planes, err := fft.NewPlan[T]([]int{f.gridHeight, f.gridWidth})
	if err != nil {
		return nil, err
	}
	// The response is eight times the volume, so it is made when a normal operator first needs it, and not kept.
	shifts := octantShifts(f, kz, ky, kx)
	f.response = func(f *Fourier[T]) []T { return f.volumeResponse(planes, shifts) }
	return f, nil
}

// octantShifts returns, for each axis, the phase of each sample, in turns, that moves the image's corner to
// the origin: the adjoint then gives the point spread function for differences from 0 to the side less one.
func octantShifts[T Float](f *Fourier[T], frequencies ...[]float64) (shifts [3][]float32) {
	parallel.For(len(shifts), func(axis int) {
		side := [3]int{f.depth, f.height, f.width}[axis]
		shifts[axis] = make([]float32, f.samples)
		for i, k := range frequencies[axis] {
			turns := k * float64(side/2) / float64(side)
			shifts[axis][i] = float32(turns - math.RoundToEven(turns))
		}
	})
	return shifts
}

// volumeResponse transforms the point spread function. A plan of twice the size would need 64 times the
// volume, so the function is put together from octants. Those below z = 0 are conjugates of those above.
func (f *Fourier[T]) volumeResponse(planes *fft.Plan[T], shifts [3][]float32) []T {
	area := f.gridHeight * f.gridWidth
	// The upper half is complex and the response real, so one takes the other's place.
	all := simd.Make[T](max(f.gridDepth, 2*f.depth) * area)
	re, im := all[:f.depth*area], all[f.depth*area:]
	// The lower half would double the real part of the transform, and cancel the imaginary part.
	scale := T(2 * math.Sqrt(float64(area)/float64(f.pixels())))
	images := make([]tile.Block[T], parallel.Workers())
	parallel.ForWorkers(len(images), 4, func(worker, octant int) {
		if images[worker].Re == nil {
			images[worker] = tile.Split(simd.Make[T](2 * f.pixels()))
		}
		weights, image := f.spare.Get(), images[worker]
		defer f.spare.Put(weights)
		// A shift the other way gives the differences from 2·⌊side/2⌋ below zero. Each octant fills its own sign only.
		var first, from, to [2]int
		var signs [2]float32
		for axis, side := range [2]int{f.height, f.width} {
			if octant>>axis&1 == 0 {
				signs[axis], to[axis] = 1, side
			} else {
				signs[axis], first[axis], from[axis] = -1, -(side / 2 * 2), 1-side
			}
		}
		f.shiftedPowers(*weights, scale, shifts, signs)
		f.scattered.Adjoint(image.Re, image.Im, weights.Re, weights.Im)
		for z := range f.depth {
			share := T(1)
			if z == 0 {
				share = 0.5 // this plane is its own mirror image
			}
			for y := from[0]; y < to[0]; y++ {
				at := (z*f.gridHeight+f.gridHeight/2+y)*f.gridWidth + f.gridWidth/2 + from[1]
				row := image.From((z*f.height+y-first[0])*f.width + from[1] - first[1])
				vec.Scale(re[at:][:to[1]-from[1]], share, row.Re)
				vec.Scale(im[at:][:to[1]-from[1]], share, row.Im)
			}
		}
	})
	parallel.For(f.depth, func(z int) { planes.Forward(re[z*area:][:area], im[z*area:][:area]) })
	transformToReal(all, f.depth, f.gridDepth, area)
	return all[:f.gridDepth*area]
}

// shiftedPowers sets dst to scale times the samples' powers, turned by the shift along z, and by those along y and x with their signs.
func (f *Fourier[T]) shiftedPowers(dst tile.Block[T], scale T, shifts [3][]float32, signs [2]float32) {
	const run = 1024
	turns, powers := make([]float64, run), make([]T, run)
	for first := 0; first < f.samples; first += run {
		n, out := min(run, f.samples-first), dst.From(first)
		for i := range n {
			turns[i] = float64(shifts[0][first+i] + signs[0]*shifts[1][first+i] + signs[1]*shifts[2][first+i])
			powers[i] = scale * f.power(first+i)
		}
		segment.Turns(out.Re, out.Im, -1, turns[:n])
		vec.ComplexWeigh(out.Re[:n], out.Im, powers)
	}
}

// transformToReal takes so many complex planes, all real parts first, and pads them along z to the length of the grid.
// It leaves in their place the real part of the unscaled, centred transform along z.
func transformToReal[T Float](all []T, depth, grid, area int) {
	const tilesAtOnce = 64
	transform, natural := tile.NewTransform[T](grid), tile.Natural(grid)
	centred := tile.NewOrder(grid, transform.CentredRow)
	parallel.For((tile.Count(area)+tilesAtOnce-1)/tilesAtOnce, func(i int) {
		work, scratch := tile.NewBlock[T](grid), tile.NewBlock[T](transform.ScratchRows())
		for at := i * tilesAtOnce * tile.Lanes; at < min((i+1)*tilesAtOnce*tile.Lanes, area); at += tile.Lanes {
			columns, width := tile.Block[T]{Re: all[at:], Im: all[depth*area+at:]}, min(tile.Lanes, area-at)
			work.Clear()
			tile.Copy(work.In(natural.Prefix(depth)), tile.Rows[T]{Block: columns, Order: natural.Prefix(depth), Stride: area}, width, 1)
			transform.Scramble(work, scratch)
			tile.Copy(tile.Rows[T]{Block: tile.Block[T]{Re: columns.Re}, Order: natural, Stride: area}, work.In(centred), width, 1)
		}
	})
}
