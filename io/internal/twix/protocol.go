package twix

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/jointmri/jointmri/internal/text"
	"github.com/jointmri/jointmri/io/internal/raw"
)

const maxProtocolBytes = 64 << 20

// A protocol is a measurement's header, which is several named texts.
type protocol struct {
	// settings are what the operator chose: the lines "key = value" of MeasYaps.
	settings map[string]string
	// derived is the text Meas, with what the sequence made of them.
	derived []byte
	// isXA says that the software is of that line.
	isXA bool
}

// readProtocol also returns where the packets are.
func readProtocol(r io.ReaderAt, e extent) (*protocol, extent, error) {
	errCut := errors.New("the Siemens file ends within the protocol of a measurement, before its first readout")
	var start [8]byte
	if e.end-e.start < int64(len(start)) {
		return nil, e, errCut
	}
	if _, err := r.ReadAt(start[:], e.start); err != nil {
		return nil, e, err
	}
	size := int64(le.Uint32(start[:]))
	switch {
	case size < int64(len(start)) || size > maxProtocolBytes:
		return nil, e, fmt.Errorf("a Siemens protocol of %d bytes is not within the limits of %d to %d", size, len(start), maxProtocolBytes)
	case size > e.end-e.start:
		return nil, e, errCut
	}
	header := make([]byte, size)
	if _, err := r.ReadAt(header, e.start); err != nil {
		return nil, e, err
	}
	p, rest := &protocol{}, header[len(start):]
	for range min(le.Uint32(start[4:]), maxMeasurements) {
		name, sized, _ := bytes.Cut(rest, []byte{0})
		if len(sized) < 4 || int64(le.Uint32(sized)) > int64(len(sized)-4) {
			break
		}
		text := sized[4:][:le.Uint32(sized)]
		p.isXA = p.isXA || namesXA(text)
		switch rest = sized[4+len(text):]; string(name) {
		case "MeasYaps":
			p.settings = parseSettings(string(text))
		case "Meas":
			p.derived = text
		}
	}
	if len(p.settings) == 0 {
		return nil, e, errors.New("the Siemens protocol is damaged: it has no MeasYaps")
	}
	p.isXA = p.isXA || strings.HasPrefix(p.settings["sProtConsistencyInfo.tMeasuredBaselineString"], "NX")
	return p, extent{e.start + size, e.end}, nil
}

// namesXA reports whether one of a protocol's texts has a software version such as "syngo MR XA61".
func namesXA(text []byte) bool {
	_, rest, _ := bytes.Cut(text, []byte(`<ParamString."SoftwareVersions">`))
	version, _, _ := bytes.Cut(rest, []byte("}"))
	return bytes.Contains(version, []byte("MR XA"))
}

func parseSettings(text string) map[string]string {
	settings := map[string]string{}
	for line := range strings.Lines(text) {
		if key, value, found := strings.Cut(line, "="); found {
			value, _, _ = strings.Cut(value, " #")
			settings[strings.TrimSpace(key)] = strings.Trim(value, "\" \t\r\n")
		}
	}
	return settings
}

// number reads a decimal or hexadecimal value. A protocol omits zeros, and what is absurd counts as omitted.
func number(text string) float64 { return max(signedNumber(text), 0) }

func signedNumber(text string) float64 {
	if text = strings.TrimSpace(text); strings.HasPrefix(text, "0x") {
		text += "p0"
	}
	if v, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(v) < math.MaxInt32 {
		return v
	}
	return 0
}

func (p *protocol) setting(key string) float64 { return number(p.settings[key]) }

// attributes come before a parameter's values, as in <Precision> 6.
var attributes = text.Pattern(`<\w+>\s*("[^"]*"|\S+)`)

// parameter returns the first value of <ParamKIND."name"> { ... }.
func (p *protocol) parameter(kind, name string) string {
	_, rest, _ := bytes.Cut(p.derived, fmt.Appendf(nil, "<Param%s.%q>", kind, name))
	body, _, _ := bytes.Cut(rest, []byte("}"))
	for value := range bytes.FieldsSeq(attributes().ReplaceAll(bytes.Trim(body, "{ \t\r\n"), nil)) {
		return strings.Trim(string(value), `"`)
	}
	return ""
}

func (p *protocol) sequenceIs(part string) bool {
	return strings.Contains(strings.ToLower(p.settings["tSequenceFileName"]), part)
}

func (p *protocol) isPulseq() bool { return p.sequenceIs("pulseq") }

// dwell returns the time between a readout's samples, in microseconds.
func (p *protocol) dwell(r *raw.Readout) float32 {
	switch {
	case r.Flags&raw.Noise == 0 || p.isPulseq():
		return float32(p.setting("sRXSPEC.alDwellTime[0]") / 1000)
	// The dwell time of noise is not stored. These are the values that the scanner's own sequences use.
	case p.sequenceIs("adjquietcoilsens") && !p.isXA:
		return 4
	case p.sequenceIs("adjcoilsens") || p.isXA:
		return 5
	}
	const noiseReadout = 7680 // microseconds: 130 Hz a pixel
	return noiseReadout / float32(r.Samples)
}
