// Package bids writes and reads the JSON that the Brain Imaging Data Structure keeps beside an image.
package bids

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/jointmri/jointmri/io/array"
)

// key is one entry of a sidecar.
type key struct {
	name string
	// write returns nil for a value that is unknown.
	write func(array.Volume) json.RawMessage
	// read is nil for a key that is only written. It leaves a value of the wrong type unknown.
	read func(json.RawMessage, *array.Metadata)
}

// keys are in the order of the file. Metadata has the units of BIDS, so none is converted.
var keys = []key{
	perFrame("EchoTime", func(m *array.Metadata) *[]float64 { return &m.EchoTimes }),
	number("RepetitionTime", func(m *array.Metadata) *float64 { return &m.RepetitionTime }),
	perFrame("InversionTime", func(m *array.Metadata) *[]float64 { return &m.InversionTimes }),
	number("FlipAngle", func(m *array.Metadata) *float64 { return &m.FlipAngle }),
	number("MagneticFieldStrength", func(m *array.Metadata) *float64 { return &m.FieldStrength }),
	number("DwellTime", func(m *array.Metadata) *float64 { return &m.DwellTime }),
	number("ParallelReductionFactorInPlane", func(m *array.Metadata) *float64 { return &m.Acceleration }),
	number("ParallelReductionFactorOutOfPlane", func(m *array.Metadata) *float64 { return &m.PartitionAcceleration }),
	number("MultibandAccelerationFactor", func(m *array.Metadata) *float64 { return &m.MultibandFactor }),
	{
		name: "PhaseEncodingDirection",
		write: func(v array.Volume) json.RawMessage {
			if v.Metadata == nil || v.Metadata.PhaseEncodingDirection == "" {
				return nil
			}
			return encode(string(v.Metadata.PhaseEncodingDirection))
		},
		read: func(text json.RawMessage, m *array.Metadata) { _ = json.Unmarshal(text, &m.PhaseEncodingDirection) },
	},
	number("EffectiveEchoSpacing", func(m *array.Metadata) *float64 { return &m.EffectiveEchoSpacing }),
	number("TotalReadoutTime", func(m *array.Metadata) *float64 { return &m.TotalReadoutTime }),
	{
		name: "SliceTiming",
		write: func(v array.Volume) json.RawMessage {
			if v.Metadata == nil || v.Metadata.SliceTimes == nil || len(v.Metadata.SliceTimes) != v.Slices {
				return nil
			}
			return encode(v.Metadata.SliceTimes)
		},
		read: func(text json.RawMessage, m *array.Metadata) { _ = json.Unmarshal(text, &m.SliceTimes) },
	},
	{name: "ConversionSoftware", write: func(array.Volume) json.RawMessage { return encode("jointmri") }},
}

func number(name string, field func(*array.Metadata) *float64) key {
	return key{
		name: name,
		write: func(v array.Volume) json.RawMessage {
			if v.Metadata == nil || *field(v.Metadata) == 0 {
				return nil
			}
			return encode(*field(v.Metadata))
		},
		read: func(text json.RawMessage, m *array.Metadata) { _ = json.Unmarshal(text, field(m)) },
	}
}

// perFrame is a number if all frames share it, and otherwise a list with an item for each.
func perFrame(name string, field func(*array.Metadata) *[]float64) key {
	return key{
		name: name,
		write: func(v array.Volume) json.RawMessage {
			if v.Metadata == nil || len(*field(v.Metadata)) == 0 {
				return nil
			}
			values := *field(v.Metadata)
			if len(values) == 1 {
				return encode(values[0])
			}
			return encode(values)
		},
		read: func(text json.RawMessage, m *array.Metadata) {
			if shared := 0.0; json.Unmarshal(text, &shared) == nil {
				*field(m) = []float64{shared}
			} else {
				_ = json.Unmarshal(text, field(m))
			}
		},
	}
}

// encode returns nil for NaN and Inf, which JSON lacks.
func encode[T float64 | []float64 | string](value T) json.RawMessage {
	text, _ := json.Marshal(value)
	return text
}

// Marshal returns the sidecar of a volume.
func Marshal(v array.Volume) []byte {
	if v.Metadata != nil {
		v.Metadata = v.Metadata.Checked(v.Frames)
	}
	var lines [][]byte
	for _, k := range keys {
		if value := k.write(v); value != nil {
			lines = append(lines, fmt.Appendf(nil, "  %q: %s", k.name, value))
		}
	}
	return fmt.Appendf(nil, "{\n%s\n}\n", bytes.Join(lines, []byte(",\n")))
}

// Unmarshal returns what a sidecar says of a volume of so many frames, or nil if it is no sidecar or says nothing.
func Unmarshal(text []byte, frames int) *array.Metadata {
	var values map[string]json.RawMessage
	if json.Unmarshal(text, &values) != nil {
		return nil
	}
	var m array.Metadata
	for _, k := range keys {
		if value, given := values[k.name]; given && k.read != nil {
			k.read(value, &m)
		}
	}
	return m.Checked(frames)
}
