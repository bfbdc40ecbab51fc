package raw

import (
	"errors"
	"testing"

	. "github.com/jointmri/jointmri/io/internal/hdf5/hdf5test"
)

func TestEPIWithStoredCoordinatesIsRefusedIn3D(t *testing.T) {
	for name, stored := range map[string]bool{"counted partitions": false, "stored kz": true} {
		r := newRecording()
		r.Encodings[0].Trajectory, r.Encodings[0].Axes[2] = EPI, Axis{Extent{4, 40}, Extent{4, 40}}
		for z := range 4 {
			if stored {
				along(r, Readout{}, func(kx, ky float64) []float64 { return []float64{kx / width, ky / height, float64(z-2) / 4} })
			} else {
				along(r, Readout{Line: [2]int{1: z}}, func(kx, ky float64) []float64 { return []float64{kx, ky} })
			}
		}
		if _, err := r.assemble().Volume(0, 0); !errors.Is(err, Err3DEPI) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// zigzag measures every second line backwards.
func zigzag(r *recording, a Readout) *recording {
	for y := range height {
		a.Flags = Reversed * Flags(y%2)
		r.lines(a, y, y+1, 1)
	}
	return r
}

func TestLinesOfBothDirectionsAreToldApartByTheirTimes(t *testing.T) {
	for _, navigators := range []int{0, 3} {
		r := newRecording()
		for i := range navigators {
			r.lines(Readout{Flags: PhaseCorrection | Reversed*Flags(i%2), Dwell: 5}, height/2, height/2+1, 1)
		}
		a := zigzag(r, Readout{Dwell: 5}).assemble()
		s := Must(a.Scan(0, 0))
		if s.Times == nil || a.isEchoPlanar() != (navigators > 0) {
			t.Fatalf("with %d navigators: %d times, and the trajectory %s", navigators, len(s.Times), a.encoding.Trajectory)
		}
		for y := range height {
			if times := s.Times[y*s.Width+s.Width/2:]; times[1] < times[0] != (y%2 == 1) {
				t.Errorf("with %d navigators, line %d has the times %v", navigators, y, times[:2])
			}
		}
	}
}
