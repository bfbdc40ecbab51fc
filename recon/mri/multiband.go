package mri

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/stack"
)

// suited returns the options for an acquisition. A sample that sums several slices, or that saw a phase of its
// own, is none of the image's k-space. So it cannot be put back, and the image is the model's, as with Denoise.
func (o Options) suited(a *acquisition.Acquisition) Options {
	o.Denoise = o.Denoise || a.IsGroup() || a.HasPhases()
	o.NoiseVariance /= float64(max(a.Phased.Averages, 1))
	return o
}

// suitPlan leaves out the steps that take the samples for the image's own k-space, and refuses a group that cannot be unfolded.
func (s *shared) suitPlan(o Options) error {
	s.data.SmoothPhase = s.data.SmoothPhase && !s.IsGroup() && !s.HasPhases()
	if !s.IsGroup() {
		return nil
	}
	s.data.FindPadding = false
	const unfolds = "only the coils' sensitivities tell the slices of a multiband group apart"
	switch n := s.Multiband.Slices; {
	case o.Maps != nil && o.Maps.Frames()%(s.Coils*n) != 0:
		return fmt.Errorf("the maps are %d images, but a multiband group needs sets of %d coils × %d slices", o.Maps.Frames(), s.Coils, n)
	case o.Maps != nil:
	case o.Model == ModelCoils:
		return invalid(unfolds + ", and ModelCoils has none")
	case s.Multiband.Singles == nil:
		return fmt.Errorf(unfolds+": give a reference scan of the %d single slices with Scan.Calibration, or Options.Maps", n)
	case s.model == ModelCoils:
		return errors.New(unfolds + ", and " + s.reason)
	case !s.Survey.Region.Usable():
		return errors.New(unfolds + ", and the reference scan has no fully sampled centre to take them from")
	}
	return nil
}

// calibrateAny is calibrate, with more channels for a multiband group. One set of maps or two serve all its slices.
func (s *shared) calibrateAny(ctx context.Context, o Options) error {
	if !s.IsGroup() || !s.data.Whiten {
		return s.calibrate(ctx, o)
	}
	calibration, _, err := s.Calibration(ctx, false)
	if err != nil {
		return err
	}
	if s.mixing, err = coil.NewGroupMixing(calibration, s.Survey.Noise); err != nil || o.Maps != nil {
		return err
	}
	return s.estimateMaps(ctx, calibration, -1, o)
}

// shiftWarnings says where the reference scan of a group contradicts the shift between its slices.
func (s *shared) shiftWarnings() []kspace.Warning {
	shift, found := check.OtherShift(s.Acquisition)
	if !found {
		return nil
	}
	return []kspace.Warning{{Code: kspace.WarnAcquisition, Message: fmt.Sprintf("the multiband slices may be mixed up: by their reference scan, "+
		"each lies about %.2f of the field of view beyond the one before, and not %.2f. For an array, check Options.SliceShift and the order of the slices", shift, s.Multiband.Shift)}}
}

// stacked turns the images of a group, whose slices lie one below the other, into those of a stack of planes of that height.
func (r *Result) stacked(height int) {
	for _, image := range r.images() {
		if *image != nil {
			(*image).Height = height
		}
	}
}

// sorter passes the slices of a study on in the order of the output, in which those of a multiband group lie far apart.
// It holds at most one repetition.
type sorter struct {
	// groups is nil for a study whose slices come in order.
	groups  [][]int
	visit   func(i int, slice Slice) error
	next    int
	waiting map[int]Slice
}

func newSorter(source acquisition.Source, visit func(i int, slice Slice) error) *sorter {
	s := &sorter{visit: visit, waiting: map[int]Slice{}}
	if grouped, ok := source.(acquisition.Grouped); ok {
		s.groups = grouped.Groups()
	}
	return s
}

func (s *sorter) put(p plane) error {
	if !p.kept() {
		return nil
	}
	i := s.next
	if s.groups != nil {
		i = p.repetition*len(s.groups)*len(s.groups[0]) + s.groups[p.position][p.z]
	}
	s.waiting[i] = Slice{p.result, p.sampled, p.joint}
	for slice, ready := s.waiting[s.next]; ready; slice, ready = s.waiting[s.next] {
		delete(s.waiting, s.next)
		if err := s.visit(s.next, slice); err != nil {
			return err
		}
		s.next++
	}
	return nil
}

// ofGroups turns a question about slices into one about the positions of the source: whether it holds for any of their slices.
func (s *sorter) ofGroups(holds func(repetition, slice int) bool) func(repetition, position int) bool {
	if s.groups == nil || holds == nil {
		return holds
	}
	return func(repetition, position int) bool {
		return slices.ContainsFunc(s.groups[position], func(slice int) bool { return holds(repetition, slice) })
	}
}

// whole returns the result of a slice, or of a multiband group, from its planes.
func whole(planes []plane) *Result {
	if len(planes) == 1 || planes[0].result == nil {
		return planes[0].result
	}
	var group assembly
	for _, p := range planes {
		if m := p.result.GridMaps; m != nil {
			group.GridMaps = stack.Upright.Insert(group.GridMaps, p.grid, p.z, m)
		}
		group.insert(stack.Upright, p.crop, p.z, p.result)
	}
	return group.finish()
}
