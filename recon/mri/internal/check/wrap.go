package check

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// WrapTest looks for tissue that has wrapped, in a system that has one set of maps.
// That tissue lies along the border, where a second set sees it in what a rough image leaves unexplained.
type WrapTest struct {
	*model.System
	// Tested are the vectors whose mean is judged, and Second is the second set.
	Tested []model.Vector
	Second []float32
	// Rough returns one image for some vectors.
	Rough func([]model.Vector) ([]float32, error)
}

// evidence has the power that the second set sees at each voxel, and that which noise and the errors of sound maps would give.
type evidence struct{ seen, usual []float32 }

func (t WrapTest) examine(vectors []model.Vector) (e evidence, err error) {
	x, err := t.Rough(vectors)
	if err != nil {
		return e, err
	}
	n := t.Voxels()
	seen, residual := make([]float32, 2*n), 0.0
	for _, v := range vectors {
		image, energy := v.Unexplained(x, t.Second)
		vec.AddScaled(seen, seen, 1/float32(len(vectors)), image)
		residual += energy / float64(len(vectors)*len(vectors))
	}
	e = evidence{make([]float32, n), make([]float32, n)}
	vec.AddSquares(e.seen, seen, seen[n:])
	vec.AddSquares(e.usual, x, x[n:])
	vec.Scale(e.usual, tuning.BorderError*tuning.BorderError, e.usual)
	vec.AddConstant(e.usual, float32(residual/float64(n*t.Traits().Channels)))
	return e, nil
}

// Seen returns the most by which a stretch of a row or a column stands out, as a ratio of powers.
func (t WrapTest) Seen() (ratio float64, err error) {
	e, err := t.examine(t.Tested)
	for _, stride := range []int{1, t.Grid.Width} {
		n := max(len(e.seen)-(tuning.WrapStretch-1)*stride, 0)
		seen, usual := make([]float32, n), make([]float32, n)
		for i := 0; n > 0 && i < tuning.WrapStretch; i++ {
			vec.AddScaled(seen, seen, 1, e.seen[i*stride:])
			vec.AddScaled(usual, usual, 1, e.usual[i*stride:])
		}
		for i, power := range seen {
			if float64(power) > ratio*float64(usual[i]) {
				ratio = float64(power) / float64(usual[i])
			}
		}
	}
	return ratio, err
}

// Rim returns how far a rim of tissue that wraps would stand out, along the axis where that is less, by trying it out.
// With few coils to spare and no central lines that is little, as a false fold explains the samples as well.
func (t WrapTest) Rim() (ratio float64, err error) {
	rims, n := t.rims(), t.Voxels()
	rim := simd.Make[float32](2 * n)
	for _, voxel := range slices.Concat(rims[:]...) {
		rim[voxel] = tuning.RimLevel
	}
	vectors := make([]model.Vector, len(t.Tested))
	for i, v := range t.Tested {
		vectors[i] = v.Plus(rim, t.Second)
	}
	e, err := t.examine(vectors)
	if err != nil {
		return 0, err
	}
	ratio = math.Inf(1)
	for _, voxels := range rims {
		var seen, usual float64
		for _, voxel := range voxels {
			seen, usual = seen+float64(e.seen[voxel]), usual+float64(e.usual[voxel])
		}
		if seen < ratio*usual {
			ratio = seen / usual
		}
	}
	return ratio, nil
}

// rims lists the voxels where the second set has weight, in the outer rows and in the outer columns of each plane.
func (t WrapTest) rims() (rims [2][]int) {
	h, w, n := t.Layer().Height, t.Grid.Width, t.Voxels()
	power := make([]float32, n)
	for part := range slices.Chunk(t.Second, n) {
		vec.AddMul(power, part, part)
	}
	for voxel, p := range power {
		y, x := voxel/w%h, voxel%w
		if inRows, inColumns := min(y, h-1-y) < tuning.RimWidth, min(x, w-1-x) < tuning.RimWidth; p > 0.5 && inRows {
			rims[0] = append(rims[0], voxel)
		} else if p > 0.5 && inColumns {
			rims[1] = append(rims[1], voxel)
		}
	}
	return rims
}
