package io

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/kspace"
)

// No scan is slower than these, in seconds, so a larger value has the wrong unit.
const mostDwell, mostEchoSpacing = 1e-3, 0.02

func (o Options) validateField() error {
	switch {
	case !(o.Dwell >= 0 && o.Dwell < mostDwell):
		return message.Usagef("Options.Dwell is in seconds, such as 4e-6, and must be positive and below %g, not %g", mostDwell, o.Dwell)
	case !(math.Abs(o.EchoSpacing) < mostEchoSpacing):
		return message.Usagef("Options.EchoSpacing is in seconds, such as 0.0005, and must be within ±%g, not %g", mostEchoSpacing, o.EchoSpacing)
	case o.FieldMap != "" && o.Opposed != "":
		return message.Usagef("Options.FieldMap and Options.Opposed both give the field: leave one of them out")
	}
	return nil
}

func (o Options) hasField() bool { return o.FieldMap != "" || o.Opposed != "" }

// addTimes has each scan get the times that the options give, in place of any of its own.
func (s *Study) addTimes() {
	if o := s.options; o.Dwell == 0 && o.EchoSpacing == 0 && !o.hasField() {
		return
	}
	if s.whole != nil {
		read := s.whole.read
		s.whole.read = func(i int) (*kspace.Volume, error) {
			v, err := read(i)
			if err == nil {
				flat := &kspace.Scan{Coils: v.Coils, Height: v.Height, Width: v.Width, Times: v.Times}
				for _, p := range v.Trajectory {
					flat.Trajectory = append(flat.Trajectory, kspace.Point{X: p.X, Y: p.Y})
				}
				v.Times, err = s.times(flat, v.Samples())
			}
			return v, err
		}
	}
	s.amend(func(scan *kspace.Scan, _ axes.Position) (err error) {
		scan.Times, err = s.times(scan, scan.Samples())
		return err
	})
}

// times returns those of the samples of one coil, or nil if they are not known.
func (s *Study) times(scan *kspace.Scan, samples int) ([]float32, error) {
	spacing, dwell, readout := s.options.EchoSpacing, s.options.Dwell, scan.Width
	if m := s.layout.Metadata; dwell == 0 && m != nil && scan.Times == nil && scan.Trajectory != nil {
		dwell = m.DwellTime
	}
	switch {
	case spacing != 0 && scan.Trajectory != nil:
		return nil, message.Usagef("Options.EchoSpacing is for the rows of a grid: a trajectory takes Options.Dwell")
	case spacing == 0 && dwell == 0:
		return scan.Times, nil
	case spacing != 0 && dwell != 0:
		dwell = 0
		s.notes.Addf("Options.Dwell is not used beside Options.EchoSpacing, as the rows do not show which way each was read")
	case scan.Trajectory != nil:
		readout = s.readoutOf(scan.Trajectory[:samples])
	case spacing == 0 && scan.Times != nil:
		s.notes.Addf("Options.Dwell is not used, as the file has the times of both the samples and the rows")
		return scan.Times, nil
	case spacing == 0 && s.options.hasField():
		s.notes.Addf("with Options.Dwell alone, only the shift along the readout is corrected: EPI needs Options.EchoSpacing")
	}
	times := make([]float32, samples)
	start := max(-spacing*float64(scan.Height-1), 0)
	for i := range times {
		times[i] = float32(start + spacing*float64(i/readout%scan.Height) + dwell*float64(i%readout))
	}
	return times, nil
}

// readoutOf returns the number of samples in each readout of a trajectory.
func (s *Study) readoutOf(points []kspace.Point) int {
	if i := slices.Index(s.info.Axes, axes.Sample.String()); i >= 0 && s.reader == nil && s.info.Shape[i] < len(points) {
		return s.info.Shape[i]
	}
	return readoutLength(points)
}
