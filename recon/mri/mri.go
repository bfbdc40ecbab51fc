// Package mri turns a scan into an image, and chooses every parameter from the data.
//
// By default it estimates the noise and the coil sensitivities, and then runs
// MMV-IAS on a SENSE model, with an undecimated Haar transform whose neighbouring
// coefficients share θ. Where the scan allows no calibration, it recovers the coil
// images jointly. The same scan and options give the same bits with any number of threads.
package mri

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon"
)

// ErrNoSignal is the error for a scan in which nothing but zeros was measured.
var ErrNoSignal = errors.New("k-space holds only zeros")

// Inspect describes what a scan measured, without reconstructing it.
func Inspect(scan *kspace.Scan) (Sampling, error) {
	s, err := newSurvey(scan)
	if err != nil {
		return Sampling{}, err
	}
	return s.describe(), nil
}

// Reconstruct recovers the image of one slice. It does not change the scan. It
// uses all cores, or shares them with calls that run beside it.
func Reconstruct(ctx context.Context, scan *kspace.Scan, options Options) (*Result, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	options.report(StageCalibrate, 0, 1)
	s, err := newSurvey(scan)
	if err != nil {
		return nil, err
	}
	p := &pipeline{survey: s, options: options}
	result, err := p.run(ctx)
	if errors.Is(err, recon.ErrInvalid) {
		err = invalid("%s", strings.TrimPrefix(err.Error(), recon.ErrInvalid.Error()+": "))
	}
	return result, err
}

// pipeline is the state of one reconstruction.
type pipeline struct {
	*survey
	options Options
	summary Summary

	// samplings is (contrast, coil), and nil where nothing was measured.
	samplings [][]*sampling
	// sensitivities is nil for the coils model.
	sensitivities *sensitivities
	// unknowns and problem.Measurements correspond.
	unknowns []unknown
	problem  recon.Problem[float32]
	// levels has an entry for each contrast.
	levels []level
}

func (p *pipeline) run(ctx context.Context) (*Result, error) {
	o := p.options
	p.summary = Summary{
		Method: o.Method, Combine: o.Combine, Real: o.Real,
		Sampling: p.describe(), Notes: p.notes,
	}
	for _, step := range []func(context.Context) error{p.chooseModel, p.buildSamplings, p.buildUnknowns, p.buildPrior} {
		if err := cmp.Or(step(ctx), ctx.Err()); err != nil {
			return nil, err
		}
	}
	o.report(StageCalibrate, 1, 1)
	solution, err := p.solve(ctx)
	if err != nil {
		return nil, err
	}

	o.report(StageCombine, 0, 2)
	result := &Result{Summary: p.summary}
	if p.sensitivities != nil {
		p.sensitivities.restore(p.scan.Coils)
	}
	if o.Samples == 0 {
		p.problem.Measurements = nil // and with them the operators' memory
	}
	o.report(StageCombine, 1, 2)
	if o.Details {
		result.CoilImages = p.newImage(p.scan.NumContrasts()*p.scan.Coils, o.Real && p.sensitivities == nil)
		result.ZeroFilled, result.Maps, result.Theta = p.zeroFilled(), p.mapImages(), p.thetaImages(solution.Theta)
	}
	out := p.newComposer()
	result.Image = out.compose(solution.X, true, result.CoilImages)
	if err := checkFinite(result.Image); err != nil {
		return nil, err
	}
	if o.Samples > 0 {
		if result.Std, err = p.posteriorStd(ctx, solution, out); err != nil {
			return nil, err
		}
	}
	return result, nil
}

// chooseModel settles the model and the transform.
func (p *pipeline) chooseModel(context.Context) error {
	o, s := p.options, &p.summary
	obstacle := p.calibrationObstacle()
	switch {
	case o.Maps != nil:
		s.Model, s.ModelReason = ModelSense, "sensitivity maps were given"
	case o.Model == ModelSense && obstacle != "":
		return fmt.Errorf("cannot estimate coil sensitivities, as %s: give them with --maps, or use --model auto", obstacle)
	case o.Model != ModelAuto:
		s.Model, s.ModelReason = o.Model, "it was asked for"
	case obstacle != "":
		s.Model, s.ModelReason = ModelCoils, obstacle
	case p.scan.Trajectory != nil:
		s.Model, s.ModelReason = ModelSense, "the trajectory covers the centre of k-space"
	default:
		s.Model = ModelSense
		s.ModelReason = fmt.Sprintf("a %d×%d calibration region gives the coil sensitivities", p.region.Height, p.region.Width)
	}
	if s.Transform = o.Transform; s.Transform == TransformAuto {
		s.Transform = Haar
		if o.Model == ModelCoils || o.literal() && s.Model == ModelCoils {
			s.Transform = Gradient
		}
	}
	if o.Method == LeastSquares {
		s.Transform = Identity
	}
	if s.Model == ModelCoils && s.Transform != Identity {
		return p.checkCommonKernel()
	}
	return nil
}
