package main

import (
	"cmp"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/heap"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/shell"
	"github.com/jointmri/jointmri/recon/mri"
)

// defaultSamples gives each pixel's standard deviation to about 10%.
const defaultSamples = 50

// callVariable lets a wrapper, whose files are temporary, put its own call in the report in place of the command.
const callVariable = "JOINTMRI_CALL"

func newRecon() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "recon IN -o OUT [-o OUT ...]",
		Short: "Reconstruct an image from k-space",
		Long: `Reconstruct an image from k-space. Every parameter follows from the data unless you set it.

IN is .npy, .npz, BART .cfl, MATLAB .mat, ISMRMRD or fastMRI .h5, Siemens .dat, or the folder of
a Bruker scan. It may hold one slice, a stack, a series or a volume.
The extension of OUT picks its format: .npy .npz .cfl .mat .nii .nii.gz .dcm .png .tif,
or .json for a BIDS sidecar with the echo times and other parameters of the sequence.`,
		Example: `  jointmri recon kspace.npy -o image.png
  jointmri recon scan.h5 -o image.nii.gz --std std.nii.gz --report report.html
  jointmri recon radial.cfl --traj traj.cfl -o image.cfl
  jointmri recon kspace.npy -o paper.npy --model coils --real --combine mean --noise-var 1e-3 --vartheta 1e-3`,
		Args: expectArgs("a k-space file"),
	}
	var spec job.Spec
	flags, out := cmd.Flags(), &spec.Outputs
	flags.StringArrayVarP(&out.Images, "output", "o", nil, "write the image to `FILE`; may be repeated")
	for _, extra := range job.Extras {
		flags.Var(name(extra.Path(out)), extra.Flag, "write "+extra.What+" to `FILE"+strings.TrimSuffix(extra.Extension(nil), ".npy")+"`")
	}
	addSampleFlags(cmd, &spec.Options)
	addReconFlags(cmd, &spec.Read, &spec.Options)
	flags.BoolVar(&spec.Strict, "strict", false, "on a warning, write nothing and exit with 1")
	addThreadsFlag(cmd)
	console := newConsole(cmd)
	lines := flags.Bool("progress", false, "print the progress as lines, for a log or another program, even with --quiet")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		start := time.Now()
		heap.Prepare(certainMemory(args[0], spec.Read.Opposed != ""))
		spec.Input, spec.Alone = args[0], true
		if err := finishRecon(cmd, &spec); err != nil {
			return err
		}
		spec.Command = cmp.Or(os.Getenv(callVariable), shell.Join(append([]string{"jointmri"}, os.Args[1:]...)...))
		spec.Version, spec.Progress = cmd.Root().Version, console.progress()
		if *lines {
			spec.Progress = progressLines(os.Stderr)
		}
		defer console.bar.clear()
		outcome, err := job.Run(cmd.Context(), spec)
		if err != nil {
			return suggestSimulate(blameParameters(cmd, err), spec.Input)
		}
		tellModels(console, outcome.Slices)
		console.notes(outcome.Notes)
		for _, w := range outcome.Warnings {
			console.tell("warning: %s", w)
		}
		return console.finish(outcome.Files, start, newReconResult(spec, outcome, start))
	}
	return cmd
}

// certainMemory is less than what the reconstruction of a file's first slice takes, up to the size that matters to start-up.
func certainMemory(path string, opposed bool) int64 {
	timesTheData := int64(6)
	if opposed { // which takes three reconstructions, and a matrix for each column
		timesTheData = 80
	}
	if info, err := os.Stat(path); err == nil {
		return timesTheData * info.Size()
	}
	return 0
}

func addSampleFlags(cmd *cobra.Command, o *mri.Options) {
	cmd.Flags().Var(count(&o.Samples, 2, math.MaxInt32), "samples", "draw `N` posterior samples for --std or --report (default 50 with --std)")
	cmd.Flags().Var(seed(&o.Seed), "seed", "seed `N` of those samples (default 0)")
}

func finishRecon(cmd *cobra.Command, spec *job.Spec) error {
	switch out := spec.Outputs; {
	case len(out.Images) == 0:
		return usagef("name the output with -o, as in:\n  jointmri recon %s -o image.png", shell.Quote(spec.Input))
	case slices.Contains(out.Images, ""):
		return usagef("-o must not be empty")
	}
	return finishSpec(cmd, spec)
}

// finishSpec checks the flags that recon and batch share, and sets the notes on them.
func finishSpec(cmd *cobra.Command, spec *job.Spec) error {
	out, options := spec.Outputs, &spec.Options
	switch {
	case options.Samples > 0 && out.Std == "" && out.Report == "":
		return usagef("--samples has no effect without --std or --report")
	case out.Theta != "" && options.Method == mri.LeastSquares:
		return usagef("--method ls has no θ for --theta; leave one of them out")
	case out.Maps != "" && options.Model == mri.ModelCoils:
		return usagef("--model coils has no maps for --save-maps; leave one of them out")
	case out.Field != "" && spec.Read.FieldMap == "" && spec.Read.Opposed == "":
		return usagef("--save-field-map needs a field, from --field-map or --opposed")
	case out.Std != "" && options.Samples == 0:
		options.Samples = defaultSamples
	}
	spec.Notes = methodNotes(cmd, *options)
	switch {
	case options.Samples == 0:
		spec.Notes = append(spec.Notes, noteUnused(cmd, "nothing is random without --std or --samples", "seed")...)
	case options.Method == mri.LeastSquares:
		spec.Notes = append(spec.Notes, "with least squares the standard deviation is that of the noise alone: it leaves out what was not measured")
	}
	return finishReconFlags(cmd, spec.Read, options)
}

func tellModels(console *console, slices []job.Slice) {
	var models job.Tally
	for i, s := range slices {
		if !s.Empty {
			models.Add(s.Model.String()+" model: "+s.ModelReason, i)
		}
	}
	for _, model := range models.Kinds {
		if len(slices) == 1 {
			console.tell("%s", model.Text)
		} else {
			console.tell("%d of %d slices: %s", model.Count, len(slices), model.Text)
		}
	}
}

// reconResult has the values of a single slice at its top level, and those of a stack in Slices.
type reconResult struct {
	Version string   `json:"version"`
	Input   string   `json:"input"`
	Outputs []string `json:"outputs"`
	Seconds float64  `json:"seconds"`
	Samples int      `json:"samples"`
	Seed    uint64   `json:"seed"`
	measurement
	*mri.Summary
	Slices   []job.Slice   `json:"slices,omitempty"`
	Notes    []string      `json:"notes"`
	Warnings []job.Warning `json:"warnings"`
	Repairs  []job.Repair  `json:"repairs"`
}

func newReconResult(spec job.Spec, outcome *job.Outcome, start time.Time) reconResult {
	result := reconResult{
		Version: spec.Version, Input: spec.Input, Outputs: outcome.Files, Seconds: time.Since(start).Seconds(),
		Samples: spec.Options.Samples, Seed: spec.Options.Seed, Notes: orEmpty(outcome.Notes), Warnings: outcome.Warnings, Repairs: outcome.Repairs,
		measurement: measurementOf(outcome.Layout),
	}
	if len(outcome.Slices) == 1 {
		result.Summary = outcome.Slices[0].Summary
	} else {
		result.Slices = outcome.Slices
	}
	return result
}
