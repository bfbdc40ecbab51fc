package kspace_test

import (
	"math"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/kspace"
)

func TestValidateGroupsAndPhases(t *testing.T) {
	const plane = 2 * 4 * 4
	for _, c := range []struct {
		change func(*kspace.Scan)
		want   string
	}{
		{func(s *kspace.Scan) { s.Multiband, s.SliceShift, s.Calibration = 3, -0.25, make([]complex64, 3*plane) }, ""},
		{func(s *kspace.Scan) { s.Multiband, s.Calibration = 3, make([]complex64, plane) }, "not 3 slices"},
		{func(s *kspace.Scan) { s.Calibration = make([]complex64, 3*plane) }, "calibration scan has"},
		{func(s *kspace.Scan) { s.Multiband = -1 }, "from 1 to 32"},
		{func(s *kspace.Scan) { s.Multiband = 33 }, "from 1 to 32"},
		{func(s *kspace.Scan) { s.SliceShift = math.NaN() }, "share of the field of view"},
		{func(s *kspace.Scan) { s.Multiband, s.Trajectory = 2, make([]kspace.Point, 16) }, "radial and spiral multiband"},
		{func(s *kspace.Scan) { s.Averages, s.ShotPhases, s.Shots = 2, true, make([]int32, 16) }, ""},
		{func(s *kspace.Scan) { s.Averages = 3 }, "4 contrasts do not make"},
		{func(s *kspace.Scan) { s.ShotPhases = true }, "no shot numbers"},
		{func(s *kspace.Scan) { s.Averages, s.Trajectory = 2, make([]kspace.Point, 16) }, "on a grid only"},
	} {
		scan := &kspace.Scan{Coils: 2, Height: 4, Width: 4, Contrasts: 4, Data: make([]complex64, 4*plane)}
		c.change(scan)
		if err := scan.Validate(); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
