package mrd

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/raw"
)

// xmlParameters are named numbers, of whichever type their writer chose.
type xmlParameters struct {
	Longs   []xmlParameter `xml:"userParameterLong"`
	Doubles []xmlParameter `xml:"userParameterDouble"`
}

type xmlParameter struct {
	Name  string `xml:"name"`
	Value string `xml:"value"`
}

// number returns the first of some parameters that is positive, or zero.
func (x xmlParameters) number(names ...string) float64 {
	for _, p := range slices.Concat(x.Longs, x.Doubles) {
		if v := numberOrZero(p.Value); slices.Contains(names, strings.TrimSpace(p.Name)) && v > 0 && v < math.MaxInt32 {
			return v
		}
	}
	return 0
}

type xmlDescription struct {
	Identifier string `xml:"identifier"`
	xmlParameters
}

// lobe returns the readout gradient of a ConventionalEPI, in microseconds.
func (x xmlDescription) lobe() raw.Lobe {
	return raw.Lobe{
		RampUp: x.number("rampUpTime"), FlatTop: x.number("flatTopTime"), RampDown: x.number("rampDownTime"),
		Delay: x.number("acqDelayTime"), Window: x.number("dwellTime") * x.number("numSamples"),
	}
}

type xmlMultiband struct {
	Factor              string   `xml:"multiband_factor"`
	Spacings            []string `xml:"spacing>dZ"`
	DeltaKz             string   `xml:"deltaKz"`
	Calibration         string   `xml:"calibration"`
	CalibrationEncoding string   `xml:"calibration_encoding"`
}

// convert falls back on the user parameters in which converters of Siemens files keep the factors.
func (x xmlMultiband) convert(user xmlParameters) raw.Multiband {
	const longestPeriod = 64
	m := raw.Multiband{Bands: int(min(max(numberOrZero(x.Factor), user.number("MultiBandFactor", "NMBSliceBands")), math.MaxInt32))}
	if period := user.number("FOVShiftFactor", "BlipFactorSL"); period <= longestPeriod {
		m.Period = int(period)
	}
	if len(x.Spacings) == 0 {
		return m
	}
	// The standard gives deltaKz no unit. Its product with the spacing is a simple fraction in cycles or in radians, by the millimetre or the metre.
	step := math.Abs(numberOrZero(x.DeltaKz) * numberOrZero(x.Spacings[0]))
	for _, cycle := range []float64{1, 2 * math.Pi, 1e3, 2e3 * math.Pi} {
		if period := cycle / step; period > 1.5 && period < 8.5 && math.Abs(period-math.Round(period)) < 0.02*period {
			m.Period = int(math.Round(period))
			break
		}
	}
	return m
}

type xmlDiffusion struct {
	Dimension  string `xml:"sequenceParameters>diffusionDimension"`
	Weightings []struct {
		B  string `xml:"bvalue"`
		RL string `xml:"gradientDirection>rl"`
		AP string `xml:"gradientDirection>ap"`
		FH string `xml:"gradientDirection>fh"`
	} `xml:"sequenceParameters>diffusion"`
}

func (x xmlDiffusion) table() (table []array.Weighting) {
	for _, stated := range x.Weightings {
		w := array.Weighting{B: numberOrZero(stated.B), Direction: [3]float64{numberOrZero(stated.RL), numberOrZero(stated.AP), numberOrZero(stated.FH)}}
		length := math.Hypot(w.Direction[0], math.Hypot(w.Direction[1], w.Direction[2]))
		for i := range w.Direction {
			w.Direction[i] /= cmp.Or(length, 1)
		}
		table = append(table, w)
	}
	return table
}

// extras are the parts of an acquisition's header that only some scans use.
type extras struct {
	segment uint16
	user    [8]uint16
	// parameters are the first user integers, to which Siemens' converter copies those of the sequence.
	parameters [7]uint16
}

// weigh gives each readout its diffusion weighting. A counter that does not tell images apart otherwise becomes the set.
func (h *Header) weigh(m *raw.Measurement, all []extras) {
	table, dimension := h.diffusion.table(), strings.TrimSpace(h.diffusion.Dimension)
	if table == nil && h.Convention == raw.Siemens {
		known := raw.SiemensWeightings{}
		for i, r := range m.Readouts {
			if r.IsImaging() {
				r.Weighting = known.Of(all[i].parameters)
				m.IsDiffusion = m.IsDiffusion || r.Weighting != nil && r.Weighting.B > 0
			}
		}
	}
	if table == nil {
		return
	}
	m.IsDiffusion = true
	user, err := strconv.Atoi(strings.TrimPrefix(dimension, "user_"))
	for i, r := range m.Readouts {
		counter := 0
		switch {
		case dimension == "contrast":
			counter = r.Contrast
		case dimension == "repetition":
			counter = r.Repetition
		case dimension == "set":
			counter = r.Set
		case dimension == "phase":
			counter = r.Phase
		case dimension == "average":
			counter, r.Set, r.Average = r.Average, r.Set*len(table)+r.Average, 0
		case dimension == "segment":
			counter, r.Set = int(all[i].segment), r.Set*len(table)+int(all[i].segment)
		case err == nil && user >= 0 && user < len(all[i].user):
			counter, r.Set = int(all[i].user[user]), r.Set*len(table)+int(all[i].user[user])
		case len(table) > 1:
			m.Notes = append(m.Notes, "the header does not say which counter numbers its diffusion weightings, so there is no gradient table")
			return
		}
		if counter < len(table) {
			r.Weighting = &table[counter]
		}
	}
	if len(m.Metadata.EchoTimes) == 1 && dimension == "contrast" {
		m.Metadata.EchoTimes = slices.Repeat(m.Metadata.EchoTimes, len(table))
	}
}

// describeTrains places the ramps of each encoding's readouts, and flags the reference scan of a multiband one.
func (h *Header) describeTrains(m *raw.Measurement) {
	for i, e := range h.stated {
		ofEncoding := func(encoding int) []*raw.Readout {
			return slices.DeleteFunc(slices.Clone(m.Readouts), func(r *raw.Readout) bool { return r.Encoding != encoding })
		}
		if own := &m.Encodings[i]; own.Trajectory == raw.EPI {
			e.Description.lobe().Place(ofEncoding(i))
			if own.EchoSpacing == 0 {
				own.EchoSpacing = e.Description.lobe().Duration() * 1e-6
			}
		}
		if m.Encodings[i].Multiband.Bands < 2 {
			continue
		}
		if kind := strings.TrimSpace(e.Multiband.Calibration); kind == "full3D" {
			m.Refusal = errors.New("this multiband scan has a 3-D reference scan (full3D), which is not supported: only one of single slices (separable2D) is")
		}
		if reference, err := strconv.Atoi(strings.TrimSpace(e.Multiband.CalibrationEncoding)); err == nil && reference != i {
			for _, r := range ofEncoding(reference) {
				r.Flags |= raw.Calibration
			}
		}
		if spacings := slices.Compact(slices.Clone(e.Multiband.Spacings)); slices.ContainsFunc(spacings, func(text string) bool {
			return math.Abs(numberOrZero(text)-numberOrZero(spacings[0])) > 0.05
		}) {
			m.Refusal = fmt.Errorf("the slices of this scan's multiband groups are unevenly spaced (%.60s mm), which is not supported", strings.Join(spacings, ", "))
		}
	}
}
