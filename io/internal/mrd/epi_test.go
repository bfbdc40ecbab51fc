package mrd

import (
	"math"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/hdf5/hdf5test"
	"github.com/jointmri/jointmri/io/internal/raw"
)

func headerWith(before, text string) *Header {
	return hdf5test.Must(parse(strings.Replace(sample, before, text+before, 1)))
}

func TestRampsOfAConventionalEPI(t *testing.T) {
	text := "<trajectoryDescription><identifier>ConventionalEPI</identifier>"
	for name, value := range map[string]string{"rampUpTime": "100", "rampDownTime": "100", "flatTopTime": "200"} {
		text += "<userParameterLong><name>" + name + "</name><value>" + value + "</value></userParameterLong>"
	}
	h := headerWith("</encoding>", text+"</trajectoryDescription>")
	m := raw.Measurement{Encodings: h.Encodings, Readouts: []*raw.Readout{{Samples: 4}, {Samples: 4, Flags: raw.Reversed}}}
	h.describeTrains(&m)
	// At 50 µs the area is 12.5 of 300, and the four samples span four steps.
	first := (12.5-150)*4/300 - 0.5
	if forward, backward := m.Readouts[0].Ramp.Positions, m.Readouts[1].Ramp.Positions; math.Abs(forward[0]-first)+math.Abs(backward[3]-first) > 1e-9 ||
		math.Abs(m.Encodings[0].EchoSpacing-400e-6) > 1e-12 {
		t.Errorf("got %v and %v, %g s apart", forward, backward, m.Encodings[0].EchoSpacing)
	}
}

func TestMultibandHeader(t *testing.T) {
	for deltaKz, period := range map[string]int{"0.0083333": 3, "0.03927": 4, "12.5": 2, "0.0071": 0} {
		h := headerWith("</parallelImaging>", "<multiband><spacing><dZ>40</dZ></spacing><deltaKz>"+deltaKz+"</deltaKz><multiband_factor>3</multiband_factor>"+
			"<calibration>separable2D</calibration><calibration_encoding>1</calibration_encoding></multiband>")
		m := raw.Measurement{Encodings: h.Encodings, Readouts: []*raw.Readout{{}, {Encoding: 1}}}
		h.describeTrains(&m)
		if got := m.Encodings[0].Multiband; got != (raw.Multiband{Bands: 3, Period: period}) || m.Readouts[0].Flags != 0 || m.Readouts[1].Flags != raw.Calibration {
			t.Errorf("deltaKz %s: got %+v", deltaKz, got)
		}
	}
}

func TestDiffusionTableFollowsItsCounter(t *testing.T) {
	h := headerWith("</ismrmrdHeader>", "<sequenceParameters><diffusionDimension>user_2</diffusionDimension><diffusion><bvalue>0</bvalue></diffusion>"+
		"<diffusion><gradientDirection><rl>0</rl><ap>-2</ap><fh>0</fh></gradientDirection><bvalue>800</bvalue></diffusion></sequenceParameters>")
	m := raw.Measurement{Readouts: []*raw.Readout{{}, {}}}
	h.weigh(&m, []extras{{}, {user: [8]uint16{2: 1}}})
	if r := m.Readouts[1]; !m.IsDiffusion || r.Set != 1 || *r.Weighting != (array.Weighting{B: 800, Direction: [3]float64{0, -1, 0}}) || m.Readouts[0].Weighting.B != 0 {
		t.Errorf("got %+v", r)
	}
}
