package simulate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/kspace"
)

// Pattern is a kind of sampling.
type Pattern int

// The values of Pattern.
const (
	Random Pattern = iota
	Lines
	Radial
	Spokes // radial, off the grid
	Paper  // radial, turned for each coil, with no sensitivities
	Full
)

var patternNames = []string{"random", "lines", "radial", "spokes", "paper", "full"}

// UnmarshalText reads the name that the command line uses.
func (p *Pattern) UnmarshalText(text []byte) error {
	if *p = Pattern(slices.Index(patternNames, strings.ToLower(string(text)))); *p < 0 {
		return fmt.Errorf("it must be one of %s", strings.Join(patternNames, ", "))
	}
	return nil
}

// sampling returns an acquisition with only its mask or trajectory set.
func (s Spec) sampling(height, width, coils int) (a kspace.Acquisition) {
	acceleration, lines := cmp.Or(s.Acceleration, 4), s.Lines
	if lines == 0 && (s.Pattern == Radial || s.Pattern == Paper) {
		lines = kspace.RadialLines(height, width, acceleration)
	}
	switch s.Pattern {
	case Random:
		a.Mask = kspace.RandomMask(height, width, acceleration, s.Calibration, s.Seed)
	case Lines:
		a.Mask = kspace.LineMask(height, width, acceleration, s.Calibration)
	case Radial:
		a.Mask = kspace.RadialMask(height, width, lines, 0)
	case Paper:
		a.Mask = kspace.RadialCoilMasks(height, width, lines, coils)
	case Spokes:
		// Full radial sampling takes π/2 spokes for each pixel of the side. Readouts are oversampled twice, as on scanners.
		side := max(height, width)
		a.Trajectory = kspace.RadialTrajectory(height, width, cmp.Or(lines, int(math.Ceil(math.Pi/2*float64(side)/acceleration))), 2*side)
	}
	return a
}
