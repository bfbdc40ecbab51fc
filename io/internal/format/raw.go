package format

import (
	"cmp"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/mrd"
	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/io/internal/twix"
)

// ISMRMRD is the vendor-neutral form of raw data.
var ISMRMRD = Row{
	Name: "ISMRMRD", ScanExtensions: []string{".mrd"}, Arrays: datasets, Container: &HDF5,
	Recognise: func(in *Input) bool { return mrd.Detect(in.File, in.Size) },
	Scans:     assembled(parseISMRMRD), TakesSequence: true,
	Readouts: func(in *Input) (array.Source, []string, error) {
		m, err := mrd.Parse(in.File, in.Size)
		if err != nil {
			return nil, nil, err
		}
		return samplesOf(m, in.Sequence != "")
	},
}

func parseISMRMRD(in *Input) (raw.Measurement, error) {
	m, err := mrd.Parse(in.File, in.Size)
	if err != nil {
		return m, err
	}
	return in.bySequence(m, "")
}

// Siemens is the raw data of that vendor's scanners, also called twix.
var Siemens = Row{
	Name: "Siemens", SharedExtension: ".dat", Scans: assembled(parseSiemens), TakesSequence: true,
	Recognise: func(in *Input) bool { return twix.Detect(in.File, in.Size) },
	Readouts: func(in *Input) (array.Source, []string, error) {
		file, err := twix.Parse(in.File, in.Size)
		if err != nil {
			return nil, nil, err
		}
		return samplesOf(file.Measurement, file.IsPulseq || in.Sequence != "")
	},
}

func parseSiemens(in *Input) (raw.Measurement, error) {
	file, err := twix.Parse(in.File, in.Size)
	if err != nil {
		return raw.Measurement{}, err
	}
	if in.Sequence = cmp.Or(in.Sequence, sequenceBeside(in.Path)); in.Sequence == "" && file.IsPulseq && file.Refusal == nil {
		file.Notes = append(file.Notes, "this Pulseq scan is read by its counters alone, so its geometry may be mirrored: Options.Sequence settles which way they run")
	}
	return in.bySequence(file.Measurement, file.Signature)
}

// assembled opens a format whose parser lists readouts.
func assembled(parse func(*Input) (raw.Measurement, error)) func(*Input) (*Scans, error) {
	return func(in *Input) (*Scans, error) {
		m, err := parse(in)
		if err != nil {
			return nil, err
		}
		return scansOf(m), nil
	}
}

// samplesOf is [raw.Measurement.Samples], with the parser's warnings among the notes.
func samplesOf(m raw.Measurement, wholeSequence bool) (array.Source, []string, error) {
	src, notes, err := m.Samples(wholeSequence)
	for _, w := range m.Warnings {
		notes = append(notes, w.Message)
	}
	return src, notes, raw.Explain(err, m.Warnings)
}

func scansOf(m raw.Measurement) *Scans {
	a := raw.Assemble(m)
	summary := a.Summary()
	return &Scans{
		Reader: a, Repetitions: a.Repetitions(), Slices: a.Slices(), Contrasts: summary.Contrasts, Geometry: a.Geometry(),
		Shape: []int{a.Repetitions(), a.Slices(), max(summary.Contrasts, 1), summary.Coils, summary.Encoded.Matrix[1], summary.Encoded.Matrix[0]},
		Roles: []axes.Role{axes.Repetition, axes.Slice, axes.Contrast, axes.Coil, axes.Y, axes.X}, Details: summary.String(), Size: a.Size(),
		Metadata: a.Metadata(),
	}
}
