package mrd

import (
	"slices"

	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/kspace"
)

// reviewSiemens says what the conversion from a Siemens file has lost.
func reviewSiemens(m *raw.Measurement) {
	if slices.ContainsFunc(m.Readouts, func(r *raw.Readout) bool { return r.Pose.Directions[0] != raw.Vector{} }) {
		m.Notes = append(m.Notes, "the scan is from Siemens, so it is placed as its .dat file would be, but without any offset of the table, which ISMRMRD does not keep")
	}
	if slices.ContainsFunc(m.Readouts, func(r *raw.Readout) bool { return r.Dimensions > 1 }) {
		m.Notes = append(m.Notes, "stored coordinates are taken to rise with the scanner's gradients: if their writer reversed them, the image is reversed too")
	}
	// The converter gives lines that were received at a lower gain the flag of a coil-correction scan, and drops their factors.
	const other = raw.Noise | raw.Navigator | raw.PhaseCorrection | raw.Feedback | raw.Dummy | raw.PhaseStabilisation
	var switched []*raw.Readout
	plain := map[[2]int]bool{}
	for _, r := range m.Readouts {
		switch {
		case r.Flags&other != 0:
		case r.Flags&raw.CoilCorrection != 0:
			switched = append(switched, r)
		default:
			plain[r.Line] = true
		}
	}
	if len(plain) == 0 { // all have one gain
		for _, r := range switched {
			r.Flags &^= raw.CoilCorrection
		}
	} else if slices.ContainsFunc(switched, func(r *raw.Readout) bool { return !plain[r.Line] }) {
		m.Warnings = append(m.Warnings, kspace.Warning{
			Code:    kspace.WarnAcquisition,
			Message: "some lines are flagged as coil correction, which is how Siemens' converter marks those received at a lower gain, and are left out: read the .dat file, which has their factors",
		})
	}
}
