package mri

import (
	"testing"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
)

// The wider grid and the repair of outliers read the coils' data again.
func TestOnlyAGridLetsGoOfTheDataOfALargeArray(t *testing.T) {
	const side, coils = 32, 20
	for _, a := range []kspace.Acquisition{{Mask: kspace.LineMask(side, side, 2, 16)}, {Trajectory: kspace.RadialTrajectory(side, side, 16, 2*side)}} {
		a.Maps, a.NoiseVariance = kspace.Sensitivities(side, side, coils), 1e-4
		scan, err := kspace.Simulate(kspace.Phantom(side, side), a)
		if err != nil {
			t.Fatal(err)
		}
		opened, err := open(t.Context(), acquisition.Stored{Scan: scan}, Options{}, true)
		if err != nil {
			t.Fatal(err)
		}
		s, err := newDriver(frameSource{frames: 1}, StudyOptions{}, nil).newShared(t.Context(), opened.Layers, Options{}, &task{own: &precedent{}})
		if err != nil {
			t.Fatal(err)
		}
		if got := s.needsOnlyChannels(Options{}); got != (a.Mask != nil) {
			t.Errorf("on a grid: %v, lets go: %v", a.Mask != nil, got)
		}
	}
}
