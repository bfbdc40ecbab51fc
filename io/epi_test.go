package io_test

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace/repair"
)

// mendedImages returns the plain images of all slices, once their flaws are mended.
func mendedImages(t *testing.T, path string, opts mriio.Options) (pixels []float64) {
	t.Helper()
	study, err := mriio.Open(path, opts)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = study.Close() }()
	for i := range study.Len() {
		scan, err := study.Scan(i)
		if err != nil {
			t.Fatal(err)
		}
		mended, err := repair.Mend(t.Context(), scan, repair.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for _, w := range mended.Warnings {
			if strings.Contains(w.Message, "ghost") {
				t.Errorf("slice %d of %s: %s", i, path, w.Message)
			}
		}
		pixels = append(pixels, zeroFilled(t, mended.Scan, 0)...)
	}
	return pixels
}

func TestRealEPIMatchesItsCartesianScan(t *testing.T) {
	path := testenv.Data(t, "files", "epi_1_2_4_shots.mat")
	want := mendedImages(t, path+":ycart", mriio.Options{})
	for _, shots := range []string{"ss", "s2", "s4"} {
		if r := stat.Correlation(mendedImages(t, path+":y"+shots, mriio.Options{Trajectory: path + ":k" + shots}), want, nil); !(r > 0.97) {
			t.Errorf("%s: the correlation is %.3f", shots, r)
		}
	}
}

func TestRealBrukerEPIMatchesTheScannersImage(t *testing.T) {
	folder := testenv.Data(t, "vendors", "bruker", "pv360-epi")
	stored, err := os.ReadFile(filepath.Join(folder, "pdata", "1", "2dseq"))
	if err != nil {
		t.Fatal(err)
	}
	want := make([]float64, len(stored)/2)
	for i := range want {
		want[i] = float64(int16(binary.LittleEndian.Uint16(stored[2*i:])))
	}
	if r := stat.Correlation(mendedImages(t, folder, mriio.Options{}), want, nil); !(r > 0.99) {
		t.Errorf("the correlation is %.4f", r)
	}
}

// The phantoms leave the top of the image empty, but for their ghosts.
func TestRealEPIHasNoGhost(t *testing.T) {
	for _, name := range []string{"siemens/epi", "pulseq/epi-fast-down", "pulseq/epi-slow-down", "pulseq/epi-ramps", "pulseq/epi-one-readout"} {
		pixels := mendedImages(t, testenv.Data(t, "vendors", name+".dat"), mriio.Options{})
		side := int(math.Sqrt(float64(len(pixels))))
		ghost, object := pixels[:2*side], pixels[(side/2-5)*side:][:10*side]
		if ratio := stat.Mean(ghost, nil) / stat.Mean(object, nil); !(ratio < 0.12) {
			t.Errorf("%s: the ghost has %.2f of the object's brightness", name, ratio)
		}
	}
}
