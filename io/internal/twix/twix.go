// Package twix parses Siemens raw data (.dat) of the software lines VB, VD, VE and XA.
// It keeps only what describes the encoding, and so nothing that identifies a patient.
package twix

import (
	"bytes"
	"crypto/md5"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/kspace"
)

// From VD on, a file begins with a table of its measurements.
const (
	maxMeasurements = 64
	tableEntryBytes = 152
	tableBytes      = 10240
)

var le = binary.LittleEndian

// ErrNeedsSequence is the refusal of a Pulseq scan whose readouts are not numbered.
var ErrNeedsSequence = errors.New("this Pulseq scan has no line counters, so only its .seq file says where the samples lie: " +
	"put it beside the .dat, under the same name, or give it as Options.Sequence")

// File is the imaging measurement of a file. Its noise readouts may come from an earlier one.
type File struct {
	raw.Measurement
	// IsPulseq says that the sequence was Pulseq's interpreter, which the protocol does not describe.
	IsPulseq bool
	// Signature is the MD5 hash of the .seq file that it ran, where the interpreter records one.
	Signature string
	// Truncated says that the readouts end early. One of the Warnings says so too.
	Truncated bool
}

// An extent is the bytes of one measurement: its protocol, and then its packets.
type extent struct{ start, end int64 }

// Detect reports whether a file begins as Siemens raw data does.
func Detect(r io.ReaderAt, size int64) bool {
	_, _, err := findMeasurements(r, size)
	return err == nil
}

func findMeasurements(r io.ReaderAt, size int64) ([]extent, *packetLayout, error) {
	table := make([]byte, tableBytes)
	_, err := r.ReadAt(table, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	count := int(le.Uint32(table[4:]))
	if count >= 1 && count <= maxMeasurements && bytes.HasPrefix(table[8:], []byte("Config\x00")) {
		return []extent{{0, size}}, &layoutVB, nil
	}
	if le.Uint32(table) != 0 || count < 1 || count > maxMeasurements || le.Uint64(table[16:]) != tableBytes {
		return nil, nil, errors.New("not a Siemens twix file")
	}
	// The table's lengths are not used: some sequences leave them zero.
	extents, end := make([]extent, count), size
	for i := range slices.Backward(extents) {
		start := int64(min(le.Uint64(table[16+i*tableEntryBytes:]), uint64(size)))
		extents[i], end = extent{start, end}, min(start, end)
	}
	return extents, &layoutVD, nil
}

// Parse reads the protocol of the last measurement, which follows its adjustments, and lists its readouts.
func Parse(r io.ReaderAt, size int64) (*File, error) {
	extents, layout, err := findMeasurements(r, size)
	if err != nil {
		return nil, err
	}
	s := &stream{file: r, layout: layout}
	last := len(extents) - 1
	p, body, err := readProtocol(r, extents[last])
	if err != nil {
		return nil, err
	}
	s.isDiffusion = p.isDiffusion()
	packets, stop, err := s.list(body)
	if err != nil {
		return nil, err
	}
	f := &File{IsPulseq: p.isPulseq(), Truncated: stop >= 0}
	f.ReadSamples, f.Concurrent, f.IsDiffusion = s.readSamples, !f.IsPulseq, s.isDiffusion
	if variant := p.parameter("String", "tSequenceVariant"); f.IsPulseq && len(variant) == 2*md5.Size {
		f.Signature = variant
	}
	if f.Truncated {
		f.warn("the file is cut short or damaged at byte %d of %d: only the %d whole readouts before that are used", stop, size, len(packets))
	}
	f.describe(p, packets)
	if last > 0 {
		f.note("the file has %d measurements: the last is the image's", len(extents))
		f.borrowNoise(s, extents[:last])
	}
	f.correctGain(s, p, packets)
	return f, nil
}

func isNoise(r *raw.Readout) bool { return r.Flags&raw.Noise != 0 }

// borrowNoise takes the noise scan of the latest adjustment that has one from as many coils, if the image has none.
func (f *File) borrowNoise(s *stream, earlier []extent) {
	if len(f.Readouts) == 0 || slices.ContainsFunc(f.Readouts, isNoise) {
		return
	}
	coils := f.Readouts[len(f.Readouts)/2].Coils
	for i, e := range slices.Backward(earlier) {
		p, body, err := readProtocol(s.file, e)
		var packets []*packet
		if err == nil {
			packets, _, err = s.list(body)
		}
		if err != nil {
			f.note("measurement %d is not searched for a noise scan: %v", i+1, err)
		}
		var noise []*raw.Readout
		for _, k := range packets {
			if k.Flags&raw.Noise != 0 && k.Coils == coils {
				k.Dwell, k.Adjustment = p.dwell(&k.Readout), true
				noise = append(noise, &k.Readout)
			}
		}
		if noise != nil {
			f.note("the noise scan is that of measurement %d", i+1)
			f.Readouts = append(noise, f.Readouts...)
			return
		}
	}
}

func (f *File) note(format string, args ...any) {
	f.Notes = append(f.Notes, fmt.Sprintf(format, args...))
}

func (f *File) warn(format string, args ...any) {
	f.Warnings = append(f.Warnings, kspace.Warning{Code: kspace.WarnAcquisition, Message: fmt.Sprintf(format, args...)})
}
