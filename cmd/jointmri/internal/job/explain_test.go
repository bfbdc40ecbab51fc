package job

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/twixtest"
)

func TestAFailureNamesTheCutBehindIt(t *testing.T) {
	m := twixtest.Measurement{Settings: map[string]string{"sKSpace.lBaseResolution": "32"}}
	for line := range uint16(8) { // none is near the centre
		m.Packets = append(m.Packets, twixtest.Packet{
			Counters: twixtest.Counters{Samples: 64, Coils: 2, Line: line, CentreColumn: 32, CentreLine: 16}, Data: slices.Repeat([]complex64{1, 2i, -3, 1i}, 32),
		})
	}
	m.Settings["sKSpace.lPhaseEncodingLines"] = "32"
	var file bytes.Buffer
	path := filepath.Join(t.TempDir(), "cut.dat")
	if err := twixtest.WriteVD(&file, m); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, file.Bytes()[:file.Len()-500], 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Run(t.Context(), Spec{Input: path}); err == nil || !strings.Contains(err.Error(), "cut short") || !strings.Contains(err.Error(), "centre") {
		t.Errorf("got %v", err)
	}
}
