package io

import (
	"math"
	"strings"

	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/trajectory"
)

// TrajectoryUnits say what the coordinates of a trajectory count.
type TrajectoryUnits int

// The units, which are written fov, nyquist, rad, 1/m, 1/cm and 1/mm.
const (
	CyclesPerFieldOfView TrajectoryUnits = iota + 1
	CyclesPerPixel                       // the edge of k-space is at ±0.5
	RadiansPerPixel                      // the edge is at ±π
	CyclesPerMetre
	CyclesPerCentimetre
	CyclesPerMillimetre
)

var trajectoryUnits = [...]struct {
	name string
	unit trajectory.Unit
}{
	0:                    {name: "auto"},
	CyclesPerFieldOfView: {"fov", trajectory.PerFieldOfView},
	CyclesPerPixel:       {"nyquist", trajectory.PerPixel},
	RadiansPerPixel:      {"rad", trajectory.RadiansPerPixel},
	CyclesPerMetre:       {"1/m", trajectory.PerMetre},
	CyclesPerCentimetre:  {"1/cm", trajectory.PerCentimetre},
	CyclesPerMillimetre:  {"1/mm", trajectory.PerMillimetre},
}

// MarshalText returns the units as they are written.
func (u TrajectoryUnits) MarshalText() ([]byte, error) {
	if u < 0 || int(u) >= len(trajectoryUnits) {
		return nil, message.Usagef("Options.TrajectoryUnits %d is unknown", int(u))
	}
	return []byte(trajectoryUnits[u].name), nil
}

// UnmarshalText reads what MarshalText writes.
func (u *TrajectoryUnits) UnmarshalText(text []byte) error {
	var names []string
	for i, row := range trajectoryUnits {
		if names = append(names, row.name); strings.EqualFold(row.name, string(text)) {
			*u = TrajectoryUnits(i)
			return nil
		}
	}
	return message.Usagef("the units of a trajectory are one of %s", strings.Join(names, ", "))
}

func (o Options) validateUnits() error {
	name, err := o.TrajectoryUnits.MarshalText()
	if err != nil {
		return err
	}
	switch fov, needed := o.FieldOfView, o.grid().Unit.IsLength(); {
	case needed && (!(min(fov[0], fov[1]) > 0) || math.IsInf(fov[0]+fov[1], 0)):
		return message.Usagef("Options.TrajectoryUnits %s needs the field of view, in millimetres: give Options.FieldOfView", name)
	case !needed && fov != [2]float64{}:
		return message.Usagef("Options.FieldOfView goes with Options.TrajectoryUnits 1/m, 1/cm or 1/mm")
	}
	return nil
}

func (o Options) grid() trajectory.Grid {
	return trajectory.Grid{
		Depth: o.Depth, Height: o.Height, Width: o.Width,
		Unit: trajectoryUnits[o.TrajectoryUnits].unit, FieldOfView: o.FieldOfView, FieldOfViewDepth: o.FieldOfViewDepth,
	}
}
