package repair_test

import (
	"context"
	"errors"
	"flag"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

var scans = flag.Uint64("scans", 300, "number of random sound scans to try")

func TestSoundScansAreLeftAlone(t *testing.T) {
	seeds := []uint64{408}                // the edge of a ring lies alike on all half spokes
	seeds = append(seeds, 361, 885, 4347) // a ghost's phase fits the strongest lines
	seeds = append(seeds, 1120, 2979)     // a ghost's phase fits samples that are no lines
	for seed := range *scans {
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		scan, name := soundScan(t, seed)
		if r := mendAnyhow(t, scan, repair.Options{}); r.Repairs != nil || r.Warnings != nil || !same(r.Scan, scan) {
			t.Errorf("%s: %v %v", name, r.Repairs, r.Warnings)
		}
	}
}

func TestRealScansAreLeftAlone(t *testing.T) {
	var paths []string
	for _, pattern := range []string{"scans/*.npy", "cases/*.npy", "anatomy/*ch.npy", "files/*.npy", "files/se_t1*"} {
		found, _ := filepath.Glob(testenv.Data(t, pattern))
		if found == nil {
			t.Fatalf("no file matches %s", pattern)
		}
		paths = append(paths, found...)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			scan, err := mriio.ReadScan(path)
			if err != nil {
				t.Fatal(err)
			}
			h, w := scan.Height, scan.Width
			for _, mask := range [][]bool{nil, kspace.LineMask(h, w, 3, 24), kspace.RandomMask(h, w, 4, 24, 1)} {
				own := clone(scan)
				if err := own.Undersample(mask); err != nil {
					t.Fatal(err)
				}
				mend(t, own, repair.Options{})
			}
		})
	}
}

// TestAnyValidScanStaysValid tries what no scanner gives: tiny grids, scattered points, few samples and wild values.
func TestAnyValidScanStaysValid(t *testing.T) {
	for seed := range *scans {
		r := rand.New(rand.NewPCG(seed, 1))
		s := &kspace.Scan{Coils: 1 + r.IntN(3), Contrasts: 1 + r.IntN(2), Height: 1 + r.IntN(30), Width: 1 + r.IntN(30)}
		n := s.Height * s.Width
		switch r.IntN(4) {
		case 0:
			s.Trajectory = kspace.RadialTrajectory(s.Height, s.Width, 1+r.IntN(12), 1+r.IntN(40))
		case 1:
			for range 1 + r.IntN(200) {
				s.Trajectory = append(s.Trajectory, kspace.Point{X: float32(r.IntN(s.Width) - s.Width/2), Y: (r.Float32() - 0.5) * float32(s.Height)})
			}
		}
		if s.Trajectory != nil {
			n = len(s.Trajectory)
		}
		values := func(count int) (out []complex64) {
			share, wildness := r.Float64()*1.5, float64(r.IntN(4))
			for range count {
				size := inside(r.Float64() < share)
				for range int(wildness) {
					size *= r.ExpFloat64() * r.ExpFloat64()
				}
				out = append(out, complex64(complex(size*r.NormFloat64(), size*r.NormFloat64())))
			}
			return out
		}
		s.Data = values(s.Contrasts * s.Coils * n)
		if r.IntN(3) == 0 {
			s.Calibration = values(s.Coils * s.Height * s.Width)
		}
		mendAnyhow(t, s, repair.Options{Maps: kspace.Sensitivities(s.Height, s.Width+r.IntN(2), s.Coils)})
	}
}

func TestRefusals(t *testing.T) {
	scan := head(t, 32, 32, 2, 1, kspace.Acquisition{})
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := repair.Mend(cancelled, scan, repair.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call gave %v", err)
	}
	scan.Coils++
	for _, bad := range []*kspace.Scan{nil, scan} {
		if _, err := repair.Mend(t.Context(), bad, repair.Options{}); err == nil {
			t.Error("a bad scan was accepted")
		}
	}
	if _, err := repair.NewPlan(t.Context()); err == nil {
		t.Error("a plan was made from nothing")
	}
}
