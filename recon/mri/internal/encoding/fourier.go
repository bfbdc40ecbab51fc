package encoding

import (
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/operator"
)

type fourier struct{ *operator.Fourier[float32] }

// Fourier is the Encoder of an ideal scan, whose samples are those of the image's Fourier transform whenever they are taken.
func Fourier(a *acquisition.Acquisition, samples *acquisition.Table, factors []float32) (Encoding, error) {
	f, err := layerFourier(samples, factors)
	if err == nil && a.Layers() > 1 {
		f, err = operator.NewPlanewiseFourier(a.Layers(), f)
	}
	return fourier{f}, err
}

func layerFourier(samples *acquisition.Table, factors []float32) (*operator.Fourier[float32], error) {
	d, h, w := samples.Grid.Depth, samples.Grid.Height, samples.Grid.Width
	switch {
	case samples.OnGrid() && d == 1:
		return operator.NewFourier[float32](h, w, samples.Mask())
	case samples.OnGrid():
		return operator.NewVolumeFourier[float32](d, h, w, samples.Mask())
	}
	k := samples.Frequencies()
	if d == 1 {
		return operator.NewNonUniformFourier(h, w, k[1], k[2], factors)
	}
	return operator.NewNonUniformVolumeFourier(d, h, w, k[0], k[1], k[2], factors)
}

func (f fourier) Without(samples []int32) (Encoding, error) {
	rest, err := f.Fourier.Without(samples)
	return fourier{rest}, err
}

func (f fourier) fused() *operator.Fourier[float32] { return f.Fourier }
