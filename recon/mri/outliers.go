package mri

import (
	"context"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// leaveOutOutliers takes the result of the first slab. While that shows readouts which disagree with the others, it calibrates
// and solves again as if they had not been measured. If that leaves too little or does not help, the scan stays as it was, with its warning.
func (d *driver) leaveOutOutliers(ctx context.Context, t *task, whole *shared, first *Result, slab window.Window, o Options) (*shared, *Result, error) {
	if len(whole.fit.Outliers) == 0 || !o.Mends() || whole.premixed != nil || whole.IsGroup() || whole.HasPhases() {
		return whole, first, nil
	}
	if found := whole.fit.Disorder; max(found.Shifted, found.Exchanged) > tuning.MostDisorder {
		return whole, first, nil // the outliers only mark where a flaw begins
	}
	o.Progress = nil
	s, result, shares, dropped := whole, first, map[int]float64{}, map[int][]int{}
	for range tuning.OutlierRounds {
		stored := map[int][]int32{}
		for contrast, own := range s.fit.Outliers {
			if shares[contrast] += (1 - shares[contrast]) * own.Share; shares[contrast] > tuning.MostOutliers {
				return whole, first, nil
			}
			if own.Stored != nil {
				stored[contrast], dropped[contrast] = own.Stored, append(dropped[contrast], own.Readouts...)
			}
		}
		if len(stored) == 0 {
			break
		}
		rest := d.again(ctx, t, whole, s.Without(stored), o)
		if rest == nil {
			return whole, first, ctx.Err() // they were what the coils are calibrated from
		}
		var readouts int
		for contrast, own := range dropped {
			readouts += len(own)
			rest.hidesMotion = rest.hidesMotion || rest.OnGrid() && hasNeighbours(own) || whole.fit.Wanders && whole.fit.Outliers[contrast].Adjoin
		}
		rest.repairs = []repair.Repair{{Kind: repair.Outliers, Message: fmt.Sprintf(
			"%d readouts disagreed with the others and with the coils, as after a brief movement or a burst of interference, and are left out", readouts)}}
		var err error
		if result, err = rest.reconstruct(ctx, slab, o); err != nil {
			return whole, nil, err
		}
		if s = rest; s.warns(kspace.WarnAliasing) && !whole.warns(kspace.WarnAliasing) {
			return whole, first, nil
		}
	}
	if !mends(whole.fit, s.fit) {
		return whole, first, nil
	}
	return s, result, nil
}

// mends reports whether leaving readouts out has removed most of a flaw, and brought no other.
func mends(before, after check.Fit) bool {
	switch {
	case after.Motion > before.Motion/2, before.Motion > 0 && after.Turned > before.Turned/3:
		return false
	case before.Turned > tuning.MostTrajectoryTurned && after.Unexplained > max(before.Unexplained*2/3, tuning.MostMisfit):
		return false // all readouts are turned, and these were only the worst
	}
	return after.Border <= before.Border+tuning.BorderRise && after.Unexplained <= before.Unexplained+tuning.MisfitRise
}

// hasNeighbours reports whether some lines lie close together. They may be the edge of a lasting movement, whose inside the image absorbs.
func hasNeighbours(lines []int) bool {
	slices.Sort(lines)
	for i := 1; i < len(lines); i++ {
		if lines[i]-lines[i-1] <= tuning.MapReach {
			return true
		}
	}
	return false
}

func (p plan) warns(code kspace.WarningCode) bool {
	return slices.ContainsFunc(p.warnings, func(w kspace.Warning) bool { return w.Code == code })
}
