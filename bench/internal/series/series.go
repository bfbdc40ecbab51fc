// Package series measures the joint recovery of frames and echoes.
package series

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// reconstruct returns the magnitude of a series that is measured with the given masks. Separately, each frame is a scan of its own.
func (s series) reconstruct(ctx context.Context, m masks, method mri.Method) ([]float32, error) {
	scan, err := s.measure(m)
	if err != nil {
		return nil, err
	}
	if !s.dynamic {
		result, err := mri.Reconstruct(ctx, scan, mri.Options{Method: method})
		if err != nil {
			return nil, err
		}
		return result.Image.Magnitude(), nil
	}
	frames, err := mri.NewSeries(scan.Contrasts, func(i int) (*kspace.Scan, error) { return frameOf(scan, i), nil }, mri.Options{Method: method})
	var magnitude []float32
	for i := 0; i < scan.Contrasts && err == nil; i++ {
		var result *mri.Result
		if result, err = frames.Next(ctx); err == nil {
			magnitude = append(magnitude, result.Image.Magnitude()...)
		}
	}
	return magnitude, err
}

// The spot is a disc of 21 pixels in plain tissue of the middle frame, which rises by a quarter of the signal level.
const spotRadius, spotRise = 2.5, 0.25

// plainest returns the middle of the 9×9 pixels of tissue that vary least.
func plainest(frame []complex64, width int) (centre int) {
	const reach, tissue = 4, 0.25
	least := math.Inf(1)
	for i := reach * (width + 1); i < len(frame)-reach*(width+1); i++ {
		low, high := math.Inf(1), 0.0
		for k := range (2*reach + 1) * (2*reach + 1) {
			v := cmplx.Abs(complex128(frame[i+(k/(2*reach+1)-reach)*width+k%(2*reach+1)-reach]))
			low, high = min(low, v), max(high, v)
		}
		if low > tissue && high-low < least {
			centre, least = i, high-low
		}
	}
	return centre
}

// withSpot returns the series with the spot, and the spot's pixels in a frame.
func (s series) withSpot() (spotted series, pixels []int) {
	spotted, spotted.images = s, new(*s.images)
	spotted.images.Pixels = slices.Clone(s.images.Pixels)
	frame, w := spotted.images.Frame(s.images.Frames()/2), s.images.Width
	centre := plainest(frame, w)
	for i, v := range frame {
		if math.Hypot(float64(i/w-centre/w), float64(i%w-centre%w)) < spotRadius {
			frame[i], pixels = v+complex64(cmplx.Rect(spotRise, cmplx.Phase(complex128(v)))), append(pixels, i)
		}
	}
	return spotted, pixels
}

// Errors compares joint with separate recovery, and shows what leaks between frames.
func Errors(ctx context.Context, b *harness.Bench) error {
	all, err := loadSeries(b.Data)
	if err != nil {
		return err
	}
	harness.Header("Series", "Masks", "Separate", "Joint", "Ratio", "Spot kept", "Spot leaked")
	for _, s := range all {
		spotted, pixels := s.withSpot()
		for _, m := range []masks{oneMask, maskForEach} {
			var objectErrors, kept [2]float64
			var leak float64
			for i, method := range []mri.Method{mri.IAS, mri.MMVIAS} {
				without, err := s.reconstruct(ctx, m, method)
				if err != nil {
					return err
				}
				with, err := spotted.reconstruct(ctx, m, method)
				if err != nil {
					return err
				}
				rises := make([]float64, s.images.Frames())
				for frame := range rises {
					for _, p := range pixels {
						at := frame*s.images.Height*s.images.Width + p
						rises[frame] += float64(with[at] - without[at])
					}
				}
				objectErrors[i], kept[i], rises[len(rises)/2] = metric.Object(without, s.images.Magnitude()), rises[len(rises)/2], 0
				leak = max(slices.Max(rises), -slices.Min(rises)) / kept[i]
			}
			harness.Row("%s | %s | %.4f | %.4f | %.2f | %.0f%% | %.1f%%", s.name, m,
				objectErrors[0], objectErrors[1], objectErrors[1]/objectErrors[0], 100*kept[1]/kept[0], 100*leak)
		}
	}
	return nil
}
