package io

import (
	"context"
	"slices"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
)

// ConvertReadouts writes the samples of a Siemens, ISMRMRD or Bruker scan in the order of their acquisition, as an array of
// (coil, readout, sample) with its axes in the order of the format that out names. It serves scans that cannot be
// reconstructed as they are, too. Of the options, it takes Sequence. It returns remarks for the user on what was left out.
func ConvertReadouts(ctx context.Context, in, out string, opts Options) ([]string, error) {
	if opts != (Options{Sequence: opts.Sequence}) {
		return nil, message.Usagef("ConvertReadouts writes the samples as they were measured, and takes only Options.Sequence")
	}
	from, err := openInput(in, opts)
	if err != nil {
		return nil, err
	}
	defer from.Close()
	if from.Row.Readouts == nil {
		return nil, message.Usagef("%s: ConvertReadouts takes one Siemens, ISMRMRD or Bruker scan, which has an order of acquisition: convert anything else without it", from.Path)
	}
	to, err := newOutput(out, axes.ForKSpace)
	if err != nil {
		return nil, err
	}
	src, notes, err := from.Row.Readouts(from)
	if err != nil {
		return nil, message.InFile(from.Path, err)
	}
	v := axes.NewView(src, []axes.Role{axes.Coil, axes.Spoke, axes.Sample})
	if err := CheckOutputs([]string{out}, from.Files); err != nil {
		return nil, err
	}
	if err := to.CheckSize(v); err != nil {
		return nil, err
	}
	if err := to.Write(ctx, v); err != nil {
		return nil, message.InFile(from.Path, err)
	}
	roles := axes.TrimUnits(v, to.Roles(v))
	to.Notes.Addf("%s is %s: read it with Options.Axes %s, and Options.Trajectory or Options.Sequence", to.Path, axes.FormatShape(v.Lengths(roles...)), axes.FormatRoles(roles))
	return slices.Concat(notes, to.Notes), nil
}
