package io_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/internal/twixtest"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/array"
)

func TestReadoutsOfARadialScan(t *testing.T) {
	t.Chdir(t.TempDir())
	want := noise("csx", 2, 5, 8)
	m := twixtest.Measurement{Settings: map[string]string{"sKSpace.lBaseResolution": "4", "sKSpace.ucTrajectory": "2"}}
	m.Packets = []twixtest.Packet{{Counters: twixtest.Counters{Mask: twixtest.Noise, Samples: 3, Coils: 2}, Data: make([]complex64, 6)}}
	for i, line := range []uint16{3, 0, 4, 1, 2} {
		p := twixtest.Packet{Counters: twixtest.Counters{Samples: 8, Coils: 2, Line: line}}
		for j := range 16 {
			p.Data = append(p.Data, want.at(j/8, i, j%8))
		}
		m.Packets = append(m.Packets, p)
	}
	var file bytes.Buffer
	check(t, twixtest.WriteVD(&file, m))
	check(t, os.WriteFile("radial.dat", file.Bytes(), 0o600))
	wantError(t, failure("radial.dat", mriio.Options{}), "ConvertReadouts")
	notes := must(mriio.ConvertReadouts(t.Context(), "radial.dat", "samples.npy", mriio.Options{}))(t)
	wantNote(t, notes, "noise acquisitions are left out: 1")
	wantNote(t, notes, "Options.Axes coil,spoke,sample")
	wantSameFile(t, "samples.npy", want)

	_, err := mriio.ConvertReadouts(t.Context(), "samples.npy", "again.npy", mriio.Options{})
	wantError(t, err, "order of acquisition")
	_, err = mriio.ConvertReadouts(t.Context(), "radial.dat", "samples.png", mriio.Options{})
	wantError(t, err, "cannot write k-space")
	_, err = mriio.ConvertReadouts(t.Context(), "radial.dat", "samples.npy", mriio.Options{Mask: "mask.npy"})
	wantError(t, err, "only Options.Sequence")
}

func TestReadoutsOfRealScans(t *testing.T) {
	folder := t.TempDir()
	for _, name := range []string{"radial-4ch", "gre-3-echoes-bipolar", "gre-rf-spoiled"} {
		stem := strings.TrimSuffix(testenv.Data(t, "vendors", "pulseq", name+".dat"), ".dat")
		_, want := openVendor(t, stem+".dat", mriio.Options{})
		for _, out := range []string{folder + "/a.npy", folder + "/a.cfl", folder + "/a.mat"} {
			must(mriio.ConvertReadouts(t.Context(), stem+".dat", out, mriio.Options{}))(t)
			if _, got := openVendor(t, out, mriio.Options{Sequence: stem + ".seq"}); !slices.Equal(got.Data, want.Data) {
				t.Errorf("%s is read otherwise from %s", name, out)
			}
		}
	}
	for scan, shape := range map[string]string{"bruker/pv360-epi": "18×2628", "bruker/pv6-3d-2-echoes": "1024×64", "siemens/epi.dat": "2×80×160"} {
		wantNote(t, must(mriio.ConvertReadouts(t.Context(), testenv.Data(t, "vendors", scan), folder+"/b.npy", mriio.Options{}))(t), shape)
	}
}

func TestACutExplainsALaterError(t *testing.T) {
	t.Chdir(t.TempDir())
	path, failed := saveSiemens(t, plane{}), errors.New("no centre")
	if err := open(t, path, mriio.Options{}).Explain(failed); err.Error() != "no centre" {
		t.Errorf("a whole file explains: %v", err)
	}
	check(t, os.Truncate(path, must(os.Stat(path))(t).Size()-5000))
	study := open(t, path, mriio.Options{})
	err := study.Explain(study.Explain(failed))
	if !errors.Is(err, failed) || strings.Count(err.Error(), "cut short") != 1 || study.Explain(nil) != nil || strings.Contains(study.Explain(context.Canceled).Error(), "cut") {
		t.Errorf("got %v", err)
	}
}

// The values are those of the protocols, the method files and the sequences' events.
func TestMetadataOfRealScans(t *testing.T) {
	for scan, want := range map[string]array.Metadata{
		"siemens/gre.dat":                 {EchoTimes: []float64{0.003}, RepetitionTime: 0.01, FlipAngle: 15, FieldStrength: 2.89362001, DwellTime: 11.6e-6, Acceleration: 1},
		"pulseq/gre-rf-spoiled.dat":       {EchoTimes: []float64{0.00797}, RepetitionTime: 0.022, FlipAngle: 30, FieldStrength: 2.89362, DwellTime: 25e-6, Acceleration: 1},
		"pulseq/gre-3-echoes-bipolar.dat": {EchoTimes: []float64{0.004, 0.009, 0.015}, RepetitionTime: 0.02101, FlipAngle: 10, FieldStrength: 2.89362001, DwellTime: 12.5e-6, Acceleration: 1},
		"pulseq/spin-echo-32ch.dat":       {EchoTimes: []float64{0.05}, RepetitionTime: 1, FlipAngle: 90, FieldStrength: 2.89362001, DwellTime: 1e-4, Acceleration: 1},
		"bruker/pv360-rare":               {EchoTimes: []float64{0.036}, RepetitionTime: 3, FlipAngle: 90, FieldStrength: 9.40186604, DwellTime: 13.8e-6, Acceleration: 1},
		"bruker/pv6-3d-2-echoes": {
			EchoTimes: []float64{0.001227, 0.003425}, RepetitionTime: 0.035, FlipAngle: 14.690449, FieldStrength: 15.2664834, DwellTime: 1e-5, Acceleration: 1, PartitionAcceleration: 1,
		},
	} {
		if got := open(t, testenv.Data(t, "vendors", scan), mriio.Options{}).Layout().Metadata; !reflect.DeepEqual(got, &want) {
			t.Errorf("%s: got %+v, want %+v", scan, got, want)
		}
	}
}
