package trust

import (
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
)

func TestLeavingOutReadoutsIsUndoneWhereItWouldHarm(t *testing.T) {
	sources, err := readSources(testenv.Data(t, "."))
	if err != nil {
		t.Fatal(err)
	}
	// The maps of the first three need the lines that look like outliers. In the last, the movement goes on without them.
	for i, seed := range map[int]uint64{15: 1, 36: 1, 148: 1, 1: 10} {
		got, err := try(t.Context(), sources, seed, i)
		if err != nil {
			t.Fatal(err)
		}
		if got.flawed.error > harm*got.flawed.asIs {
			t.Errorf("scan %d, %v, with %s: an error of %.3f, and %.3f as it is", i, got.drawn, got.flaw, got.flawed.error, got.flawed.asIs)
		}
	}
}
