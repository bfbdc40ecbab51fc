package dicom

import (
	"math"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/io/array"
)

// parameters are what an image says of its measurement, in the units of [array.Metadata]. Zero is unknown.
type parameters struct {
	echoTime, inversionTime, repetitionTime, flipAngle            float64
	fieldStrength, dwellTime, acceleration, partitionAcceleration float64
}

const (
	millisecond = 1e-3
	// Old scanners give the field in gauss. No magnet has mostTesla.
	gauss, mostTesla = 1e-4, 100
)

// parameters reads those of a frame, for which number returns the first of some attributes that it has.
func (f *file) parameters(number func(...tag) float64) parameters {
	p := parameters{
		echoTime:       number(tagEffectiveEchoTime, tagEchoTime) * millisecond,
		inversionTime:  number(tagInversionTimes, tagInversionTime) * millisecond,
		repetitionTime: number(tagRepetitionTime) * millisecond,
		flipAngle:      number(tagFlipAngle), fieldStrength: number(tagFieldStrength),
		acceleration: number(tagAcceleration), partitionAcceleration: number(tagPartitionAcceleration),
	}
	if p.fieldStrength > mostTesla {
		p.fieldStrength *= gauss
	}
	// The standard has no attribute for the dwell time.
	switch {
	case f.top[tagOwnCreator] == manufacturer:
		p.dwellTime = number(tagOwnDwellTime)
	case strings.EqualFold(f.top[tagSiemensCreator], "SIEMENS MR HEADER"):
		p.dwellTime = number(tagSiemensDwellTime) * 1e-9
	}
	return p
}

// metadata returns what holds for all slices: the times of each frame, and the values that all frames share.
func (a arrangement) metadata() *array.Metadata {
	perFrame := func(field func(parameters) float64) []float64 {
		values := make([]float64, len(a.stacks[0]))
		for frame, first := range a.stacks[0] {
			values[frame] = field(first.parameters)
			// Some scanners round slice by slice.
			if slices.ContainsFunc(a.stacks, func(stack []plane) bool {
				return math.Abs(field(stack[frame].parameters)-values[frame]) > 0.01*values[frame]
			}) {
				return nil
			}
		}
		return values
	}
	shared := func(field func(parameters) float64) float64 {
		if values := slices.Compact(perFrame(field)); len(values) == 1 {
			return values[0]
		}
		return 0
	}
	return array.Metadata{
		EchoTimes:             perFrame(func(p parameters) float64 { return p.echoTime }),
		InversionTimes:        perFrame(func(p parameters) float64 { return p.inversionTime }),
		RepetitionTime:        shared(func(p parameters) float64 { return p.repetitionTime }),
		FlipAngle:             shared(func(p parameters) float64 { return p.flipAngle }),
		FieldStrength:         shared(func(p parameters) float64 { return p.fieldStrength }),
		DwellTime:             shared(func(p parameters) float64 { return p.dwellTime }),
		Acceleration:          shared(func(p parameters) float64 { return p.acceleration }),
		PartitionAcceleration: shared(func(p parameters) float64 { return p.partitionAcceleration }),
	}.Checked(len(a.stacks[0]))
}

// parametersOf returns those of a frame. The metadata has been checked, and may be nil.
func parametersOf(m *array.Metadata, frame int) parameters {
	if m == nil {
		return parameters{}
	}
	at := func(values []float64) float64 {
		if len(values) == 0 {
			return 0
		}
		return values[frame%len(values)]
	}
	return parameters{
		echoTime: at(m.EchoTimes), inversionTime: at(m.InversionTimes), repetitionTime: m.RepetitionTime, flipAngle: m.FlipAngle,
		fieldStrength: m.FieldStrength, dwellTime: m.DwellTime, acceleration: m.Acceleration, partitionAcceleration: m.PartitionAcceleration,
	}
}
