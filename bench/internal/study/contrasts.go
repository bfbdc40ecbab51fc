package study

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// A contrast gives the tissues of a real scan other intensities, and so keeps its edges.
var contrasts = []func(intensity float64) float64{
	func(v float64) float64 { return v },
	func(v float64) float64 { return 0.5 * v * v / (0.5 + v) },
	func(v float64) float64 { return v * (0.2 + math.Exp(-4*v*v)) },
	func(v float64) float64 { return 0.3 * math.Tanh(1.5*v) },
}

const (
	lesionRadius = 5
	lesionGain   = 0.5
	// contrastNoise is the standard deviation of the added noise, as a share of the first contrast's level.
	contrastNoise = 0.001
)

func (s study) contrasts(ctx context.Context) error {
	subjects, err := s.subjects()
	if err != nil {
		return err
	}
	subjects = append(subjects, phantom())
	harness.Header("Scan", "Masks", "Separate", "Joint", "Joint / separate", "Lesion kept", "Lesion leaked")
	for _, subject := range subjects {
		for _, kind := range []string{"random", "radial"} {
			var images [3]*kspace.Image
			var truths [3][]float32
			for i, method := range []mri.Method{mri.IAS, mri.MMVIAS, mri.MMVIAS} {
				scan, truth, err := subject.withContrasts(kind, i == 2)
				if err != nil {
					return err
				}
				result, err := mri.Reconstruct(ctx, scan, mri.Options{Method: method})
				if err != nil {
					return err
				}
				images[i], truths[i] = result.Image, truth
			}
			n := len(subject.reference)
			separate, joint := subject.meanError(images[0].Magnitude(), truths[0]), subject.meanError(images[1].Magnitude(), truths[1])
			changes := subject.lesionChanges(images[1].Magnitude(), images[2].Magnitude())
			harness.Row("%s | %s | %.4f | %.4f | %.2f | %.0f%% | %.1f%%", subject.name, kind, separate, joint, joint/separate,
				100*changes[0], 100*slices.Max(changes[1:]))
			frames := slices.Collect(slices.Chunk(images[2].Magnitude(), n))
			if err := s.picture("contrasts-"+subject.name+"-"+kind, images[2].Height, images[2].Width, frames...); err != nil {
				return err
			}
		}
	}
	return nil
}

// meanError is the relative error over the object, which is that of the first contrast, as a mean over the contrasts.
func (s subject) meanError(images, truths []float32) (mean float64) {
	for c := range contrasts {
		var difference, norm float64
		for i, level := range s.reference {
			if j := c*len(s.reference) + i; level > 0.1 {
				difference, norm = math.Hypot(difference, float64(images[j]-truths[j])), math.Hypot(norm, float64(truths[j]))
			}
		}
		mean += difference / norm / float64(len(contrasts))
	}
	return mean
}

func (s subject) inLesion(i int) bool {
	h, w := s.coils.Height, s.coils.Width
	return math.Hypot(float64(i/w-2*h/5), float64(i%w-3*w/5)) <= lesionRadius
}

// lesionChanges returns how much each contrast changed at the lesion, as a root
// mean square over its own intensity there, in units of the lesion's true contrast.
func (s subject) lesionChanges(without, with []float32) (changes []float64) {
	n := len(s.reference)
	for c := range contrasts {
		var change, norm float64
		for i := c * n; i < (c+1)*n; i++ {
			if s.inLesion(i % n) {
				change, norm = math.Hypot(change, float64(with[i]-without[i])), math.Hypot(norm, float64(without[i]))
			}
		}
		changes = append(changes, change/norm/lesionGain)
	}
	return changes
}

// withContrasts returns a scan in which each contrast has its own mask and phase, and its true images.
func (s subject) withContrasts(kind string, lesion bool) (scan *kspace.Scan, truth []float32, err error) {
	h, w, n := s.coils.Height, s.coils.Width, len(s.reference)
	scan = &kspace.Scan{Coils: s.coils.Coils, Contrasts: len(contrasts), Height: h, Width: w}
	var mask []bool
	for c, contrast := range contrasts {
		for j, v := range s.coils.Data {
			intensity := max(float64(s.reference[j%n]), 1e-9)
			gain := contrast(intensity) / intensity
			if lesion && c == 0 && s.inLesion(j%n) {
				gain *= 1 + lesionGain
			}
			scan.Data = append(scan.Data, v*complex64(cmplx.Rect(gain, float64(c)*(1+float64(j%n/w)/float64(h)))))
		}
		truth = append(truth, metric.RootSumOfSquares(scan.Data[c*len(s.coils.Data):], n)...)
		own := kspace.RandomMask(h, w, 8, 24, uint64(c))
		if kind == "radial" {
			const lines = 24
			own = kspace.RadialMask(h, w, lines, float64(c)/float64(len(contrasts)))
		}
		mask = append(mask, slices.Repeat(own, scan.Coils)...)
	}
	if err := fft.Forward(scan.Data, []int{len(contrasts) * scan.Coils, h, w}, 1, 2); err != nil {
		return nil, nil, err
	}
	if err := scan.Undersample(mask); err != nil {
		return nil, nil, err
	}
	return scan, truth, scan.AddNoise(2*contrastNoise*contrastNoise, 1)
}

// phantom has flat tissues, whose order of brightness the third contrast changes.
func phantom() subject {
	const side, coils = 192, 6
	image, maps := kspace.Phantom(side, side), kspace.Sensitivities(side, side, coils)
	for i, v := range image.Pixels {
		image.Pixels[i] = complex(min(2.5*real(v), 1), 0)
	}
	for i := range maps.Pixels {
		maps.Pixels[i] *= image.Pixels[i%len(image.Pixels)]
	}
	return subject{"phantom", &kspace.Scan{Coils: coils, Height: side, Width: side, Data: maps.Pixels}, image.Magnitude(), 1}
}
