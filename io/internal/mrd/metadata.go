package mrd

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/raw"
)

// xmlMetadata has its numbers as text, so that a malformed one is unknown and does not cost the image.
type xmlMetadata struct {
	Vendor          string   `xml:"acquisitionSystemInformation>systemVendor"`
	FieldStrength   string   `xml:"acquisitionSystemInformation>systemFieldStrength_T"`
	ProtonFrequency string   `xml:"experimentalConditions>H1resonanceFrequency_Hz"`
	RepetitionTimes []string `xml:"sequenceParameters>TR"`
	EchoTimes       []string `xml:"sequenceParameters>TE"`
	InversionTimes  []string `xml:"sequenceParameters>TI"`
	EchoSpacings    []string `xml:"sequenceParameters>echo_spacing"`
	FlipAngles      []string `xml:"sequenceParameters>flipAngle_deg"`
}

func (x xmlMetadata) convention() raw.Convention {
	if strings.Contains(strings.ToLower(x.Vendor), "siemens") {
		return raw.Siemens
	}
	return raw.AlongDirections
}

// numberOrZero returns zero, which stands for unknown, for what is no number.
func numberOrZero(text string) float64 {
	v, _ := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return v
}

func seconds(milliseconds []string) (times []float64) {
	for _, text := range milliseconds {
		times = append(times, numberOrZero(text)/1000)
	}
	return times
}

// idleInversionTimes are what Siemens' spin-echo and gradient-echo protocols hold, in seconds, while their inversion is off.
var idleInversionTimes = []float64{0.1, 0.3}

func (x xmlMetadata) convert(e xmlEncoding) array.Metadata {
	m := array.Metadata{
		EchoTimes: seconds(x.EchoTimes), InversionTimes: seconds(x.InversionTimes),
		FieldStrength: cmp.Or(numberOrZero(x.FieldStrength), numberOrZero(x.ProtonFrequency)/raw.ProtonFrequency),
		Acceleration:  numberOrZero(e.Acceleration),
	}
	if e.Encoded.Matrix.Z > 1 {
		m.PartitionAcceleration = numberOrZero(e.PartitionAcceleration)
	}
	if len(x.RepetitionTimes) > 0 {
		m.RepetitionTime = seconds(x.RepetitionTimes)[0]
	}
	if len(x.FlipAngles) > 0 {
		m.FlipAngle = numberOrZero(x.FlipAngles[0])
	}
	// Siemens' converter copies the protocol's inversion time whether or not there was an inversion.
	if x.convention() == raw.Siemens && slices.ContainsFunc(m.InversionTimes, func(t float64) bool {
		return t >= m.RepetitionTime || slices.Contains(idleInversionTimes, t)
	}) {
		m.InversionTimes = nil
	}
	return m
}
