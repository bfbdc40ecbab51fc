package mri_test

import (
	"math"
	"testing"

	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/recon/mri"
)

func TestRealScansBeatTunedBART(t *testing.T) {
	// BART's least object error over regularisers and weights, as bench/quality finds it.
	bart := map[string]map[string]float64{
		"t1-7ch": {"radial": 0.0765, "lines": 0.0482, "random": 0.0513, "noisy": 0.0852},
		"t2-4ch": {"radial": 0.0867, "lines": 0.0516, "random": 0.0563, "noisy": 0.1016},
	}
	product := 1.0
	for name, cases := range bart {
		truth := rootSumOfSquares(must(mriio.ReadScan(testenv.Data(t, "scans", name+".npy"))))
		for kind, best := range cases {
			scan := must(mriio.ReadScan(testenv.Data(t, "cases", name+"-"+kind+".npy")))
			ratio := objectError(reconstruct(t, scan, mri.Options{}), truth) / best
			expectBelow(t, name+"-"+kind, ratio, 0.92)
			if product *= ratio; kind == "random" {
				expectBelow(t, "coil by coil", objectError(reconstruct(t, scan, mri.Options{Model: mri.ModelCoils}), truth), 0.09)
			}
		}
	}
	expectBelow(t, "geometric mean", math.Pow(product, 1.0/8), 0.85)
}

func TestPaperProblem(t *testing.T) {
	scan := must(mriio.ReadScan(testenv.Data(t, "paper", "kspace.npy")))
	truth := must(mriio.ReadStack(testenv.Data(t, "paper", "truth.npy"), mriio.Options{})).Images[0]
	relative := func(method mri.Method, vartheta float64) float64 {
		return metric.Relative(reconstruct(t, scan, mri.Options{
			Model: mri.ModelCoils, Method: method, Real: true, Combine: mri.CombineMean, NoiseVariance: 1e-3, Beta: 1, Vartheta: vartheta,
		}).Image.Pixels, truth.Pixels)
	}
	expectBelow(t, "MMV-IAS", relative(mri.MMVIAS, 1e-3), min(0.026, relative(mri.IAS, 1e-3)))
	expectBelow(t, "MMV-GSBL", relative(mri.MMVGSBL, 1e3), min(0.021, relative(mri.GSBL, 1e3)))
}
