package main

import (
	"math"
	"runtime"
	"slices"

	"github.com/spf13/cobra"

	"github.com/jointmri/jointmri/internal/limit"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/recon/mri"
)

// addArrayFlags adds the flags that say how to understand a file.
func addArrayFlags(cmd *cobra.Command, o *mriio.Options) {
	cmd.Flags().Var(name(&o.Axes), "axes", "the input's `AXES` in order, such as coil,y,x")
	cmd.Flags().Var(name(&o.Variable), "var", "the variable `NAME` in a .mat, .npz or HDF5 file")
}

// addScanFlags adds those, and the flags that complete a scan.
func addScanFlags(cmd *cobra.Command, o *mriio.Options) {
	addArrayFlags(cmd, o)
	cmd.Flags().Var(name(&o.Mask), "mask", "`FILE` that marks the measured samples (default: those that are not zero)")
	cmd.Flags().Var(name(&o.Trajectory), "traj", "`FILE` of a non-Cartesian trajectory")
	addChoice(cmd, "traj-units", &o.TrajectoryUnits, "fov|nyquist|rad|1/m|1/cm|1/mm", "the trajectory's `UNITS` (default: by its extent)")
	cmd.Flags().Var(deep(positive(&o.FieldOfViewDepth), lengths(&o.FieldOfView)), "fov", "field of view in `MM`, HxW or DxHxW, for a trajectory in 1/m, 1/cm or 1/mm")
	cmd.Flags().Var(name(&o.Sequence), "seq", "Pulseq `FILE` that measured the data (default: a .seq beside a .dat)")
	cmd.Flags().Var(deep(count(&o.Depth, 1, limit.Side), size(&o.Height, &o.Width)), "size", "image size `HxW`, or DxHxW, of a non-Cartesian scan")
	cmd.Flags().Var(voxel(&o.VoxelSize), "voxel", "voxel size in `MM`, HxW or DxHxW, for a file that has no geometry")
	cmd.Flags().Var(name(&o.Calibration), "calibration", "`FILE` of a separate reference scan, for the coil sensitivities")
}

// addReconFlags adds the flags that recon and batch share.
func addReconFlags(cmd *cobra.Command, read *mriio.Options, o *mri.Options) {
	flags := cmd.Flags()
	flags.Var(positive(&o.Strength), "strength", "multiply the prior's weight, which the scan chooses, by `K`: more is smoother (default 1)")
	flags.BoolVar(&o.Denoise, "denoise", false, "remove noise from the measured samples too; without it, a fully sampled scan comes back as it is")
	addScanFlags(cmd, read)
	flags.Var(name(&read.Maps), "maps", "`FILE` of coil sensitivities (default: estimate them)")
	flags.Var(name(&read.FieldMap), "field-map", "correct off-resonance with `FILE`: a map in Hz, or a raw scan of several echoes")
	flags.Var(name(&read.Opposed), "opposed", "correct EPI with `FILE`, a second scan whose phase encoding is reversed")
	flags.Var(positive(&read.Dwell), "dwell", "seconds `S` between the samples of a readout (default: from the file)")
	flags.Var(number(&read.EchoSpacing, "other than zero", func(s float64) bool { return s != 0 }), "echo-spacing", "seconds `S` from one row of EPI to the next; negative if they run backwards")
	flags.Var(size(&read.CropHeight, &read.CropWidth), "crop", "keep the middle `HxW` of the image, to remove oversampling")
	addChoice(cmd, "frames", &read.Frames, "joint|separate", "`WAY` to recover frames (default: jointly along time, or if their masks differ)")
	flags.Var(count(&read.SpokesPerFrame, 1, math.MaxInt32), "spokes-per-frame", "cut a continuous radial scan into frames of `N` spokes")
	flags.Var(count(&read.Multiband, 1, limit.Multiband), "multiband", "each slice of an array is the sum of `N`; --calibration then holds the single slices")
	flags.Var(share(&read.SliceShift), "slice-shift", "each of those lies the share `F` of the field of view along y beyond the one before, as 1/3")
	flags.Var(count(&read.Shots, 1, limit.Side), "shots", "the rows of a diffusion array come from `N` shots in turn, each with its own phase")
	flags.BoolVar(&o.AsIs, "as-is", false, "mend no flaw of the scan")
	addChoice(cmd, "model", &o.Model, "auto|sense|coils", "forward `MODEL` (default auto)")
	addChoice(cmd, "method", &o.Method, "mmv-ias|mmv-gsbl|ias|gsbl|seq-ias|seq-gsbl|ls", "`METHOD` (default mmv-ias)")
	addChoice(cmd, "transform", &o.Transform, "gradient|haar|identity", "sparsifying `TRANSFORM` (default: suits the model)")
	addChoice(cmd, "combine", &o.Combine, "rss|sense|mean", "`WAY` to combine coil images (default rss)")
	flags.BoolVar(&o.Real, "real", false, "restrict the image to real values")
	flags.Var(positive(&o.NoiseVariance), "noise-var", "noise variance `S`, the σ² in ‖Fx−y‖²/(2σ²) (default: estimate it)")
	flags.Var(number(&o.R, "other than zero", func(r float64) bool { return r != 0 }), "r", "the hyper-prior's power `R`, for IAS (default -1)")
	flags.Var(positive(&o.Beta), "beta", "the hyper-prior's shape `B` (default: suits r)")
	flags.Var(positive(&o.Vartheta), "vartheta", "the hyper-prior's scale `V` (default: from the data)")
	flags.Var(notNegative(&o.Tolerance), "tol", "stop when the image changes by less than the fraction `T`; 0 runs on while anything changes")
	flags.Var(count(&o.MaxIterations, 1, math.MaxInt32), "max-iter", "stop after `N` updates of θ")
}

// finishReconFlags checks the flags of addReconFlags together.
func finishReconFlags(cmd *cobra.Command, read mriio.Options, o *mri.Options) error {
	if cmd.Flags().Changed("tol") && o.Tolerance == 0 {
		o.Tolerance = 1e-30 // zero would mean automatic
	}
	if slices.Contains(gsblMethods(), o.Method) {
		o.R = 0 // so that it is ignored in every respect
	}
	if read.Maps != "" && o.Model == mri.ModelCoils {
		return usagef("--model coils has no use for --maps; leave one of them out")
	}
	if read.Calibration != "" && o.Model == mri.ModelCoils {
		return usagef("--model coils has no use for --calibration; leave one of them out")
	}
	if err := read.Validate(); err != nil {
		return err
	}
	return o.Validate()
}

func gsblMethods() []mri.Method { return []mri.Method{mri.MMVGSBL, mri.GSBL, mri.SequentialGSBL} }

func addThreadsFlag(cmd *cobra.Command) {
	const most = 1024
	cmd.Flags().Var(&value{parse: func(text string) error {
		var threads int
		err := count(&threads, 0, most).Set(text)
		// Zero changes nothing. Workers beyond the cores would only spin in each other's way.
		runtime.GOMAXPROCS(min(threads, runtime.NumCPU()))
		return err
	}}, "threads", "use at most `N` cores (default: all)")
}
