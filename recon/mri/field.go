package mri

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri/internal/field"
	"github.com/jointmri/jointmri/recon/mri/internal/stack"
)

// fields finds the map of off-resonance once for each position, and hands it to all the frames there.
type fields struct {
	// maps has a *foundField for each *acquisition.Field. The nil one stands for Options.FieldMap.
	maps sync.Map

	fitEchoes sync.Once
	fitted    []float32
	fitErr    error
}

// foundField is a map on the grid of a position, and what there is to say of it.
type foundField struct {
	once sync.Once
	hz   []float32
	findings
	err error
	// merged is nil unless the scan is one with its opposed scan.
	merged *opened
	// maps are those with which an opposed pair was last reconstructed, or nil.
	maps *mapsRelay
}

// openInField is open for a frame of the driver's scan, which gets its field if anything is known of that.
func (d *driver) openInField(ctx context.Context, stored acquisition.Stored) (*opened, error) {
	if stored.Field == nil && d.options.FieldMap == nil {
		return open(ctx, stored, d.options.Options, d.joint)
	}
	scan, err := openUpright(ctx, stored, d.options.Options, d.joint)
	if err != nil || scan.LiveContrasts() == nil {
		return scan, err
	}
	entry, _ := d.fields.maps.LoadOrStore(stored.Field, &foundField{})
	found := entry.(*foundField)
	found.once.Do(func() { found.err = d.findField(ctx, found, stored.Field, scan) })
	if found.err != nil {
		return nil, found.err
	}
	if len(found.hz) != scan.Unfolded().Grid.Voxels() {
		return nil, fmt.Errorf("the field map has %d values, but the grid is %v", len(found.hz), scan.Grid)
	}
	if found.merged != nil {
		scan.Layers, scan.calibrated = found.merged.Layers, found.maps
	} else {
		scan.Field = found.hz
	}
	scan.notes, scan.warnings = slices.Concat(scan.notes, found.notes), slices.Concat(scan.warnings, found.warnings)
	return scan, nil
}

// openUpright is open, but leaves a volume whole. A transform along an axis would mix samples of different times.
func openUpright(ctx context.Context, stored acquisition.Stored, o Options, inMemory bool) (*opened, error) {
	v, maps := stored.Volume, stored.Maps
	if v == nil {
		return open(ctx, stored, o, inMemory)
	}
	out := &opened{orientation: stack.Upright}
	err := v.Validate()
	if err == nil {
		err = cmp.Or(stack.CheckMaps(maps, v.Coils, acquisition.Shape{Depth: v.Depth, Height: v.Height, Width: v.Width}), admit(acquisition.OfVolume(v), 1, o))
	}
	if err == nil {
		v, maps, err = out.mendVolume(ctx, v, maps, o)
	}
	if err != nil {
		return nil, err
	}
	out.Layers = oneLayer(acquisition.OfVolume(v), maps)
	return out, nil
}

// findField sets found from what is known, given the first frame that needs it.
func (d *driver) findField(ctx context.Context, found *foundField, known *acquisition.Field, scan *opened) (err error) {
	var hz []float32
	switch {
	case known == nil:
		hz, err = givenField(d.options.FieldMap, scan)
	case known.Pair != nil:
		return d.fitPair(ctx, found, known.Pair, scan)
	case known.Echoes != nil:
		d.fields.fitEchoes.Do(func() { d.fields.fitted, d.fields.fitErr = fitEchoes(ctx, known.Echoes) })
		if err = d.fields.fitErr; err == nil {
			hz = known.Resample(d.fields.fitted)
		}
	default:
		hz = known.Map
	}
	if err != nil {
		return err
	}
	var filled field.Filled
	found.hz, filled = field.Fill(hz, scan.Layer(), field.Readout(scan.Acquisition))
	if least := 0.005; filled.Masked+filled.Noisy > least {
		found.notes = []string{fmt.Sprintf("the field map is filled in smoothly where it is zero or unknown (%.0f%% of the grid), and where it is noisy (%.0f%%)",
			100*filled.Masked, 100*filled.Noisy)}
	}
	// One coil cannot judge samples that only several can unfold.
	if scan.Contrasts[0].Samples.Times == nil || scan.IsGroup() || scan.HasPhases() {
		return nil
	}
	return found.checkSign(ctx, scan)
}

func givenField(m *kspace.Image, scan *opened) ([]float32, error) {
	switch {
	case m.Width != scan.Grid.Width || len(m.Pixels) != scan.Unfolded().Grid.Voxels():
		return nil, invalid("Options.FieldMap has %d values in rows of %d, but the grid is %v", len(m.Pixels), m.Width, scan.Grid)
	case !vec.Finite(m.Pixels):
		return nil, invalid("Options.FieldMap holds NaN or Inf")
	case scan.Contrasts[0].Samples.Times == nil:
		return nil, invalid("Options.FieldMap needs the time of each sample")
	}
	hz := make([]float32, len(m.Pixels))
	vec.Deinterleave(hz, make([]float32, len(hz)), m.Pixels)
	return hz, nil
}

// checkSign judges the middle layer.
func (f *foundField) checkSign(ctx context.Context, scan *opened) error {
	middle := scan.Layers.Layers() / 2
	layer, err := scan.Read(ctx, middle, middle+1)
	if err != nil {
		return err
	}
	each := len(f.hz) / scan.Layers.Layers()
	layer.Field = f.hz[middle*each:][:each]
	reversed, err := field.LooksReversed(layer)
	if reversed {
		f.warnings = []kspace.Warning{{Code: kspace.WarnField, Message: "the image may be more blurred or bent than without Options.FieldMap, " +
			"as the opposite sign fits the data clearly better. A sample at the time t is taken to see exp(−2πi f t): negate the map or, for EPI, Options.EchoSpacing"}}
	}
	return err
}

// firstRepetition is a scan without its later repetitions.
type firstRepetition struct{ acquisition.Source }

func (s firstRepetition) Size() (repetitions, positions int) {
	_, positions = s.Source.Size()
	return 1, positions
}

// fitEchoes reconstructs a scan of several echoes, and returns the field in all of its slices.
func fitEchoes(ctx context.Context, echoes *acquisition.Echoes) ([]float32, error) {
	images := make([][]complex64, len(echoes.Times))
	var grid acquisition.Shape
	var noise float64
	err := newDriver(firstRepetition{echoes.Source}, StudyOptions{}, func(p plane) error {
		if !p.kept() {
			return nil
		}
		grid = acquisition.Shape{Depth: grid.Depth + 1, Height: p.crop.Height, Width: p.crop.Width}
		for echo := range images {
			if p.result == nil {
				images[echo] = append(images[echo], make([]complex64, grid.Pixels())...)
			} else {
				images[echo], noise = append(images[echo], p.result.Image.Frame(echo)...), p.result.Summary.Sampling.NoiseStd
			}
		}
		return nil
	}).run(ctx)
	if err != nil {
		return nil, fmt.Errorf("field map %w", err)
	}
	hz := field.FromEchoes(images, echoes.Times, grid, noise)
	if vec.Dot(hz, hz) == 0 {
		return nil, errors.New("the scan in Options.FieldMap has too little signal to fit a field to")
	}
	return hz, nil
}

// fieldImage returns the field of a slab for its result, or nil.
func fieldImage(a *acquisition.Acquisition) *kspace.Image {
	if a.Field == nil {
		return nil
	}
	image := &kspace.Image{Height: a.Grid.Height, Width: a.Grid.Width, Pixels: make([]complex64, len(a.Field)), Real: true}
	vec.Interleave(image.Pixels, a.Field, make([]float32, len(a.Field)))
	return image
}
