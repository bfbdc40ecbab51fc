package job

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/advice"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/report"
	"github.com/jointmri/jointmri/internal/atomicfile"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// sink is the outputs of a job while they are being written.
type sink struct {
	layout  mriio.Layout
	streams []stream
	// blank has a zero image for each stream, once the first slice with signal has shown their shapes.
	blank []*kspace.Image
	// owed counts the empty slices that are still to be written.
	owed int
	// seen counts the slices so far. thumbnail is nil unless one is wanted.
	seen      int
	thumbnail *report.Thumbnail

	report     *report.Report
	reportPath string
	reportFile *atomicfile.File
}

func (j *Job) createSink() (_ *sink, err error) {
	layout := j.study.Layout()
	s := &sink{layout: layout, reportPath: j.spec.Outputs.Report}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	for _, stream := range j.spec.Outputs.streams() {
		if stream.writer, err = mriio.Create(stream.path, layout, stream.frames); err != nil {
			return nil, err
		}
		s.streams = append(s.streams, stream)
	}
	if j.spec.Outputs.Thumbnail {
		s.thumbnail = report.NewThumbnail(layout)
	}
	if s.reportPath != "" {
		s.report = &report.Report{
			Title: filepath.Base(j.spec.Input), Command: j.spec.Command, Version: j.spec.Version,
			Frames: layout.Repetitions, Slices: layout.Slices, Contrasts: layout.Contrasts, Volume: j.study.Volumes() > 0,
			Grid: report.GridOf(layout),
		}
		if s.reportFile, err = atomicfile.Create(s.reportPath); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *sink) write(slice solved) error {
	position := s.seen
	s.seen++
	if slice.result == nil {
		s.owed++
		return nil
	}
	if s.report != nil {
		s.report.Add(slice.page)
		s.report.AddPlane(position, slice.result.Image)
	}
	if s.thumbnail != nil {
		s.thumbnail.Offer(position, slice.result.Image)
	}
	images := make([]*kspace.Image, len(s.streams))
	for i, stream := range s.streams {
		switch images[i] = stream.pick(slice.result); {
		case images[i] != nil:
		case stream.frames == mriio.MapFrames:
			return fmt.Errorf("cannot write %s: this scan has no coil maps (%s)", stream.path, slice.result.Summary.ModelReason)
		default:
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

// commit makes the outputs appear together, and adds their layout, names and notes to the outcome.
func (s *sink) commit(ctx context.Context, outcome *Outcome) error {
	if err := s.settle(); err != nil {
		return err
	}
	if s.thumbnail != nil {
		outcome.Thumbnail = s.thumbnail.PNG()
	}
	if s.report != nil {
		s.report.Notes = outcome.Notes
		for _, w := range outcome.Warnings {
			s.report.Warnings = append(s.report.Warnings, report.Finding{Code: string(w.Code), Message: w.Message, Positions: w.Slices})
		}
		for _, r := range outcome.Repairs {
			s.report.Repairs = append(s.report.Repairs, report.Finding{Code: string(r.Kind), Message: r.Message, Positions: r.Slices})
		}
		if err := s.report.Write(s.reportFile); err != nil {
			return err
		}
	}
	err := atomicfile.Together(ctx, func(ctx context.Context, g *atomicfile.Group) error {
		for _, stream := range s.streams {
			if err := stream.writer.Commit(ctx); err != nil {
				return err
			}
		}
		if s.report == nil {
			return nil
		}
		return g.Add(s.reportFile)
	})
	if err != nil {
		return err
	}
	outcome.Layout = s.layout
	for _, stream := range s.streams {
		outcome.Files = append(outcome.Files, stream.writer.Files()...)
		for _, note := range advice.Notes(stream.writer.Notes(), stream.path) {
			if !slices.Contains(outcome.Notes, note) {
				outcome.Notes = append(outcome.Notes, note)
			}
		}
	}
	if s.report != nil {
		outcome.Files = append(outcome.Files, s.reportPath)
	}
	return nil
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
