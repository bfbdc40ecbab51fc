package job

import (
	"context"
	"slices"

	"github.com/jointmri/jointmri/internal/drift"
	"github.com/jointmri/jointmri/internal/rounding"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

// Repair is a repair of the whole job. It has the message of the first slice that needed its kind.
type Repair struct {
	repair.Repair
	// Slices are the positions in Outcome.Slices that it concerns. It is nil for a single slice, and for a repair in reading.
	Slices []int `json:"slices,omitempty"`
}

// PlanRepairs settles the repairs that all slices of a study share. It returns nil for a single slice, which is judged alone.
func PlanRepairs(ctx context.Context, study *mriio.Study) (*repair.Plan, error) {
	if study.Len() < 2 {
		return nil, nil
	}
	var probes []*kspace.Scan
	for _, i := range repair.Probes(max(study.Layout().Slices, 1)) {
		// A slice that cannot be read fails in its turn, so that the first of them is the one reported.
		if scan, err := study.Scan(i); err == nil {
			probes = append(probes, scan)
		}
	}
	if probes == nil {
		return nil, nil
	}
	return repair.NewPlan(ctx, probes...)
}

// ReaderRepairs returns what a study mended in the slices read so far.
func ReaderRepairs(study *mriio.Study) []repair.Repair {
	all := []repair.Repair{}
	if share := study.RoundingError(); share > 0 {
		all = append(all, repair.Repair{Kind: repair.RoundingError, Message: rounding.Message(share)})
	}
	if phase := study.PhaseDrift(); phase > 0 {
		all = append(all, repair.Repair{Kind: repair.PhaseDrift, Message: drift.Message(phase)})
	}
	return all
}

// repairs returns each repair once, however many slices had it. The reader's come first, and name no slices.
func (j *Job) repairs(solved []Slice) []Repair {
	all := []Repair{}
	for _, r := range ReaderRepairs(j.study) {
		all = append(all, Repair{Repair: r})
	}
	for i, s := range solved {
		if s.Empty {
			continue
		}
		for _, r := range s.Repairs {
			// A volume may have two of one kind: within its planes, and across them.
			k := slices.IndexFunc(all, func(seen Repair) bool { return seen.Kind == r.Kind && !slices.Contains(seen.Slices, i) })
			if k < 0 {
				k, all = len(all), append(all, Repair{Repair: r})
			}
			if len(solved) > 1 {
				all[k].Slices = append(all[k].Slices, i)
			}
		}
	}
	return all
}
