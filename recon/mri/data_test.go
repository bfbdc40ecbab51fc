package mri_test

import (
	"math"
	"testing"

	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/internal/vec"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

func TestRealScansBeatTunedBART(t *testing.T) {
	// BART's least object error over regularisers and weights, as bench/internal/quality finds it.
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

// A filter leaves next to no noise at the edge of k-space, where it is estimated.
func TestFilteredScanIsWeighedByItsResidual(t *testing.T) {
	filtered := func(folder, name string) *kspace.Scan {
		scan := must(mriio.ReadScan(testenv.Data(t, folder, name)))
		return edit(scan, func(_, y, x int, v complex64) complex64 {
			radius := math.Hypot(2*float64(y)/float64(scan.Height)-1, 2*float64(x)/float64(scan.Width)-1)
			return v * complex(float32(math.Exp(-2.5*radius*radius)), 0)
		})
	}
	scan, truth := filtered("cases", "t1-7ch-radial.npy"), rootSumOfSquares(filtered("scans", "t1-7ch.npy"))
	result := reconstruct(t, scan, mri.Options{})
	fromEdge := reconstruct(t, scan, mri.Options{NoiseVariance: result.Summary.Sampling.NoiseStd * result.Summary.Sampling.NoiseStd})
	expectBelow(t, "error", objectError(result, truth), min(0.025, objectError(fromEdge, truth)/2))
	if stronger := reconstruct(t, scan, mri.Options{Strength: 3, MaxIterations: 1}); stronger.Summary.NoiseVariance != result.Summary.NoiseVariance {
		t.Error("the strength changes the estimate of the noise")
	}
}

func TestStdOfABrainHasTheSizeOfItsErrorUnderEachModel(t *testing.T) {
	truth := rootSumOfSquares(must(mriio.ReadScan(testenv.Data(t, "scans", "t1-7ch.npy"))))
	scan, level := must(mriio.ReadScan(testenv.Data(t, "cases", "t1-7ch-radial.npy"))), float32(metric.Percentile(truth, 99))
	vec.Scale(truth, 1/level, truth)
	vec.Scale(vec.Parts(scan.Data), 1/level, vec.Parts(scan.Data))
	for _, model := range []mri.Model{mri.ModelSense, mri.ModelCoils} {
		expectStdOfError(t, model.String(), reconstruct(t, scan, mri.Options{Samples: 6, Model: model}), truth)
	}
}
