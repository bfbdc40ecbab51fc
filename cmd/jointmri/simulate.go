package main

import (
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/advice"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/shell"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/simulate"
	"github.com/jointmri/jointmri/internal/limit"
)

func newSimulate() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate IMAGE -o KSPACE",
		Short: "Make undersampled k-space from an image, the phantom or a full scan",
		Long: `Make undersampled multi-coil k-space. IMAGE is an image (DICOM, NIfTI, PNG, TIFF or an array),
the word phantom, or fully sampled k-space, which keeps its own coils.

The kinds of mask:
  random  single samples, denser near the centre, and a calibration square
  lines   evenly spaced rows, and calibration rows
  radial  lines through the centre, on the grid
  spokes  true radial spokes; the trajectory is written beside the output
  paper   radial, turned for each coil, and with no coil sensitivities
  full    everything
  stars   a stack of stars: a volume with the same spokes at each kz

With --volume the slices are encoded along z too. A mask then lies across
the readout, which is x, and spokes point in all directions.

--multiband, --shots and --ghost make an echo-planar scan: every row, or every
Rth with --accel. Its --calib rows are written beside it, as a reference scan.`,
		Example: `  jointmri simulate phantom -o kspace.npy --truth truth.npy
  jointmri simulate brain.dcm -o kspace.cfl --coils 12 --mask lines --accel 3 --noise 0.02
  jointmri simulate full-scan.npy -o kspace.npy --mask radial --lines 24`,
		Args: expectArgs("an image, or the word phantom"),
	}
	spec := simulate.Spec{Calibration: 24}
	flags := cmd.Flags()
	flags.VarP(name(&spec.Output), "output", "o", "write the k-space to `FILE`: .npy, .npz, .cfl or .mat")
	flags.Var(name(&spec.Truth), "truth", "write the image that it should give to `FILE`")
	flags.Var(count(&spec.Coils, 1, limit.Coils), "coils", "simulate `N` coils (default 8)")
	addChoice(cmd, "mask", &spec.Pattern, "random|lines|radial|spokes|paper|full|stars", "`KIND` of mask (default random)")
	flags.Var(number(&spec.Acceleration, "1 or more", func(x float64) bool { return x >= 1 }), "accel", "acceleration `R`: measure one sample in R (default 4)")
	flags.Var(count(&spec.Lines, 1, limit.Side), "lines", "draw `N` radial lines or spokes, instead of --accel")
	flags.Var(count(&spec.Calibration, 0, limit.Side), "calib", "fully sample `N` rows, or N×N samples, at the centre (default 24)")
	flags.Var(number(&spec.Noise, "from 0 to 1000", func(x float64) bool { return x >= 0 && x <= 1000 }), "noise",
		"add noise to each part, with standard deviation `LEVEL` times the image's 99th percentile")
	flags.Var(number(&spec.NoiseVariance, "zero or more, and fit single precision", func(x float64) bool { return x >= 0 && x <= math.MaxFloat32 }), "noise-var",
		"add noise of variance `S` to each complex sample, instead of --noise")
	flags.Var(seed(&spec.Seed), "seed", "seed `N` of the mask and the noise (default 0)")
	flags.Var(deep(count(&spec.Depth, 2, limit.Side), size(&spec.Height, &spec.Width)), "size", "size `HxW` of the phantom (default 256x256), or DxHxW for a volume")
	flags.BoolVar(&spec.Volume, "volume", false, "measure the slices as one 3-D scan")
	flags.Var(count(&spec.Frames, 1, limit.Side), "frames", "make the phantom a series of `N` frames, with a disc that beats")
	flags.BoolVar(&spec.Vary, "vary", false, "sample each frame and contrast differently")
	flags.Var(count(&spec.Multiband, 1, limit.Multiband), "multiband", "excite `N` slices together")
	flags.Var(share(&spec.SliceShift), "slice-shift", "shift each by the share `F` of the field of view beyond the one before (default 1/(N·R))")
	flags.Var(count(&spec.Shots, 1, limit.Side), "shots", "measure the rows in `N` shots, each with a random smooth phase")
	flags.Var(number(&spec.Ghost, "from -10 to 10", func(x float64) bool { return math.Abs(x) <= 10 }), "ghost", "make every second echo late by `D` samples")
	addArrayFlags(cmd, &spec.Read)
	console := newConsole(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		start := time.Now()
		spec.Input = args[0]
		if spec.Output == "" {
			return usagef("name the output with -o, as in:\n  jointmri simulate %s -o kspace.npy", shell.Quote(spec.Input))
		}
		if spec.Wanted() && !flags.Changed("mask") {
			spec.Pattern = simulate.Lines
		}
		if spec.Multiband > 1 && !flags.Changed("slice-shift") {
			spec.SliceShift = 1 / (float64(spec.Multiband) * max(spec.Acceleration, 1))
		}
		outcome, err := simulate.Run(cmd.Context(), spec)
		if err != nil {
			return err
		}
		grid := fmt.Sprintf("%d×%d", outcome.Height, outcome.Width)
		if outcome.Depth > 0 {
			grid = fmt.Sprintf("%d×%s", outcome.Depth, grid)
		}
		console.tell("%d coils of %s, %.1f%% sampled, noise variance %.4g", outcome.Coils, grid, 100*outcome.Fraction, outcome.NoiseVariance)
		if spec.Pattern != simulate.Random && spec.Pattern != simulate.Lines && !spec.Wanted() {
			outcome.Notes = append(outcome.Notes, noteUnused(cmd, "only --mask random and lines have a calibration region", "calib")...)
		}
		if spec.Pattern != simulate.Random && outcome.NoiseVariance == 0 && spec.Shots < 2 {
			outcome.Notes = append(outcome.Notes, noteUnused(cmd, "nothing is random without noise or --mask random", "seed")...)
		}
		outcome.Notes = advice.Notes(outcome.Notes)
		console.notes(outcome.Notes)
		return console.finish(outcome.Files, start, outcome)
	}
	return cmd
}
