package bids

import (
	"reflect"
	"testing"

	"github.com/jointmri/jointmri/io/array"
)

const sidecar = `{
  "EchoTime": [0.00246,0.00492],
  "RepetitionTime": 2.3,
  "InversionTime": 0.9,
  "FlipAngle": 9,
  "MagneticFieldStrength": 2.89,
  "DwellTime": 0.0000078,
  "ParallelReductionFactorInPlane": 3,
  "ParallelReductionFactorOutOfPlane": 2,
  "ConversionSoftware": "jointmri"
}
`

func TestEveryFieldHasItsKey(t *testing.T) {
	m := &array.Metadata{
		EchoTimes: []float64{0.00246, 0.00492}, InversionTimes: []float64{0.9, 0.9}, RepetitionTime: 2.3, FlipAngle: 9,
		FieldStrength: 2.89, DwellTime: 7.8e-6, Acceleration: 3, PartitionAcceleration: 2,
	}
	if got := string(Marshal(array.Volume{Frames: 2, Metadata: m})); got != sidecar {
		t.Errorf("got %s", got)
	}
	m.InversionTimes = m.InversionTimes[:1]
	if got := Unmarshal([]byte(sidecar), 2); !reflect.DeepEqual(got, m) {
		t.Errorf("got %+v", got)
	}
}

func FuzzUnmarshal(f *testing.F) {
	f.Add([]byte(sidecar))
	f.Add([]byte(`{"EchoTime": [1, "x"], "FlipAngle": "n/a", "RepetitionTime": 1e999, "DwellTime": 0.99999999999}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		m := Unmarshal(text, 2)
		if again := Unmarshal(Marshal(array.Volume{Frames: 2, Metadata: m}), 2); !reflect.DeepEqual(again, m) {
			t.Errorf("%+v came back as %+v", m, again)
		}
	})
}
