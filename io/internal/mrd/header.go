// Package mrd parses ISMRMRD (also called MRD) in its HDF5 form. Of the XML header, which fastMRI
// files carry too, it keeps only what describes the measurement, and so nothing that identifies a patient.
package mrd

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/hdf5"
	"github.com/jointmri/jointmri/io/internal/raw"
)

const (
	maxHeaderBytes = 4 << 20
	maxDepth       = 64
)

// Sizes are floats because some converters write a matrix of 35.9996.
type xmlVector struct {
	X float64 `xml:"x"`
	Y float64 `xml:"y"`
	Z float64 `xml:"z"`
}

type xmlSpace struct {
	Matrix      xmlVector `xml:"matrixSize"`
	FieldOfView xmlVector `xml:"fieldOfView_mm"`
}

type xmlEncoding struct {
	Encoded     xmlSpace       `xml:"encodedSpace"`
	Recon       xmlSpace       `xml:"reconSpace"`
	CentreY     *float64       `xml:"encodingLimits>kspace_encoding_step_1>center"`
	CentreZ     *float64       `xml:"encodingLimits>kspace_encoding_step_2>center"`
	Trajectory  string         `xml:"trajectory"`
	Calibration string         `xml:"parallelImaging>calibrationMode"`
	Multiband   xmlMultiband   `xml:"parallelImaging>multiband"`
	Description xmlDescription `xml:"trajectoryDescription"`

	Acceleration          string `xml:"parallelImaging>accelerationFactor>kspace_encoding_step_1"`
	PartitionAcceleration string `xml:"parallelImaging>accelerationFactor>kspace_encoding_step_2"`
}

// Header is what is kept of the XML header.
type Header struct {
	Encodings  []raw.Encoding // at least one
	Convention raw.Convention
	Metadata   array.Metadata

	stated    []xmlEncoding
	diffusion xmlDiffusion
}

// Read parses the header that a dataset or attribute holds.
func Read(d *hdf5.Dataset) (*Header, error) {
	texts, err := d.Strings()
	if err != nil {
		return nil, err
	}
	if len(texts) != 1 {
		return nil, fmt.Errorf("%q holds %d strings, not one ISMRMRD header", d.Name, len(texts))
	}
	return parse(texts[0])
}

func parse(text string) (*Header, error) {
	if len(text) > maxHeaderBytes {
		return nil, fmt.Errorf("an ISMRMRD header of %d bytes exceeds the limit of %d", len(text), maxHeaderBytes)
	}
	// Every value that is read is ASCII, so the encoding of names and comments does not matter.
	tokens := xml.NewDecoder(strings.NewReader(strings.Map(printableASCII, text)))
	tokens.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	tokens.Strict = false // converters leave a bare & in protocol names
	var header struct {
		xmlMetadata
		xmlDiffusion
		XMLName    xml.Name      `xml:"ismrmrdHeader"`
		Encodings  []xmlEncoding `xml:"encoding"`
		Parameters xmlParameters `xml:"userParameters"`
	}
	if err := xml.NewTokenDecoder(&depthLimiter{source: tokens}).Decode(&header); err != nil {
		return nil, fmt.Errorf("the ISMRMRD header cannot be parsed: %w", err)
	}
	if len(header.Encodings) == 0 {
		return nil, errors.New("the ISMRMRD header has no <encoding>")
	}
	encodings := make([]raw.Encoding, len(header.Encodings))
	for i, e := range header.Encodings {
		var err error
		if encodings[i], err = e.convert(); err != nil {
			return nil, err
		}
		if encodings[i].Multiband = e.Multiband.convert(header.Parameters); len(header.EchoSpacings) > 0 {
			encodings[i].EchoSpacing = max(seconds(header.EchoSpacings)[0], 0)
		}
	}
	return &Header{encodings, header.convention(), header.convert(header.Encodings[0]), header.Encodings, header.xmlDiffusion}, nil
}

func printableASCII(r rune) rune {
	if r < ' ' || r > '~' {
		return ' '
	}
	return r
}

type depthLimiter struct {
	source xml.TokenReader
	depth  int
}

func (l *depthLimiter) Token() (xml.Token, error) {
	token, err := l.source.Token()
	switch token.(type) {
	case xml.StartElement:
		if l.depth++; l.depth > maxDepth {
			return nil, fmt.Errorf("it is nested beyond the limit of %d", maxDepth)
		}
	case xml.EndElement:
		l.depth--
	}
	return token, err
}

func (x xmlEncoding) convert() (raw.Encoding, error) {
	e := raw.Encoding{Centre: [3]int{-1, -1, -1}}
	var err error
	number := func(name string, v float64) float64 {
		if !(v >= 0 && v <= math.MaxInt32) {
			err = fmt.Errorf("the ISMRMRD header has a %s of %g", name, v)
			return 0
		}
		return v
	}
	extents := func(s xmlSpace) (out [3]raw.Extent) {
		for i, v := range [3][2]float64{{s.Matrix.X, s.FieldOfView.X}, {s.Matrix.Y, s.FieldOfView.Y}, {s.Matrix.Z, s.FieldOfView.Z}} {
			out[i] = raw.Extent{Size: int(math.Round(number("matrix size", v[0]))), FieldOfView: number("field of view", v[1])}
		}
		return out
	}
	encoded, recon := extents(x.Encoded), extents(x.Recon)
	encoded[2].Size = max(encoded[2].Size, 1)
	for i := range e.Axes {
		if recon[i].Size == 0 {
			recon[i] = encoded[i]
		}
		e.Axes[i] = raw.Axis{Encoded: encoded[i], Recon: recon[i]}
	}
	for i, centre := range []*float64{x.CentreY, x.CentreZ} {
		if centre != nil {
			e.Centre[i+1] = int(number("centre line", *centre))
		}
	}
	switch e.Trajectory = strings.ToLower(strings.TrimSpace(x.Trajectory)); e.Trajectory {
	case "cartesian", "epi", "radial", "goldenangle", "spiral":
	case "":
		e.Trajectory = "cartesian"
	default:
		e.Trajectory = "other"
	}
	// Siemens' converter calls EPI Cartesian, and describes its ramps apart.
	if e.Trajectory == raw.Cartesian && strings.Contains(strings.ToUpper(x.Description.Identifier), "EPI") {
		e.Trajectory = raw.EPI
	}
	switch strings.ToLower(strings.TrimSpace(x.Calibration)) {
	case "interleaved":
		e.Calibration = raw.Interleaved
	case "separate", "external":
		e.Calibration = raw.Separate
	}
	return e, err
}
