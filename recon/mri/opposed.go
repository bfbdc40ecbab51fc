package mri

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/field"
	"github.com/jointmri/jointmri/recon/mri/internal/stack"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// fitPair sets found from an opposed pair of slices. scan is the first of them, opened, unless that is one frame of a run.
func (d *driver) fitPair(ctx context.Context, found *foundField, stored *[2]acquisition.Stored, scan *opened) (err error) {
	o, pair := d.options.Options, [2]*opened{scan}
	if d.repetitions > 1 {
		if pair[0], err = open(ctx, stored[0], o, true); err != nil {
			return err
		}
	}
	o.Plan = nil // the other scan has flaws of its own
	if pair[1], err = open(ctx, stored[1], o, true); err != nil {
		return fmt.Errorf("in Options.Opposed: %w", err)
	}
	if pair[0].LiveContrasts() == nil || pair[1].LiveContrasts() == nil {
		return fmt.Errorf("one scan of the opposed pair: %w", ErrNoSignal)
	}
	if !(field.Shift(pair[0].Acquisition)*field.Shift(pair[1].Acquisition) < 0) {
		return invalid("Options.Opposed needs two EPI scans whose rows were measured in opposite orders, and these are not")
	}
	if found.hz, err = d.fieldOfPair(ctx, found, pair); err != nil {
		return err
	}
	found.warnings = withNewWarnings(slices.Clone(scan.warnings), pair[1].warnings)[len(scan.warnings):]
	if d.repetitions > 1 || !mergeable(pair) {
		found.notes = []string{"the field is fitted to the opposed pair, and the image is that of the first scan alone"}
		return nil
	}
	found.notes = []string{"the field is fitted to the opposed pair, and the image is recovered from both scans"}
	found.merged, err = merge(ctx, pair, found.hz, o)
	return err
}

// fieldOfPair fits the field to the images of both scans. Maps from a reference scan are not distorted as those are, and at a high
// acceleration leave folds that mislead the fit. While the images disagree, they are recovered under the field so far, which is then adjusted.
func (d *driver) fieldOfPair(ctx context.Context, found *foundField, pair [2]*opened) (hz []float32, err error) {
	layer := pair[0].Layer()
	for range tuning.PairRounds {
		var images [2]field.Distorted
		for i, own := range pair {
			images[i].Shift = field.Shift(own.Acquisition)
			found.maps = newMapsRelay(found.maps)
			if images[i].Pixels, err = d.distorted(ctx, own, hz, found.maps); err != nil {
				return nil, err
			}
		}
		if hz == nil {
			hz = make([]float32, len(images[0].Pixels))
		}
		var worst, moved float64
		for at := 0; at < len(hz); at += layer.Pixels() {
			plane := images
			for i := range plane {
				plane[i].Pixels = plane[i].Pixels[at:][:layer.Pixels()]
			}
			step, mismatch, err := field.FromPair(ctx, plane, layer.Height, layer.Width)
			if err != nil {
				return nil, err
			}
			vec.AddScaled(hz[at:][:len(step)], hz[at:][:len(step)], 1, step)
			worst, moved = max(worst, mismatch), max(moved, plane[0].Rows(step))
		}
		if worst < tuning.MostPairMismatch || moved < tuning.LeastPairStep || field.Whole(pair[0].Acquisition) || field.Whole(pair[1].Acquisition) {
			break
		}
	}
	return hz, nil
}

// distorted returns the magnitude of a slice's first contrast on its whole grid, corrected for a field that may be nil.
func (d *driver) distorted(ctx context.Context, scan *opened, hz []float32, maps *mapsRelay) (pixels []float32, err error) {
	defer maps.end()
	if field.Whole(scan.Acquisition) {
		return field.Magnitude(scan.Acquisition)
	}
	whole := &opened{Layers: scan.Uncropped(), orientation: stack.Upright}
	whole.Field = hz
	// A driver of its own reports no progress.
	alone := newDriver(d.source, StudyOptions{}, nil)
	t := &task{window: window.Window{End: 1, KeepEnd: 1}, options: Options{AsIs: !d.options.Mends()}.suited(scan.Acquisition), own: &precedent{}, maps: maps, unjudged: true}
	if t.reference, err = stack.PhaseReference(ctx, whole.Layers); err != nil {
		return nil, err
	}
	err = alone.solve(ctx, t, []*opened{whole}, func(p plane) error {
		pixels = append(pixels, (&kspace.Image{Pixels: p.result.Image.Frame(0)}).Magnitude()...)
		return nil
	})
	return pixels, err
}

// mergeable reports whether both scans have the same images, each with one phase.
func mergeable(pair [2]*opened) bool {
	contrasts := len(pair[0].Contrasts)
	return !pair[0].HasPhases() && !pair[1].HasPhases() && pair[0].Multiband.Shift == pair[1].Multiband.Shift && pair[0].Coils == pair[1].Coils &&
		len(pair[1].Contrasts) == contrasts && len(pair[0].LiveContrasts()) == contrasts && len(pair[1].LiveContrasts()) == contrasts
}

func merge(ctx context.Context, pair [2]*opened, hz []float32, o Options) (*opened, error) {
	pair[0].Field, pair[1].Field = hz, hz
	scan, err := field.Merge([2]*acquisition.Acquisition{pair[0].Acquisition, pair[1].Acquisition})
	maps, mapsErr := pair[0].Maps(0, 1)
	if err = cmp.Or(err, mapsErr); err != nil {
		return nil, err
	}
	o.AsIs = true
	merged, err := open(ctx, acquisition.Stored{Scan: scan, Maps: maps}, o, true)
	if err == nil {
		merged.Field = hz
	}
	return merged, err
}
