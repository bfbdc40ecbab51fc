package format

import (
	"cmp"
	"fmt"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/bruker"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/kspace"
)

// Bruker is a ParaVision scan, named by its folder or its file of samples.
var Bruker = Row{Name: "Bruker", Scans: openBruker, Readouts: brukerReadouts, Recognise: isBrukerScan, RecogniseFolder: isBrukerScan}

// BrukerStudy is a folder of such scans.
var BrukerStudy = Row{
	Name: "Bruker", Scans: listStudy, IsCollection: true,
	RecogniseFolder: func(in *Input) bool { return len(bruker.Scans(in.Path)) > 0 },
}

func isBrukerScan(in *Input) bool {
	_, isScan := bruker.Folder(in.Path)
	return isScan
}

func openBruker(in *Input) (*Scans, error) {
	folder, _ := bruker.Folder(in.Path)
	scan, err := bruker.Open(folder, in.OpenCompanion)
	if err != nil {
		return nil, err
	}
	scans := scansOf(scan.Measurement)
	scans.Size.Resident += scan.Resident
	scans.Details = fmt.Sprintf("method: %.40q of %.40q\n%s", scan.Method, scan.Version, scans.Details)
	return scans, nil
}

func brukerReadouts(in *Input) (array.Source, []string, error) {
	folder, _ := bruker.Folder(in.Path)
	// A scan whose order is not understood is returned with the error, and its samples can still be read.
	scan, err := bruker.Open(folder, in.OpenCompanion)
	if scan == nil {
		return nil, nil, err
	}
	m, storageErr := scan.Stored()
	if storageErr != nil {
		return nil, nil, cmp.Or(err, storageErr)
	}
	if m.Warnings = scan.Warnings; err != nil {
		m.Notes = append(m.Notes, err.Error())
	}
	src, notes, err := samplesOf(m, true)
	return src, append(m.Notes, notes...), err
}

// A study is a folder of scans, which has no k-space of its own.
type study []string

func (s study) Notes() []string { return nil }

func (s study) Scan(int, int) (*kspace.Scan, error) {
	return nil, message.Usagef("this is a Bruker study of %d scans: give one of them, such as %s, or run a batch on the study", len(s), s[0])
}

func listStudy(in *Input) (*Scans, error) {
	members := study(bruker.Scans(in.Path))
	scans := &Scans{Reader: members}
	for _, path := range members {
		scans.Members = append(scans.Members, Member{path, describeBruker(path)})
	}
	return scans, nil
}

// describeBruker sums up a scan in a line, from its parameters alone.
func describeBruker(folder string) string {
	var in Input
	defer in.Close()
	scan, err := bruker.Open(folder, in.OpenCompanion)
	if err == nil {
		err = scan.Refusal
	}
	if err != nil {
		return err.Error()
	}
	a := raw.Assemble(scan.Measurement)
	s := a.Summary()
	return fmt.Sprintf("%.64q (method %.40q): %d×%d, slices %d, echoes %d, repetitions %d, coils %d",
		scan.Name, scan.Method, s.Recon.Matrix[0], s.Recon.Matrix[1], a.Slices(), s.Contrasts, a.Repetitions(), s.Coils)
}
