package main

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/spf13/cobra"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/advice"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon/mri"
)

func newInfo() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "info FILE",
		Short: "Show how a file is understood",
		Long: `Show a file's shape and its axes as understood. For k-space, also show the sampling,
calibration region and noise level of the middle slice, and what recon would mend;
for an image, the range of its values.`,
		Example: `  jointmri info scan.h5
  jointmri info data.mat --var kspace --json`,
		Args: expectArgs("a file"),
	}
	var read mriio.Options
	addScanFlags(cmd, &read)
	console := newConsole(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := read.Validate(); err != nil {
			return err
		}
		content, err := mriio.Identify(args[0], read)
		if err != nil {
			return err
		}
		result := &infoResult{File: args[0]}
		if content == mriio.KSpaceContent {
			err = result.describeKSpace(cmd.Context(), read)
		} else {
			err = result.describeImage(read)
		}
		switch {
		case err != nil:
			return err
		case console.json:
			return printJSON(result)
		}
		return printTable(result.lines())
	}
	return cmd
}

type infoResult struct {
	File    string `json:"file"`
	Content string `json:"content"`
	mriio.Info
	Repetitions int `json:"repetitions"`
	Slices      int `json:"slices"`
	Contrasts   int `json:"contrasts"`
	Coils       int `json:"coils,omitempty"`
	Height      int `json:"height,omitempty"`
	Width       int `json:"width,omitempty"`
	// TrajectorySamples is the number of samples of one coil, in a non-Cartesian scan.
	TrajectorySamples int           `json:"trajectory_samples,omitempty"`
	Spacing           []float64     `json:"spacing_mm,omitempty"`
	Sampling          *mri.Sampling `json:"sampling,omitempty"`
	measurement
	*metric.Range
	Notes []string `json:"notes"`
	// Repairs and Warnings are nil for an image.
	Repairs  []repair.Repair  `json:"repairs,omitzero"`
	Warnings []kspace.Warning `json:"warnings,omitzero"`
}

func (r *infoResult) setLayout(l mriio.Layout, voxel [3]float64) {
	r.measurement = measurementOf(l)
	r.Repetitions, r.Slices, r.Contrasts = max(l.Repetitions, 1), max(l.Slices, 1), max(l.Contrasts, 1)
	if g := l.Geometry; g != nil {
		for _, step := range [][3]float64{g.StepSlice, g.StepY, g.StepX} {
			r.Spacing = append(r.Spacing, math.Hypot(step[0], math.Hypot(step[1], step[2])))
		}
	} else if voxel != [3]float64{} {
		r.Spacing = []float64{cmp.Or(voxel[0], 1), voxel[1], voxel[2]}
	}
}

func (r *infoResult) describeKSpace(ctx context.Context, read mriio.Options) (err error) {
	study, err := mriio.Open(r.File, read)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, study.Close()) }()
	r.Content, r.Info = "k-space", study.Info()
	if r.Scans != nil {
		r.Content, r.Notes = "study", []string{}
		return nil
	}
	r.setLayout(study.Layout(), read.VoxelSize)
	if study.Volumes() > 0 && study.Planes(0) == nil {
		return r.describeVolume(ctx, study)
	}
	scan, err := study.Scan(r.Slices / 2)
	r.Notes = advice.Notes(study.Notes())
	if err != nil && r.Details == "" && !errors.Is(err, mriio.ErrUsage) {
		return err
	}
	if err == nil {
		r.Coils, r.Height, r.Width = scan.Coils, scan.Height, scan.Width
		if scan.Trajectory != nil {
			r.TrajectorySamples = scan.Samples()
		}
		err = r.inspect(ctx, study, scan)
	}
	// A file's description is most wanted when it cannot be reconstructed.
	if err != nil {
		r.Notes = append(r.Notes, "cannot be reconstructed: "+advice.Text(err.Error()))
	}
	return nil
}

// inspect describes a slice as recon would see it, once it is mended.
func (r *infoResult) inspect(ctx context.Context, study *mriio.Study, scan *kspace.Scan) error {
	plan, err := job.PlanRepairs(ctx, study)
	if err != nil {
		return err
	}
	mended, err := repair.Mend(ctx, scan, repair.Options{Plan: plan})
	if err != nil {
		return err
	}
	r.Repairs = append(job.ReaderRepairs(study), mended.Repairs...)
	r.Warnings = append([]kspace.Warning{}, advice.Warnings(append(study.Warnings(), mended.Warnings...), r.File)...)
	sampling, err := mri.Inspect(mended.Scan)
	if err == nil {
		r.Sampling = &sampling
	}
	return err
}

// describeVolume describes the first volume of a study that has no planes to read.
func (r *infoResult) describeVolume(ctx context.Context, study *mriio.Study) error {
	volume, _, err := study.Volume(0)
	r.Notes, r.Warnings = advice.Notes(study.Notes()), advice.Warnings(study.Warnings(), r.File)
	if err == nil {
		r.Coils, r.Height, r.Width = volume.Coils, volume.Height, volume.Width
		if volume.Trajectory != nil {
			r.TrajectorySamples = volume.Samples()
		}
		var sampling mri.Sampling
		if sampling, err = mri.InspectVolume(ctx, volume); err == nil {
			r.Sampling = &sampling
		}
	}
	if err != nil && ctx.Err() == nil {
		r.Notes = append(r.Notes, "cannot be reconstructed: "+advice.Text(err.Error()))
	}
	return ctx.Err()
}

func (r *infoResult) describeImage(read mriio.Options) error {
	stack, err := mriio.ReadStack(r.File, read)
	if err != nil {
		return err
	}
	r.Content, r.Info, r.Notes = "image", stack.Info, advice.Notes(stack.Notes)
	r.setLayout(stack.Layout, read.VoxelSize)
	r.Height, r.Width = stack.Images[0].Height, stack.Images[0].Width
	r.Range = new(metric.RangeOf(stack.Images))
	return nil
}
