package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/advice"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/report"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/shell"
	"github.com/jointmri/jointmri/internal/atomicfile"
	mriio "github.com/jointmri/jointmri/io"
)

func newView() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "view IMAGE [-o PAGE.html]",
		Short: "Make a web page that shows an image",
		Long: `Write a web page that shows an image, with sliders for its slices, frames and window. A volume is shown in three planes.
IMAGE is an array, NIfTI, PNG, TIFF, or a DICOM file or folder. The page needs no other file.`,
		Example: `  jointmri view image.nii.gz
  jointmri view volume.npy --voxel 2x1x1 -o volume.html`,
		Args: expectArgs("an image"),
	}
	var (
		read mriio.Options
		out  string
	)
	cmd.Flags().VarP(name(&out), "output", "o", "write the page to `FILE.html` (default: the image's name and -view.html, in this folder)")
	addArrayFlags(cmd, &read)
	cmd.Flags().Var(voxel(&read.VoxelSize), "voxel", "voxel size in `MM`, HxW or DxHxW, for a file that has no geometry")
	console := newConsole(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		start, input := time.Now(), args[0]
		stack, err := mriio.ReadStack(input, read)
		if errors.Is(err, mriio.ErrNotImage) {
			return fmt.Errorf("%w\n%s", err, reconAdvice(input))
		}
		if err != nil {
			return err
		}
		title := filepath.Base(input)
		if absolute, err := filepath.Abs(input); err == nil {
			title = filepath.Base(absolute) // "." has a name too
		}
		stem := strings.TrimSuffix(title, ".gz")
		out = cmp.Or(out, strings.TrimSuffix(stem, filepath.Ext(stem))+"-view.html")
		if err := job.CheckPage(out, stack.Files); err != nil {
			return err
		}
		notes := advice.Notes(stack.Notes, input)
		if content, err := mriio.Identify(input, read); err == nil && content == mriio.KSpaceContent {
			notes = append(notes, "this looks like k-space, and is shown as it is. "+reconAdvice(input))
		}
		page := report.OfImages(stack)
		page.Title, page.Version, page.Notes = title, cmd.Root().Version, append(notes, page.Notes...)
		var text bytes.Buffer
		if err := page.Write(&text); err != nil {
			return err
		}
		if err := cmd.Context().Err(); err != nil {
			return err
		}
		if err := atomicfile.WriteFile(out, text.Bytes()); err != nil {
			return err
		}
		console.notes(page.Notes)
		return console.finish([]string{out}, start, viewResult{[]string{out}, orEmpty(page.Notes)})
	}
	return cmd
}

func reconAdvice(input string) string {
	return "To see its image: jointmri recon " + shell.Quote(input) + " -o image.nii --report report.html"
}

type viewResult struct {
	Outputs []string `json:"outputs"`
	Notes   []string `json:"notes"`
}
