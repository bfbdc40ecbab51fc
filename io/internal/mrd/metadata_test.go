package mrd

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/hdf5/hdf5test"
	"github.com/jointmri/jointmri/io/internal/raw"
)

func TestMetadata(t *testing.T) {
	for _, c := range []struct {
		vendor, inversion string
		want              []float64
	}{{"GE", "100", []float64{0.1}}, {"SIEMENS", "900", []float64{0.9}}, {"SIEMENS", "100", nil}, {"SIEMENS", "2500", nil}, {"GE", "n/a", nil}} {
		text := strings.NewReplacer("<encoding>", fmt.Sprintf(`<acquisitionSystemInformation><systemVendor>%s</systemVendor></acquisitionSystemInformation>
			<experimentalConditions><H1resonanceFrequency_Hz>127732434</H1resonanceFrequency_Hz></experimentalConditions>
			<sequenceParameters><TR>2300</TR><TE>2.5</TE><TE> 5 </TE><TI>%s</TI><flipAngle_deg>9</flipAngle_deg></sequenceParameters><encoding>`, c.vendor, c.inversion),
			"</parallelImaging>", `<accelerationFactor><kspace_encoding_step_1>3</kspace_encoding_step_1><kspace_encoding_step_2>2</kspace_encoding_step_2></accelerationFactor></parallelImaging>`,
		).Replace(sample)
		want := &array.Metadata{
			EchoTimes: []float64{0.0025, 0.005}, InversionTimes: c.want, RepetitionTime: 2.3, FlipAngle: 9, FieldStrength: 3, Acceleration: 3, PartitionAcceleration: 2,
		}
		if got := hdf5test.Must(parse(text)).Metadata.Checked(2); !reflect.DeepEqual(got, want) {
			t.Errorf("%v: got %+v", c, got)
		}
	}
}

func TestConvertedLinesAtTheLowerGain(t *testing.T) {
	review := func(flags ...raw.Flags) (m raw.Measurement) {
		for i, f := range flags {
			m.Readouts = append(m.Readouts, &raw.Readout{Flags: f, Line: [2]int{i % 2}, Pose: &raw.Pose{}})
		}
		reviewSiemens(&m)
		return m
	}
	if m := review(0, raw.CoilCorrection); !strings.Contains(fmt.Sprint(m.Warnings), "lower gain") {
		t.Errorf("a missing line gives the warnings %v", m.Warnings)
	}
	if m := review(0, 0, raw.CoilCorrection); m.Warnings != nil || m.Readouts[2].Flags == 0 {
		t.Errorf("a true correction scan gives the warnings %v", m.Warnings)
	}
	if m := review(raw.CoilCorrection, raw.CoilCorrection); m.Warnings != nil || m.Readouts[0].Flags != 0 {
		t.Errorf("a scan that is all at one gain has the flags %v and the warnings %v", m.Readouts[0].Flags, m.Warnings)
	}
}
