package paper

import (
	"context"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

const (
	coils    = 4
	mriNoise = 1e-3
	// pictureLines is the number of lines in the paper's pictures.
	pictureLines = 20
)

// mriCurve has the relative error of the mean of the coil images.
type mriCurve struct {
	Method string    `json:"method"`
	Lines  []float64 `json:"lines"`
	Error  []float64 `json:"error"`

	prior   recon.HyperPrior
	sharing recon.Sharing
	// picturesOnly marks a method that is run at pictureLines alone.
	picturesOnly bool
	// The first coil's image and the mean, at pictureLines.
	first, overall []float32
}

func (s *study) mri(ctx context.Context) error {
	// The text gives ϑ = 1e-4 for all its problems, but the authors' MRI runs have 1e-3.
	ias, printed := inverseGamma("", 1e-3).joint, inverseGamma("", 1e-4).joint
	s.MRI = []mriCurve{
		{Method: "IAS", prior: ias, sharing: recon.Separate},
		{Method: "GSBL", prior: gsbl().separate, sharing: recon.Separate},
		{Method: "least squares"},
		{Method: "MMV-IAS", prior: ias},
		{Method: "MMV-GSBL", prior: gsbl().joint},
		{Method: "IAS, ϑ = 1e-4", prior: printed, sharing: recon.Separate, picturesOnly: true},
		{Method: "MMV-IAS, ϑ = 1e-4", prior: printed, picturesOnly: true},
	}
	phantom := kspace.Phantom(s.Effort.Side, s.Effort.Side)
	for _, lines := range s.Effort.Lines {
		problem, err := mriProblem(phantom, lines, s.random(3, lines).Uint64())
		if err != nil {
			return err
		}
		for i := range s.MRI {
			curve := &s.MRI[i]
			if curve.picturesOnly && lines != pictureLines {
				continue
			}
			problem.Prior, problem.Sharing = curve.prior, curve.sharing
			result, err := recon.Solve(ctx, problem, recon.Settings{Tolerance: 1e-4, MaxIterations: 100, MaxCGSteps: 25})
			if err != nil {
				return err
			}
			overall, pixels := make([]float32, len(phantom.Pixels)), make([]complex64, len(phantom.Pixels))
			for _, x := range result.X {
				vec.AddScaled(overall, overall, 1.0/coils, x)
			}
			for j, v := range overall {
				pixels[j] = complex(v, 0)
			}
			curve.Lines, curve.Error = append(curve.Lines, float64(lines)), append(curve.Error, metric.Relative(pixels, phantom.Pixels))
			if lines == pictureLines {
				curve.first, curve.overall = result.X[0], overall
			}
		}
	}
	return s.drawMRI(phantom)
}

// mriProblem has real coil images, and each coil sees the phantom through its own radial lines.
func mriProblem(phantom *kspace.Image, lines int, seed uint64) (p recon.Problem[float32], err error) {
	height, width := phantom.Height, phantom.Width
	masks := kspace.RadialCoilMasks(height, width, lines, coils)
	scan, err := kspace.Simulate(phantom, kspace.Acquisition{Coils: coils, Mask: masks, NoiseVariance: mriNoise, Seed: seed})
	if err != nil {
		return p, err
	}
	for coil := range coils {
		mask := masks[coil*height*width:][:height*width]
		fourier, err := operator.NewFourier[float32](height, width, mask)
		if err != nil {
			return p, err
		}
		forward, err := operator.RealInput(fourier)
		if err != nil {
			return p, err
		}
		var re, im []float32
		for i, v := range scan.Coil(0, coil) {
			if mask[i] {
				re, im = append(re, real(v)), append(im, imag(v))
			}
		}
		p.Measurements = append(p.Measurements, recon.Measurement[float32]{Forward: forward, Data: append(re, im...), NoiseVariance: mriNoise})
	}
	p.Transform, err = operator.NewGradient[float32](height, width)
	return p, err
}

func (s *study) drawMRI(phantom *kspace.Image) error {
	side := phantom.Width
	pictures := func(pixels func(mriCurve) []float32) func(row, column int) *panel {
		return func(row, column int) *panel {
			if row == 0 && column == 0 {
				return newPicture("phantom", side, phantom.Magnitude())
			}
			curve := s.MRI[3*row+column-1]
			return newPicture(curve.Method, side, pixels(curve))
		}
	}
	masks := slices.Collect(slices.Chunk(kspace.RadialCoilMasks(side, side, pictureLines, coils), side*side))
	return s.save(
		sheet{"mri-masks", 1, coils, func(_, coil int) *panel {
			pixels := make([]float32, side*side)
			for i, measured := range masks[coil] {
				pixels[i] = float32(indicator(measured))
			}
			return newPicture(fmt.Sprint("coil ", coil+1), side, pixels)
		}},
		sheet{"mri-first-coil", 2, 3, pictures(func(c mriCurve) []float32 { return c.first })},
		sheet{"mri-overall", 2, 3, pictures(func(c mriCurve) []float32 { return c.overall })},
		sheet{"mri-error", 1, 2, func(_, f int) *panel {
			separate, leastSquares, joint := s.MRI[f], s.MRI[2], s.MRI[3+f]
			return newPanel(separate.Method, "lines", "relative error").
				line(leastSquares.Method, baselineStyle, leastSquares.Lines, leastSquares.Error).
				line("separate", separateStyle, separate.Lines, separate.Error).
				line("joint", jointStyle, joint.Lines, joint.Error).logarithmic(2e-3, 1)
		}},
	)
}
