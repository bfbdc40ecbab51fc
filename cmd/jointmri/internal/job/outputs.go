package job

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// ErrReportPath is wrapped by the errors of a report, or another page, that cannot go where it was asked to.
var ErrReportPath = errors.New("cannot write the page")

// Outputs are the paths to write. All but the first of Images are optional.
type Outputs struct {
	Images                         []string
	CoilImages, Theta, Std, Report string
	Phase, Maps, Field             string
	// Thumbnail asks for Outcome.Thumbnail.
	Thumbnail bool
}

// stream is one output file, and the part of each result that goes into it.
type stream struct {
	path   string
	frames mriio.Frames
	pick   func(*mri.Result) *kspace.Image
	writer *mriio.Writer
}

// needDetails reports whether any output needs mri.Options.Details.
func (o Outputs) needDetails() bool { return o.CoilImages != "" || o.Theta != "" || o.Maps != "" }

func (o Outputs) streams() []stream {
	var all []stream
	for _, path := range o.Images {
		all = append(all, stream{path: path, frames: mriio.ContrastFrames, pick: func(r *mri.Result) *kspace.Image { return r.Image }})
	}
	return append(all, slices.DeleteFunc([]stream{
		{path: o.CoilImages, frames: mriio.CoilFrames, pick: func(r *mri.Result) *kspace.Image { return r.CoilImages }},
		{path: o.Theta, frames: mriio.BandFrames, pick: func(r *mri.Result) *kspace.Image { return r.Theta }},
		{path: o.Std, frames: mriio.ContrastFrames, pick: func(r *mri.Result) *kspace.Image { return r.Std }},
		{path: o.Phase, frames: mriio.PhaseFrames, pick: func(r *mri.Result) *kspace.Image { return r.Image }},
		{path: o.Maps, frames: mriio.MapFrames, pick: savedMaps},
		{path: o.Field, frames: mriio.FieldFrames, pick: func(r *mri.Result) *kspace.Image { return r.Field }},
	}, func(s stream) bool { return s.path == "" })...)
}

func (o Outputs) check(inputs []string) error {
	var paths []string
	for i, s := range o.streams() {
		if i >= len(o.Images) && slices.Contains([]string{".json", ".bval", ".bvec"}, strings.ToLower(filepath.Ext(s.path))) {
			return fmt.Errorf("%w: cannot write %s: a sidecar holds no values, so only -o takes one", mriio.ErrUsage, s.path)
		}
		paths = append(paths, s.path)
	}
	if err := mriio.CheckOutputs(paths, inputs); err != nil || o.Report == "" {
		return err
	}
	return CheckPage(o.Report, inputs)
}

// CheckPage reports why a web page cannot be written to a path.
func CheckPage(path string, inputs []string) error {
	if problem := reportProblem(path, inputs); problem != "" {
		return fmt.Errorf("%w to %s: %s", ErrReportPath, path, problem)
	}
	return nil
}

func reportProblem(path string, inputs []string) string {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".html" && extension != ".htm" {
		return "it is a web page, so its name must end in .html"
	}
	if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
		return fmt.Sprintf("the folder %s does not exist; create it first", filepath.Dir(path))
	}
	existing, err := os.Stat(path)
	if err != nil {
		return ""
	}
	if existing.IsDir() {
		return "that is a folder; name a file"
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(info, existing) {
			return "that is an input; choose another name"
		}
	}
	return ""
}
