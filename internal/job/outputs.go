package job

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/report"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// ErrReportPath is wrapped by the errors of a report that cannot go where it was asked to.
var ErrReportPath = errors.New("cannot write the report")

// Outputs are the paths to write. All but the first of Images are optional.
type Outputs struct {
	Images                         []string
	CoilImages, Theta, Std, Report string
}

// stream is one output file, and the part of each result that goes into it.
type stream struct {
	path   string
	frames mriio.Frames
	pick   func(*mri.Result) *kspace.Image
	writer *mriio.Writer
}

func (o Outputs) streams() []stream {
	var all []stream
	for _, path := range o.Images {
		all = append(all, stream{path: path, frames: mriio.ContrastFrames, pick: func(r *mri.Result) *kspace.Image { return r.Image }})
	}
	return append(all, slices.DeleteFunc([]stream{
		{path: o.CoilImages, frames: mriio.CoilFrames, pick: func(r *mri.Result) *kspace.Image { return r.CoilImages }},
		{path: o.Theta, frames: mriio.BandFrames, pick: func(r *mri.Result) *kspace.Image { return r.Theta }},
		{path: o.Std, frames: mriio.ContrastFrames, pick: func(r *mri.Result) *kspace.Image { return r.Std }},
	}, func(s stream) bool { return s.path == "" })...)
}

func (o Outputs) check(inputs []string) error {
	var paths []string
	for _, s := range o.streams() {
		paths = append(paths, s.path)
	}
	if err := mriio.CheckOutputs(paths, inputs); err != nil || o.Report == "" {
		return err
	}
	if problem := reportProblem(o.Report, inputs); problem != "" {
		return fmt.Errorf("%w to %s: %s", ErrReportPath, o.Report, problem)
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

// sink is the outputs of a job while they are being written.
type sink struct {
	streams []stream
	// blank has a zero image for each stream, once the first slice with signal has shown their shapes.
	blank []*kspace.Image
	// owed counts the empty slices that are still to be written.
	owed int

	report     *report.Report
	reportPath string
	reportFile *atomicfile.File
}

func (j *Job) createSink() (_ *sink, err error) {
	s := &sink{reportPath: j.spec.Outputs.Report}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	layout := j.study.Layout()
	for _, stream := range j.spec.Outputs.streams() {
		if stream.writer, err = mriio.Create(stream.path, layout, stream.frames); err != nil {
			return nil, err
		}
		s.streams = append(s.streams, stream)
	}
	if s.reportPath != "" {
		s.report = &report.Report{
			Title: filepath.Base(j.spec.Input), Command: j.spec.Command, Version: j.spec.Version,
			Slices: layout.Len(), Contrasts: layout.Contrasts,
		}
		if s.reportFile, err = atomicfile.Create(s.reportPath); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *sink) write(slice solved) error {
	if slice.result == nil {
		s.owed++
		return nil
	}
	if s.report != nil {
		s.report.Add(slice.page)
	}
	images := make([]*kspace.Image, len(s.streams))
	for i, stream := range s.streams {
		if images[i] = stream.pick(slice.result); images[i] == nil {
			return fmt.Errorf("this method yields nothing for %s", stream.path)
		}
	}
	if s.blank == nil {
		for _, m := range images {
			s.blank = append(s.blank, &kspace.Image{Height: m.Height, Width: m.Width, Pixels: make([]complex64, len(m.Pixels)), Real: m.Real})
		}
	}
	if err := s.settle(); err != nil {
		return err
	}
	return s.put(images)
}

// settle writes the empty slices that are owed.
func (s *sink) settle() error {
	for ; s.owed > 0; s.owed-- {
		if err := s.put(s.blank); err != nil {
			return err
		}
	}
	return nil
}

func (s *sink) put(images []*kspace.Image) error {
	for i, stream := range s.streams {
		if err := stream.writer.Write(images[i]); err != nil {
			return err
		}
	}
	return nil
}

// commit makes the outputs appear, and adds their names and notes to the outcome.
func (s *sink) commit(ctx context.Context, outcome *Outcome) error {
	if err := s.settle(); err != nil {
		return err
	}
	if s.report != nil {
		s.report.Notes = outcome.Notes
		if err := s.report.Write(s.reportFile); err != nil {
			return err
		}
	}
	for _, stream := range s.streams {
		if err := stream.writer.Commit(ctx); err != nil {
			return err
		}
		// Once one output is new, an interrupt must not leave the others old.
		ctx = context.WithoutCancel(ctx)
		outcome.Files = append(outcome.Files, stream.writer.Files()...)
		for _, note := range stream.writer.Notes() {
			if !slices.Contains(outcome.Notes, note) {
				outcome.Notes = append(outcome.Notes, note)
			}
		}
	}
	if s.report == nil {
		return nil
	}
	outcome.Files = append(outcome.Files, s.reportPath)
	return s.reportFile.Commit()
}

// close discards what was not committed. Its errors would only hide the one that caused that.
func (s *sink) close() {
	for _, stream := range s.streams {
		_ = stream.writer.Close()
	}
	if s.reportFile != nil {
		_ = s.reportFile.Close()
	}
}
