package twix

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	. "github.com/jointmri/jointmri/internal/twixtest"
	. "github.com/jointmri/jointmri/io/internal/hdf5/hdf5test"
	"github.com/jointmri/jointmri/io/internal/raw"
)

// wantSamplesOfBART compares each readout with the same place in the array of bart twixread.
func wantSamplesOfBART(t *testing.T, path string, flags ...string) {
	out := filepath.Join(t.TempDir(), "k")
	testenv.Run(t, testenv.Tool(t, "bart"), slices.Concat([]string{"twixread"}, flags, []string{path, out})...)
	var strides []int
	stride := 1
	for _, length := range strings.Fields(strings.Split(string(Must(os.ReadFile(out+".hdr"))), "\n")[1]) {
		strides, stride = append(strides, stride), stride*Must(strconv.Atoi(length))
	}
	theirs, f := Must(os.ReadFile(out+".cfl")), Must(Parse(Load(path)))
	float := func(i int) float32 { return math.Float32frombits(le.Uint32(theirs[4*i:])) }
	compared := 0
	for _, r := range f.Readouts {
		ours := make([]complex64, r.Coils*r.Samples)
		Must(0, f.ReadSamples(ours, r))
		line := r.Line[0]*strides[1] + r.Line[1]*strides[2] + r.Contrast*strides[5] + r.Repetition*strides[10] + r.Slice*strides[13]
		for i, v := range ours {
			if at := 2 * (line + i/r.Samples*strides[3] + i%r.Samples); v != complex(float(at), float(at+1)) {
				t.Fatalf("sample %d of line %v is %v, but BART has (%g, %g)", i, r.Line, v, float(at), float(at+1))
			}
		}
		compared += len(ours)
	}
	for i := range stride {
		if float(2*i) != 0 || float(2*i+1) != 0 {
			compared--
		}
	}
	if compared < 0 || len(f.Readouts) == 0 {
		t.Errorf("BART has %d samples more than our %d readouts", -compared, len(f.Readouts))
	}
}

func TestBARTReadsTheGeneratedFilesAlike(t *testing.T) {
	partial := newExperiment()
	partial.first, partial.centre = 10, 4
	partial.Packets = partial.fill(Counters{}).Packets[:12]
	for name, e := range map[string]*experiment{
		"accelerated": accelerated(), "3-D": volume(), "partial Fourier": partial,
		"slices and repetitions": newExperiment().fill(Counters{}).fill(Counters{Slice: 1}).fill(Counters{Repetition: 1}).fill(Counters{Slice: 1, Repetition: 1}),
	} {
		for line, file := range map[string][]byte{
			"VB": encode(true, e.Measurement), "VD": encode(false, e.Measurement),
			"VD after an adjustment": encode(false, newExperiment().fill(Counters{}).Measurement, e.Measurement),
		} {
			t.Run(name+" "+line, func(t *testing.T) {
				path := filepath.Join(t.TempDir(), "meas.dat")
				Must(0, os.WriteFile(path, file, 0o600))
				wantSamplesOfBART(t, path, "-A")
			})
		}
	}
}

func TestBARTReadsTheRealFilesAlike(t *testing.T) {
	for _, name := range []string{"siemens/gre", "siemens/gre-repeated", "siemens/localizer", "pulseq/radial-4ch", "pulseq/spin-echo-32ch"} {
		t.Run(name, func(t *testing.T) { wantSamplesOfBART(t, testenv.Data(t, "vendors", name+".dat"), "-A") })
	}
}

func assembleReal(t *testing.T, name string) *raw.Assembly {
	return raw.Assemble(Must(Parse(Load(testenv.Data(t, "vendors", "siemens", name)))).Measurement)
}

// The phantom's water has a flat surface, which gravity puts at the front of a supine patient.
func TestTheAirInARealPhantomIsAnterior(t *testing.T) {
	a := assembleReal(t, "gre-repeated.dat")
	s := Must(a.Scan(1, 0))
	pixels, width := image(s, s.Coil(0, 0))
	var chords []int
	threshold := slices.Max(pixels) / 4
	for row := range slices.Chunk(pixels, width) {
		if n := len(slices.DeleteFunc(row, func(v float64) bool { return v < threshold })); n > 10 {
			chords = append(chords, n)
		}
	}
	if flatEndIsLast, posterior := chords[len(chords)-3] > chords[2], a.Geometry().StepY[1] > 0; flatEndIsLast == posterior {
		t.Errorf("the chords are %v, along %v", chords, a.Geometry().StepY)
	}
}
