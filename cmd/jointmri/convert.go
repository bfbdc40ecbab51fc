package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/advice"
	mriio "github.com/jointmri/jointmri/io"
)

func newConvert() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert IN OUT",
		Short: "Copy k-space or an image into another format",
		Long: `Copy k-space or an image into the format that the extension of OUT names, with the axes
in that format's order. k-space goes to .npy, .npz, .cfl or .mat.`,
		Example: `  jointmri convert scan.h5 kspace.cfl
  jointmri convert --readouts radial.dat samples.npy
  jointmri convert dicom-folder image.nii.gz`,
		Args: expectArgs("an input", "an output"),
	}
	var read mriio.Options
	addScanFlags(cmd, &read)
	readouts := cmd.Flags().Bool("readouts", false, "write a raw file's samples in the order of acquisition, as (coil, readout, sample)")
	console := newConsole(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		start := time.Now()
		convert := mriio.Convert
		if *readouts {
			convert = mriio.ConvertReadouts
		}
		notes, err := convert(cmd.Context(), args[0], args[1], read)
		if err != nil {
			return err
		}
		result := filesResult{mriio.OutputFiles(args[1]), advice.Notes(notes)}
		console.notes(result.Notes)
		return console.finish(result.Outputs, start, result)
	}
	return cmd
}

type filesResult struct {
	Outputs []string `json:"outputs"`
	Notes   []string `json:"notes"`
}
