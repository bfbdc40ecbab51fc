package array_test

import (
	"math"
	"reflect"
	"testing"

	"github.com/jointmri/jointmri/io/array"
)

func TestCheckedKeepsOnlyWhatCanBeTrue(t *testing.T) {
	microsecond := 1e-6
	for name, c := range map[string]struct {
		given array.Metadata
		want  *array.Metadata
	}{
		"nothing":         {},
		"only nonsense":   {given: array.Metadata{EchoTimes: []float64{0.01, 0}, FlipAngle: -1, DwellTime: math.NaN(), FieldStrength: math.Inf(1)}},
		"too many echoes": {array.Metadata{EchoTimes: []float64{1, 2, 3}, FlipAngle: 15}, &array.Metadata{FlipAngle: 15}},
		"one for all":     {array.Metadata{InversionTimes: []float64{0.9}}, &array.Metadata{InversionTimes: []float64{0.9}}},
		"rounding":        {array.Metadata{EchoTimes: []float64{2460 * microsecond, 4920 * microsecond}}, &array.Metadata{EchoTimes: []float64{0.00246, 0.00492}}},
	} {
		if got := c.given.Checked(2); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
