package io

import (
	"cmp"
	"math"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
)

// Options settles what a file leaves open, and names the files that go with it. The zero value suits most files.
type Options struct {
	// Axes names the array's axes in order, as "coil,y,x" or "cyx". The
	// names are coil, y, x, z, slice, echo, average, time, repetition, spoke, sample, and
	// complex for a real and an imaginary part. Axes of length one may be left out.
	Axes string
	// Variable picks an array in a file that holds several.
	Variable string

	// Mask, Trajectory and Maps name further files, as FILE or FILE:VARIABLE.
	// They hold the measured positions, the position of
	// each non-Cartesian sample, and the coil sensitivities.
	Mask, Trajectory, Maps string
	// Calibration names a separate reference scan for the coil sensitivities, as FILE or FILE:VARIABLE:
	// k-space from the same coils, on the scan's grid or cut from its middle.
	Calibration string
	// CropHeight and CropWidth, if not zero, keep only the middle of the image.
	CropHeight, CropWidth int
	// Height and Width are the size of a non-Cartesian scan's image.
	// Zero takes it from the extent of the trajectory.
	Height, Width int
	// Depth goes with them for a 3-D trajectory, whose coordinates are (kz, ky, kx).
	Depth int
	// TrajectoryUnits are those of Trajectory. Zero guesses them from its extent.
	TrajectoryUnits TrajectoryUnits
	// FieldOfView is (y, x) in millimetres, for a trajectory in units of length.
	FieldOfView [2]float64
	// FieldOfViewDepth is that along z, for a 3-D trajectory.
	FieldOfViewDepth float64
	// VoxelSize is (z, y, x) in millimetres, for the outputs of a file that has no geometry, such as an array.
	// The first is the distance between slices, for which zero means 1.
	VoxelSize [3]float64
	// AsIs adds up the averages of raw data as they were measured. Otherwise those whose phase has drifted are aligned first.
	AsIs bool
	// Sequence names the Pulseq file that measured a Siemens or ISMRMRD file, or an array of
	// readouts. Without it, a .seq file of the same name beside a .dat file is used.
	Sequence string

	// Multiband says that each slice of an array is the sum of so many, which were excited together. With G such groups, the
	// first holds slices 0, G, 2G and so on. Calibration or Maps then has all single slices. SliceShift is as in a [kspace.Scan].
	Multiband  int
	SliceShift float64
	// Shots says that the measured rows of an array come from so many shots in turn, each with a smooth phase of its own.
	Shots int

	// FieldMap names the off-resonance in hertz, as FILE or FILE:VARIABLE: an array on the image's grid, a NIfTI or DICOM
	// image, which is resampled by its geometry, or a raw scan of several echoes. Opposed, in its place, names
	// an EPI scan like this one but with its phase encoding reversed. Both take effect through [Study.Source].
	FieldMap, Opposed string
	// Dwell is the seconds between the samples of a readout, and EchoSpacing those from one row of
	// the grid to the next, negative if they run backwards. They are for files that do not have the times.
	Dwell, EchoSpacing float64

	// Frames overrides what [Study.Frames] would find.
	Frames Joining
	// SpokesPerFrame, if not zero, cuts a continuous 2-D non-Cartesian scan into frames of so many readouts, which are then its repetitions.
	SpokesPerFrame int
}

// The limits of a voxel's sides, in millimetres.
const leastVoxel, mostVoxel = 1e-4, 1e4

// Validate reports what is wrong with the options, as far as that shows without a file.
func (o Options) Validate() error {
	if o.hasSize() && (min(o.Height, o.Width) < 1 || max(o.Height, o.Width) > limit.Side) {
		return message.Usagef("Options.Height/Width %dx%d: each side must be from 1 to %d", o.Height, o.Width, limit.Side)
	}
	if o.Depth < 0 || o.Depth > limit.Side || !(o.FieldOfViewDepth >= 0) || math.IsInf(o.FieldOfViewDepth, 0) {
		return message.Usagef("Options.Depth must be from 0 to %d, and Options.FieldOfViewDepth finite and not negative", limit.Side)
	}
	if v := o.VoxelSize; v != [3]float64{} && !(min(cmp.Or(v[0], 1), v[1], v[2]) >= leastVoxel && max(v[0], v[1], v[2]) <= mostVoxel) {
		return message.Usagef("Options.VoxelSize must be in millimetres, from %g to %g", leastVoxel, mostVoxel)
	}
	if _, err := o.Frames.MarshalText(); err != nil {
		return err
	}
	if o.Multiband < 0 || o.Multiband > limit.Multiband || o.Shots < 0 || o.Shots > limit.Side {
		return message.Usagef("Options.Multiband must be from 1 to %d, and Options.Shots from 1 to %d", limit.Multiband, limit.Side)
	}
	if !(math.Abs(o.SliceShift) <= 1) || o.SliceShift != 0 && o.Multiband == 0 {
		return message.Usagef("Options.SliceShift goes with Options.Multiband, and is a share of the field of view, from −1 to 1")
	}
	if o.SpokesPerFrame < 0 {
		return message.Usagef("Options.SpokesPerFrame must be positive, not %d", o.SpokesPerFrame)
	}
	if o.Sequence != "" && o.Trajectory != "" {
		return message.Usagef("Options.Sequence and Options.Trajectory both say where the samples lie: leave one of them out")
	}
	if o.hasCrop() && min(o.CropHeight, o.CropWidth) < 1 {
		return message.Usagef("Options.CropHeight/CropWidth %dx%d: each side must be 1 or more", o.CropHeight, o.CropWidth)
	}
	if o.Calibration != "" && o.Maps != "" {
		return message.Usagef("Options.Maps leaves nothing for Options.Calibration to do: give one of them")
	}
	_, err := axes.Parse(o.Axes)
	return cmp.Or(err, o.validateUnits(), o.validateField())
}

func (o Options) hasCrop() bool { return o.CropHeight != 0 || o.CropWidth != 0 }

func (o Options) hasSize() bool { return o.Depth != 0 || o.Height != 0 || o.Width != 0 }
