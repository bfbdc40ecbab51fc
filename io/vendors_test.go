package io_test

import (
	"errors"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/npy"
	"github.com/jointmri/jointmri/kspace"
)

func openVendor(t *testing.T, path string, opts mriio.Options) (*mriio.Study, *kspace.Scan) {
	t.Helper()
	study, err := mriio.Open(path, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = study.Close() })
	scan, err := study.Scan(0)
	if err != nil {
		t.Fatal(err)
	}
	return study, scan
}

func zeroFilled(t *testing.T, s *kspace.Scan, contrast int) (pixels []float64) {
	t.Helper()
	values := slices.Clone(s.Coil(contrast, 0))
	if err := fft.Inverse(values, []int{s.Height, s.Width}); err != nil {
		t.Fatal(err)
	}
	for _, v := range values {
		pixels = append(pixels, cmplx.Abs(complex128(v)))
	}
	return pixels
}

func TestPulseqScans(t *testing.T) {
	file := func(name string) string { return testenv.Data(t, "vendors", "pulseq", name) }
	scans := map[string]*kspace.Scan{}
	for name, want := range map[string][4]int{
		"gre-labels": {1, 1, 256, 0}, "gre-3-echoes-bipolar": {3, 1, 256, 0}, "gre-3-segments": {1, 1, 256, 0},
		"radial-4ch": {1, 4, 256, 256 * 256}, "spin-echo-32ch": {1, 32, 64, 0},
	} {
		study, s := openVendor(t, file(name+".dat"), mriio.Options{})
		if got := [4]int{s.NumContrasts(), s.Coils, s.Height, len(s.Trajectory)}; got != want || s.Width != s.Height || study.Len() != 1 || len(study.Warnings()) > 0 {
			t.Errorf("%s: got %v with warnings %v, want %v", name, got, study.Warnings(), want)
		}
		scans[name] = s
	}
	// These all show one phantom.
	first := zeroFilled(t, scans["gre-3-echoes-bipolar"], 0)
	for i, other := range [][]float64{zeroFilled(t, scans["gre-3-echoes-bipolar"], 1), zeroFilled(t, scans["gre-3-segments"], 0)} {
		if r := stat.Correlation(first, other, nil); r < 0.9 {
			t.Errorf("image %d has a correlation of %.3f with the first echo", i, r)
		}
	}

	alone := filepath.Join(t.TempDir(), "alone.dat")
	if err := os.Symlink(file("gre-labels.dat"), alone); err != nil {
		t.Fatal(err)
	}
	if _, s := openVendor(t, alone, mriio.Options{}); stat.Correlation(zeroFilled(t, s, 0), zeroFilled(t, scans["gre-labels"], 0), nil) < 0.9999 {
		t.Error("the scanner's counters and the sequence's gradients give different images")
	}

	// These two have the same counts.
	for data, sequence := range map[string]string{"gre-labels.dat": "radial-4ch.seq", "radial-4ch.dat": "gre-labels.seq"} {
		if study, _ := openVendor(t, file(data), mriio.Options{Sequence: file(sequence)}); len(study.Warnings()) == 0 {
			t.Errorf("%s was read by %s with no warning", data, sequence)
		}
	}
	_, err := mriio.Open(file("gre-3-segments.dat"), mriio.Options{Sequence: file("gre-labels.seq")})
	if err == nil || !strings.Contains(err.Error(), "256 ADC events") || !strings.Contains(err.Error(), "255 readouts") {
		t.Errorf("another sequence gives %v", err)
	}

	// The samples of a trajectory are in the order of measurement.
	radial, readouts := scans["radial-4ch"], filepath.Join(t.TempDir(), "readouts.npy")
	out, err := os.Create(readouts)
	if err == nil {
		err = errors.Join(npy.Write(out, array.FromSlice(array.Header{Shape: []int{4, 256, 256}, Kind: array.Complex}, radial.Data)), out.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	if _, s := openVendor(t, readouts, mriio.Options{Sequence: file("radial-4ch.seq")}); !slices.Equal(s.Data, radial.Data) || !slices.Equal(s.Trajectory, radial.Trajectory) {
		t.Error("an array of the readouts is read otherwise than the scanner's file")
	}
}

func TestBrukerStudy(t *testing.T) {
	folder := testenv.Data(t, "vendors", "bruker")
	study, err := mriio.Open(folder, mriio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	_, err = study.Scan(0)
	scans := study.Info().Scans
	if !errors.Is(errors.Join(err, study.Close()), mriio.ErrUsage) || mriio.IsScan(folder) || len(scans) != 5 || !strings.Contains(scans[1].Summary, "EPI") {
		t.Fatalf("got %v and %v", scans, err)
	}
	_, byFolder := openVendor(t, scans[3].Path, mriio.Options{})
	_, byFile := openVendor(t, filepath.Join(scans[3].Path, "rawdata.job0"), mriio.Options{})
	if !mriio.IsScan(scans[3].Path) || !slices.Equal(byFolder.Data, byFile.Data) {
		t.Error("a scan's folder and its file differ")
	}
}

func TestBrukerLocalizersAgreeWhereTheyCross(t *testing.T) {
	vector := func(v [3]float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }
	for _, name := range []string{"localizer", "pv360-localizer"} {
		study, first := openVendor(t, testenv.Data(t, "vendors", "bruker", name), mriio.Options{})
		places, n := *study.Layout().Geometry.PerSlice, first.Width
		// The planes all pass through the isocentre.
		profile := func(slice int, along r3.Vec) (values []float64) {
			scan, err := study.Scan(slice)
			if err != nil {
				t.Fatal(err)
			}
			pixels, g := zeroFilled(t, scan, 0), places[slice]
			for i := 1 - n/2; i < n/2; i++ {
				from := r3.Sub(r3.Scale(float64(i)*r3.Norm(vector(g.StepX)), r3.Unit(along)), vector(g.Origin))
				index := func(step [3]float64) int { return int(math.Round(r3.Dot(from, vector(step)) / r3.Norm2(vector(step)))) }
				values = append(values, pixels[index(g.StepY)*n+index(g.StepX)])
			}
			return values
		}
		for a := range 3 {
			b := (a + 1) % 3
			along := r3.Cross(vector(places[a].StepSlice), vector(places[b].StepSlice))
			agreed := stat.Correlation(profile(a, along), profile(b, along), nil)
			mirrored := stat.Correlation(profile(a, along), profile(b, r3.Scale(-1, along)), nil)
			if agreed < 0.85 || agreed <= mirrored {
				t.Errorf("%s: planes %d and %d have a correlation of %.3f, and %.3f if one is mirrored", name, a, b, agreed, mirrored)
			}
		}
	}
}

// The bottle lies on its side, with air above its water level, 89 mm in front of the isocentre.
func TestRFSpoiledScanIsSharpAndUpright(t *testing.T) {
	study, s := openVendor(t, testenv.Data(t, "vendors", "pulseq", "gre-rf-spoiled.dat"), mriio.Options{})
	pixels, g := zeroFilled(t, s, 0), study.Layout().Geometry
	// meanAt is that of the row so many millimetres behind the isocentre, within 20 mm of the midline.
	meanAt := func(posterior float64) float64 {
		y := int(math.Round((posterior - g.Origin[1]) / g.StepY[1]))
		return stat.Mean(pixels[y*s.Width+s.Width/2-20:][:40], nil)
	}
	if water, air, behind := meanAt(-80), meanAt(-94), meanAt(100); air > water/8 || behind > water/20 {
		t.Errorf("the air has %.2f of the water's signal, and the space behind the bottle %.2f", air/water, behind/water)
	}
}
