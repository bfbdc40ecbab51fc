package mrd

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/jointmri/jointmri/io/internal/hdf5"
	"github.com/jointmri/jointmri/io/internal/raw"
)

// Detect reports whether a file is HDF5 with a group that looks like an ISMRMRD data set.
func Detect(r io.ReaderAt, size int64) bool {
	h, err := hdf5.Open(r, size)
	return err == nil && len(findGroups(h)) > 0
}

// findGroups lists the top-level groups that have a header or acquisitions.
// Those with both come first, and the usual name first among them.
func findGroups(h *hdf5.File) []string {
	var whole, partial []string
	names, _ := h.Root().Members()
	for _, name := range names {
		_, noHeader := h.Dataset(name + "/xml")
		hasData := false
		if d, err := h.Dataset(name + "/data"); err == nil {
			_, hasData = d.Type.Member("head")
		}
		switch {
		case hasData && noHeader == nil && name == "dataset":
			whole = slices.Insert(whole, 0, name)
		case hasData && noHeader == nil:
			whole = append(whole, name)
		case hasData || noHeader == nil && name == "dataset":
			partial = append(partial, name)
		}
	}
	return append(whole, partial...)
}

// Parse reads the header and lists the acquisitions.
func Parse(r io.ReaderAt, size int64) (m raw.Measurement, err error) {
	h, err := hdf5.Open(r, size)
	if err != nil {
		return m, err
	}
	groups := findGroups(h)
	if len(groups) == 0 {
		return m, errors.New("not an ISMRMRD file: no group has a header and acquisitions")
	}
	if len(groups) > 1 {
		m.Notes = []string{fmt.Sprintf("the file has %d ISMRMRD data sets: only %q is read", len(groups), groups[0])}
	}
	header, err := h.Dataset(groups[0] + "/xml")
	if err != nil {
		return m, fmt.Errorf("the ISMRMRD file has no header: %w", err)
	}
	stated, err := Read(header)
	if err != nil {
		return m, err
	}
	m.Encodings, m.Orientation.Convention, m.Metadata = stated.Encodings, stated.Convention, stated.Metadata
	t, err := openTable(h, groups[0]+"/data", size)
	if err != nil {
		return m, err
	}
	m.ReadSamples, m.ReadTrajectory = t.readSamples, t.readTrajectory
	if m.Readouts, err = t.readHeaders(); err != nil {
		return m, err
	}
	if stated.Convention == raw.Siemens {
		reviewSiemens(&m)
	}
	for _, r := range m.Readouts {
		if r.Flags &^= raw.SingleBand; stated.Convention != raw.Siemens {
			r.Clock = 0 // the standard gives time stamps no unit
		}
	}
	stated.describeTrains(&m)
	stated.weigh(&m, t.extras)
	t.extras = nil
	if i := slices.IndexFunc(m.Readouts, (*raw.Readout).IsImaging); i >= 0 {
		m.Metadata.DwellTime = math.Round(float64(m.Readouts[i].Dwell)*1e3) * 1e-9 // whole nanoseconds, without the error of a float32
	}
	return m, nil
}
