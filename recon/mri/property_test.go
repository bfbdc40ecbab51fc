package mri_test

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri"
)

const oddScans = 150

func pick[V any](rng *rand.Rand, values ...V) V { return values[rng.IntN(len(values))] }

// oddScan returns a valid scan of any small size, sampling and scale.
func oddScan(rng *rand.Rand) *kspace.Scan {
	h, w, coils, contrasts := 1+rng.IntN(40), 2+rng.IntN(40), pick(rng, 1, 2, 3, 9), pick(rng, 1, 1, 2, 3)
	scale := complex(pick[float32](rng, 1e-9, 1, 1e15), 0)
	image := &kspace.Image{Height: h, Width: w}
	for i := range contrasts * h * w {
		image.Pixels = append(image.Pixels, scale*complex(float32(1+i/w%h/7+i%w/9), 0))
	}
	a := kspace.Acquisition{Coils: coils, Maps: kspace.Sensitivities(h, w, coils), NoiseVariance: pick(rng, 0, 0.01, 100) * float64(real(scale*scale))}
	if rng.IntN(4) == 0 {
		a.Trajectory = kspace.RadialTrajectory(h, w, 1+rng.IntN(30), 2*max(h, w))
	}
	scan := must(kspace.Simulate(image, a))
	scan.Mask = nil
	n, share, centre := scan.Samples(), pick(rng, 0.02, 0.5, 1), pick(rng, 0, 1, 6)
	period, luck := pick(rng, n, n, len(scan.Data)), rng.Perm(len(scan.Data))
	dead := pick(rng, -1, -1, rng.IntN(coils*contrasts))
	for i := range scan.Data {
		y, x := i%n/w-h/2, i%n%w-w/2
		if float64(luck[i%period]) > share*float64(len(luck)) && max(y, -y, x, -x) >= centre || i/n == dead {
			scan.Data[i] = 0
		}
	}
	return scan
}

func TestAnyScanGivesAFiniteImageOrARefusal(t *testing.T) {
	solved := 0
	for seed := range uint64(oddScans) {
		rng := rand.New(rand.NewPCG(seed, 1))
		scan := oddScan(rng)
		o := mri.Options{
			Model: pick(rng, mri.ModelAuto, mri.ModelAuto, mri.ModelCoils), Method: mri.Method(rng.IntN(7)), Transform: mri.Transform(rng.IntN(4)),
			Combine: mri.Combine(rng.IntN(2)), Real: rng.IntN(4) == 0, R: pick(rng, 0, 0, 1, 0.5), Strength: pick(rng, 0, 1e-3, 1e3),
			Samples: pick(rng, 0, 0, 2), Details: true,
		}
		if o.Model == mri.ModelAuto && rng.IntN(4) == 0 {
			o.Maps = kspace.Sensitivities(scan.Height, scan.Width, scan.Coils)
		}
		result, err := mri.Reconstruct(t.Context(), scan, o)
		if errors.Is(err, recon.ErrNotFinite) || errors.Is(err, mri.ErrInvalidOptions) {
			t.Errorf("seed %d: %v", seed, err)
		}
		if err != nil {
			t.Logf("seed %d: %v", seed, err)
			continue
		}
		solved++
		for _, image := range []*kspace.Image{result.Image, result.Std, result.ZeroFilled, result.CoilImages, result.Maps, result.Theta} {
			if image != nil && !vec.Finite(image.Pixels) {
				t.Errorf("seed %d: NaN or Inf", seed)
			}
		}
		if _, err := json.Marshal(result.Summary); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
	if 2*solved < oddScans {
		t.Errorf("only %d scans were solved", solved)
	}
}
