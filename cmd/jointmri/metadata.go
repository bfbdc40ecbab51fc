package main

import (
	"fmt"
	"strings"

	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/array"
)

// measurement is what the JSON of recon and info says of how and where a scan was measured.
type measurement struct {
	Metadata array.Metadata `json:"metadata"`
	Affine   *[4][4]float64 `json:"affine"`
}

func measurementOf(l mriio.Layout) measurement {
	m := measurement{Affine: l.Affine()}
	if l.Metadata != nil {
		m.Metadata = *l.Metadata
	}
	return m
}

// describeSequence lists what is known of a scan's parameters, in the units that a scanner shows.
func describeSequence(m array.Metadata) string {
	var parts []string
	for _, p := range []struct {
		format string
		scale  float64
		values []float64
	}{
		{"TE %s ms", 1e3, m.EchoTimes},
		{"TR %s ms", 1e3, []float64{m.RepetitionTime}},
		{"TI %s ms", 1e3, m.InversionTimes},
		{"flip angle %s°", 1, []float64{m.FlipAngle}},
		{"%s T", 1, []float64{m.FieldStrength}},
		{"dwell time %s µs", 1e6, []float64{m.DwellTime}},
		{"acceleration %s", 1, []float64{m.Acceleration}},
		{"partition acceleration %s", 1, []float64{m.PartitionAcceleration}},
	} {
		var texts []string
		for _, v := range p.values {
			if v > 0 {
				texts = append(texts, fmt.Sprintf("%.6g", p.scale*v))
			}
		}
		if texts != nil {
			parts = append(parts, fmt.Sprintf(p.format, strings.Join(texts, ", ")))
		}
	}
	return strings.Join(parts, "; ")
}
