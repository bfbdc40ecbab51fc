package io

import (
	"slices"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/kspace"
)

// numberShots deals the measured rows of each contrast to so many shots in turn, each of which has a phase of its own.
func numberShots(scan *kspace.Scan, shots int) error {
	n := scan.Samples()
	scan.ShotPhases, scan.Shots = true, make([]int32, scan.NumContrasts()*n)
	for contrast := range scan.NumContrasts() {
		var rows []int
		for y := range scan.Height {
			for i := range scan.Coils * scan.Width {
				if scan.Measured((contrast*scan.Coils+i/scan.Width)*n + y*scan.Width + i%scan.Width) {
					rows = append(rows, y)
					break
				}
			}
		}
		for i, y := range rows {
			if len(rows) < shots || i > 1 && y-rows[i-1] != rows[1]-rows[0] {
				return message.Usagef("Options.Shots %d needs at least as many rows, evenly spaced: put reference rows in Options.Calibration, "+
					"or give each shot an array of its own, along an axis named shot in Options.Axes", shots)
			}
			copy(scan.Shots[contrast*n+y*scan.Width:], slices.Repeat([]int32{int32(i % shots)}, scan.Width))
		}
	}
	return nil
}

// checkPlainArray refuses what only an array of Cartesian slices can be said to have.
func (s *Study) checkPlainArray(opts Options) error {
	averaged := slices.Contains(s.info.Axes, axes.Average.String()) && s.info.Shape[slices.Index(s.info.Axes, axes.Average.String())] > 1
	switch {
	case opts.Multiband < 2 && opts.Shots < 2 && !averaged:
	case s.reader != nil:
		return message.Usagef("Options.Multiband and Options.Shots are for arrays: raw data describes its own sampling")
	case s.volumes > 0:
		return message.Usagef("3-D scans are not supported with multiband, or with shots or averages that have phases of their own: if z holds slices, name it slice in Options.Axes")
	case s.samples > 0:
		return message.Usagef("radial and spiral scans are not supported with multiband, or with shots or averages that have phases of their own")
	}
	return nil
}
