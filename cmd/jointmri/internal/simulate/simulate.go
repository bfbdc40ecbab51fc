// Package simulate writes undersampled k-space from an image, the phantom or a full scan.
package simulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
)

// ErrSpec is wrapped by the errors of settings that do not go together.
var ErrSpec = errors.New("cannot simulate that")

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrSpec, fmt.Sprintf(format, args...))
}

// Spec is a simulation. Zero picks the default of Coils, Acceleration, Lines, Height and Width.
type Spec struct {
	// Input is a file, or "phantom" where no file has that name. Truth is optional.
	Input, Output, Truth string
	Read                 mriio.Options
	// Depth, Height and Width are those of the phantom.
	Depth, Height, Width int
	// Frames makes the phantom a series.
	Frames int
	// Volume encodes the slices along z too. A Depth, Stars and an array of 3-D k-space imply it.
	Volume bool

	Coils              int
	Pattern            Pattern
	Acceleration       float64
	Lines, Calibration int
	// Vary samples each repetition and contrast differently. shift is how, as a share of the step between lines.
	Vary  bool
	shift float64
	EPI

	// Noise is the standard deviation of each part over the brightest slice's 99th
	// percentile. NoiseVariance is that of a complex sample.
	Noise, NoiseVariance float64
	Seed                 uint64
}

// Outcome describes the k-space that was written.
type Outcome struct {
	Files         []string `json:"outputs"`
	Slices        int      `json:"slices"`
	Coils         int      `json:"coils"`
	Depth         int      `json:"depth,omitempty"`
	Height        int      `json:"height"`
	Width         int      `json:"width"`
	Fraction      float64  `json:"fraction"`
	NoiseVariance float64  `json:"noise_variance"`
	Notes         []string `json:"notes"`
}

func (s Spec) validate() error {
	radial := s.Pattern == Radial || s.Pattern == Spokes || s.Pattern == Stars || s.Pattern == Paper
	switch {
	case s.Lines > 0 && !radial:
		return invalid("--lines needs --mask radial, spokes or paper, or stars")
	case s.Lines > 0 && s.Acceleration > 0:
		return invalid("give --lines or --accel, not both")
	case s.Pattern == Full && s.Acceleration > 1:
		return invalid("--mask full has no use for --accel")
	case s.Vary && (s.Pattern == Full || s.Pattern == Paper):
		return invalid("--vary needs --mask random, lines, radial or spokes")
	case s.Noise > 0 && s.NoiseVariance > 0:
		return invalid("give --noise or --noise-var, not both")
	}
	return s.Read.Validate()
}

// Run writes the k-space, and the truth if that was asked for.
func Run(ctx context.Context, s Spec) (_ *Outcome, err error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	in, err := s.open()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, in.Close()) }()
	outputs := []string{s.Output}
	if s.Truth != "" {
		outputs = append(outputs, s.Truth)
	}
	if s.Pattern == Spokes || s.Pattern == Stars {
		extension := filepath.Ext(s.Output)
		outputs = append(outputs, strings.TrimSuffix(s.Output, extension)+"_traj"+extension)
	}
	if err := mriio.CheckOutputs(outputs, in.Files()); err != nil {
		return nil, err
	}
	scans, err := mriio.CreateKSpace(s.Output, in.Layout())
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, scans.Close()) }()
	var truths *mriio.Writer
	if s.Truth != "" {
		if truths, err = mriio.Create(s.Truth, in.Layout(), mriio.ContrastFrames); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, truths.Close()) }()
	}

	outcome := &Outcome{Slices: in.Layout().Len(), NoiseVariance: s.NoiseVariance}
	if truths != nil || s.Noise > 0 {
		level, err := survey(ctx, in, truths)
		if err != nil {
			return nil, err
		}
		outcome.NoiseVariance += 2 * (s.Noise * level) * (s.Noise * level)
	}
	if err := s.measure(ctx, in, scans, outcome); err != nil {
		return nil, err
	}
	err = atomicfile.Together(ctx, func(ctx context.Context, _ *atomicfile.Group) error {
		if err := scans.Commit(ctx); err != nil || truths == nil {
			return err
		}
		return truths.Commit(ctx)
	})
	if err != nil {
		return nil, err
	}
	outcome.Files, outcome.Notes = scans.Files(), append(append([]string{}, in.Notes()...), scans.Notes()...)
	if asked := cmp.Or(s.Acceleration, defaultAcceleration); s.Pattern == Random && outcome.Fraction*asked > 1.1 {
		outcome.Notes = append(outcome.Notes, fmt.Sprintf("the calibration region alone limits the acceleration to %.3g; lower --calib for more", 1/outcome.Fraction))
	}
	if s.Shots > 1 {
		outcome.Notes = append(outcome.Notes, fmt.Sprintf("read %s with --shots %d", s.Output, s.Shots))
	}
	if truths != nil {
		outcome.Files, outcome.Notes = append(outcome.Files, truths.Files()...), append(outcome.Notes, truths.Notes()...)
	}
	return outcome, nil
}

// survey returns the 99th percentile of the brightest true slice, and writes them all unless out is nil.
func survey(ctx context.Context, in source, out *mriio.Writer) (level float64, err error) {
	for i := 0; i < in.Layout().Len() && ctx.Err() == nil; i++ {
		truth, err := in.truth(i)
		if err == nil && out != nil {
			err = out.Write(truth)
		}
		if err != nil {
			return 0, err
		}
		level = max(level, metric.Percentile(truth.Magnitude(), 99))
	}
	return level, ctx.Err()
}

func (s Spec) measure(ctx context.Context, in source, out *mriio.KSpaceWriter, outcome *Outcome) error {
	if v, ok := in.(volumes); ok {
		return v.write(ctx, out, outcome)
	}
	scans := outcome.Slices / max(s.Multiband, 1)
	for i := 0; i < scans && ctx.Err() == nil; i++ {
		scan, err := in.measure(i)
		if err != nil {
			return err
		}
		// The shift keeps one seed's slices apart from the next seed's.
		if err := scan.AddNoise(outcome.NoiseVariance, s.Seed+uint64(i)<<32); err != nil {
			return err
		}
		if err := errors.Join(scan.Validate(), out.Write(scan)); err != nil {
			return err
		}
		outcome.Coils, outcome.Height, outcome.Width = scan.Coils, scan.Height, scan.Width
		outcome.Fraction += fraction(scan) / float64(scans)
	}
	return ctx.Err()
}
