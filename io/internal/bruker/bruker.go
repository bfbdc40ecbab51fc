// Package bruker lists the readouts of a ParaVision scan, from versions 5 to 360.
//
// A scan is a folder. Its parameter files, acqp and method, say how the samples in fid or rawdata.job0
// are ordered. Those of the scanner's own reconstruction, in pdata/1, are used where they are present.
//
// acqp gives the length of a readout, the order of echo trains, echoes, slices, movie frames and repetitions, TR, TI and the
// field strength. method gives the matrix, field of view, phase-encoding steps, echo position, slice packs, each receiver's
// scale and the other times. Averages are already summed in the file. The file subject, which names the subject, is never read.
package bruker

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// maxParameterFile is the most bytes in a parameter file.
const maxParameterFile = 64 << 20

// The files that may hold the samples. Where a scan has both, the job is a navigator or the like.
const (
	fidFile = "fid"
	jobFile = "rawdata.job0"
)

// The parameters of the scanner's first reconstruction.
const (
	recoFile = "pdata/1/reco"
	visuFile = "pdata/1/visu_pars"
)

// A Scan is an open scan folder.
type Scan struct {
	raw.Measurement
	// Method is the sequence, Name what the operator called the scan, and Version that of ParaVision.
	Method, Name, Version string
	// Resident is about how many bytes are held between slices.
	Resident int64

	header  *header
	samples source
}

// Folder returns the scan that a path names, by its folder or by its file of samples.
func Folder(path string) (folder string, isScan bool) {
	if name := filepath.Base(path); (name == fidFile || name == jobFile) && isFile(path) {
		path = filepath.Dir(path)
	}
	return path, isScanFolder(path)
}

// isScanFolder also takes a scan that has lost its acqp, so that opening it can say so.
func isScanFolder(folder string) bool {
	has := func(name string) bool { return isFile(filepath.Join(folder, name)) }
	// A Varian folder has a fid too, but neither of the other files.
	return has("acqp") || has(jobFile) || has(fidFile) && (has("method") || has(recoFile))
}

// Scans returns the scan folders in a study's folder, in the order of their numbers.
func Scans(study string) []string {
	entries, _ := os.ReadDir(study) // what cannot be listed has no scans
	number := func(e fs.DirEntry) int {
		n, _ := strconv.Atoi(e.Name())
		return n
	}
	slices.SortStableFunc(entries, func(a, b fs.DirEntry) int { return cmp.Compare(number(a), number(b)) })
	var scans []string
	for _, e := range entries {
		if folder := filepath.Join(study, e.Name()); isScanFolder(folder) {
			scans = append(scans, folder)
		}
	}
	return scans
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// An Opener opens a file that stays open for as long as the scan is read.
type Opener func(path string) (file *os.File, size int64, err error)

// Open reads a scan's parameters. It succeeds for a kind of scan that cannot be
// reconstructed, which the measurement's Refusal then names.
func Open(folder string, open Opener) (*Scan, error) {
	var h header
	for _, file := range []struct {
		into     **parameters
		path     string
		optional bool
	}{{&h.acqp, "acqp", false}, {&h.method, "method", false}, {&h.reco, recoFile, true}, {&h.visu, visuFile, true}} {
		data, err := readParameterFile(filepath.Join(folder, file.path), open)
		switch {
		case err == nil:
		case !errors.Is(err, fs.ErrNotExist):
			return nil, fmt.Errorf("%s: %w", file.path, err)
		case !file.optional:
			return nil, fmt.Errorf("this Bruker scan lacks its %s file, which says how the samples are ordered", file.path)
		}
		*file.into = parseParameters(file.path, data)
	}
	h.hasTrajectory = isFile(filepath.Join(folder, "traj"))
	from, err := openSamples(folder, open)
	if err != nil {
		return nil, err
	}
	s := &Scan{header: &h, samples: from, Method: h.methodName(), Name: h.acqp.word("ACQ_scan_name"), Version: h.acqp.word("ACQ_sw_version")}
	s.Measurement, err = h.measurement(from)
	s.Resident, s.Metadata = h.resident, h.metadata()
	return s, err
}

// Stored lists the readouts as the file holds them, whatever the kind of scan, and without counters.
func (s *Scan) Stored() (raw.Measurement, error) {
	if s.samples.name == "" {
		return raw.Measurement{}, errNoSamples
	}
	store, err := s.header.storage(s.samples)
	switch {
	case err != nil:
		return raw.Measurement{}, err
	case store.count() > maxReadouts:
		return raw.Measurement{}, errTooManyReadouts
	}
	m := raw.Measurement{ReadSamples: func(dst []complex64, r *raw.Readout) error { return store.read(dst, r.Place) }}
	for i := range store.count() {
		m.Readouts = append(m.Readouts, &raw.Readout{Samples: store.samples, Coils: store.coils, Place: i})
	}
	m.Notes = []string{"the samples are as stored: without the receivers' scales, and without the phase that moves an image off the centre"}
	if rest := store.size % store.block; rest > 0 {
		m.Notes = append(m.Notes, fmt.Sprintf("%s ends within a readout: its last %d bytes are left out", store.name, rest))
	}
	return m, nil
}

func readParameterFile(path string, open Opener) ([]byte, error) {
	file, size, err := open(path)
	if err != nil {
		return nil, err
	}
	if size > maxParameterFile {
		return nil, fmt.Errorf("it exceeds the limit of %d MiB for a parameter file", maxParameterFile>>20)
	}
	return io.ReadAll(io.NewSectionReader(file, 0, size))
}

// A source is the file of samples. It has no name if the scan has none.
type source struct {
	io.ReaderAt
	name string
	size int64
}

func openSamples(folder string, open Opener) (source, error) {
	for _, name := range []string{fidFile, jobFile} {
		switch file, size, err := open(filepath.Join(folder, name)); {
		case err != nil && !errors.Is(err, fs.ErrNotExist):
			return source{}, fmt.Errorf("%s: %w", name, err)
		case size > 0:
			return source{file, name, size}, nil
		}
	}
	return source{}, nil
}
