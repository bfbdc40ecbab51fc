package twix

import (
	"bytes"
	"fmt"
	"math/cmplx"
	"reflect"
	"testing"

	. "github.com/jointmri/jointmri/internal/twixtest"
	"github.com/jointmri/jointmri/io/array"
	. "github.com/jointmri/jointmri/io/internal/hdf5/hdf5test"
	"github.com/jointmri/jointmri/io/internal/raw"
)

func TestLinesAtTheLowerGainAreCorrected(t *testing.T) {
	const table = `<ParamArray."CoilSelectInfo"> { <Default> <ParamMap.""> { <ParamString."CoilElementID"> { } }
		{ {  { "H2"  } { 1.4  } { %s  } { %s  } } {  { "H1"  } { 1.2  } { %s  } { } }  } }`
	want := Must(newExperiment().fill(Counters{}).assemble().Scan(0, 0))
	e := newExperiment().fill(Counters{})
	for i := 6; i < 10; i++ {
		e.Packets[i].Mask |= otherGain
		for j := range e.Packets[i].Data {
			e.Packets[i].Data[j] /= []complex64{-7.5 + 3i, 2}[j/(2*base)]
		}
	}
	for _, vb := range []bool{false, true} {
		e.Derived = fmt.Sprintf(table, "-7.5", "3.0", "2.0")
		a := assemble(encode(vb, e.Measurement))
		for i, got := range Must(a.Scan(0, 0)).Data {
			if cmplx.Abs(complex128(got-want.Data[i])) > 1e-4 || a.Warnings() != nil {
				t.Fatalf("sample %d is %v, want %v; warnings %v", i, got, want.Data[i], a.Warnings())
			}
		}
		for _, e.Derived = range []string{"", fmt.Sprintf(table, "1.0", "", "1.0"), fmt.Sprintf(table, "", "", "2.0")} {
			wantText(t, assemble(encode(vb, e.Measurement)).Warnings(), "gain")
		}
	}
}

func TestXAIsKnownByItsSoftwareVersion(t *testing.T) {
	for version, want := range map[string]float32{"syngo MR XA61": 5, "syngo MR E11": 7680 / (2 * base)} {
		e := newExperiment()
		e.Derived = fmt.Sprintf(`<ParamString."SoftwareVersions">  { %q  }`, version)
		e.add(Counters{Mask: Noise})
		file := encode(false, e.fill(Counters{}).Measurement)
		if r := Must(Parse(bytes.NewReader(file), int64(len(file)))).Readouts[0]; r.Flags != raw.Noise || r.Dwell != want {
			t.Errorf("%s: noise has a dwell time of %g µs, want %g", version, r.Dwell, want)
		}
	}
}

func TestMetadata(t *testing.T) {
	settings := []string{
		"lContrasts=2", "alTE[0]=2460", "alTE[1]=4920", "alTE[2]=15000", "alTR[0]=2300000", "alTI[0]=900000",
		"adFlipAngleDegree[0]=9.0", "sProtConsistencyInfo.flNominalB0=2.89", "sPat.lAccelFactPE=2", "sPat.lAccelFact3D=3",
	}
	plain := array.Metadata{EchoTimes: []float64{0.00246, 0.00492}, RepetitionTime: 2.3, FlipAngle: 9, FieldStrength: 2.89, DwellTime: 1e-5, Acceleration: 2}
	inverted, volume := plain, plain
	inverted.InversionTimes, volume.PartitionAcceleration = []float64{0.9}, 3
	for setting, want := range map[string]array.Metadata{
		"sPrepPulses.ucInversion=0x4": plain, "sPrepPulses.ucInversion=0x2": inverted, "sKSpace.ucDimension=4": volume, "tSequenceFileName=pulseq": {FieldStrength: 2.89},
	} {
		a := newExperiment(append(settings, setting)...).fill(Counters{}).fill(Counters{Echo: 1}).assemble()
		if got := a.Metadata().Checked(2); !reflect.DeepEqual(got, &want) {
			t.Errorf("%s: got %+v, want %+v", setting, got, want)
		}
	}
}
